"""The methods. Each improves the schedule of a `Search` until it is done or is stopped."""

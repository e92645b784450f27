"""Where a day comes from: a GTFS feed, a day folder or the built-in Dutch line plan."""

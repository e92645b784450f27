"""The search for a duty's best completion, given a multiplier on each task."""

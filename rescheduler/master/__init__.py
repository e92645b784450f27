"""Choosing one completion for each duty so that the tasks are covered.

The masters allow a task several drivers. That costs nothing in quality: all but one can ride.
"""

"""Delaying trains by a few minutes, where that makes for a cheaper schedule (thesis chapter 5)."""

from rescheduler.retiming.methods import retime

__all__ = ["retime"]

"""Asking a policy for a schedule, and not asking the same twice."""

"""What messages tell a user to do about a folder's duties."""

import shlex
from pathlib import Path


def plan_command(folder: Path) -> str:
    return f"railcrew plan {shlex.quote(str(folder))}"


def replan(folder: Path) -> str:
    """For duties that the planner made, and that no longer fit the day."""
    return f"the day has changed since it was planned, so plan again: {plan_command(folder)}"

"""The days that come with railcrew."""

from functools import cache

from rescheduler.errors import InputError, unknown
from scenarios.day import Day
from scenarios.netherlands.line_plan import read_line_plan
from scenarios.netherlands.timetable import expand

BUILT_IN_DAYS = ("netherlands",)


@cache
def built_in_day(name: str) -> Day:
    """A built-in day."""
    if name not in BUILT_IN_DAYS:
        raise InputError(unknown("built-in day", name, BUILT_IN_DAYS))
    return expand(read_line_plan())

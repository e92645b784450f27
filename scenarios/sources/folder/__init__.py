"""The day folder: a day as tables that people can edit. See ``docs/reference/day-folder.md``."""

from scenarios.sources.folder.reader import read_day
from scenarios.sources.folder.writer import (
    amend_timetable,
    require_room_for_day,
    require_room_for_duties,
    write_day,
    write_duties,
)

__all__ = [
    "amend_timetable",
    "read_day",
    "require_room_for_day",
    "require_room_for_duties",
    "write_day",
    "write_duties",
]

"""Finding a day: one that comes with railcrew by its name, or a user's by its folder."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from rescheduler import InputError
from rescheduler.common.errors import in_file, nearest, unknown
from rescheduler.common.storage import FilePath
from scenarios.day import Day, Generated
from scenarios.planning import Staffing, plan_crew
from scenarios.planning.covered_day import require_sound_plan, staffed_part
from scenarios.sources.folder import read_day
from scenarios.sources.folder.writer import is_generated
from scenarios.sources.netherlands import expand, read_line_plan, route_knowledge
from scenarios.tables.day_layout import DAY_FILE, RUN_EVENTS, plan_command, replan

BUILT_IN_DAYS = ("netherlands",)
"""The names that `built_in_day` accepts."""

_RESERVES = 90


def day_folder(source: FilePath, beside: FilePath = "") -> Path | None:
    """The folder that ``source`` names, seen from ``beside``, or None for a built-in day.

    A built-in name always means the built-in day; ``./netherlands`` is a folder.
    """
    if isinstance(source, str) and source in BUILT_IN_DAYS:
        return None
    path = Path(beside, source)
    if "\0" not in str(path) and os.access(path, os.F_OK):
        return path.parent if path.name == DAY_FILE else path
    match = nearest(str(source), BUILT_IN_DAYS)
    hint = f"did you mean {match!r}?" if match else f"built in is {', '.join(BUILT_IN_DAYS)}"
    raise InputError(f"no folder {str(path)!r}, and no built-in day of that name; {hint}")


def load_day(source: FilePath, beside: FilePath = "") -> Day:
    """A built-in day, or the day in a folder."""
    folder = day_folder(source, beside)
    return built_in_day(str(source)) if folder is None else read_day(folder)


def day_with_duties(source: str, beside: FilePath = "") -> Day:
    """A built-in day or the day in a folder, if it has a crew plan."""
    day = load_day(source, beside)
    if not day.duties and (folder := day_folder(source, beside)):
        cause = f"has no duties yet; make them with: {plan_command(folder)}"
        raise InputError(cause, file=folder)
    return day


def staffed_day(source: str, beside: FilePath = "") -> Day:
    """What a study simulates of such a day. Duties that break the day's own rules are refused."""
    day, folder = day_with_duties(source, beside), day_folder(source, beside)
    if folder is None:
        return day
    planned = is_generated(folder) and not (folder / RUN_EVENTS).is_file()
    remedy = replan(folder) if planned else f"to see every breach: {plan_command(folder)}"
    with in_file(folder):
        require_sound_plan(day, remedy)
        return staffed_part(day)


@cache
def built_in_day(name: str) -> Day:
    """A built-in day with its crew plan, which is made at first use and then kept on disk."""
    if name not in BUILT_IN_DAYS:
        raise InputError(unknown("built-in day", name, BUILT_IN_DAYS))
    line_plan = read_line_plan()
    day = expand(line_plan)
    staffing = Staffing(reserves=_RESERVES, licences=route_knowledge(line_plan))
    duties = plan_crew(day, staffing, cached=True).duties
    return replace(day, duties=duties, _generated=Generated(duties, staffing, day.rules, True))

"""Finding a day by its name or folder, and telling days apart by what they hold."""

import json
import os
from hashlib import sha256
from operator import attrgetter, is_
from pathlib import Path

from rescheduler.errors import InputError, nearest
from rescheduler.storage import FilePath
from scenarios.built_in import BUILT_IN_DAYS, built_in_day
from scenarios.day import Day
from scenarios.folder import read_day
from scenarios.folder.settings import FILE


def day_folder(source: FilePath, beside: FilePath = "") -> Path | None:
    """The folder that ``source`` names, seen from ``beside``, or None for a built-in day.

    A built-in name always means the built-in day; ``./netherlands`` is a folder.
    """
    if isinstance(source, str) and source in BUILT_IN_DAYS:
        return None
    path = Path(beside, source)
    if "\0" not in str(path) and os.access(path, os.F_OK):
        return path.parent if path.name == FILE else path
    match = nearest(str(source), BUILT_IN_DAYS)
    hint = f"did you mean {match!r}?" if match else f"built in is {', '.join(BUILT_IN_DAYS)}"
    raise InputError(f"no folder {str(path)!r}, and no built-in day of that name; {hint}")


def load_day(source: FilePath, beside: FilePath = "") -> Day:
    """A built-in day, or the day in a folder."""
    folder = day_folder(source, beside)
    return built_in_day(str(source)) if folder is None else read_day(folder)


_latest: list[tuple[tuple[object, ...], str]] = []


def digest(day: Day) -> str:
    """A digest of the network, the timetable and the duties, whatever file they came from."""
    # The days of a sweep differ only in rules and costs, and share these very objects.
    parts = (day.places, day.tasks, day.stops, day.services, day.taxis, day.duties)
    for known, text in _latest:
        if all(map(is_, known, parts)):
            return text
    stops = [day.stops.get(task.id) for task in day.tasks]
    services = [day.services.get(task.train) for task in day.tasks]
    content = [list(day.places.values()), day.tasks, stops, services, day.taxis, day.duties]
    text = sha256(json.dumps(content, default=_plain).encode()).hexdigest()
    _latest[:] = [(parts, text)]
    return text


def _plain(value: object) -> object:
    if isinstance(value, frozenset):
        return sorted(value)
    return type(value).__name__, attrgetter(*getattr(value, "__slots__", ()))(value)

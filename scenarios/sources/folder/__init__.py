"""The day folder: a day as tables that people can edit. See ``docs/reference/day-folder.md``.

This module reads a folder, and `writer` writes one.
"""

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from rescheduler import Duty, InputError, Taxi
from rescheduler.common.errors import nearest
from rescheduler.common.gc_pause import collector
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.day import Day, Generated, Place, feed_excerpt
from scenarios.day.relief import ENDS, Parts
from scenarios.sources.folder.duties import read_duties, warn_of_unused_licences
from scenarios.sources.folder.passengers import read_passengers
from scenarios.sources.folder.settings import read_settings, read_staffing
from scenarios.sources.folder.timetable import (
    Stations,
    by_id,
    follow_drivers,
    read_services,
    read_stops,
    read_tasks,
    read_trip,
)
from scenarios.sources.folder.track import TRACK, correct_track
from scenarios.sources.folder.writer import is_generated, write_day
from scenarios.tables import cells
from scenarios.tables.day_layout import (
    DAY_FILE,
    DUTIES,
    PASSENGERS,
    RUN_EVENTS,
    STATIONS,
    STOPS,
    TASKS,
    TAXIS,
    entries,
    replan,
)
from scenarios.tables.table import Row
from scenarios.tods import read_tods

__all__ = ["read_day", "write_day"]


@collector(on=False)  # Reading makes many objects and no cycles.
def read_day(folder: FilePath, *, with_duties: bool = True) -> Day:
    """The day in a folder, which need not have duties yet."""
    folder = Path(folder)
    if folder / DAY_FILE not in entries(folder):
        cause = f"is not a day folder: it has no {DAY_FILE}"
        raise InputError(cause if folder.exists() else "no such folder", file=folder)
    settings = read_settings(folder / DAY_FILE)
    station_rows = by_id(STATIONS.rows(folder, needed=True), "station")
    places = {name: _place(row) for name, row in station_rows.items()}
    stations = Stations(places)
    task_rows = by_id(TASKS.rows(folder, needed=True), "task")
    tasks = read_tasks(task_rows, stations)
    services = read_services(task_rows.values())
    categories = {service.category for service in services.values()}
    _refuse_misspelt_categories(station_rows, places, categories)
    day = Day(
        settings.name,
        places,
        tuple(tasks.values()),
        read_stops(STOPS.rows(folder), tasks, stations),
        services,
        _taxis(TAXIS.rows(folder), stations),
        rules=settings.rules.build(),
        costs=settings.costs.build(),
        date=settings.date,
        trips={name: read_trip(row) for name, row in task_rows.items() if row["trip_id"]},
        _feed=read_bytes(excerpt) if (excerpt := folder / feed_excerpt.FILE).is_file() else b"",
        schematic=settings.schematic,
    )
    day = correct_track(day, TRACK.rows(folder), stations)
    day = replace(day, passengers=read_passengers(PASSENGERS.rows(folder), day, stations))
    ends_only = {name for name, row in station_rows.items() if row["relief"].lower() == ENDS}
    parts = Parts(day, {station.id for station in day.stations} - ends_only, task_rows)
    if not with_duties:
        return parts.day
    if (folder / RUN_EVENTS).is_file():
        return follow_drivers(_with_runs(folder, parts.day))
    duties = _duties(folder, parts, stations)
    staffing = read_staffing(folder, duties, is_generated(folder))
    generated = Generated(duties, staffing, day.rules) if staffing else None
    return follow_drivers(replace(parts.day, duties=duties, _generated=generated))


def _with_runs(folder: Path, day: Day) -> Day:
    if DUTIES.file(folder) and not is_generated(folder):
        cause = f"{RUN_EVENTS} and the duties table both hold duties; remove one"
        raise InputError(cause, file=folder)
    runs = read_tods(folder, day)
    for fault in runs.faults:
        warnings.warn(f"{folder / RUN_EVENTS}: {fault}", stacklevel=4)
    warn_of_unused_licences(runs.duties, day.tasks, folder / RUN_EVENTS)
    return runs.day or day


def _duties(folder: Path, parts: Parts, stations: Stations) -> tuple[Duty, ...]:
    try:
        return read_duties(DUTIES.rows(folder), parts, stations)
    except InputError as error:
        if not is_generated(folder):
            raise
        raise InputError(f"{error.cause}\n{replan(folder)}", error.place, error.file) from None


def _place(row: Row) -> Place:
    place = Place(
        row["station"],
        row.get("name", cells.name, row["station"]),
        row.need("latitude", partial(cells.number, most=90)),
        row.need("longitude", partial(cells.number, most=180)),
        row.get("relief", _relief, False),
        row.get("canteen", cells.flag, False),
        row.get("base", cells.flag, False),
        row.get("turns", cells.names, frozenset[str]()),
        row.get("min_connection", cells.minutes, None),
    )
    if place.base and not place.relief:
        raise row.fault("a crew base must be a relief point", "relief")
    return place


def _relief(text: str) -> bool:
    try:
        return text.lower() == ENDS or cells.flag(text)
    except ValueError:
        raise ValueError(f"expected yes, no or {ENDS}, got {text[:40]!r}") from None


def _refuse_misspelt_categories(
    rows: Mapping[str, Row], places: Mapping[str, Place], categories: Collection[str]
) -> None:
    """Refuse a likely misspelling in ``turns``, which would silently keep trains from turning."""
    for place in places.values():
        absent = sorted(set(categories) - place.turns)
        for name in sorted(place.turns.difference(categories)):
            if meant := nearest(name, absent, cutoff=0.85):
                cause = f"no train has the category {name!r}; did you mean {meant!r}?"
                raise rows[place.id].fault(cause, "turns")


def _taxis(rows: Iterable[Row], stations: Stations) -> tuple[Taxi, ...]:
    taxis: list[Taxi] = []
    lines: dict[tuple[str, str], int] = {}
    for row in rows:
        origin = row.need("from", stations.relief_point("a taxi must stop"))
        destination = row.need("to", stations.relief_point("a taxi must stop"))
        if origin == destination:
            raise row.fault("a taxi needs two different stations", "to")
        if (first := lines.setdefault((origin, destination), row.line)) != row.line:
            cause = f"the taxi from {origin} to {destination} stands in row {first} already"
            raise row.fault(cause)
        taxis.append(Taxi(origin, destination, row.need("minutes", cells.minutes)))
    return tuple(taxis)

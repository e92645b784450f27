"""Cutting tasks at the relief points where they call, so that drivers can change there."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from string import ascii_lowercase

from rescheduler import InputError, Task
from rescheduler.common.clock import format_time
from scenarios.day import Day, Stop, Trip
from scenarios.tables import cells
from scenarios.tables.table import Row

ENDS = "ends"
"""In ``relief``: drivers change here only where the tasks table has a task end."""

_PART = re.compile(r"(.+) ([0-9]{2,3}:[0-5][0-9])-([0-9]{2,3}:[0-5][0-9])")


def cut_at(times: Sequence[tuple[int, int]], wanted: Iterable[int]) -> list[int]:
    """The first stop, the last, and each wanted one between unless a part would take 0 minutes.

    ``times`` has the minutes of each stop's arrival and departure.
    """
    cuts = [0]
    for index in wanted:
        arrives, departs = times[index]
        if times[cuts[-1]][1] < arrives and departs < times[-1][0]:
            cuts.append(index)
    return [*cuts, len(times) - 1]


def passed_uncut(day: Day) -> set[str]:
    """The relief points at which some task calls and could be cut, but is not."""
    relief = {station.id for station in day.stations}
    return {
        station
        for stops in day.stops.values()
        for station in relief.intersection(stop.station for stop in stops[1:-1])
        if len(cuts_at_stations(stops, {station})) > 2
    }


def cuts_at_stations(stops: Sequence[Stop], stations: Collection[str]) -> list[int]:
    """The positions at which `cut_at` cuts a train that calls at some of these stations."""
    wanted = [i for i, stop in enumerate(stops[1:-1], 1) if stop.calls and stop.station in stations]
    return cut_at([(stop.arrives, stop.departs) for stop in stops], wanted)


def as_task_stops(stops: Sequence[Stop]) -> tuple[Stop, ...]:
    """The same stops, with only the departure time at the first and the arrival at the last."""
    first, *between, last = stops
    origin = Stop(first.station, first.departs, first.departs)
    return origin, *between, Stop(last.station, last.arrives, last.arrives)


def task_name(train: str, number: int) -> str:
    """The id of a train's task: a to z, then aa. A spreadsheet would take 12/1 for a date."""
    rest, last = divmod(number - 1, len(ascii_lowercase))
    return (task_name(train, rest) if rest else f"{train}/") + ascii_lowercase[last]


class Parts:
    """The tasks of a day's table, each in the parts between the stations given."""

    def __init__(
        self, day: Day, stations: Collection[str], rows: Mapping[str, Row] | None = None
    ) -> None:
        """``rows`` are those of the tasks table, if a fault should name one."""
        names = {task.id for task in day.tasks}
        self._parts: dict[str, list[Task]] = {}
        stops: dict[str, tuple[Stop, ...]] = {}
        trips: dict[str, Trip] = {}
        for task in day.tasks:
            self._parts[task.id] = []
            for part, way in _parts(task, day.stops[task.id], stations):
                if part is not task and (part.id in names or len(part.id) > cells.MAX_NAME):
                    cause = f"is cut at a relief point, but {part.id!r} is in use or too long"
                    cause += "; give it another id"
                    raise rows[task.id].fault(cause, "task") if rows else InputError(cause, task.id)
                self._parts[task.id].append(part)
                stops[part.id] = way
                if trip := day.trips.get(task.id):
                    trips[part.id] = _trip(trip, task, part)
        tasks = tuple(task for parts in self._parts.values() for task in self._linked(parts))
        self.day = replace(day, tasks=tasks, stops=stops, trips=trips)

    def named(self, name: str) -> Sequence[Task]:
        """The parts that a task id in a duty refers to, even if a new relief point has cut it."""
        if name in self._parts or not (found := _PART.fullmatch(name)):
            return self._parts.get(name, ())
        parts = self._parts.get(found[1], [])
        departures = [format_time(part.departs) for part in parts]
        arrivals = [format_time(part.arrives) for part in parts]
        if found[2] not in departures or found[3] not in arrivals:
            return ()
        return parts[departures.index(found[2]) : arrivals.index(found[3]) + 1]

    def _linked(self, parts: Sequence[Task]) -> Iterator[Task]:
        for part, onward in pairwise(parts):
            yield replace(part, next=onward.id, min_turn=0)
        last = parts[-1]
        following = last.next and self._parts[last.next][0].id
        yield last if following == last.next else replace(last, next=following)


def _parts(
    task: Task, stops: tuple[Stop, ...], stations: Collection[str]
) -> Iterator[tuple[Task, tuple[Stop, ...]]]:
    if len(cuts := cuts_at_stations(stops, stations)) == 2:
        yield task, stops
        return
    for first, last in pairwise(cuts):
        origin, departs = stops[first].station, stops[first].departs
        goal, arrives = stops[last].station, stops[last].arrives
        name = f"{task.id} {format_time(departs)}-{format_time(arrives)}"
        ends = replace(task, origin=origin, destination=goal, departs=departs, arrives=arrives)
        yield replace(ends, id=name), as_task_stops(stops[first : last + 1])


def _trip(trip: Trip, task: Task, part: Task) -> Trip:
    """A part's piece of the trip. The feed's stop ids are known only at the whole task's ends."""
    if part is task:
        return trip
    first = trip.first_stop_id if part.departs == task.departs else ""
    last = trip.last_stop_id if part.arrives == task.arrives else ""
    return replace(trip, first_stop_id=first, last_stop_id=last)

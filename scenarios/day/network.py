"""A day's track: which trains use each section, and what it means to block one."""

import weakref
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

from rescheduler import InputError, Task
from scenarios.day import Day, Stop, in_order
from scenarios.day.geography import steps_along
from scenarios.day.station_names import label, unknown_station

Section: TypeAlias = tuple[str, str]
"""The track between two stations of a line, in both directions."""

Track: TypeAlias = frozenset[tuple[str, str]]
"""Steps from a station to the one next to it."""

Route: TypeAlias = tuple[str, ...]
"""The stations that a train passes, in order."""

_NETWORKS: dict[int, "TrackNetwork"] = {}


@dataclass(frozen=True, slots=True)
class Blockage:
    """Track that trains may not enter from ``starts`` until just before ``ends``."""

    sections: tuple[Section, ...]
    starts: int
    ends: int
    share: float = 0.0
    """The share of the trains that is still let through."""
    hold: int = 0
    """A train that would enter the track at most so many minutes before the end waits for it."""

    def __post_init__(self) -> None:
        if self.ends < self.starts:
            raise InputError("a blockage cannot end before it starts", "ends")
        if not 0 <= self.share <= 1:
            raise InputError(f"must lie between 0 and 1, got {self.share}", "share")
        if self.hold < 0:
            raise InputError(f"must be at least 0 minutes, got {self.hold}", "hold")


def section_of(one: str, other: str) -> Section:
    """The two stations in the order of their ids, so that both directions have one name."""
    return (one, other) if one < other else (other, one)


def entries(stops: Sequence[Stop], track: Track) -> Iterator[int]:
    """The positions of the stops from which a task enters the track.

    A task that is on the track already does not enter it again, unless it reverses.
    """
    inside = False
    for index in range(len(stops) - 1):
        ahead = stops[index + 1].station
        on_track = (stops[index].station, ahead) in track
        if on_track and (not inside or ahead == stops[index - 1].station):
            yield index
        inside = on_track


class TrackNetwork:
    """An index of a day's tasks by train and by track. Get it from `network_of`."""

    def __init__(self, day: Day) -> None:
        self.places, self.stops, self.services = day.places, day.stops, day.services
        self.tasks = {task.id: task for task in day.tasks}
        self.trains: dict[str, list[Task]] = defaultdict(list)
        self.feeders: dict[str, list[str]] = defaultdict(list)
        """For each task, the tasks whose ``next`` it is."""
        self._users: dict[tuple[str, str], list[Task]] = defaultdict(list)
        for task in in_order(day.tasks):
            self.trains[task.train].append(task)
            if task.next:
                self.feeders[task.next].append(task.id)
            for here, ahead in pairwise(day.stops[task.id]):
                self._users[here.station, ahead.station].append(task)
        self._lines: dict[Route, set[str]] = defaultdict(set)
        """The series of the trains that take each route."""
        for run in self.trains.values():
            for route in self._routes(run):
                self._lines[route].add(self.series(run[0]))
        self._between: dict[Section, Route] = {}

    def series(self, task: Task) -> str:
        return self.services[task.train].series

    def track(self, sections: Iterable[Section]) -> Track:
        """Every step of the sections, in both directions."""
        steps = [step for section in sections for step in pairwise(self.route(*section))]
        return frozenset(steps + [(ahead, here) for here, ahead in steps])

    def tasks_on(self, track: Track) -> list[Task]:
        """The planned tasks that use any of the track."""
        users = (task for step in sorted(track) for task in self._users.get(step, ()))
        return list({task.id: task for task in users}.values())

    def traffic(self) -> dict[Section, int]:
        """How many tasks use each section between neighbouring stations, in either direction."""
        counts: Counter[Section] = Counter()
        for step, users in self._users.items():
            if step[0] != step[1]:
                counts[section_of(*step)] += len(users)
        return dict(sorted(counts.items()))

    def sections_at(self, station: str) -> tuple[Section, ...]:
        """The sections from a station to each of its neighbours."""
        steps = (step for step in self._users if step.count(station) == 1)
        return tuple(sorted({section_of(*step) for step in steps}))

    @cached_property
    def fleets(self) -> dict[str, str]:
        """For each series, its fleet: the first by name of the series that share its stock."""
        groups = {service.series: {service.series} for service in self.services.values()}
        for name, feeders in self.feeders.items():
            linked = {self.series(self.tasks[one]) for one in (name, *feeders) if one in self.tasks}
            if len(linked) > 1:
                joined = set[str]().union(*(groups[series] for series in linked))
                groups |= dict.fromkeys(joined, joined)
        return {series: min(group) for series, group in groups.items()}

    def fleet(self, task: Task) -> str:
        return self.fleets[self.series(task)]

    def route(self, one: str, other: str) -> Route:
        """The stations from one to the other, by the shortest way that any one train takes."""
        if (one, other) not in self._between:
            self._between[one, other] = self._shortest(one, other)
        return self._between[one, other]

    def _shortest(self, one: str, other: str) -> Route:
        if other < one:
            return self._shortest(other, one)[::-1]
        for station in (one, other):
            if station not in self.places:
                raise InputError(unknown_station(station, self.places.values()))
        if one == other:
            raise InputError(f"needs two different stations, got {label(self.places[one])} twice")
        if not (routes := self.routes(one, other)):
            ends = f"{label(self.places[one])} and {label(self.places[other])}"
            raise InputError(f"no line joins {ends}; name two stations that one train passes")
        return routes[0]

    def routes(self, one: str, other: str, series: Collection[str] = ()) -> list[Route]:
        """Each way that trains take between two stations, the shortest first.

        With ``series``, only the trains of these count.
        """
        lines = (r for r, own in self._lines.items() if not series or not own.isdisjoint(series))
        routes = {route for line in lines for route in _pieces(line, one, other)}
        return sorted(routes, key=lambda route: (len(route) > 2, self.length(route), route))

    def length(self, route: Route) -> int:
        return sum(steps_along(self.places[station] for station in route))

    def _routes(self, run: Sequence[Task]) -> Iterator[Route]:
        """The stations that a train passes, in unbroken pieces."""
        stations = [run[0].origin]
        for task in run:
            if task.origin != stations[-1]:
                yield tuple(stations)
                stations = [task.origin]
            stations += [stop.station for stop in self.stops[task.id][1:]]
        yield tuple(stations)


def _pieces(line: Route, one: str, other: str) -> Iterator[Route]:
    """The parts of a line between two stations, each from the one to the other."""
    visits = [index for index, station in enumerate(line) if station in (one, other)]
    for first, last in pairwise(visits):
        if line[first] != line[last]:
            piece = line[first : last + 1]
            yield piece if piece[0] == one else piece[::-1]


def network_of(day: Day) -> TrackNetwork:
    """The day's index. It is built once, and kept for as long as the day is."""
    if id(day) not in _NETWORKS:
        _NETWORKS[id(day)] = TrackNetwork(day)
        weakref.finalize(day, _NETWORKS.pop, id(day))
    return _NETWORKS[id(day)]


def blocked_track(day: Day, sections: Iterable[Section]) -> Track:
    """The steps between neighbouring stations that the sections cover, in both directions."""
    return network_of(day).track(sections)

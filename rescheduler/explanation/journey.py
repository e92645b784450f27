"""Where a driver can get in time, and a search for a legal completion that drives given tasks."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import accumulate, count
from typing import NamedTuple

from rescheduler.common.duty_rules import DutyRuleChecker, Movement, Position
from rescheduler.model import Drive, Duty, Legs, Ride, Task, Taxi, TaxiTrip

_MOVE_STEPS = 4


class ExhaustedError(Exception):
    """The steps are used up, and the question at hand stays open."""


@dataclass(slots=True)
class Effort:
    """The steps that are left. One takes about a microsecond."""

    left: int = 0

    def spend(self, steps: int) -> None:
        if self.left <= 0:
            raise ExhaustedError
        self.left -= steps


class Arrival(NamedTuple):
    time: int
    place: str
    driver: str = ""


class Reach:
    def __init__(self, tasks: list[Task], taxis: tuple[Taxi, ...], effort: Effort) -> None:
        self._onward = _Connections(
            ((t.origin, t.destination, t.departs, t.arrives) for t in tasks), taxis, effort
        )
        # With time and direction reversed, the latest departure is the earliest arrival.
        self._backward = _Connections(
            ((t.destination, t.origin, -t.arrives, -t.departs) for t in tasks),
            (Taxi(taxi.destination, taxi.origin, taxi.minutes) for taxi in taxis),
            effort,
        )

    def earliest(self, *starts: Arrival) -> dict[str, Arrival]:
        """Who can be first at each station, and when."""
        return self._onward.spread(list(starts))

    def latest(self, place: str, time: int) -> dict[str, int]:
        """When to leave each station at the latest, to be at a place in time."""
        reversed_times = self._backward.spread([Arrival(-time, place)])
        return {station: -arrival.time for station, arrival in reversed_times.items()}


class _Connections:
    def __init__(
        self, runs: Iterable[tuple[str, str, int, int]], taxis: Iterable[Taxi], effort: Effort
    ) -> None:
        self._effort = effort
        self._taxis: dict[str, list[Taxi]] = defaultdict(list)
        for taxi in taxis:
            self._taxis[taxi.origin].append(taxi)
        links = defaultdict(list)
        for origin, destination, departs, arrives in runs:
            links[origin, destination].append((departs, arrives))
        self._trains: dict[str, list[tuple[str, list[int], list[int]]]] = defaultdict(list)
        for (origin, destination), times in links.items():
            times.sort()
            # A later train may overtake.
            soonest = list(accumulate((arrives for _, arrives in reversed(times)), min))[::-1]
            self._trains[origin].append((destination, [departs for departs, _ in times], soonest))

    def spread(self, queue: list[Arrival]) -> dict[str, Arrival]:
        heapify(queue)
        first: dict[str, Arrival] = {}
        while queue:
            time, place, driver = arrival = heappop(queue)
            if place in first:
                continue
            first[place] = arrival
            self._effort.spend(1 + len(self._trains[place]) + len(self._taxis[place]))
            for destination, departures, soonest in self._trains[place]:
                if destination not in first and time <= departures[-1]:
                    arrives = soonest[bisect_left(departures, time)]
                    heappush(queue, Arrival(arrives, destination, driver))
            for taxi in self._taxis[place]:
                if taxi.destination not in first:
                    heappush(queue, Arrival(time + taxi.minutes, taxi.destination, driver))
        return first


class _PartialJourney(NamedTuple):
    driven: int
    taxis: int
    position: Position
    legs: Legs


@dataclass(slots=True)
class Journey:
    checker: DutyRuleChecker
    departures: Mapping[str, list[Task]]
    """By station, in order of time."""
    taxis: Mapping[str, list[Taxi]]
    duty: Duty
    drives: Sequence[Task]
    deadlines: Sequence[Mapping[str, int]]
    """When to leave each station at the latest: for each task to drive, and then for home."""
    no_rides: Set[str]
    effort: Effort
    _queue: list[tuple[int, int, int, int, _PartialJourney, str]] = field(default_factory=list)
    _order: Iterator[int] = field(default_factory=count)
    _seen: dict[tuple[int, str], list[Position]] = field(default_factory=lambda: defaultdict(list))

    def find(self, start: Position) -> Legs | None:
        """A completion, with few taxis but not always the cheapest. With None there is none."""
        self._note(_PartialJourney(0, 0, start, ()))
        while self._queue:
            *_, label, station = heappop(self._queue)
            if label.driven == len(self.drives) and station == self.duty.end_station:
                latest_end = self.deadlines[-1][station]
                for position, taxi in self._ways_to(label.position, station, latest_end):
                    legs = label.legs + taxi
                    if self.checker.can_end(self.duty, position, bool(legs)):
                        return legs
            self._leave(label, station)
        return None

    def _note(self, label: _PartialJourney) -> None:
        """Queue each station to go on from: this one, and those a taxi ride away."""
        place, time = label.position.place, max(label.position.time, self.checker.now)
        self._seen[label.driven, place].append(label.position)
        options = [(place, 0), *((t.destination, t.minutes) for t in self.taxis.get(place, ()))]
        self.effort.spend(len(options))
        for station, minutes in options:
            slack = self.deadlines[label.driven].get(station, -1) - time - minutes
            if slack >= 0:
                rank = -label.driven, label.taxis + (station != place), -slack, next(self._order)
                heappush(self._queue, (*rank, label, station))

    def _leave(self, label: _PartialJourney, station: str) -> None:
        deadlines, tasks = self.deadlines[label.driven], self.departures.get(station, [])
        if label.driven < len(self.drives) and self.drives[label.driven].origin == station:
            self._board(label, self.drives[label.driven], driving=True)
        first = bisect_left(tasks, label.position.time, key=lambda task: task.departs)
        last = bisect_right(tasks, deadlines[station], key=lambda task: task.departs)
        self.effort.spend(_MOVE_STEPS + max(0, last - first))
        for task in tasks[first:last]:
            if task.arrives <= deadlines.get(task.destination, -1) and task.id not in self.no_rides:
                self._board(label, task, driving=False)

    def _board(self, label: _PartialJourney, task: Task, driving: bool) -> None:
        driven = label.driven + driving
        others = self._seen[driven, task.destination]
        breaks = self.checker.enough_breaks
        ideal = Position(task.destination, task.arrives, task.departs, task, breaks)
        if self._is_dominated(ideal, others):
            return
        for platform, taxi in self._ways_to(label.position, task.origin, task.departs):
            after = self._step(platform, task, driving)
            if after and not self._is_dominated(after, others):
                legs = (*label.legs, *taxi, Drive(task.id) if driving else Ride(task.id))
                self._note(_PartialJourney(driven, label.taxis + len(taxi), after, legs))

    def _is_dominated(self, position: Position, others: list[Position]) -> bool:
        self.effort.spend(1 + len(others) // 8)
        return self.checker.is_dominated(position, others)

    def _ways_to(self, start: Position, station: str, by: int) -> Iterator[tuple[Position, Legs]]:
        """Staying, or taking a taxi."""
        if station == start.place:
            yield start, ()
        for taxi in self.checker.taxis(start, station, by):
            if after := self._step(start, taxi):
                yield after, (TaxiTrip(start.place, station, taxi.departs),)

    def _step(
        self, position: Position, movement: Movement, drives: bool = False
    ) -> Position | None:
        self.effort.spend(_MOVE_STEPS)
        return self.checker.step(position, movement, drives)

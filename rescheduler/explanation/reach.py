"""How fast anyone could travel, if no labour rule applied. No legal journey is faster."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from rescheduler.explanation.effort import Effort
from rescheduler.model import Task, Taxi


class Arrival(NamedTuple):
    time: int
    place: str
    driver: str = ""


class Reach:
    def __init__(self, tasks: list[Task], taxis: tuple[Taxi, ...], effort: Effort) -> None:
        self._onward = _Network(
            ((t.origin, t.destination, t.departs, t.arrives) for t in tasks), taxis, effort
        )
        # With time and direction reversed, the latest departure is the earliest arrival.
        self._backward = _Network(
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


class _Network:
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

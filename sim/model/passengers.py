"""How late the passengers arrive, if each takes the fastest journey on the trains that ran.

Only those whose own ride has changed can be late. For each of their destinations, one search runs
backwards from the trains that arrive there, in order of arrival. It visits each link at most once,
however many flows there are.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import fsum
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rescheduler.common.compiled import NONE, Ints, compiled
from scenarios.day import Day, Stop
from scenarios.day.network import TrackNetwork, network_of
from scenarios.day.passengers import flows
from sim.model.railway import Railway

MOST_LATE = 120
"""The minutes that count for a passenger who is later still, or who never arrives."""
CHANGE_MINUTES = 2
"""What a passenger needs to change trains."""


class _Trips(NamedTuple):
    """Either links, which are a train's runs from one call to the next, or passengers' rides."""

    origin: Ints
    destination: Ints
    departs: Ints
    arrives: Ints


class _Demand:
    """A day's planned links and rides as arrays. The tasks of a train have consecutive numbers."""

    def __init__(self, day: Day) -> None:
        network = network_of(day)
        self.stations = {name: number for number, name in enumerate(sorted(day.places))}
        tasks = [task for run in network.trains.values() for task in run]
        self.tasks = {task.id: number for number, task in enumerate(tasks)}
        self.before = np.full(len(tasks), NONE)
        """For each task, the one from which passengers can stay on board."""
        for number, task in enumerate(tasks):
            if number and tasks[number - 1].train == task.train:
                self.before[number] = number - 1
            elif feeders := network.feeders.get(task.id):
                self.before[number] = self.tasks[feeders[0]]
        self.links = self.links_of((task.id, day.stops[task.id]) for task in tasks)
        rides, passengers = [], []
        for train, boards, alights, count in flows(day):
            first = self.tasks[network.trains[train][0].id]
            ends = self.stations[boards.station], self.stations[alights.station]
            ridden = first + boards.outward, first + alights.inward
            rides.append((*ends, boards.departs, alights.arrives, *ridden))
            passengers.append(count)
        table = np.array(rides, np.int64).reshape(-1, 6)
        order = np.lexsort((table[:, 2], table[:, 0], table[:, 1]))
        self.rides, self.passengers = table[order].T.copy(), np.array(passengers)[order]

    def links_of(self, tasks: Iterable[tuple[str, Sequence[Stop]]]) -> Ints:
        """The rows of `_Trips`, and one of the tasks' numbers."""

        def cells() -> Iterator[int]:
            for name, stops in tasks:
                for here, ahead in pairwise(stop for stop in stops if stop.calls):
                    ends = self.stations[here.station], self.stations[ahead.station]
                    yield from (*ends, here.departs, ahead.arrives, self.tasks[name])

        return np.fromiter(cells(), np.int64).reshape(-1, 5).T


_DEMANDS: WeakKeyDictionary[TrackNetwork, _Demand] = WeakKeyDictionary()


def passenger_minutes(railway: Railway) -> int:
    """The sum of the passengers' lateness."""
    if (network := network_of(railway.day)) not in _DEMANDS:
        _DEMANDS[network] = _Demand(railway.day)
    demand = _DEMANDS[network]
    changed = np.zeros(len(demand.tasks), np.bool_)
    changed[[demand.tasks[name] for name in railway.changed]] = True
    so_far = np.concatenate(([0], changed.cumsum()))
    touched = np.flatnonzero(so_far[demand.rides[5] + 1] > so_far[demand.rides[4]])
    if not len(touched):
        return 0
    ran = ((name, railway.stops[name]) for name in railway.changed if name in railway.timetable)
    table = np.hstack((demand.links[:, ~changed[demand.links[4]]], demand.links_of(ran)))
    links, previous = _by_arrival(table, demand.before)
    first = np.searchsorted(links.destination, np.arange(len(demand.stations) + 1))
    late = _lateness(links, previous, first, _Trips(*demand.rides[:4].take(touched, axis=1)))
    return round(fsum((late * demand.passengers[touched]).tolist()))


def _by_arrival(table: Ints, before: Ints) -> tuple[_Trips, Ints]:
    """The links by where and when they arrive, and for each the link that its train came by."""
    origin, destination, departs, arrives, task = table
    last = np.full(len(before) + 1, NONE)  # The spare place keeps NONE as it is.
    np.maximum.at(last, task, rows := np.arange(len(task)))
    previous = np.where(np.diff(task, prepend=NONE) == 0, rows - 1, last[before[task]])
    joined = (previous != NONE) & (destination[previous] == origin) & (arrives[previous] <= departs)
    order, place = np.argsort(destination << 32 | arrives), np.empty_like(rows)
    place[order] = rows
    return _Trips(*table[:4].take(order, axis=1)), np.where(joined, place[previous], NONE)[order]


@compiled
def _lateness(links: _Trips, previous: Ints, first: Ints, rides: _Trips) -> Ints:
    """``rides`` are sorted by destination, origin and time. ``first`` is a station's first link."""
    late, seen = np.full(len(rides.origin), MOST_LATE), np.full(len(previous), NONE)
    stack, end = np.empty(2 * len(previous) + 1, np.int64), 0
    while end < len(late):
        goal, arrival = rides.destination[end], first.copy()
        waiting = np.full(len(first), len(late))  # Each station's first ride without a journey.
        opens, closes, longest = rides.departs[end], 0, 0
        while end < len(late) and rides.destination[end] == goal:
            waiting[rides.origin[end]] = min(end, waiting[rides.origin[end]])
            opens, closes = min(opens, rides.departs[end]), max(closes, rides.arrives[end])
            longest, end = max(longest, rides.arrives[end] - rides.departs[end]), end + 1
        for final in range(first[goal], first[goal + 1]):
            arrives, stack[0] = links.arrives[final], final
            size = int(arrives < closes + MOST_LATE)
            while size:
                size -= 1
                link = stack[size]
                if link == NONE or seen[link] == goal:
                    continue
                seen[link], here, departs = goal, links.origin[link], links.departs[link]
                if departs < max(opens, arrives - longest - MOST_LATE):
                    continue
                stack[size], size = previous[link], size + 1
                for feeder in range(arrival[here], first[here + 1]):
                    if links.arrives[feeder] + CHANGE_MINUTES > departs:
                        break
                    stack[size], size, arrival[here] = feeder, size + 1, feeder + 1
                for ride in range(waiting[here], end):
                    if rides.origin[ride] != here or rides.departs[ride] > departs:
                        break
                    late[ride] = min(MOST_LATE, max(0, arrives - rides.arrives[ride]))
                    waiting[here] += 1
    return late

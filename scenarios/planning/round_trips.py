"""For each task, the shortest way from a base over that task and home again.

One connection scan runs forwards in time and one backwards. They bound the length of a duty, of its
stretches and of its waits separately. So a task without a round trip is in no legal duty of the
base, and one with a round trip nearly always is.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.common.compiled import NONE, Flags
from scenarios.planning.graph import (
    DEPARTURE,
    FAR,
    READY,
    SIGN_ON,
    Events,
    Graph,
    Ints32,
    Limits,
    SearchNetwork,
    compiled_with_graph,
)

_KEPT = 3  # Round trips for each task.


class RoundTrips(NamedTuple):
    """Some tasks by the day's numbers, with when a driver leaves the base and returns to it."""

    tasks: Ints32
    leaves: Ints32
    returns: Ints32

    def where(self, kept: Flags) -> "RoundTrips":
        return RoundTrips(*(column[kept] for column in self))


class Shortlist:
    """For each task, the few best round trips that any network offers."""

    def __init__(self, tasks: int) -> None:
        self._keys = np.full((tasks, _KEPT), np.iinfo(np.int64).max)
        self._trips = np.full((tasks, _KEPT, 3), NONE, np.int32)

    def offer(self, network: int, trips: RoundTrips, ranks: Ints32) -> None:
        """Of two trips with the same rank, that of the network with the lower number is better."""
        keys = ranks.astype(np.int64) * FAR + network
        worst = self._keys[trips.tasks].argmax(axis=1)
        better = keys < self._keys[trips.tasks, worst]
        tasks, leaves, returns = trips.where(better)
        self._keys[tasks, worst[better]] = keys[better]
        self._trips[tasks, worst[better]] = np.c_[np.full_like(tasks, network), leaves, returns]

    def of(self, task: int) -> list[list[int]]:
        """The network of each trip, when it leaves and when it returns. The best comes first."""
        trips = self._trips[task, self._keys[task].argsort()].tolist()
        return [trip for trip in trips if trip[0] != NONE]


def round_trips(network: SearchNetwork, limits: Limits, longest: int, *, taxis: bool) -> RoundTrips:
    """The round trips of at most ``longest`` minutes, over tasks that the base may drive."""
    graph, events, home = network
    out, back = home.taxi_out, home.taxi_back
    if not taxis:
        out, back = (np.where(minutes == 0, minutes, FAR) for minutes in (out, back))
    before = _forwards(graph, events, out, limits, longest)
    after = _backwards(graph, events, back, before, limits, longest)
    trips = RoundTrips(graph.number, before.duty, after.duty)
    return trips.where(home.licensed & (trips.returns - trips.leaves <= longest))


class _Bounds(NamedTuple):
    """The latest beginnings, or the earliest ends, of a duty and of its current stretch."""

    duty: Ints32
    stretch: Ints32


@compiled_with_graph
def _forwards(graph: Graph, events: Events, out: Ints32, limits: Limits, longest: int) -> _Bounds:
    tasks, stations = _bounds(len(graph.number), -FAR), _bounds(len(out), -FAR)
    rested, last_arrival = np.full(len(out), -FAR), np.full(len(out), -FAR)
    for event in range(len(events.task)):
        task = events.task[event]
        if events.kind[event] == DEPARTURE:
            here, departs, arrives = graph.origin[task], graph.departs[task], graph.arrives[task]
            if departs - last_arrival[here] > limits.wait:
                stations.duty[here] = stations.stretch[here] = rested[here] = -FAR
            leaves = max(tasks.duty[task], stations.duty[here])
            began = max(tasks.stretch[task], stations.stretch[here])
            if departs >= out[here]:
                leaves = max(leaves, departs - out[here])
                began = max(began, departs - out[here] - SIGN_ON)
            if arrives - rested[here] <= longest:
                began = departs
            if arrives - leaves > longest or arrives - began > limits.max_stretch:
                tasks.duty[task] = -FAR
                continue
            tasks.duty[task], tasks.stretch[task] = leaves, began
            onward = graph.onward[task]
            if onward != NONE and graph.departs[onward] - arrives <= limits.wait:
                tasks.duty[onward] = max(tasks.duty[onward], leaves)
                tasks.stretch[onward] = max(tasks.stretch[onward], began)
        elif tasks.duty[task] != -FAR:
            there = graph.destination[task]
            last_arrival[there] = max(last_arrival[there], graph.arrives[task])
            if events.kind[event] == READY:
                stations.duty[there] = max(stations.duty[there], tasks.duty[task])
                stations.stretch[there] = max(stations.stretch[there], tasks.stretch[task])
            else:
                rested[there] = max(rested[there], tasks.duty[task])
    return tasks


@compiled_with_graph
def _backwards(
    graph: Graph, events: Events, back: Ints32, before: _Bounds, limits: Limits, longest: int
) -> _Bounds:
    tasks, stations = _bounds(len(graph.number), FAR), _bounds(len(back), FAR)
    next_departure = np.full(len(back), FAR)
    for event in range(len(events.task) - 1, -1, -1):
        task = events.task[event]
        if before.duty[task] == -FAR:
            continue
        here, there, arrives = graph.origin[task], graph.destination[task], graph.arrives[task]
        if events.kind[event] == READY:
            if next_departure[there] - arrives > limits.wait:
                continue
            tasks.duty[task] = stations.duty[there]
            tasks.stretch[task] = min(tasks.stretch[task], stations.stretch[there])
        elif events.kind[event] != DEPARTURE:
            if stations.duty[there] - before.duty[task] <= longest:
                tasks.stretch[task] = arrives
        else:
            returns = min(tasks.duty[task], arrives + back[there])
            ends = min(tasks.stretch[task], arrives + back[there])
            onward = graph.onward[task]
            if onward != NONE and graph.departs[onward] - arrives <= limits.wait:
                returns, ends = min(returns, tasks.duty[onward]), min(ends, tasks.stretch[onward])
            length, stretch = returns - before.duty[task], ends - before.stretch[task]
            if length > longest or stretch > limits.max_stretch:
                returns = ends = FAR
            else:
                next_departure[here] = graph.departs[task]
            tasks.duty[task], tasks.stretch[task] = returns, ends
            stations.duty[here] = min(stations.duty[here], returns)
            stations.stretch[here] = min(stations.stretch[here], ends)
    return tasks


@compiled_with_graph
def _bounds(size: int, time: int) -> _Bounds:
    return _Bounds(np.full(size, time, np.int32), np.full(size, time, np.int32))

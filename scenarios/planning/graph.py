"""A day's timetable and rules as arrays, and the part of them that each base searches.

The number of searches grows with the day. So that the time does not grow with its square, a search
on a large day sees only a limited number of tasks: those nearest to its base.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rescheduler import Rules, Task
from rescheduler.common.compiled import NONE, Flags, Function, Ints, compiled
from scenarios.day import Day, Staffing, can_follow

Ints32: TypeAlias = NDArray[np.int32]
"""Each base has its own copy of a part of the graph, so the size of a number matters."""

FAR = 1_000_000
"""More minutes than any duty has."""

# What happens at a station, in the order in which it happens within one minute.
READY, RESTED, DEPARTURE = range(3)

SIGN_ON, SIGN_OFF = 10, 5
"""The minutes of a duty before its first departure, and after its last arrival."""

_LEEWAY = 70  # Minutes by which a duty may outgrow the usual length to take up freed work.
_BREAK_LENGTHS = 4  # Each length of break adds an event for every task.

_WORK = 10_000**2  # Tasks of the day times tasks of a search. Up to 10,000 tasks, all are seen.
_LEAST_SIZE = 2_000


def compiled_with_graph(function: Function) -> Function:
    """`compiled`, and compiled again when this file changes, which Numba would not notice."""
    function.__qualname__ += f"_{sha256(Path(__file__).read_bytes()).hexdigest()[:8]}"
    return compiled(function)


class Limits(NamedTuple):
    """What the rules and the staffing allow a duty, in minutes."""

    usual: int
    """From the first departure to the last arrival, as are the next two."""
    extended: int
    longest: int
    max_stretch: int
    max_driving: int
    owed: Ints32
    """For each length of duty, from its start to its last arrival, the total of its breaks."""
    wait: int
    """The longest between two tasks."""
    least_paid: int
    """Signing on and off are part of it."""


class Graph(NamedTuple):
    """Tasks in order of departure."""

    number: Ints32
    """The task's place among all the tasks of the day."""
    origin: Ints32
    destination: Ints32
    departs: Ints32
    arrives: Ints32
    onward: Ints32
    """The next task of the same stock, if its driver can stay on board."""
    through: Flags
    """Whether the onward task is of the same train."""


class Events(NamedTuple):
    """The moments at which a driver can board a task or has left one, in order of time."""

    time: Ints32
    kind: NDArray[np.int8]
    task: Ints32


class Home(NamedTuple):
    """The tasks and stations as the drivers of one base see them."""

    licensed: Flags
    taxi_out: Ints32
    """Minutes by taxi from the base to each station: 0 to itself, `FAR` where there is none."""
    taxi_back: Ints32
    least_out: Ints32
    """No way from the base to each station takes fewer minutes."""
    least_back: Ints32
    train_out: Ints32
    """Likewise for the ways without a taxi."""
    train_back: Ints32


class SearchNetwork(NamedTuple):
    """All that a search for one base's duties runs on."""

    graph: Graph
    events: Events
    home: Home

    def restricted(self, tasks: Ints) -> "SearchNetwork":
        """The network of some tasks, given in order. They and their stations are numbered anew."""
        graph, events, home = self
        # The spare last place keeps an onward task of NONE as it is.
        place = np.full(len(graph.number) + 1, NONE, np.int32)
        place[tasks] = np.arange(len(tasks))
        ends = np.concatenate((graph.origin[tasks], graph.destination[tasks]))
        stations, renumbered = np.unique(ends, return_inverse=True)
        origin, destination = _ints(renumbered).reshape(2, -1)
        times = graph.departs[tasks], graph.arrives[tasks]
        onward = place[graph.onward[tasks]], graph.through[tasks]
        kept = np.flatnonzero((place != NONE).take(events.task))
        return SearchNetwork(
            Graph(graph.number[tasks], origin, destination, *times, *onward),
            Events(events.time[kept], events.kind[kept], place[events.task[kept]]),
            Home(home.licensed[tasks], *(minutes[stations] for minutes in home[1:])),
        )


def build_limits(rules: Rules, staffing: Staffing) -> Limits:
    allowed = staffing.longest if rules.max_duty is None else min(staffing.longest, rules.max_duty)
    longest = max(0, allowed - SIGN_ON - SIGN_OFF)
    owed = np.zeros(SIGN_ON + longest + 1, np.int32)
    for total in rules.break_totals:
        owed[total.over + 1 :] = owed[total.over + 1 :].clip(total.minutes)
    max_driving = FAR if rules.max_driving is None else rules.max_driving
    usual = min(longest, staffing.length - SIGN_ON - SIGN_OFF)
    lengths = usual, min(longest, usual + _LEEWAY), longest
    wait, least_paid = staffing.longest_wait, min(allowed, staffing.least_paid)
    return Limits(*lengths, rules.max_stretch, max_driving, owed, wait, least_paid)


def build_graph(day: Day, tasks: Sequence[Task]) -> Graph:
    """The graph of tasks that are in order of departure."""
    stations = _station_numbers(day)
    numbers = {task.id: number for number, task in enumerate(tasks)}
    onward = []
    for number, task in enumerate(tasks):
        later = numbers.get(task.next or "", NONE)
        stays = later > number and can_follow(task, tasks[later])
        onward.append(later if stays else NONE)
    through = [n != NONE and tasks[n].train == t.train for t, n in zip(tasks, onward, strict=True)]
    return Graph(
        _ints(range(len(tasks))),
        _ints([stations[task.origin] for task in tasks]),
        _ints([stations[task.destination] for task in tasks]),
        _ints([task.departs for task in tasks]),
        _ints([task.arrives for task in tasks]),
        _ints(onward),
        np.array(through, np.bool_),
    )


def build_events(day: Day, graph: Graph, buffer: int) -> Events:
    """The events, with so many minutes more for a change of train than the rules ask."""
    change = _ints([day.min_connection(station.id) + buffer for station in day.stations])
    rests = np.array([station.canteen for station in day.stations])[graph.destination]
    soonest = graph.departs + 1  # A task of no minutes must still leave before it has arrived.
    ready = np.maximum(soonest, graph.arrives + change[graph.destination])
    parts = [(graph.departs, DEPARTURE, graph.number), (ready, READY, graph.number)]
    for minutes in _break_lengths(day.rules):
        rested = np.maximum(ready, graph.arrives + minutes)
        parts.append((rested[rests], RESTED, graph.number[rests]))
    times, kinds, tasks = zip(*parts, strict=True)
    kind = np.repeat(np.array(kinds, np.int8), [len(some) for some in tasks])
    time, task = np.concatenate(times), np.concatenate(tasks)
    order = np.lexsort((task, kind, time))
    return Events(time[order], kind[order], task[order])


def _break_lengths(rules: Rules) -> list[int]:
    """The least break, and those that make up all or half of a total."""
    totals = sorted({total.minutes for total in rules.break_totals})
    longer = [m for m in (*totals, *(-(-m // 2) for m in totals)) if m > rules.min_break]
    return list(dict.fromkeys([rules.min_break, *longer]))[:_BREAK_LENGTHS]


def build_homes(
    day: Day,
    tasks: Sequence[Task],
    licences: Mapping[str, frozenset[str] | None],
    longest: int,
) -> list[Home]:
    """A home for each base in ``licences``, whose drivers are away ``longest`` minutes at most."""
    stations = _station_numbers(day)
    bases, size = [stations[name] for name in licences], len(stations)
    taxis = {(stations[t.origin], stations[t.destination]): t.minutes for t in day.taxis}
    trains: dict[tuple[int, int], int] = {}
    for task in tasks:
        ends = stations[task.origin], stations[task.destination]
        trains[ends] = min(task.arrives - task.departs, trains.get(ends, FAR))
    either = taxis | {ends: min(minutes, taxis.get(ends, FAR)) for ends, minutes in trains.items()}
    matrices = [_matrix(arcs, size) for arcs in (either, trains)]
    least = [_least_minutes(way, bases, longest) for ways in matrices for way in (ways, ways.T)]
    out, back = np.full((2, len(bases), size), FAR, np.int32)
    rows = {base: row for row, base in enumerate(bases)}
    for (origin, destination), minutes in (taxis | {(base, base): 0 for base in bases}).items():
        if origin in rows:
            out[rows[origin], destination] = minutes
        if destination in rows:
            back[rows[destination], origin] = minutes

    @cache
    def licensed(known: frozenset[str] | None) -> Flags:
        return np.array([known is None or task.requires <= known for task in tasks], np.bool_)

    columns = map(licensed, licences.values()), out, back, *least
    return [Home(*row) for row in zip(*columns, strict=True)]


def _matrix(arcs: Mapping[tuple[int, int], int], size: int) -> csr_array:
    return csr_array((list(arcs.values()), tuple(_ints(list(arcs)).T)), (size, size), np.float64)


def _least_minutes(ways: csr_array, bases: Sequence[int], limit: int) -> Ints32:
    """The minutes from each base to each station. Past the limit, a quick lower bound is used."""
    exact = dijkstra(ways, indices=bases, limit=limit)
    from_any = dijkstra(ways, indices=bases, min_only=True)
    return _ints(np.where(exact <= limit, exact, from_any.clip(limit + 1, FAR)))


def _station_numbers(day: Day) -> dict[str, int]:
    return {station.id: number for number, station in enumerate(day.stations)}


def _ints(values: ArrayLike) -> Ints32:
    return np.array(values, np.int32)


def least_round_trip(graph: Graph, home: Home) -> Ints32:
    """For each task, the minutes from the base over it and back, if nobody had to wait."""
    ways = home.least_out.take(graph.origin) + home.least_back.take(graph.destination)
    return ways + graph.arrives - graph.departs


def _ranked_tasks(graph: Graph, home: Home, longest: int) -> tuple[Ints, Ints32]:
    """The tasks within a base's reach, and how far each is. Those that need a taxi are farthest.

    In a city a taxi reaches any line sooner than a train reaches the end of the base's own.
    """
    near = (home.least_out <= longest).take(graph.origin)
    tasks = np.flatnonzero(near & home.licensed)
    origin, destination = graph.origin[tasks], graph.destination[tasks]
    minutes = graph.arrives[tasks] - graph.departs[tasks]
    least = home.least_out[origin] + minutes + home.least_back[destination]
    by_train = home.train_out[origin] + minutes + home.train_back[destination]
    ranks = np.where(by_train <= longest, by_train, longest + least)
    return tasks[least <= longest], ranks[least <= longest]


def neighbourhoods(graph: Graph, homes: Sequence[Home], longest: int) -> Iterator[tuple[int, Ints]]:
    """Bases with their tasks. Each task within reach is in a neighbourhood of its nearest base.

    A base that is the nearest for too many tasks has several, among which the stock is divided.
    """
    size = max(_LEAST_SIZE, _WORK // len(graph.number))
    nearest, least = np.full(len(graph.number), NONE), np.full(len(graph.number), FAR)
    reach = [_ranked_tasks(graph, home, longest) for home in homes]
    for base, (tasks, ranks) in enumerate(reach):
        nearer = ranks < least[tasks]
        nearest[tasks[nearer]], least[tasks[nearer]] = base, ranks[nearer]
    stock = _stock_numbers(graph)
    for base, (tasks, ranks) in enumerate(reach):
        own = nearest[tasks] == base
        parts = max(1, -(-int(own.sum()) // size))
        own[np.argsort(ranks, kind="stable")[: parts * size]] = True
        for part in range(parts):
            yield base, tasks[own & (stock[tasks] % parts == part)]


def _stock_numbers(graph: Graph) -> Ints:
    """For each task, a number that it shares with the other tasks of its rolling stock."""
    last = list(range(len(graph.number)))
    for task, onward in reversed(list(enumerate(graph.onward.tolist()))):
        if onward != NONE:
            last[task] = last[onward]
    return np.unique(last, return_inverse=True)[1]

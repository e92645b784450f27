"""A day's timetable as arrays, in which the best duty is searched for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rescheduler.compiled import NONE, Flags, Ints
from rescheduler.model import Task
from scenarios.day import Day

FAR = 1_000_000
"""More minutes than any duty has."""

# What happens at a station, in the order in which it happens within one minute.
READY, RESTED, DEPARTURE = range(3)


class Graph(NamedTuple):
    """The tasks in order of departure, and the events that link them."""

    origin: Ints
    destination: Ints
    departs: Ints
    arrives: Ints
    onward: Ints
    """The next task of the same stock, if its driver can stay on board."""
    event_time: Ints
    event_kind: Ints
    event_task: Ints
    max_stretch: int


class Home(NamedTuple):
    """The network as the drivers of one base see it."""

    licensed: Flags
    taxi_out: Ints
    """Minutes by taxi from the base to each station: 0 to itself, `FAR` where there is none."""
    taxi_back: Ints
    least_out: Ints
    """No way from the base to each station takes fewer minutes."""
    least_back: Ints


def in_order(tasks: Sequence[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: (task.departs, task.arrives, task.id))


def build_graph(day: Day, tasks: Sequence[Task]) -> Graph:
    """The graph of tasks that are `in_order`."""
    stations = _station_numbers(day)
    numbers = {task.id: number for number, task in enumerate(tasks)}
    onward, events = [], []
    for number, task in enumerate(tasks):
        later = numbers.get(task.next or "", NONE)
        stays = later > number and _follows(task, tasks[later])
        onward.append(later if stays else NONE)
        events.append((task.departs, DEPARTURE, number))
        # A task of no minutes must still leave before it has arrived.
        soonest = task.departs + 1
        events.append((max(soonest, task.arrives + day.rules.min_connection), READY, number))
        if day.places[task.destination].canteen:
            rest = max(day.rules.min_break, day.rules.min_connection)
            events.append((max(soonest, task.arrives + rest), RESTED, number))
    times, kinds, owners = _ints(sorted(events)).reshape(-1, 3).T.copy()
    return Graph(
        _ints([stations[task.origin] for task in tasks]),
        _ints([stations[task.destination] for task in tasks]),
        _ints([task.departs for task in tasks]),
        _ints([task.arrives for task in tasks]),
        _ints(onward),
        times,
        kinds,
        owners,
        day.rules.max_stretch,
    )


def build_homes(
    day: Day, tasks: Sequence[Task], graph: Graph, licences: Mapping[str, frozenset[str] | None]
) -> list[Home]:
    """A home for each base in ``licences``."""
    stations = _station_numbers(day)
    taxis = [
        (stations[taxi.origin], stations[taxi.destination], taxi.minutes) for taxi in day.taxis
    ]
    origins, destinations, minutes = _ints(taxis).reshape(-1, 3).T
    tails, heads, lengths = (
        np.concatenate([origins, graph.origin]),
        np.concatenate([destinations, graph.destination]),
        np.concatenate([minutes, graph.arrives - graph.departs]),
    )
    homes = []
    for name, known in licences.items():
        base = stations[name]
        out, back = np.full((2, len(stations)), FAR, np.int64)
        out[destinations[origins == base]] = minutes[origins == base]
        back[origins[destinations == base]] = minutes[destinations == base]
        out[base] = back[base] = 0
        licensed = np.array([known is None or task.requires <= known for task in tasks], np.bool_)
        least_out = _least_minutes(out, heads, tails, lengths)
        least_back = _least_minutes(back, tails, heads, lengths)
        homes.append(Home(licensed, out, back, least_out, least_back))
    return homes


def _least_minutes(known: Ints, origins: Ints, destinations: Ints, minutes: Ints) -> Ints:
    """Bellman-Ford, from the minutes already known."""
    while True:
        least = known.copy()
        np.minimum.at(least, origins, known[destinations] + minutes)
        if np.array_equal(least, known):
            return least
        known = least


def _follows(task: Task, later: Task) -> bool:
    return later.origin == task.destination and later.departs >= task.arrives


def _station_numbers(day: Day) -> dict[str, int]:
    return {station.id: number for number, station in enumerate(day.stations)}


def _ints(values: Sequence[object]) -> Ints:
    return np.array(values, np.int64)

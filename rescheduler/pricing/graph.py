"""One graph for all duties, in which each station has a time line of its departures."""

from typing import NamedTuple

import numpy as np

from rescheduler.columns import NO_TAXI
from rescheduler.compiled import NONE, Flags, Ints, Records, compiled, record
from rescheduler.pricing.position import ANY_TASK, NEVER, Railway
from rescheduler.pricing.tables import Tables

NODE = record(
    later=np.int32,
    task=np.int32,
    origin=np.int32,
    destination=np.int32,
    departs=np.int32,
    arrives=np.int32,
    onward=np.int32,
    requirement=np.int32,
    lasting_requirement=np.int32,
    first_arc=np.int32,
    last_arc=np.int32,
)
"""A task, or where a duty stands. ``later`` is the next departure on the origin's time line."""

ARC = record(head=np.int32, cost=np.int32, taxi=np.int32, place=np.int32)
"""Into the time line of ``place`` at ``head``, or with no ``place`` straight to ``head``."""

WINDOW = record(source=np.int32, first=np.int32, stop=np.int32, reach=np.int32)
REACH = record(earliest=np.int16, latest=np.int16)
_FAR = 2**15 - 1


class Graph(NamedTuple):
    nodes: Records
    """The tasks in order of departure, and then the duties' sources."""
    arcs: Records
    windows: Records
    """For each duty its source, the nodes within its working hours, and its row of ``reach``."""
    reach: Records
    """``[row, station]``: between which times the duty can be there, at best."""


def build_graph(tables: Tables, duties: Ints, tasks: Flags) -> Graph:
    """The graph in which the duties can use the tasks."""
    count = int(tasks.sum())
    nodes = _nodes(tables, duties, tasks)
    lines = _TimeLines(nodes[:count])
    nodes["later"][:count] = lines.successors()
    free = np.maximum(nodes["arrives"], tables.problem.now)
    parts = [
        _direct_arcs(tables, duties, tasks, nodes),
        _waiting_arcs(tables, nodes, lines),
        _taxi_arcs(tables.railway, nodes, free, lines),
    ]
    tails = np.concatenate([tail for tail, _ in parts])
    arcs = np.concatenate([arcs for _, arcs in parts]).take(np.argsort(tails, kind="stable"))
    ends = np.cumsum(np.bincount(tails, minlength=len(nodes)))
    nodes["first_arc"][1:], nodes["last_arc"] = ends[:-1], ends

    windows, departures = np.zeros(len(tables.drivers), WINDOW), nodes["departs"][:count]
    windows["source"][duties] = count + np.arange(len(duties))
    windows["first"][duties] = np.searchsorted(departures, free[count:])
    latest_ends = tables.drivers["latest_end"][duties]
    windows["stop"][duties] = np.searchsorted(departures, latest_ends, "right")
    firsts, windows["reach"][duties] = _alike(tables.drivers[duties])
    reach, distinct = np.empty((len(firsts), len(tables.railway.canteens)), REACH), duties[firsts]
    _fill_reach(tables.railway, nodes, tables.drivers[distinct], windows[distinct], reach)
    return Graph(nodes, arcs, windows, reach)


def _alike(drivers: Records) -> tuple[Ints, Ints]:
    """The first of each group of drivers that have the same reach, and each driver's group."""
    keys = np.zeros(len(drivers), np.int64)
    for name in ("place", "time", "base", "latest_end"):
        values, numbers = np.unique(drivers[name], return_inverse=True)
        keys = keys * len(values) + numbers
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, groups


def _nodes(tables: Tables, duties: Ints, tasks: Flags) -> Records:
    runs, drivers = tables.runs[tasks], tables.drivers[duties]
    nodes = np.zeros(len(runs) + len(duties), NODE)
    trains, sources = nodes[: len(runs)], nodes[len(runs) :]
    for name in runs.dtype.names:
        trains[name] = runs[name]
    trains["requirement"] = tables.licences.requirements[tasks]
    trains["lasting_requirement"] = tables.licences.lasting_requirements[tasks]
    sources["task"], sources["onward"] = NONE, drivers["onward"]
    sources["destination"], sources["arrives"] = drivers["place"], drivers["time"]
    return nodes


class _TimeLines:
    def __init__(self, nodes: Records) -> None:
        self._count = len(nodes)
        # A last entry at no station ends every line.
        self._order = np.append(np.argsort(nodes["origin"], kind="stable"), NEVER)
        self._origins = np.append(nodes["origin"][self._order[:-1]], NONE).astype(np.int64)
        self._keys = self._origins[:-1] * NEVER + nodes["departs"][self._order[:-1]]

    def successors(self) -> Ints:
        later = np.empty(self._count, np.int64)
        same = self._origins[1:] == self._origins[:-1]
        later[self._order[:-1]] = np.where(same, self._order[1:], NEVER)
        return later

    def first(self, stations: Ints, times: Ints) -> Ints:
        """The first departure from each station at or after each time."""
        found = np.searchsorted(self._keys, stations.astype(np.int64) * NEVER + times)
        return np.where(self._origins[found] == stations, self._order[found], NEVER)


def _arcs(heads: Ints, costs: Ints | int, taxis: Ints | int, places: Ints | int) -> Records:
    arcs = np.empty(len(heads), ARC)
    arcs["head"], arcs["cost"], arcs["taxi"], arcs["place"] = heads, costs, taxis, places
    return arcs


def _direct_arcs(
    tables: Tables, duties: Ints, tasks: Flags, nodes: Records
) -> tuple[Ints, Records]:
    """Staying with the rolling stock, and the transfers that cost nothing."""
    held = np.concatenate((np.flatnonzero(tasks), len(tasks) + duties))
    node_of = np.full(len(tasks) + len(tables.drivers), NONE)
    node_of[held] = np.arange(len(nodes))
    tails, heads = node_of[np.concatenate((tables.transfers, tables.stays))].T
    # A transfer that is both planned and on the same stock keeps its first, free, arc.
    held = np.flatnonzero((tails != NONE) & (heads != NONE))
    steps = tails[held] * len(nodes) + heads[held]
    distinct, firsts = np.unique(steps, return_index=True)
    kept, staying = held[firsts], np.isin(distinct, steps[held >= len(tables.transfers)])
    tail, head = nodes.take(tails[kept]), nodes.take(heads[kept])
    wait = np.where(staying, 0, tables.railway.min_connection)
    kept = kept[
        (tail["destination"] == head["origin"]) & (tail["arrives"] + wait <= head["departs"])
    ]
    costs = (kept >= len(tables.transfers)) * tables.problem.costs.new_transfer
    return tails[kept], _arcs(heads[kept], costs, NO_TAXI, NONE)


def _waiting_arcs(tables: Tables, nodes: Records, lines: _TimeLines) -> tuple[Ints, Records]:
    by_train = nodes["onward"] != ANY_TASK
    ready = nodes["arrives"] + by_train * tables.railway.min_connection
    heads = lines.first(nodes["destination"], ready)
    costs = by_train * tables.problem.costs.new_transfer
    return np.arange(len(nodes)), _arcs(heads, costs, NO_TAXI, nodes["destination"])


def _taxi_arcs(
    railway: Railway, nodes: Records, free: Ints, lines: _TimeLines
) -> tuple[Ints, Records]:
    first = railway.first_taxi[nodes["destination"]]
    counts = railway.first_taxi[nodes["destination"] + 1] - first
    tails = np.repeat(np.arange(len(nodes)), counts)
    numbers = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(len(tails))
    taxis = railway.taxis.take(numbers)
    heads = lines.first(taxis["destination"], free[tails] + taxis["minutes"])
    return tails, _arcs(heads, 0, numbers, taxis["destination"])


@compiled
def _fill_reach(
    railway: Railway, nodes: Records, drivers: Records, windows: Records, reach: Records
) -> None:
    """Scan the departures forwards and backwards, with connection times and breaks waived."""
    taxis, first_taxi = railway.taxis, railway.first_taxi
    for row in range(len(drivers)):
        driver, window, here = drivers[row], windows[row], reach[row]
        for station in range(len(here)):
            here[station].earliest, here[station].latest = _FAR, -1
        for index in range(window.first - 1, window.stop):
            node = nodes[window.source if index < window.first else index]
            if index < window.first or here[node.origin].earliest <= node.departs:
                there = here[node.destination]
                there.earliest = min(there.earliest, node.arrives)
                for taxi in range(first_taxi[node.destination], first_taxi[node.destination + 1]):
                    there = here[taxis[taxi].destination]
                    there.earliest = min(there.earliest, node.arrives + taxis[taxi].minutes)
        here[driver.base].latest = driver.latest_end
        for index in range(window.stop - 1, window.first - 1, -1):
            node = nodes[index]
            if here[node.origin].earliest > node.departs:
                continue
            there = here[node.destination]
            if there.latest < node.arrives:
                for taxi in range(first_taxi[node.destination], first_taxi[node.destination + 1]):
                    beyond = here[taxis[taxi].destination].latest
                    there.latest = max(there.latest, beyond - taxis[taxi].minutes)
            if node.arrives <= there.latest:
                here[node.origin].latest = max(here[node.origin].latest, node.departs)

"""One time-space network for all duties, in which each station has a time line of departures."""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import NO_TAXI
from rescheduler.common.compiled import (
    NONE,
    Flags,
    Ints,
    Records,
    borrowed,
    compiled,
    inlined,
    record,
)
from rescheduler.pricing.position import ANY_TASK, NEVER, RUN, RuleSet, wide
from rescheduler.pricing.tables import Tables

NODE = record(
    later=np.int32,
    **dict.fromkeys(RUN.names or (), np.int32),
    requirement=np.int32,
    lasting_requirement=np.int32,
    first_arc=np.int32,
    last_arc=np.int32,
    first_bounding_arc=np.int32,
    last_bounding_arc=np.int32,
)
"""A task, or where a duty stands. ``later`` is the next departure on the origin's time line."""

ARC = record(head=np.int32, cost=np.int32, taxi=np.int32, place=np.int32)
"""Into the time line of ``place`` at ``head``, or with no ``place`` straight to ``head``."""

WINDOW = record(source=np.int32, first=np.int32, stop=np.int32)


class Network(NamedTuple):
    nodes: Records
    """The tasks in order of departure, and then the duties' sources."""
    arcs: Records
    """An arc from a task leads to a later node, or to `NEVER`."""
    windows: Records
    """For each duty its source, and the nodes within its working hours."""
    bounding_arcs: Records
    """The arcs that can lower a completion bound."""


def build_network(tables: Tables, duties: Ints, tasks: Flags) -> Network:
    """The network in which the duties can use the tasks."""
    railway, now, count = tables.railway, tables.problem.now, int(tasks.sum())
    nodes = _nodes(tables, duties, tasks)
    direct = _direct_arcs(tables, duties, tasks, nodes)
    taxi_arcs = np.diff(railway.first_taxi)[nodes["destination"]].sum()
    arcs = np.empty(len(direct) + len(nodes) + taxi_arcs, ARC)
    lines = _time_lines(nodes[:count], len(railway.canteens), now)
    _fill_arcs(railway, nodes, direct, lines, now, tables.problem.costs.new_transfer, arcs)

    windows, departures = np.zeros(len(tables.drivers), WINDOW), nodes["departs"][:count]
    windows["source"][duties] = count + np.arange(len(duties))
    windows["first"][duties] = departures.searchsorted(nodes["arrives"][count:])
    windows["stop"][duties] = departures.searchsorted(tables.drivers["latest_end"][duties], "right")
    return Network(nodes, arcs, windows, _bounding_arcs(nodes, arcs, len(railway.taxis)))


def _nodes(tables: Tables, duties: Ints, tasks: Flags) -> Records:
    runs, drivers = tables.runs.compress(tasks), tables.drivers.take(duties)
    nodes = np.zeros(len(runs) + len(duties), NODE)
    trains, sources = nodes[: len(runs)], nodes[len(runs) :]
    for name in runs.dtype.names:
        trains[name] = runs[name]
    trains["requirement"] = tables.licences.requirements[tasks]
    trains["lasting_requirement"] = tables.licences.lasting_requirements[tasks]
    sources["task"], sources["onward"] = NONE, drivers["onward"]
    sources["destination"], sources["arrives"] = drivers["place"], drivers["time"]
    return nodes


def _time_lines(trains: Records, stations: int, now: int) -> Ints:
    """Link each station's departures, and give the first by ``[minutes after now, station]``."""
    origins, minutes = trains["origin"], trains["departs"] - now
    order = np.argsort(origins, kind="stable")
    trains["later"] = NEVER
    trains["later"][order[:-1]] = np.where(np.diff(origins[order]), NEVER, order[1:])
    firsts = np.full((minutes.max(initial=0) + 2, stations), NEVER)
    np.minimum.at(firsts.ravel(), minutes * stations + origins, np.arange(len(trains)))
    np.minimum.accumulate(firsts[::-1], out=firsts[::-1])
    return firsts


def _direct_arcs(tables: Tables, duties: Ints, tasks: Flags, nodes: Records) -> Ints:
    """The planned transfers and the steps that stay with the stock: tail, head and cost by tail."""
    node_of = np.full(len(tasks) + len(tables.drivers), NONE)
    node_of[np.concatenate((np.flatnonzero(tasks), len(tasks) + duties))] = np.arange(len(nodes))
    tails, heads = node_of[np.concatenate((tables.transfers, tables.stays))].T
    held = np.flatnonzero((tails != NONE) & (heads != NONE))
    # A transfer that is both planned and on the same stock keeps its first, free, arc.
    steps = tails[held] * len(nodes) + heads[held]
    distinct, firsts = np.unique(steps, return_index=True)
    kept = held[firsts]
    tail, head = nodes.take(tails[kept]), nodes.take(heads[kept])
    wait = tables.railway.min_connection[tail["destination"]]
    wait[distinct.searchsorted(steps[held >= len(tables.transfers)])] = 0
    in_time = (tail["arrives"] + wait <= head["departs"]) & (tail["task"] < head["task"])
    kept = kept[in_time & (tail["destination"] == head["origin"])]
    costs = (kept >= len(tables.transfers)) * tables.problem.costs.new_transfer
    return np.column_stack((tails[kept], heads[kept], costs))


@compiled
def _fill_arcs(
    railway: RuleSet, nodes: Records, direct: Ints, lines: Ints, now: int, cost: int, arcs: Records
) -> None:
    """Give each node its direct arcs, one into its station's time line, and one for each taxi."""
    nodes, lines, arcs = borrowed((nodes, lines, arcs))
    count, row = 0, 0
    for index in range(len(nodes)):
        node = nodes[index]
        node.first_arc, place, by_train = count, node.destination, node.onward != ANY_TASK
        while row < len(direct) and direct[row, 0] == index:
            count = _add_arc(arcs, count, direct[row, 1], direct[row, 2], NO_TAXI, NONE)
            row += 1
        ready = node.arrives + by_train * railway.min_connection[place]
        head = _first_departure(nodes, lines, index, place, ready - now)
        count = _add_arc(arcs, count, head, by_train * cost, NO_TAXI, wide(place))
        for number in range(railway.first_taxi[place], railway.first_taxi[place + 1]):
            taxi = railway.taxis[number]
            ready = max(node.arrives, now) + taxi.minutes
            head = _first_departure(nodes, lines, index, taxi.destination, ready - now)
            count = _add_arc(arcs, count, head, 0, number, wide(taxi.destination))
        node.last_arc = count


@compiled
def _bounding_arcs(nodes: Records, arcs: Records, taxis: int) -> Records:
    """Leave out each taxi arc of a task whose head the same taxi reaches from a later task."""
    kept, earliest_heads, count = np.empty_like(arcs), np.full(taxis, NEVER), 0
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        node.first_bounding_arc = count
        for number in range(node.first_arc, node.last_arc):
            arc = arcs[number]
            if arc.head < earliest_heads[arc.taxi]:
                kept[count], count = arc, count + 1
                if arc.taxi != NO_TAXI and node.task != NONE:
                    earliest_heads[arc.taxi] = arc.head
        node.last_bounding_arc = count
    return kept[:count]


@inlined
def _first_departure(nodes: Records, lines: Ints, tail: int, place: int, minute: int) -> int:
    head: int = lines[min(max(minute, 0), len(lines) - 1), place]
    while head <= tail and nodes[tail].task != NONE:  # Only where tasks take no time.
        head = nodes[head].later
    return head


@inlined
def _add_arc(arcs: Records, count: int, head: int, cost: int, taxi: int, place: int) -> int:
    arc = arcs[count]
    arc.head, arc.cost, arc.taxi, arc.place = head, cost, taxi, place
    return count + 1

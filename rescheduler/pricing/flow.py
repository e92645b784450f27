"""The ``ortools`` kernel: a duty's best completion as one unit of min-cost flow.

The sweep lays out the graph of states that its bounds leave, with no dominance between them.
OR-Tools then chooses the paths, for many duties in one network.
"""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from rescheduler.columns import HOME, Columns
from rescheduler.compiled import NONE, Flags, Floats, Ints, Records, compiled, inlined
from rescheduler.pricing.cost_to_go import begin_duty, end_duty
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.kernel import Bench, columns_from
from rescheduler.pricing.meeting import Meeting
from rescheduler.pricing.sweep import Quest, sweep_near_best
from rescheduler.pricing.workspace import Job, Offer

_DUTIES_PER_NETWORK = 256
_FINEST_SCALE = 2.0**24
_DEAD, _ALIVE = -2, -3


def price_by_flow(
    bench: Bench, graph: Graph, offer: Offer, duties: Ints, limits: Floats
) -> Columns:
    parts = []
    for first in range(0, len(duties), _DUTIES_PER_NETWORK):
        some = slice(first, first + _DUTIES_PER_NETWORK)
        arcs = bench.run(_state_graphs, graph, offer, duties[some], limits[some])
        if len(arcs):
            paths = arcs[_cheapest_flow(arcs)]
            parts.append(columns_from(paths, bench.tables.problem.costs.changed_duty))
    return Columns.join(parts)


def _cheapest_flow(arcs: Records) -> Flags:
    """The arcs that carry one unit from each duty's source to its sink."""
    firsts = np.flatnonzero(np.diff(arcs["duty"], prepend=NONE))
    sizes = np.maximum.reduceat(np.maximum(arcs["parent"], arcs["state"]), firsts) + 2
    sources = np.cumsum(sizes) - sizes
    sinks = sources + sizes - 1
    counts = np.diff(firsts, append=len(arcs))
    tails = np.repeat(sources, counts) + arcs["parent"]
    heads = np.repeat(sources, counts) + arcs["state"]
    heads = np.where(arcs["task"] == HOME, np.repeat(sinks, counts), heads)
    # The solver multiplies costs by the number of nodes, twice over, and must not overflow.
    room = 2.0**60 / (sinks[-1] + 2.0) ** 2 / (1 + np.abs(arcs["price"]).max())
    costs = np.rint(arcs["price"] * min(_FINEST_SCALE, room)).astype(np.int64)

    flow = SimpleMinCostFlow()
    numbers = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones_like(costs), costs)
    flow.set_nodes_supplies(np.concatenate((sources, sinks)), np.repeat([1, -1], len(sources)))
    if (status := flow.solve()) != flow.OPTIMAL:
        raise RuntimeError(f"the min-cost flow ended with {status}")
    return np.asarray(flow.flows(numbers) > 0)


@compiled
def _state_graphs(job: Job, duties: Ints, limits: Floats) -> int:
    tally = job.space.tally[0]
    for index in range(len(duties)):
        bound = begin_duty(job, duties[index])
        if bound < limits[index]:
            quest = Quest(duties[index], limits[index], Meeting.MERGE.value)
            sweep_near_best(job, quest, bound, 1 + job.terms.changed_duty / 100)
            tally.full |= tally.written + tally.labels > len(job.space.output)
            if not tally.full:
                _write_arcs(job)
        if not end_duty(job, duties[index]):
            return index
    return len(duties)


@inlined
def _write_arcs(job: Job) -> None:
    """Write the arcs from which home can be reached, with their states numbered from 0."""
    labels, tally = job.space.labels, job.space.tally[0]
    # The sweep is over, so ``sibling`` is free to hold each state's fate and then its number.
    for index in range(tally.labels):
        labels[index].sibling = _ALIVE if index and labels[index].task == HOME else _DEAD
    for index in range(tally.labels - 1, 0, -1):
        if labels[labels[index].state].sibling == _ALIVE:
            labels[labels[index].parent].sibling = _ALIVE
    labels[0].sibling, states = 0, 1
    for index in range(1, tally.labels):
        head = labels[labels[index].state]
        if head.sibling == _ALIVE:
            head.sibling, states = (0, states) if head.task == HOME else (states, states + 1)
        if head.sibling != _DEAD:
            job.space.output[tally.written] = labels[index]
            arc = job.space.output[tally.written]
            arc.parent, arc.state = labels[arc.parent].sibling, head.sibling
            tally.written += 1

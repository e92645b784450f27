"""Completion bounds: the least reduced cost from each node home, with the resources waived.

One backward pass serves a batch of duties. Its innermost loops run over all lanes, used or not,
and have no branches, so that the compiler turns them into a fixed run of vector instructions.
"""

import numpy as np

from rescheduler.colgen.columns import NO_TAXI
from rescheduler.common.compiled import NONE, Floats, Ints, Record, borrowed, compiled, inlined
from rescheduler.pricing.workspace import LANES, Pricing

BOARDING, WAITING = 0, 1
"""A node has a bound for taking its train, and one for waiting on its time line."""
_FARE, _ON_TIME, _LATEST = range(3)
OWN_DRIVE, OWN_RIDE = 1, 2
"""The bits that say in which roles a task is in a duty's plan."""
_HERE = -1


def completion_bounds(pricing: Pricing, duties: Ints) -> Floats:
    """Fill the batch in. No completion of a duty has a reduced cost below its result."""
    terms, batch, lanes = pricing.terms, pricing.batch, len(duties)
    batch.own[:] = 0
    batch.fares[:], batch.fares[NO_TAXI] = terms.taxi, 0
    batch.home[:] = -np.inf
    batch.home[:, _FARE] = np.inf
    batch.licensed[:, :lanes] = terms.allowed[terms.holdings[duties]].T
    windows, bounds = pricing.network.windows[duties], np.empty(lanes)
    first, stop = int(windows["first"].min()), int(windows["stop"].max())
    batch.rest[:] = np.inf
    _backward_pass(pricing, duties, first, stop, bounds)
    return bounds


@compiled
def _backward_pass(given: Pricing, duties: Ints, first: int, stop: int, result: Floats) -> None:
    pricing = borrowed(given)
    nodes, batch = pricing.network.nodes, pricing.batch
    bounds, rest = batch.bounds, batch.rest
    for lane in range(len(duties)):
        _set_up_lane(pricing, duties[lane], lane)
    for index in range(stop - 1, first - 1, -1):
        node = nodes[index]
        _after_arrival(pricing, node, stop)
        task, requirement, station = node.task, node.requirement, node.destination
        dual, no_ride = pricing.duals[task], pricing.no_rides[task]
        for lane in range(LANES):
            drive, ride = role_costs(pricing.terms.new_task, batch.own[task, lane])
            drive = drive - dual if batch.licensed[requirement, lane] else np.inf
            after = lesser(rest[_HERE, lane], rest[station, lane])
            bounds[index, BOARDING, lane] = after + lesser(drive, np.inf if no_ride else ride)
        later, kind = (np.int64(node.later), WAITING) if node.later < stop else (index, BOARDING)
        for lane in range(LANES):
            bounds[index, WAITING, lane] = lesser(
                bounds[index, BOARDING, lane], bounds[later, kind, lane]
            )
    for lane in range(len(duties)):
        _after_arrival(pricing, nodes[pricing.network.windows[duties[lane]].source], stop)
        result[lane] = pricing.terms.changed_duty + rest[_HERE, lane]


@inlined
def _set_up_lane(pricing: Pricing, duty: int, lane: int) -> None:
    """Make the duty's planned legs free of charge, and list its ways home."""
    terms, batch, taxis = pricing.terms, pricing.batch, pricing.recoverer.railway.taxis
    for index in range(terms.plan_starts[duty], terms.plan_starts[duty + 1]):
        hop = terms.plan[index]
        batch.fares[hop.taxi, lane] = 0.0
        if hop.task >= 0:
            batch.own[hop.task, lane] |= OWN_DRIVE if hop.drives else OWN_RIDE
    driver = terms.drivers[duty]
    for number in range(len(taxis) - 1, -1, -1):
        taxi = taxis[number]
        if number == NO_TAXI or taxi.destination == driver.home:
            station = driver.home if number == NO_TAXI else taxi.origin
            batch.home[station, _FARE, lane] = batch.fares[number, lane]
            batch.home[station, _ON_TIME, lane] = driver.ends - taxi.minutes
            batch.home[station, _LATEST, lane] = driver.latest_end - taxi.minutes


@inlined
def _after_arrival(pricing: Pricing, node: Record, stop: int) -> None:
    """Bound the rest of a path by the best of going home and of each arc.

    Most arcs are taxis, and most of those repeat the head of an earlier one. So a station keeps
    one bound for all its taxi arcs so far. That is too low only for a train that gets overtaken.
    """
    batch, station, arrives = pricing.batch, node.destination, float(node.arrives)
    rest, home, arcs = batch.rest, batch.home, pricing.network.bounding_arcs
    for lane in range(LANES):
        overtime = arrives - lesser(arrives, home[station, _ON_TIME, lane])
        cost = home[station, _FARE, lane] + pricing.terms.overtime_minute * overtime
        rest[_HERE, lane] = cost if arrives <= home[station, _LATEST, lane] else np.inf
    for number in range(node.first_bounding_arc, node.last_bounding_arc):
        arc = arcs[number]
        head, taxi, cost = arc.head, arc.taxi, float(arc.cost)
        if head < stop:
            shared = taxi != NO_TAXI and node.task != NONE
            row, kind = station if shared else _HERE, BOARDING if arc.place == NONE else WAITING
            for lane in range(LANES):
                onward = cost + batch.fares[taxi, lane] + batch.bounds[head, kind, lane]
                # Adding zero keeps this from compiling to a slow conditional store.
                rest[row, lane] = lesser(onward, rest[row, lane]) + 0.0


@inlined
def role_costs(new_task: float, own: int) -> tuple[float, float]:
    """What a duty pays to drive a task, and to ride it."""
    return 0.0 if own & OWN_DRIVE else new_task, 0.0 if own & OWN_RIDE else new_task


@inlined
def lesser(one: float, other: float) -> float:
    """Unlike `min`, this is a single vector instruction."""
    return one if one < other else other

"""Completion bounds that respect ``max_driving``, for one duty at a time.

The bounds of a batch let a duty drive without end, and so prune little where that limit binds.
These have a value for each number of minutes that may still be driven. They take longer to
compute, so a kernel turns to them only after it has spent about as much work without them.
"""

import numpy as np

from rescheduler.common.compiled import NONE, Floats, Record, inlined, inner
from rescheduler.pricing.completion_bounds import role_costs
from rescheduler.pricing.position import NEVER, wide
from rescheduler.pricing.workspace import Pricing

ON_BOARD, ON_PLATFORM, ARRIVED = range(3)
"""A node has bounds for taking its train, for waiting on its time line, and for going on."""
CELLS_PER_LABEL = 128
"""So many nodes times minutes take about as long to bound as one label takes to make."""


@inlined
def labels_before_bounding(pricing: Pricing, duty: int) -> int:
    """The labels that are worth making without these bounds, or `NEVER` if they cannot help."""
    driver, window = pricing.terms.drivers[duty], pricing.network.windows[duty]
    time_left = driver.latest_end - max(driver.time, pricing.terms.now)
    if driver.drivable >= time_left or not len(pricing.space.driving_bounds):
        return NEVER
    return wide(max(0, window.stop - window.first) * max(0, driver.drivable) // CELLS_PER_LABEL)


@inlined
def driving_bound(pricing: Pricing, node: int, kind: int, drivable: int) -> float:
    """The least reduced cost from a node home, or minus infinity while no duty is bounded."""
    layout = pricing.space.driving_layout[0]
    if not layout.width:
        return -np.inf
    row = 3 * (node - layout.first) + kind
    column = max(0, drivable) >> layout.shift
    return float(pricing.space.driving_bounds[row * layout.width + column])


@inlined
def drop_driving_bounds(pricing: Pricing) -> None:
    pricing.space.driving_layout[0].width = 0


@inner
def bound_driving(pricing: Pricing, duty: int, lane: int) -> float:
    """Fill the workspace's bounds in. No completion has a reduced cost below the result.

    Where they would not fit, minutes are counted in steps of a power of two, and rounded down.
    """
    nodes, window = pricing.network.nodes, pricing.network.windows[duty]
    driver, layout = pricing.terms.drivers[duty], pricing.space.driving_layout[0]
    stop, minutes = wide(max(window.first, window.stop)), max(0, driver.drivable)
    room = len(pricing.space.driving_bounds) // (3 * (stop - window.first + 1))
    layout.first, layout.shift = window.first, 0
    while minutes >> layout.shift >= room:
        layout.shift += 1
    layout.width = (minutes >> layout.shift) + 1
    for index in range(stop - 1, window.first - 1, -1):
        _bound_arrival(pricing, nodes[index], driver, lane, stop, _row(pricing, index, ARRIVED))
        _bound_departure(pricing, index, lane, stop)
    source = _row(pricing, stop, ARRIVED)
    _bound_arrival(pricing, nodes[window.source], driver, lane, stop, source)
    return float(pricing.terms.changed_duty + source[layout.width - 1])


@inlined
def _bound_arrival(
    pricing: Pricing, node: Record, driver: Record, lane: int, stop: int, row: Floats
) -> None:
    """The best of going home and of each arc."""
    for column in range(len(row)):
        row[column] = np.inf
    if node.task != NONE and node.arrives > driver.latest_end:
        return
    for number in range(node.first_arc, node.last_arc):
        arc = pricing.network.arcs[number]
        fare = pricing.batch.fares[arc.taxi, lane]
        at_home = node.arrives + pricing.recoverer.railway.taxis[arc.taxi].minutes
        if arc.place == driver.home and at_home <= driver.latest_end:
            cost = fare + pricing.terms.overtime_minute * max(0, at_home - driver.ends)
            for column in range(len(row)):
                row[column] = row[column] if row[column] < cost else cost
        if arc.head < stop:
            kind = ON_BOARD if arc.place == NONE else ON_PLATFORM
            _lower(row, _row(pricing, wide(arc.head), wide(kind)), arc.cost + fare, wide(0))


@inlined
def _bound_departure(pricing: Pricing, index: int, lane: int, stop: int) -> None:
    """The best of driving and riding, and on the platform also of waiting for a later train."""
    node, batch = pricing.network.nodes[index], pricing.batch
    arrived, on_board = _row(pricing, index, ARRIVED), _row(pricing, index, ON_BOARD)
    drive, ride = role_costs(pricing.terms.new_task, batch.own[node.task, lane])
    ride = np.inf if pricing.no_rides[node.task] else ride
    for column in range(len(arrived)):
        on_board[column] = ride + arrived[column]
    if batch.licensed[node.requirement, lane]:
        steps = max(0, node.driving) >> pricing.space.driving_layout[0].shift
        _lower(on_board, arrived, drive - pricing.duals[node.task], wide(steps))
    on_platform = _row(pricing, index, ON_PLATFORM)
    later = _row(pricing, wide(node.later), ON_PLATFORM) if node.later < stop else on_board
    for column in range(len(arrived)):
        now, then = on_board[column], later[column]
        on_platform[column] = now if now < then else then


@inlined
def _lower(row: Floats, onward: Floats, cost: float, steps: int) -> None:
    """Lower a row to the cost of going on by a hop that uses up some steps of driving."""
    for column in range(np.uint64(max(0, len(row) - steps))):
        old, new = row[column + np.uint64(steps)], cost + onward[column]
        # Adding zero keeps this from compiling to a slow conditional store.
        row[column + np.uint64(steps)] = (new if new < old else old) + 0.0


@inlined
def _row(pricing: Pricing, node: int, kind: int) -> Floats:
    layout = pricing.space.driving_layout[0]
    first = (3 * (node - layout.first) + kind) * layout.width
    return pricing.space.driving_bounds[first : first + layout.width]

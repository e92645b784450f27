"""Bounds on what `join.least_costs` can find, with the breaks and the overtime waived.

One backward pass serves a batch of duties, in lanes as for the completion bounds. It is many times
faster than the join, and shows that most duties need none.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import NO_TAXI
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, borrowed, compiled, inlined
from rescheduler.pricing.completion_bounds import lesser, role_costs
from rescheduler.pricing.join import ANY, BARRED, BOARD, FRESH, LINE, Call, set_up, standard_fare
from rescheduler.pricing.workspace import LANES, new_lanes


class Lanes(NamedTuple):
    """The last index of each array is the lane."""

    values: Floats
    """``[2 * node + BOARD or LINE]``."""
    joined: Floats
    known: Flags
    """By join."""
    here: Floats
    fares: Floats
    """``[table, taxi]``."""
    home_fares: Floats
    """``[table, station]``."""
    latest: Floats
    """``[0, station]`` the last time to end the duty there, and ``[1]`` to leave it by taxi."""
    own: np.typing.NDArray[np.uint8]
    licensed: Flags


def least_bounds(call: Call, duties: Ints) -> Floats:
    """For each duty, a number that its least reduced cost is not below."""
    graph, terms, memory = call.graph, call.terms, call.memory
    stations, bounds = len(memory.home_taxis), np.empty(len(duties))
    lanes = Lanes(
        new_lanes(2 * len(graph.nodes)),
        new_lanes(len(graph.joins)),
        np.empty(len(graph.joins), np.bool_),
        new_lanes(2),
        new_lanes(*memory.fares.shape),
        np.zeros((BARRED + 1, stations, LANES)),
        np.zeros((2, stations, LANES)),
        np.empty((len(memory.own), LANES), np.uint8),
        np.zeros((terms.allowed.shape[1], LANES), np.bool_),
    )
    order = np.argsort(terms.drivers["latest_end"][duties], kind="stable")
    for first in range(0, len(order), LANES):
        batch = duties[order[first : first + LANES]]
        lanes.known[:], lanes.own[:] = False, 0
        for table, fares in enumerate(lanes.fares):
            fares[:] = standard_fare(terms, table)
        lanes.fares[ANY, NO_TAXI] = 0
        window = int(graph.earliest[batch].min()), int(terms.drivers["latest_end"][batch].max())
        bounds[order[first : first + LANES]] = _backward_pass(call, lanes, batch, *window)
    return bounds


@compiled
def _backward_pass(given: Call, memory: Lanes, duties: Ints, begin: int, end: int) -> Floats:
    call, lanes, bounds = borrowed(given), borrowed(memory), np.empty(len(duties))
    nodes, values = call.graph.nodes, lanes.values
    for lane in range(len(duties)):
        _set_up_lane(call, lanes, duties[lane], lane)
    for number in range(len(nodes) - 1, -1, -1):
        node = nodes[number]
        if begin <= node.departs <= end:
            _go_on(call, lanes, number, end)
            task, requirement = node.task, node.requirement
            charge, worth, row = node.charge, call.worth[number], 2 * number
            for lane in range(LANES):
                drive, ride = role_costs(charge, lanes.own[task, lane])
                drive = drive - worth if lanes.licensed[requirement, lane] else np.inf
                values[row + BOARD, lane] = lanes.here[0, lane] + lesser(drive, ride)
            waits = node.later != NONE and nodes[node.later].departs <= end
            later = 2 * node.later + LINE if waits else row + BOARD
            for lane in range(LANES):
                values[row + LINE, lane] = lesser(values[row + BOARD, lane], values[later, lane])
    for lane in range(len(duties)):
        _go_on(call, lanes, call.graph.sources[duties[lane]], end)
        bounds[lane] = call.terms.changed_duty + lanes.here[0, lane]
    return bounds


@inlined
def _set_up_lane(call: Call, lanes: Lanes, duty: int, lane: int) -> None:
    """Copy what differs from the standard fares and from an empty plan into the duty's lane."""
    set_up(call, duty)
    terms, memory, driver = call.terms, call.memory, call.terms.drivers[duty]
    for index in range(terms.plan_starts[duty], terms.plan_starts[duty + 1]):
        hop = terms.plan[index]
        if hop.task >= 0:
            lanes.own[hop.task, lane] = memory.own[hop.task]
        for table in range(BARRED + 1):
            lanes.fares[table, hop.taxi, lane] = memory.fares[table, hop.taxi]
    for requirement in range(terms.allowed.shape[1]):
        lanes.licensed[requirement, lane] = terms.allowed[terms.holdings[duty], requirement]
    for station in range(len(memory.home_taxis)):
        taxi = memory.home_taxis[station]
        leaves = driver.latest_end - call.railway.taxis[taxi].minutes
        lanes.latest[0, station, lane] = driver.latest_end if station == driver.home else -np.inf
        lanes.latest[1, station, lane] = -np.inf if taxi == NO_TAXI else leaves
        for table in range(BARRED + 1):
            lanes.home_fares[table, station, lane] = memory.fares[table, taxi]


@inlined
def _go_on(call: Call, lanes: Lanes, number: int, end: int) -> None:
    """Bound a position by its arcs, its way home and its crossings."""
    graph, position = call.graph, call.graph.positions[number]
    _leave(call, lanes, number, 0, end)
    for index in range(position.first_crossing, position.last_crossing):
        join, taxi = graph.crossings[index].join, graph.crossings[index].taxi
        if not lanes.known[join]:
            _join(call, lanes, join, end)
        for lane in range(LANES):
            value = lanes.fares[ANY, taxi, lane] + lanes.joined[join, lane]
            lanes.here[0, lane] = lesser(value, lanes.here[0, lane]) + 0.0


@inlined
def _join(call: Call, lanes: Lanes, join: int, end: int) -> None:
    graph, changed, stranded = call.graph, call.terms.changed_duty, call.terms.stranded
    lanes.known[join] = True
    _leave(call, lanes, graph.joins[join, 0], 1, end)
    for lane in range(LANES):
        lanes.joined[join, lane] = lanes.here[1, lane]
    for ending in range(1, len(graph.chances)):
        _leave(call, lanes, graph.joins[join, ending], 1, end)
        chance = graph.chances[ending]
        for lane in range(LANES):
            lanes.joined[join, lane] += chance * (changed + lesser(lanes.here[1, lane], stranded))


@inlined
def _leave(call: Call, lanes: Lanes, number: int, row: int, end: int) -> None:
    position, here = call.graph.positions[number], lanes.here
    place, table = max(position.place, 0), position.home_table
    ready = float(position.ready) if position.may_end and position.place != NONE else np.inf
    leaves = float(position.leaves) if position.place != NONE else np.inf
    for lane in range(LANES):
        fare = lanes.home_fares[table, place, lane]
        fare = fare if leaves <= lanes.latest[1, place, lane] else np.inf
        here[row, lane] = 0.0 if ready <= lanes.latest[0, place, lane] else fare
    for index in range(position.first_arc, position.last_arc):
        arc = call.graph.arcs[index]
        # Each arc that takes a break has a twin without one, which goes on at least as early.
        if arc.boards <= end and arc.vertex % 4 < FRESH:
            head, cost = 2 * (arc.vertex // 4) + arc.vertex % 4, float(arc.cost)
            fares, taxi = arc.table, arc.taxi
            for lane in range(LANES):
                value = cost + lanes.fares[fares, taxi, lane] + lanes.values[head, lane]
                here[row, lane] = lesser(value, here[row, lane]) + 0.0

"""Two-stage pricing, which joins a duty's beginning until t2 to an ending in each stage.

One backward pass over a `Graph` gives a duty's least reduced cost in a relaxation. It rounds the
deadline for the next break up to one of a few values, and waives ``max_driving`` and
``break_totals``. So the cost is a lower bound, and the path that attains it may be illegal.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI, STRANDED
from rescheduler.common.compiled import (
    NONE,
    Flags,
    Floats,
    Ints,
    Records,
    borrowed,
    compiled,
    inlined,
    record,
)
from rescheduler.pricing.completion_bounds import OWN_DRIVE, OWN_RIDE, role_costs
from rescheduler.pricing.position import RuleSet
from rescheduler.pricing.workspace import Terms

BOARD, LINE, FRESH, RESTED = range(4)
"""A node's vertices: taking its train or waiting on its time line, and both after a break."""
ANY, PLANNED, UNPLANNED, FREE, BARRED = range(5)
"""The fare tables. `PLANNED` and `UNPLANNED` allow only those routes, at the fares of `ANY`."""
_WHOLES = dict.fromkeys(("duty", "ending", "node", "taxi", "taxi_departs"), np.int64)
STEP = record(**_WHOLES, drives=np.bool_, paid=np.float64)


class Graph(NamedTuple):
    """Layers of tasks: the beginning, then the first stage's ending, then each other ending."""

    nodes: Records
    """A task in one layer. Its position on arrival has the same number."""
    positions: Records
    arcs: Records
    crossings: Records
    """The ways from a position of the beginning to a join: at once, or by a taxi."""
    joins: Ints
    """``[join, ending]``: the position from which each ending goes on."""
    chances: Floats
    """The weight of each ending. The first stage's ending comes first, with 1."""
    waived: Flags
    """The endings whose scenario may move a break before t2, and that so begin with no deadline."""
    beginning: int
    """The number of nodes before t2."""
    sources: Ints
    """The position of each duty."""
    earliest: Ints
    """When each driver is first free, in any scenario."""


class Memory(NamedTuple):
    """The working arrays for one duty at a time."""

    values: Floats
    """``[vertex, deadline]``: the least reduced cost from there on."""
    joined: Floats
    """The same for each join, as computed for the duty that is in ``known``."""
    known: Ints
    here: Floats
    """``[0]`` for the position at hand, and ``[1]`` for one of a join."""
    deadlines: Ints
    """The values to which a deadline is rounded, from the duty's present one to its latest end."""
    fares: Floats
    home_taxis: Ints
    own: Ints
    """By task: `OWN_DRIVE` and `OWN_RIDE`."""
    reach: Ints
    """``[0]`` the earliest time at each station before t2, and ``[1]`` the same without a taxi."""
    written: Ints
    steps: Records
    """The hops of the best paths. ``paid`` is a hop's cost in the first stage."""


class Call(NamedTuple):
    graph: Graph
    terms: Terms
    railway: RuleSet
    worth: Floats
    """What driving each node earns, divided by the weight of its ending."""
    memory: Memory


def new_memory(graph: Graph, railway: RuleSet, tasks: int, deadlines: int) -> Memory:
    return Memory(
        np.empty((4 * len(graph.nodes), deadlines)),
        np.empty((len(graph.joins), deadlines)),
        np.full(len(graph.joins), NONE),
        np.empty((2, deadlines)),
        np.empty(deadlines, np.int64),
        np.empty((BARRED + 1, len(railway.taxis))),
        np.empty(len(railway.canteens), np.int64),
        np.empty(tasks, np.int64),
        np.empty((2, len(railway.canteens)), np.int64),
        np.zeros(1, np.int64),
        np.empty(0, STEP),
    )


@compiled
def least_costs(given: Call, duties: Ints, limits: Floats) -> Floats:
    """Each duty's least reduced cost. Writes the paths of those below their limits.

    ``written`` counts the steps, also those for which there was no room.
    """
    call, least = borrowed(given), np.empty(len(duties))
    call.memory.known[:], call.memory.written[0] = NONE, 0
    for index in range(len(duties)):
        duty = duties[index]
        set_up(call, duty)
        _reach(call, duty)
        _backward_pass(call, duty)
        _leave(call, duty, call.graph.sources[duty], 0, 0)
        _cross(call, duty, call.graph.sources[duty], 0)
        least[index] = call.terms.changed_duty + call.memory.here[0, 0]
        if least[index] < limits[index]:
            _trace(call, duty)
    return least


@inlined
def set_up(call: Call, duty: int) -> None:
    """Write the duty's deadlines, fares, taxis home and planned tasks into the memory."""
    terms, memory, driver = call.terms, call.memory, call.terms.drivers[duty]
    fares, first = memory.fares, call.graph.earliest[duty] + call.railway.max_stretch
    last = len(memory.deadlines) - 1
    for lane in range(last + 1):
        spaced = driver.latest_end - max(0, driver.latest_end - first) * (last - lane) // last
        memory.deadlines[lane] = max(driver.deadline, spaced) if lane else driver.deadline
    memory.own[:], memory.home_taxis[:] = 0, NO_TAXI
    for table in range(len(fares)):
        fares[table] = standard_fare(terms, table)
    for taxi, route in enumerate(call.railway.taxis):
        if route.destination == driver.home:
            memory.home_taxis[route.origin] = taxi
    fares[ANY, NO_TAXI] = 0.0
    for index in range(terms.plan_starts[duty], terms.plan_starts[duty + 1]):
        hop = terms.plan[index]
        fares[ANY, hop.taxi], fares[PLANNED, hop.taxi], fares[UNPLANNED, hop.taxi] = 0, 0, np.inf
        if hop.task >= 0:
            memory.own[hop.task] |= OWN_DRIVE if hop.drives else OWN_RIDE


@inlined
def standard_fare(terms: Terms, table: int) -> float:
    """A table's fare for a route that is not in the duty's plan."""
    return 0.0 if table == FREE else np.inf if table in (PLANNED, BARRED) else terms.taxi


@inlined
def _reach(call: Call, duty: int) -> None:
    """Find how soon the driver can be at each station, so that most nodes before t2 are skipped."""
    railway, reach, driver = call.railway, call.memory.reach, call.terms.drivers[duty]
    reach[:] = driver.latest_end + 1
    place, time = driver.place, driver.time
    for number in range(-1, call.graph.beginning):
        if number >= 0:
            node = call.graph.nodes[number]
            if reach[0, node.origin] > node.departs:
                continue
            place, time = node.destination, node.arrives
        if time < reach[1, place]:
            reach[0, place], reach[1, place] = min(reach[0, place], time), time
            for index in range(railway.first_taxi[place], railway.first_taxi[place + 1]):
                to = railway.taxis[index].destination
                reach[0, to] = min(reach[0, to], time + railway.taxis[index].minutes)


@inlined
def _backward_pass(call: Call, duty: int) -> None:
    nodes, memory = call.graph.nodes, call.memory
    values, end, lanes = memory.values, memory.deadlines[-1], len(memory.deadlines)
    for number in range(len(nodes) - 1, -1, -1):
        node, vertex = nodes[number], 4 * number
        if node.departs > end or node.departs < call.graph.earliest[duty]:
            continue
        low, role = _lane(memory, node.arrives), 0.0
        if number < call.graph.beginning and memory.reach[0, node.origin] > node.departs:
            low = lanes
        if low < lanes:
            _leave(call, duty, number, 0, low)
            _cross(call, duty, number, low)
            role = _role(call, duty, number)[0]
        for lane in range(lanes):
            values[vertex + BOARD, lane] = role + memory.here[0, lane] if lane >= low else np.inf
        fresh = values[vertex + BOARD, _lane_after_break(call, node.departs)]
        waits = node.later != NONE and nodes[node.later].departs <= end
        later = 4 * node.later + LINE if waits else vertex + BOARD
        rested = min(fresh, values[4 * node.later + RESTED, 0]) if waits else fresh
        for lane in range(lanes):
            values[vertex + LINE, lane] = min(values[vertex + BOARD, lane], values[later, lane])
            values[vertex + FRESH, lane], values[vertex + RESTED, lane] = fresh, rested


@inlined
def _lane(memory: Memory, time: int) -> int:
    """The index of the first of ``memory.deadlines`` that is not before a time."""
    lane = 0
    while lane < len(memory.deadlines) and memory.deadlines[lane] < time:
        lane += 1
    return lane


@inlined
def _lane_after_break(call: Call, ends: int) -> int:
    return min(len(call.memory.deadlines) - 1, _lane(call.memory, ends + call.railway.max_stretch))


@inlined
def _role(call: Call, duty: int, number: int) -> tuple[float, bool]:
    """The reduced cost of a node in its cheaper role, and whether that is driving."""
    node, terms = call.graph.nodes[number], call.terms
    drive, ride = role_costs(node.charge, call.memory.own[node.task])
    drive -= call.worth[number]
    drives = drive <= ride and terms.allowed[terms.holdings[duty], node.requirement]
    return (drive if drives else ride), drives


@inlined
def _leave(call: Call, duty: int, number: int, row: int, low: int) -> None:
    """The value of a position by its arcs and its way home, for the deadlines from ``low`` on."""
    position, memory = call.graph.positions[number], call.memory
    here, values = memory.here, memory.values
    at_home = position.place == call.terms.drivers[duty].home
    may_end = position.place != NONE and (at_home or memory.home_taxis[position.place] != NO_TAXI)
    home = np.inf
    for lane in range(low, len(memory.deadlines)):
        if may_end and (lane == low or not at_home or not position.may_end):
            home = _home(call, duty, number, lane)[0]
        here[row, lane] = home
    for index in range(position.first_arc, position.last_arc):
        arc = call.graph.arcs[index]
        if arc.boards <= memory.deadlines[-1]:
            cost = arc.cost + memory.fares[arc.table, arc.taxi]
            # A later deadline is never worse, so most taxis fail this one test.
            if cost + values[arc.vertex, -1] < here[row, low]:
                for lane in range(low, len(memory.deadlines)):
                    here[row, lane] = min(here[row, lane], cost + values[arc.vertex, lane])


@inlined
def _home(call: Call, duty: int, number: int, lane: int) -> tuple[float, int, int]:
    """The cost of ending the duty without another train, the taxi for that, and its departure."""
    position, terms, memory = call.graph.positions[number], call.terms, call.memory
    driver = terms.drivers[duty]
    if position.place == NONE or position.ready > driver.latest_end:
        return np.inf, 0, 0
    if position.place == driver.home and position.may_end:
        return terms.overtime_minute * max(0, position.time - driver.ends), 0, 0
    taxi = memory.home_taxis[position.place]
    minutes, departs = call.railway.taxis[taxi].minutes, position.leaves
    if departs + minutes > memory.deadlines[lane]:
        departs = position.leaves_rested
    if taxi == NO_TAXI or departs + minutes > driver.latest_end:
        return np.inf, 0, 0
    overtime = terms.overtime_minute * max(0, departs + minutes - driver.ends)
    return memory.fares[position.home_table, taxi] + overtime, taxi, departs


@inlined
def _cross(call: Call, duty: int, number: int, low: int) -> None:
    """Lower the value of a position of the beginning to that of its best join."""
    position, memory = call.graph.positions[number], call.memory
    for index in range(position.first_crossing, position.last_crossing):
        join = call.graph.crossings[index].join
        if memory.known[join] != duty:
            _join(call, duty, join)
        for lane in range(low, len(memory.deadlines)):
            memory.here[0, lane] = min(memory.here[0, lane], _crossing(call, index, lane)[0])


@inlined
def _crossing(call: Call, index: int, lane: int) -> tuple[float, int]:
    """The value of a crossing, and the deadline after it."""
    crossing, memory = call.graph.crossings[index], call.memory
    if crossing.rested_by != NONE:
        lane = max(lane, _lane_after_break(call, crossing.rested_by))
    return memory.fares[ANY, crossing.taxi] + memory.joined[crossing.join, lane], lane


@inlined
def _join(call: Call, duty: int, join: int) -> None:
    """Add up the endings. In a scenario the duty is changed again, and may be stranded."""
    graph, memory, terms = call.graph, call.memory, call.terms
    memory.known[join] = duty
    for ending in range(len(graph.chances)):
        _leave(call, duty, graph.joins[join, ending], 1, 0)
        for lane in range(len(memory.deadlines)):
            value = memory.here[1, -1 if graph.waived[ending] else lane]
            if ending:
                value = graph.chances[ending] * (terms.changed_duty + min(value, terms.stranded))
                value += memory.joined[join, lane]
            memory.joined[join, lane] = value
        if memory.joined[join, -1] == np.inf:
            return


@inlined
def _trace(call: Call, duty: int) -> None:
    """Write the beginning, and then each ending."""
    graph, join, lane = call.graph, 0, 0
    for ending in range(-1, len(graph.chances)):
        start = graph.sources[duty] if ending < 0 else graph.joins[join, ending]
        first = len(call.memory.deadlines) - 1 if ending > 0 and graph.waived[ending] else lane
        crossing, last = _follow(call, duty, max(ending, 0), start, first)
        if crossing != NONE:
            way = graph.crossings[crossing]
            join, lane = way.join, _crossing(call, crossing, last)[1]
            if way.taxi != NO_TAXI:
                fare = call.memory.fares[ANY, way.taxi]
                _write(call, (duty, 0, HOME, way.taxi, way.departs), False, fare)


@inlined
def _follow(call: Call, duty: int, ending: int, number: int, lane: int) -> tuple[int, int]:
    """Write a best path, until home or until a crossing. Gives that crossing and the deadline."""
    graph, memory, may_strand = call.graph, call.memory, ending > 0
    while True:
        home, taxi, departs = _home(call, duty, number, lane)
        best, index, crossing = _best_move(call, number, lane, home)
        if may_strand and best > call.terms.stranded:
            _write(call, (duty, ending, STRANDED, 0, 0), False, 0.0)
            return NONE, lane
        if crossing != NONE:
            return crossing, lane
        if index == NONE:
            _write(call, (duty, ending, HOME, taxi, departs), False, home)
            return NONE, lane
        arc, may_strand = graph.arcs[index], False
        number, rested = arc.vertex // 4, arc.vertex % 4 >= FRESH
        value, boards = memory.values[arc.vertex, lane], FRESH if rested else BOARD
        while memory.values[4 * number + boards, lane] != value:
            number = graph.nodes[number].later
        node, drives = graph.nodes[number], _role(call, duty, number)[1]
        lane = _lane_after_break(call, node.departs) if rested else lane
        drive, ride = role_costs(call.terms.new_task, memory.own[node.task])
        paid = arc.cost + memory.fares[arc.table, arc.taxi] + (drive if drives else ride)
        _write(call, (duty, ending, number, arc.taxi, arc.departs), drives, paid)


@inlined
def _best_move(call: Call, number: int, lane: int, best: float) -> tuple[float, int, int]:
    """The value of a position, and the arc or else the crossing that beats ``best``."""
    position, memory, chosen, crossing = call.graph.positions[number], call.memory, NONE, NONE
    for index in range(position.first_arc, position.last_arc):
        arc = call.graph.arcs[index]
        if arc.boards <= memory.deadlines[-1]:
            value = arc.cost + memory.fares[arc.table, arc.taxi] + memory.values[arc.vertex, lane]
            if value < best:
                best, chosen = value, index
    for index in range(position.first_crossing, position.last_crossing):
        value = _crossing(call, index, lane)[0]
        if value < best:
            best, crossing = value, index
    return best, chosen, crossing


@inlined
def _write(call: Call, hop: tuple[int, int, int, int, int], drives: bool, paid: float) -> None:
    steps, row = call.memory.steps, call.memory.written[0]
    call.memory.written[0] += 1
    if row < len(steps):
        step = steps[row]
        step.duty, step.ending, step.node, step.taxi, step.taxi_departs = hop
        step.drives, step.paid = drives, paid

"""The resource extension function, which both kernels share: all hops that can follow a label.

The resources are the deadline for the next break, the breaks owed, the minutes that may still be
driven, and the positions of the recoveries.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI
from rescheduler.common.compiled import NONE, Record, inlined, inner
from rescheduler.pricing.completion_bounds import BOARDING, WAITING, role_costs
from rescheduler.pricing.driving_bounds import ARRIVED, ON_PLATFORM, driving_bound
from rescheduler.pricing.position import (
    NEVER,
    State,
    after_run,
    after_taxi,
    breaks_short,
    drivable_after,
    on_leaving,
    wide,
)
from rescheduler.pricing.recovery import driving_is_scarce, follow, rejoined
from rescheduler.pricing.workspace import Pricing


class Subproblem(NamedTuple):
    """The paths of one duty that have a reduced cost below a limit."""

    duty: int
    lane: int
    limit: float
    dominance: bool
    """Whether paths may be left out for one that is as good."""


class _Tail(NamedTuple):
    """The label that is being extended."""

    number: int
    label: Record
    driver: Record
    position: State


class _Role(NamedTuple):
    """Driving a task or riding it, with the hop's costs in that role."""

    drives: bool
    paid: float
    reduced: float
    bound: float
    """The least reduced cost of a whole path with this hop."""


@inlined
def start(pricing: Pricing, duty: int) -> None:
    """Clear the workspace, and make label 0 the duty's source."""
    space, terms, window = pricing.space, pricing.terms, pricing.network.windows[duty]
    for node in range(np.uint32(window.first), np.uint32(window.stop)):
        space.node_labels[node], space.node_costs[node] = NONE, np.inf
    label, space.usage[0].labels = space.labels[0], 1
    driver = terms.drivers[duty]
    label.cost, label.deadline = terms.changed_duty, driver.deadline
    label.owed, label.drivable = driver.owed, driver.drivable
    label.node, label.at_risk = window.source, terms.robust[duty]
    label.parent, label.sibling, label.state = NONE, NONE, 0
    for scenario in range(space.recoveries.shape[1]):
        space.recoveries[0, scenario] = terms.recovery_starts[duty, scenario]


@inner
def extend(pricing: Pricing, sub: Subproblem, number: int) -> None:
    """Append the label's successors whose completion bound lies below the limit."""
    (nodes, arcs, windows, _), bounds = pricing.network, pricing.batch.bounds
    label, stop = pricing.space.labels[number], windows[sub.duty].stop
    node, rested_costs = nodes[label.node], pricing.space.node_costs
    position = after_run(node, label.deadline, label.owed)
    tail = _Tail(number, label, pricing.terms.drivers[sub.duty], position)
    for index in range(node.first_arc, node.last_arc):
        arc = arcs[index]
        toll, head = arc.cost + pricing.batch.fares[arc.taxi, sub.lane], wide(arc.head)
        if arc.place == tail.driver.home:
            _finish(pricing, sub, tail, wide(arc.taxi))
        cost = label.cost + toll
        if head >= stop or cost + bounds[head, WAITING, sub.lane] >= sub.limit:
            continue
        rested = _rested_from(pricing, tail, arc) if sub.dominance else NEVER
        while head < stop and cost + bounds[head, WAITING, sub.lane] < sub.limit:
            if cost + driving_bound(pricing, head, ON_PLATFORM, wide(label.drivable)) >= sub.limit:
                break
            if sub.dominance and rested_costs[head] <= cost:
                break  # A path as cheap, and fresh from a break, has gone down this time line.
            if nodes[head].departs >= rested:
                rested_costs[head] = cost
            if cost + bounds[head, BOARDING, sub.lane] < sub.limit:
                _board(pricing, sub, tail, wide(arc.taxi), head, toll)
            head = NEVER if arc.place == NONE else nodes[head].later


@inlined
def _rested_from(pricing: Pricing, tail: _Tail, arc: Record) -> int:
    """From when the driver waits on the arc's time line with all resources at their best."""
    railway, position = pricing.recoverer.railway, tail.position
    if arc.place == NONE or not railway.canteens[arc.place]:
        return NEVER
    there = _platform(pricing, position, wide(arc.taxi), max(position.time, pricing.terms.now))
    if arc.taxi != NO_TAXI and there.time > there.deadline:
        return NEVER
    rested = there.time + max(railway.min_break, there.owed)
    rested = max(rested, tail.driver.latest_end - tail.label.drivable)
    if not tail.label.at_risk:
        return rested
    if not rejoined(pricing.space.recoveries[tail.number], position, tail.label.drivable):
        return NEVER
    return max(rested, pricing.recoverer.timetables.last_critical + 1)


@inlined
def _board(
    pricing: Pricing, sub: Subproblem, tail: _Tail, taxi: int, head: int, toll: float
) -> None:
    """Go on to a task in the cheaper role, and in the other too if that may be of use."""
    node = pricing.network.nodes[head]
    drive, ride = role_costs(pricing.terms.new_task, pricing.batch.own[node.task, sub.lane])
    requirement = node.lasting_requirement if pricing.terms.robust[sub.duty] else node.requirement
    licensed = pricing.batch.licensed[requirement, sub.lane]
    driving = drive - pricing.duals[node.task] if licensed else np.inf
    riding = np.inf if pricing.no_rides[node.task] else ride
    cheaper = min(driving, riding)
    # An enumerated column serves other duals too, so there only the real cost speaks for a ride.
    if node.driving > tail.label.drivable or (sub.dominance and riding < driving):
        driving = np.inf
    elif driving <= riding and (sub.dominance or drive <= ride):
        riding = riding if _driving_is_scarce(pricing, tail, node) else np.inf
    least = tail.label.cost + toll + pricing.batch.bounds[head, BOARDING, sub.lane]
    for rides in range(2):
        paid, price = (ride, riding) if rides else (drive, driving)
        left = drivable_after(tail.label.drivable, node, not rides)
        limited = tail.label.cost + toll + price + driving_bound(pricing, head, ARRIVED, left)
        bound = least + (price - cheaper)
        bound = limited if limited > bound else bound
        if bound < sub.limit:
            _connect(
                pricing, sub, tail, taxi, head, _Role(not rides, toll + paid, toll + price, bound)
            )


@inlined
def _driving_is_scarce(pricing: Pricing, tail: _Tail, node: Record) -> bool:
    """Whether driving this task may keep the duty or a recovery from driving a later one."""
    if tail.label.drivable < tail.driver.latest_end - node.departs:
        return True
    return bool(tail.label.at_risk) and driving_is_scarce(
        pricing.recoverer.timetables, tail.driver, pricing.space.recoveries[tail.number]
    )


@inlined
def _connect(
    pricing: Pricing, sub: Subproblem, tail: _Tail, taxi: int, head: int, role: _Role
) -> None:
    """Go on to a task, at each time for the taxi that may be the best."""
    railway, node, space = pricing.recoverer.railway, pricing.network.nodes[head], pricing.space
    freshest = min(node.departs + railway.max_stretch, tail.driver.latest_end)
    # Labels that may drive until the latest end are alike.
    drivable = drivable_after(tail.label.drivable, node, role.drives)
    drivable = min(drivable, tail.driver.latest_end - node.arrives)
    departs = max(tail.position.time, pricing.terms.now)
    last = node.departs - railway.taxis[taxi].minutes
    while departs <= last and not space.usage[0].full:
        platform = _platform(pricing, tail.position, taxi, departs)
        deadline, owed = on_leaving(railway, platform, node.departs)
        deadline = min(deadline, freshest)
        legal = node.arrives <= deadline and (taxi == NO_TAXI or platform.time <= platform.deadline)
        if legal and _draft(pricing, sub, tail, wide(node.task), role.drives, taxi, departs):
            label = space.labels[space.usage[0].labels]
            label.node, label.deadline, label.owed, label.drivable = head, deadline, owed, drivable
            label.paid, label.cost = role.paid, tail.label.cost + role.reduced
            label.bound = role.bound
            together = not label.at_risk or rejoined(
                space.recoveries[label.state], after_run(node, deadline, owed), drivable
            )
            # Past the last critical task, recoveries that have rejoined the path stay with it.
            if together and node.departs > pricing.recoverer.timetables.last_critical:
                label.at_risk = False
            _keep(space.usage[0])
            if together and deadline == freshest and not owed:
                return
        departs = last + 1 if taxi == NO_TAXI else _next_taxi(pricing, tail, departs, last)


@inlined
def _finish(pricing: Pricing, sub: Subproblem, tail: _Tail, taxi: int) -> None:
    """End the duty, by the first taxi that will do."""
    space, terms, driver = pricing.space, pricing.terms, tail.driver
    railway, time = pricing.recoverer.railway, tail.position.time
    departs = time if taxi == NO_TAXI else max(time, terms.now)
    last = driver.latest_end - railway.taxis[taxi].minutes
    has_legs = tail.number > 0 or taxi != NO_TAXI
    while departs <= last:
        home = _platform(pricing, tail.position, taxi, departs)
        overtime = max(0, home.time - driver.ends)
        paid = pricing.batch.fares[taxi, sub.lane] + terms.overtime_minute * overtime
        if tail.label.cost + paid >= sub.limit:
            return
        short = breaks_short(railway, home, driver.starts, driver.latest_end) if has_legs else 0
        legal = not short and (taxi == NO_TAXI or home.time <= home.deadline)
        if legal and _draft(pricing, sub, tail, HOME, False, taxi, departs):
            label = space.labels[space.usage[0].labels]
            label.paid, label.deadline, label.owed = paid, driver.latest_end, 0
            label.cost = label.bound = tail.label.cost + paid
            _keep(space.usage[0])
            return
        following = last + 1 if taxi == NO_TAXI else _next_taxi(pricing, tail, departs, last)
        can_make_up = short and taxi != NO_TAXI and railway.canteens[tail.position.place]
        departs = min(following, departs + short) if can_make_up else following


@inlined
def _platform(pricing: Pricing, position: State, taxi: int, departs: int) -> State:
    railway = pricing.recoverer.railway
    if taxi == NO_TAXI:
        return position
    return after_taxi(railway, position, railway.taxis[taxi], departs)


@inlined
def _next_taxi(pricing: Pricing, tail: _Tail, departs: int, last: int) -> int:
    """The first taxi, the first after a break and the last are the only ones worth taking.

    But a recovery is stuck with a taxi that leaves before the news. Until then each minute trades
    an earlier arrival against a later deadline.
    """
    railway, known_at = pricing.recoverer.railway, pricing.recoverer.timetables.known_at
    rested, canteen = tail.position.time + railway.min_break, railway.canteens[tail.position.place]
    following = last if departs < last else last + 1
    if canteen and departs < rested:
        following = min(following, rested)
    if tail.label.at_risk and departs < known_at:
        gains = canteen and rested <= departs < tail.driver.latest_end - railway.max_stretch
        following = min(following, departs + 1 if gains else known_at)
    return following


@inlined
def _draft(
    pricing: Pricing, sub: Subproblem, tail: _Tail, task: int, drives: bool, taxi: int, departs: int
) -> bool:
    """Write a hop into the first free label. False if some recovery cannot follow it."""
    number, recoveries = pricing.space.usage[0].labels, pricing.space.recoveries
    label = pricing.space.labels[number]
    label.duty, label.parent, label.state = sub.duty, tail.number, number
    label.task, label.drives, label.taxi, label.taxi_departs = task, drives, taxi, departs
    label.at_risk = tail.label.at_risk
    return not label.at_risk or follow(
        pricing.recoverer, tail.driver, label, recoveries[tail.number], recoveries[number]
    )


@inlined
def _keep(usage: Record) -> None:
    """Make the draft count as a label, unless the workspace is full."""
    usage.full |= usage.labels + 1 >= usage.capacity
    usage.labels += not usage.full

"""A bound on the rest of any path: one backward pass that waives breaks and recoveries."""

import numpy as np

from rescheduler.columns import NO_TAXI
from rescheduler.compiled import NONE, Record, inlined, inner
from rescheduler.pricing.position import NEVER
from rescheduler.pricing.workspace import OWN_DRIVE, OWN_RIDE, Job


@inlined
def begin_duty(job: Job, duty: int) -> float:
    """Set the workspace up for a duty. No completion has a reduced cost below the result."""
    job.space.tally[0].whole = job.space.tally[0].written
    _mark_plan(job, duty, True)
    return _cost_to_go(job, duty)


@inlined
def end_duty(job: Job, duty: int) -> bool:
    """Clear the workspace. False if it ran full, which takes back what the duty has written."""
    tally = job.space.tally[0]
    _mark_plan(job, duty, False)
    if tally.full:
        tally.written = tally.whole
    return not tally.full


@inner
def _mark_plan(job: Job, duty: int, own: bool) -> None:
    """Make the duty's planned legs free of charge, or undo that."""
    terms, space = job.terms, job.space
    for index in range(terms.plan_starts[duty], terms.plan_starts[duty + 1]):
        hop = terms.plan[index]
        if hop.task >= 0:
            role = OWN_DRIVE if hop.drives else OWN_RIDE
            space.own[hop.task] = space.own[hop.task] | role if own else 0
        if hop.taxi != NO_TAXI:
            space.fares[hop.taxi] = 0.0 if own else terms.taxi


@inlined
def role_costs(job: Job, duty: int, node: Record) -> tuple[float, float]:
    """What the duty pays to drive a task and to ride it. Infinite where it may not."""
    terms, own = job.terms, job.space.own[node.task]
    drive = 0.0 if own & OWN_DRIVE else terms.new_task
    ride = 0.0 if own & OWN_RIDE else terms.new_task
    requirement = node.lasting_requirement if terms.guarded[duty] else node.requirement
    licensed = terms.allowed[terms.holdings[duty], requirement]
    return drive if licensed else np.inf, np.inf if job.offer.no_rides[node.task] else ride


@inlined
def overtime(job: Job, driver: Record, arrives: int) -> float:
    if arrives > driver.latest_end:
        return np.inf
    minutes: int = max(0, arrives - driver.ends)
    return job.terms.overtime_minute * minutes


@inner
def _cost_to_go(job: Job, duty: int) -> float:
    """Fill in the duty's prospects, and give that of its source."""
    graph, prospects = job.graph, job.space.prospects
    window, driver = graph.windows[duty], job.terms.drivers[duty]
    reach, stop = graph.reach[window.reach], window.stop
    for index in range(stop - 1, window.first - 1, -1):
        node = graph.nodes[index]
        if node.departs < reach[node.origin].earliest:
            continue
        prospect, boarding = prospects[index], np.inf
        if node.arrives <= reach[node.destination].latest:
            drive, ride = role_costs(job, duty, node)
            drive -= job.offer.multipliers[node.task]
            prospect.price, prospect.drives = min(drive, ride), drive <= ride
            boarding = prospect.price + _after(job, driver, node, index, stop)
        prospect.boarding = boarding
        later = prospects[node.later].waiting if node.later < stop else np.inf
        prospect.waiting = min(boarding, later)
    source = graph.nodes[window.source]
    return job.terms.changed_duty + _after(job, driver, source, NONE, stop)


@inlined
def _after(job: Job, driver: Record, node: Record, index: int, stop: int) -> float:
    best, prospects = np.inf, job.space.prospects
    for number in range(node.first_arc, node.last_arc):
        arc = job.graph.arcs[number]
        fare, head = job.space.fares[arc.taxi], first_after(job, arc, index)
        if head < stop:
            rest = prospects[head].boarding if arc.place == NONE else prospects[head].waiting
            best = min(best, fare + arc.cost + rest)
        if arc.place == driver.base:
            arrives = node.arrives + job.recoverer.railway.taxis[arc.taxi].minutes
            best = min(best, fare + overtime(job, driver, arrives))
    return best


@inlined
def first_after(job: Job, arc: Record, index: int) -> int:
    """The arc's head. Only where tasks take no time can that lie behind, and is passed over."""
    head: int = arc.head
    while head <= index:
        head = NEVER if arc.place == NONE else job.graph.nodes[head].later
    return head

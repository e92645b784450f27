"""The forward sweep: all states of one duty that can still lead to a path below a limit.

A state is a task, the deadline for the next break, and the positions of the recoveries. What
happens when two paths meet at a task is the caller's choice of `Meeting`.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.columns import HOME, NO_TAXI
from rescheduler.compiled import NONE, Record, inlined, inner
from rescheduler.pricing.cost_to_go import first_after, overtime, role_costs
from rescheduler.pricing.meeting import Meeting, keep, meet
from rescheduler.pricing.position import (
    NEVER,
    Position,
    after_run,
    after_taxi,
    deadline_on_leaving,
    store,
    stored,
)
from rescheduler.pricing.recovery import follow, rejoined
from rescheduler.pricing.workspace import Job


class Quest(NamedTuple):
    duty: int
    limit: float
    meeting: int


class Origin(NamedTuple):
    """A label that is being extended."""

    label: int
    node: int
    position: Position


@inlined
def sweep_near_best(job: Job, quest: Quest, bound: float, slack: float) -> None:
    """Sweep with the tightest of a rising series of limits that lets some path through."""
    while True:
        sweep(job, Quest(quest.duty, min(quest.limit, bound + slack), quest.meeting))
        tally = job.space.tally[0]
        if tally.full or tally.finished != NONE or bound + slack >= quest.limit:
            return
        slack *= 3


@inner
def sweep(job: Job, quest: Quest) -> None:
    """Fill the workspace with labels. Those that get home are chained from ``finished``."""
    space, window = job.space, job.graph.windows[quest.duty]
    _start(job, quest.duty)
    for index in range(window.first, window.stop):
        space.prospects[index].rested = np.inf
    for turn in range(window.first - 1, window.stop):
        index, node = (NONE, window.source) if turn < window.first else (turn, turn)
        label = space.prospects[node].labels
        if label == NONE:
            continue
        space.prospects[node].labels = NONE
        while label != NONE and not space.tally[0].full:
            position = after_run(job.graph.nodes[node], space.labels[label].deadline)
            _extend(job, quest, Origin(label, index, position), job.graph.nodes[node])
            label = space.labels[label].sibling


@inlined
def _start(job: Job, duty: int) -> None:
    space, terms = job.space, job.terms
    label, tally = space.labels[0], space.tally[0]
    label.cost, label.deadline = terms.changed_duty, terms.drivers[duty].deadline
    label.parent, label.sibling, label.at_risk = NONE, NONE, terms.guarded[duty]
    for scenario in range(space.recoveries.shape[1]):
        store(space.recoveries[0, scenario], stored(terms.recovery_starts[duty, scenario]))
    space.prospects[job.graph.windows[duty].source].labels = 0
    tally.labels, tally.finished = 1, NONE


@inlined
def _extend(job: Job, quest: Quest, origin: Origin, node: Record) -> None:
    space, stop = job.space, job.graph.windows[quest.duty].stop
    for number in range(node.first_arc, node.last_arc):
        arc = job.graph.arcs[number]
        if arc.place == job.terms.drivers[quest.duty].base:
            _finish(job, quest, origin, arc.taxi)
        toll, head = arc.cost + space.fares[arc.taxi], first_after(job, arc, origin.node)
        cost = space.labels[origin.label].cost + toll
        if head >= stop or cost + space.prospects[head].waiting >= quest.limit:
            continue
        rested = _rested_from(job, quest, origin, arc)
        while head < stop and cost + space.prospects[head].waiting < quest.limit:
            prospect = space.prospects[head]
            if prospect.rested <= cost:
                break  # Someone as cheap, and fresh from a break, has gone down this line.
            if job.graph.nodes[head].departs >= rested:
                prospect.rested = cost
            if cost + prospect.boarding < quest.limit:
                _connect(job, quest, origin, arc.taxi, head, toll)
            head = NEVER if arc.place == NONE else job.graph.nodes[head].later


@inlined
def _rested_from(job: Job, quest: Quest, origin: Origin, arc: Record) -> int:
    """From when the driver waits on the arc's time line as free as anyone can be."""
    railway, position = job.recoverer.railway, origin.position
    if quest.meeting != Meeting.DOMINATE or arc.place == NONE or not railway.canteens[arc.place]:
        return NEVER
    there = _platform(job, position, arc.taxi, max(position.time, job.terms.now))
    if arc.taxi != NO_TAXI and there.time > there.deadline:
        return NEVER
    if not job.space.labels[origin.label].at_risk:
        return there.time + railway.min_break
    if not rejoined(job.space.recoveries[origin.label], position):
        return NEVER
    return max(there.time + railway.min_break, job.recoverer.timetables.last_critical + 1)


@inlined
def _connect(job: Job, quest: Quest, origin: Origin, taxi: int, head: int, toll: float) -> None:
    """Go on to a task, at each time for the taxi that may be the best."""
    railway, node = job.recoverer.railway, job.graph.nodes[head]
    driver = job.terms.drivers[quest.duty]
    freshest = min(node.departs + railway.max_stretch, driver.latest_end)
    departs = max(origin.position.time, job.terms.now)
    last = node.departs - railway.taxis[taxi].minutes
    while departs <= last:
        platform = _platform(job, origin.position, taxi, departs)
        deadline = min(deadline_on_leaving(railway, platform, node.departs), freshest)
        if node.arrives <= deadline and (taxi == NO_TAXI or platform.time <= platform.deadline):
            label = _draft(job, quest, origin, node.task, taxi, departs)
            label.deadline = deadline
            if _recovers(job, driver, label, node) and _board(job, quest, head, toll, freshest):
                return
        departs = last + 1 if taxi == NO_TAXI else _next_taxi(job, driver, origin, departs, last)


@inlined
def _finish(job: Job, quest: Quest, origin: Origin, taxi: int) -> None:
    """End the duty, by the first taxi that will do."""
    space, driver = job.space, job.terms.drivers[quest.duty]
    departs = origin.position.time if taxi == NO_TAXI else max(origin.position.time, job.terms.now)
    last = driver.latest_end - job.recoverer.railway.taxis[taxi].minutes
    while departs <= last:
        home = _platform(job, origin.position, taxi, departs)
        paid = space.fares[taxi] + overtime(job, driver, home.time)
        if space.labels[origin.label].cost + paid >= quest.limit:
            return
        label = _draft(job, quest, origin, HOME, taxi, departs)
        if (taxi == NO_TAXI or home.time <= home.deadline) and _follows(job, driver, label):
            _charge(job, label, paid, paid)
            label.sibling, space.tally[0].finished = space.tally[0].finished, label.state
            keep(job)
            return
        departs = last + 1 if taxi == NO_TAXI else _next_taxi(job, driver, origin, departs, last)


@inlined
def _platform(job: Job, position: Position, taxi: int, departs: int) -> Position:
    if taxi == NO_TAXI:
        return position
    railway = job.recoverer.railway
    return after_taxi(railway, position, railway.taxis[taxi], departs)


@inlined
def _next_taxi(job: Job, driver: Record, origin: Origin, departs: int, last: int) -> int:
    """The first taxi, the first after a break and the last are the only ones worth taking.

    But a recovery is stuck with a taxi that leaves before the news. Until then each minute trades
    an earlier arrival against a later deadline.
    """
    railway, known_at = job.recoverer.railway, job.recoverer.timetables.known_at
    rested = origin.position.time + railway.min_break
    following = last if departs < last else last + 1
    if railway.canteens[origin.position.place] and departs < rested:
        following = min(following, rested)
    if job.space.labels[origin.label].at_risk and departs < known_at:
        gains = railway.canteens[origin.position.place] and departs >= rested
        gains = gains and departs + railway.max_stretch < driver.latest_end
        following = min(following, departs + 1 if gains else known_at)
    return following


@inlined
def _draft(job: Job, quest: Quest, origin: Origin, task: int, taxi: int, departs: int) -> Record:
    """Write a label into the first free place. It counts only once it is kept."""
    number = job.space.tally[0].labels
    label = job.space.labels[number]
    label.duty, label.parent, label.state = quest.duty, origin.label, number
    label.task, label.taxi, label.taxi_departs, label.drives = task, taxi, departs, False
    label.at_risk = job.space.labels[origin.label].at_risk
    return label


@inlined
def _follows(job: Job, driver: Record, label: Record) -> bool:
    if not label.at_risk:
        return True
    recoveries = job.space.recoveries
    return follow(job.recoverer, driver, label, recoveries[label.parent], recoveries[label.state])


@inlined
def _recovers(job: Job, driver: Record, label: Record, node: Record) -> bool:
    """Follow the recoveries. Past the last critical task, one that has rejoined stays with us."""
    if not _follows(job, driver, label):
        return False
    if label.at_risk and node.departs > job.recoverer.timetables.last_critical:
        label.at_risk = not rejoined(
            job.space.recoveries[label.state], after_run(node, label.deadline)
        )
    return True


@inlined
def _board(job: Job, quest: Quest, head: int, toll: float, freshest: int) -> bool:
    """File the draft at its task. True if no other time for its taxi could do better."""
    space, node = job.space, job.graph.nodes[head]
    number, prospect = space.tally[0].labels, space.prospects[head]
    label = space.labels[number]
    ideal = label.deadline == freshest and (
        not label.at_risk or rejoined(space.recoveries[number], after_run(node, freshest))
    )
    drive, ride = role_costs(job, quest.duty, node)
    label.drives = prospect.drives
    _charge(job, label, toll + (drive if prospect.drives else ride), toll + prospect.price)
    meet(job, prospect, number, quest.meeting)
    return ideal


@inlined
def _charge(job: Job, label: Record, paid: float, price: float) -> None:
    label.paid, label.price = paid, price
    label.cost = job.space.labels[label.parent].cost + price

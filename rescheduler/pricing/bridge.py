"""How a driver gets from a position to a task, or home, by rides and taxis in one scenario.

The answer depends neither on the duals nor on the driver's licences, so it is cached. Of several
ways the one with the latest deadline is kept, and then the one that owes the fewest breaks. That
loses nothing unless a duty has ``break_totals`` to meet.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.common.compiled import NONE, Ints, Record, Records, inlined, inner, record
from rescheduler.pricing.position import (
    ANY_TASK,
    NEVER,
    RuleSet,
    State,
    after_run,
    after_taxi,
    breaks_short,
    on_leaving,
    store,
    stored,
    wide,
)

VISIT = record(taxi=np.int32, other=np.int32, **dict.fromkeys(State._fields, np.int32))
"""A reached position, filed under its own station or under one that ``taxi`` leads to."""

CACHE_SIZE = 2**16
CACHE_WIDTH = 12
NO_WAY = -1
"""As a `score`: the rules do not allow it."""
_SPAN = 2**20
"""More than any breaks owed."""


class Goal(NamedTuple):
    """A task to catch, or with ``task`` as `NONE` the station to end at by ``departs``."""

    place: int
    departs: int
    task: int
    enough: int
    """No later deadline is of use."""
    starts: int
    """When the duty began, on a way home that owes breaks."""


class Timetables(NamedTuple):
    """The scenarios' timetables."""

    known_at: int
    last_critical: int
    """The last departure of a critical task."""
    overlap: int
    """The most minutes by which a scenario makes legs overlap that left before the news."""
    by_task: Records
    """``[scenario, task]``. A task that does not run departs `NEVER`."""
    by_time: Records
    first_departure: Ints
    """``[scenario, minute]``: where that minute begins in ``by_time``."""


class Scratch(NamedTuple):
    visits: Records
    last_visit: Ints
    cache: Ints


@inlined
def new_goal(place: int, departs: int, task: int, enough: int, starts: int) -> Goal:
    return Goal(wide(place), wide(departs), wide(task), wide(enough), wide(starts))


@inlined
def score(deadline: int, owed: int) -> int:
    """Both resources as one number, which is higher for the better way."""
    return wide((deadline + 1) * _SPAN - 1 - owed)


@inlined
def resources(value: int) -> tuple[int, int]:
    """The deadline and the breaks owed of a score. `NO_WAY` has a deadline before any time."""
    return value // _SPAN, _SPAN - 1 - value % _SPAN


@inlined
def bridge(
    railway: RuleSet, tables: Timetables, scratch: Scratch, scenario: int, at: State, goal: Goal
) -> int:
    """The best score with which the goal can be met, or `NO_WAY`."""
    direct = _leave(railway, tables.known_at, at, NONE, goal) if at.place == goal.place else NO_WAY
    wait = goal.departs - at.time
    ideal = score(goal.enough, max(0, at.owed - wait))
    if direct >= ideal or (direct != NO_WAY and wait < railway.min_break):
        return direct
    return _cached_scan(railway, tables, scratch, scenario, at, goal)


@inner
def _cached_scan(
    railway: RuleSet, tables: Timetables, scratch: Scratch, scenario: int, at: State, goal: Goal
) -> int:
    key = (scenario, at[0], at[1], at[2], at[3], at[4], goal[0], goal[1], goal[2], goal[3], goal[4])
    digest = 0
    for part in key:
        digest = (digest * 1_000_003 + part) & 0xFFFF_FFFF
    cache, slot, known = scratch.cache, (digest ^ digest >> 16) % CACHE_SIZE * CACHE_WIDTH, True
    for index, part in enumerate(key):
        known &= cache[slot + index] == part
        cache[slot + index] = part
    if not known:
        cache[slot + len(key)] = _scan(railway, tables, scratch, scenario, at, goal)
    best: int = cache[slot + len(key)]
    return best


@inlined
def _scan(
    railway: RuleSet, tables: Timetables, scratch: Scratch, scenario: int, at: State, goal: Goal
) -> int:
    """Go through the departures in order of time, riding each that leads somewhere new."""
    scratch.last_visit[:] = NONE
    count = _visit(railway, scratch, 0, at)
    best = _best_leave(railway, tables.known_at, scratch, goal)
    minute = min(max(at.time, tables.known_at), tables.first_departure.shape[1] - 1)
    for index in range(tables.first_departure[scenario, minute], tables.by_time.shape[1]):
        run = tables.by_time[scenario, index]
        if best >= score(goal.enough, 0) or run.departs > goal.departs:
            break
        if scratch.last_visit[run.origin] == NONE or run.arrives > goal.departs:
            continue
        freshest = min(run.departs + railway.max_stretch, goal.enough)
        if run.task == goal.task or _dominated(railway, scratch, run, freshest, 0):
            continue
        ride = new_goal(run.origin, run.departs, run.task, freshest, 0)
        deadline, owed = resources(_best_leave(railway, tables.known_at, scratch, ride))
        if deadline >= run.arrives and not _dominated(railway, scratch, run, deadline, owed):
            count = _visit(railway, scratch, count, after_run(run, deadline, owed))
            best = _best_leave(railway, tables.known_at, scratch, goal)
    return best


@inlined
def _visit(railway: RuleSet, scratch: Scratch, count: int, at: State) -> int:
    first = railway.first_taxi[at.place]
    for taxi in range(first - 1, railway.first_taxi[at.place + 1]):
        station = at.place if taxi < first else railway.taxis[taxi].destination
        visit = scratch.visits[count]
        store(visit, at)
        visit.taxi, visit.other = NONE if taxi < first else taxi, scratch.last_visit[station]
        scratch.last_visit[station] = count
        count += 1
    return count


@inlined
def _dominated(railway: RuleSet, scratch: Scratch, run: Record, deadline: int, owed: int) -> bool:
    """Whether an earlier train brings the driver there with all the options of this one."""
    index = scratch.last_visit[run.destination]
    while index != NONE:
        visit = scratch.visits[index]
        lead = run.arrives - visit.time
        ahead = visit.taxi == NONE and lead >= railway.min_connection[run.destination]
        rested = ahead and on_leaving(railway, stored(visit), run.arrives)[0] >= deadline
        if rested and visit.owed <= owed:
            return True
        index = visit.other
    return False


@inner
def _best_leave(railway: RuleSet, now: int, scratch: Scratch, goal: Goal) -> int:
    best, index = NO_WAY, scratch.last_visit[goal.place]
    while index != NONE and best < score(goal.enough, 0):
        visit = scratch.visits[index]
        best = max(best, _leave(railway, now, stored(visit), visit.taxi, goal))
        index = visit.other
    return best


@inlined
def _leave(railway: RuleSet, now: int, at: State, taxi: int, goal: Goal) -> int:
    """The score on meeting the goal from a position, straight away or by one taxi."""
    if goal.task == NONE:
        return score(goal.enough, 0) if _gets_home(railway, now, at, taxi, goal) else NO_WAY
    if taxi == NONE:
        connects = at.onward in (goal.task, ANY_TASK)
        ready = at.time + (0 if connects else railway.min_connection[at.place])
        return _boarding(railway, at, goal) if ready <= goal.departs else NO_WAY
    best, first = NO_WAY, max(at.time, now)
    last = goal.departs - railway.taxis[taxi].minutes
    for departs in (first, max(first, at.time + railway.min_break), last):
        there = after_taxi(railway, at, railway.taxis[taxi], departs)
        if first <= departs <= last and there.time <= there.deadline:
            best = max(best, _boarding(railway, there, goal))
    return best


@inlined
def _boarding(railway: RuleSet, platform: State, goal: Goal) -> int:
    deadline, owed = on_leaving(railway, platform, goal.departs)
    return score(max(0, min(deadline, goal.enough)), owed)


@inlined
def _gets_home(railway: RuleSet, now: int, at: State, taxi: int, goal: Goal) -> bool:
    """A taxi leaves at once, or else as soon as the breaks before it are long enough."""
    if taxi == NONE:
        return at.time <= goal.departs and not breaks_short(railway, at, goal.starts, goal.departs)
    departs, rested = max(at.time, now), at.time + railway.min_break
    while departs + railway.taxis[taxi].minutes <= goal.departs:
        there = after_taxi(railway, at, railway.taxis[taxi], departs)
        short = breaks_short(railway, there, goal.starts, goal.departs)
        if there.time <= there.deadline and not short:
            return True
        if not railway.canteens[at.place]:
            break
        departs = rested if departs < rested else departs + short if short else NEVER
    return False

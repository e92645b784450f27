"""Following a completion's recovery alternatives hop by hop (thesis 6.3).

In each scenario the recovery has a position of its own: that after the last leg it has kept.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import NO_TAXI
from rescheduler.common.compiled import (
    NONE,
    Flags,
    Ints,
    Record,
    Records,
    borrowed,
    compiled,
    inlined,
    inner,
)
from rescheduler.pricing.bridge import NO_WAY, Scratch, Timetables, bridge, new_goal, resources
from rescheduler.pricing.position import (
    NEVER,
    RuleSet,
    State,
    after_boarding,
    after_run,
    after_taxi,
    as_well_off,
    at,
    drivable_after,
    store,
    stored,
    wide,
)


class Recoverer(NamedTuple):
    railway: RuleSet
    timetables: Timetables
    scratch: Scratch


@inner
def follow(recoverer: Recoverer, driver: Record, hop: Record, old: Records, new: Records) -> bool:
    """Move each scenario's position on by a hop. False if some recovery cannot follow it."""
    tables = recoverer.timetables
    for scenario in range(len(old)):
        before, after = old[scenario], new[scenario]
        position = _after_hop(recoverer, scenario, driver, hop, before)
        if position.place == NONE:
            return False
        drivable, has_legs = wide(before.drivable), before.has_legs
        if hop.task >= 0 and tables.by_task[scenario, hop.task].departs != NEVER:
            run = tables.by_task[scenario, hop.task]
            judged = run.departs >= tables.known_at
            if judged and hop.drives and run.driving > drivable:
                return False
            drivable, has_legs = drivable_after(drivable, run, hop.drives), has_legs or judged
        store(after, position)
        after.deadline = min(position.deadline, driver.latest_end)
        after.drivable = min(drivable, _time_left(tables, driver, position.time))
        after.has_legs = has_legs and position.owed > 0
    return True


@inlined
def _time_left(tables: Timetables, driver: Record, time: int) -> int:
    """No recovery drives longer than this, so labels that may drive more are alike."""
    return wide(max(NONE, driver.latest_end - time + tables.overlap))


@inlined
def _after_hop(
    recoverer: Recoverer, scenario: int, driver: Record, hop: Record, before: Record
) -> State:
    railway, tables, scratch = recoverer
    position, lost = stored(before), at(NONE, 0, 0, 0, 0)
    if hop.taxi != NO_TAXI and hop.taxi_departs < tables.known_at:
        position = after_taxi(railway, position, railway.taxis[hop.taxi], hop.taxi_departs)
    if hop.task < 0:
        starts = driver.starts if position.owed else 0
        home = new_goal(driver.home, driver.latest_end, NONE, driver.latest_end, starts)
        there = position.place == driver.home and position.time <= driver.latest_end
        done = there and not before.has_legs
        if done or bridge(railway, tables, scratch, scenario, position, home) != NO_WAY:
            return position
        return lost
    run = tables.by_task[scenario, hop.task]
    if run.departs == NEVER:
        return position
    if run.departs < tables.known_at:
        return after_boarding(railway, position, run)
    enough = min(run.departs + railway.max_stretch, driver.latest_end)
    goal = new_goal(run.origin, run.departs, hop.task, enough, 0)
    deadline, owed = resources(bridge(railway, tables, scratch, scenario, position, goal))
    return after_run(run, deadline, owed) if deadline >= run.arrives else lost


@inlined
def driving_is_scarce(tables: Timetables, driver: Record, positions: Records) -> bool:
    """Whether some recovery could still reach ``max_driving``."""
    for scenario in range(len(positions)):
        if positions[scenario].drivable < _time_left(tables, driver, positions[scenario].time):
            return True
    return False


@inlined
def rejoined(positions: Records, own: State, drivable: int) -> bool:
    """Whether every recovery is where the completion is, and as well off in each resource."""
    for scenario in range(len(positions)):
        other = positions[scenario]
        apart = other.place != own.place or other.time != own.time or other.onward != own.onward
        if apart or other.deadline < own.deadline:
            return False
        if other.owed > own.owed or other.drivable < drivable:
            return False
    return True


@inlined
def recoveries_dominate(railway: RuleSet, one: Records, other: Records) -> bool:
    """Whether one label's recoveries can do all that the other's can."""
    for scenario in range(len(one)):
        first, second = one[scenario], other[scenario]
        if first.place != second.place or not as_well_off(first, second):
            return False
        alike = first.time == second.time and first.onward == second.onward
        ahead = second.time - first.time >= railway.min_connection[first.place]
        if not (alike or ahead) or first.has_legs > second.has_legs:
            return False
    return True


@compiled
def quasi_robust(
    recoverer: Recoverer, drivers: Records, positions: Records, starts: Ints, hops: Records
) -> Flags:
    """Whether each driver's completion has a recovery in all scenarios, licences aside."""
    lent, robust = borrowed(recoverer), np.ones(len(drivers), np.bool_)
    for column in range(len(drivers)):
        own = positions[column]
        for index in range(starts[column], starts[column + 1]):
            if not follow(lent, drivers[column], hops[index], own, own):
                robust[column] = False
                break
    return robust

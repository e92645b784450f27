"""A driver's position, and how waits, taxis and driving change its resources."""

from typing import NamedTuple

import numpy as np

from rescheduler.common.compiled import NONE, Flags, Ints, Record, Records, inlined, record

RUN = record(
    task=np.int32,
    origin=np.int32,
    destination=np.int32,
    departs=np.int32,
    arrives=np.int32,
    onward=np.int32,
    driving=np.int32,
)
"""A task in some timetable. ``onward`` is the next task of its rolling stock.

``driving`` is the minutes that count towards ``max_driving``, or `NONE` if the rule ignores it.
"""

RESOURCES = dict.fromkeys(("place", "time", "deadline", "onward", "owed", "drivable"), np.int32)
"""The fields that a position and a driver share."""
POSITION = record(**RESOURCES, has_legs=np.bool_)
"""A `State` with the minutes that may still be driven, which are -1 once past the limit.

``has_legs`` marks a recovery that owes breaks and has a leg of its own, so that it is held to them.
"""

ANY_TASK = -2
"""As ``onward``: the driver did not come by train, and needs no time to connect."""
NEVER = 10**8


class State(NamedTuple):
    """Where a driver is and since when. The current stretch must end by ``deadline``."""

    place: int
    time: int
    deadline: int
    onward: int
    owed: int
    """The minutes of breaks still to take, if the duty is to last until its latest end."""


class RuleSet(NamedTuple):
    """What is the same for all duties."""

    min_connection: Ints
    """By station."""
    min_break: int
    max_stretch: int
    break_totals: Records
    canteens: Flags
    taxis: Records
    """By origin, after a first one that stands for no taxi."""
    first_taxi: Ints


@inlined
def wide(number: int) -> int:
    """One width for all fields keeps a tuple a single type to the compiler."""
    return np.int64(number)  # type: ignore[return-value]


@inlined
def at(place: int, time: int, deadline: int, onward: int, owed: int) -> State:
    return State(wide(place), wide(time), wide(deadline), wide(onward), wide(owed))


@inlined
def stored(position: Record) -> State:
    return at(position.place, position.time, position.deadline, position.onward, position.owed)


@inlined
def store(target: Record, position: State) -> None:
    target.place, target.time = position.place, position.time
    target.deadline, target.onward, target.owed = position.deadline, position.onward, position.owed


@inlined
def as_well_off(one: Record, other: Record) -> bool:
    """Whether one label or position has at least the resources of another."""
    rested = one.deadline >= other.deadline and one.owed <= other.owed
    return bool(rested and one.drivable >= other.drivable)


@inlined
def on_leaving(railway: RuleSet, position: State, departs: int) -> tuple[int, int]:
    """The deadline and the breaks owed, after waiting for a departure."""
    wait = departs - position.time
    if railway.canteens[position.place] and wait >= railway.min_break:
        return wide(departs + railway.max_stretch), wide(max(0, position.owed - wait))
    return position.deadline, position.owed


@inlined
def after_taxi(railway: RuleSet, position: State, taxi: Record, departs: int) -> State:
    deadline, owed = on_leaving(railway, position, departs)
    return at(taxi.destination, departs + taxi.minutes, deadline, ANY_TASK, owed)


@inlined
def after_run(run: Record, deadline: int, owed: int) -> State:
    return at(run.destination, run.arrives, deadline, run.onward, owed)


@inlined
def after_boarding(railway: RuleSet, position: State, run: Record) -> State:
    deadline, owed = on_leaving(railway, position, run.departs)
    return after_run(run, deadline, owed)


@inlined
def drivable_after(drivable: int, run: Record, drives: bool) -> int:
    return wide(max(NONE, drivable - drives * max(0, run.driving)))


@inlined
def breaks_due(railway: RuleSet, length: int) -> int:
    """The total of breaks that a duty of this length needs."""
    due = 0
    for index in range(len(railway.break_totals)):
        total = railway.break_totals[index]
        due = max(due, total.minutes if length > total.over else 0)
    return due


@inlined
def breaks_short(railway: RuleSet, position: State, starts: int, latest_end: int) -> int:
    """By how many minutes of breaks a duty falls short if it ends in this position."""
    if not position.owed:
        return 0
    spared = breaks_due(railway, latest_end - starts) - breaks_due(railway, position.time - starts)
    return max(0, position.owed - spared)

"""Rosters of reserves, and the shifts from which they are chosen.

A shift is a reserve duty without an id. It has no legs, so it goes with any crew plan of its day.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from rescheduler import Duty
from scenarios import Day
from scenarios.planning.reserves import base_names, reserve_duties, reserve_minutes

Roster: TypeAlias = tuple[Duty, ...]

MAX_RESERVES = 1_000
_LICENCE_SETS = 3  # At each base. Where every driver has other licences, all would be too many.
_MOST_OFFERED = 700  # Each is in every core problem, so a solve slows down with their number.


def standing_by(day: Day) -> Roster:
    """The reserves that a roster replaces. One with planned legs has work that must be done."""
    return tuple(duty for duty in day.duties if duty.reserve and not duty.legs)


def with_roster(day: Day, roster: Roster) -> Day:
    return replace(day, duties=(*_working(day), *roster))


def candidate_shifts(day: Day) -> set[Duty]:
    """A shift for each base, each half hour in which duties start, and the usual licences there."""
    held: dict[str, Counter[frozenset[str] | None]] = defaultdict(Counter)
    for duty in sorted(day.duties, key=shift_order):
        held[duty.base][duty.licences] += 1
    starts, minutes = [duty.starts for duty in day.duties], _shift_minutes(day)
    return {
        Duty("", base, start, start + minutes, (), licences, True)
        for base, sets in held.items()
        for licences, _ in sets.most_common(_LICENCE_SETS)
        for start in range(min(starts) // 60 * 60, max(starts) + 1, 30)
    }


def on_offer(shifts: Sequence[Duty]) -> list[Duty]:
    """The shifts that start on the hour, or up to four hours apart if there are many bases."""
    for hours in range(1, 5):
        offer = [shift for shift in shifts if (shift.starts - shifts[0].starts) % (60 * hours) == 0]
        if len(offer) <= _MOST_OFFERED:
            break
    return offer


def even_spread(day: Day, reserves: int) -> list[Duty]:
    """The crew planner's shifts, which are spread over the bases and the day as the duties are."""
    minutes = _shift_minutes(day)
    return [
        Duty("", duty.base, duty.starts, duty.starts + minutes, (), duty.licences, True)
        for duty in reserve_duties(sorted(_working(day), key=shift_order), reserves, day.rules)
    ]


def named(shifts: Iterable[Duty], day: Day) -> Roster:
    """The shifts as duties, numbered at each base by their start."""
    taken = {duty.id for duty in _working(day)}
    free: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    roster, bases = [], base_names(day)
    for shift in sorted(shifts, key=shift_order):
        names = (f"{bases[shift.base]} R{number}" for number in free[shift.base])
        roster.append(replace(shift, id=next(name for name in names if name not in taken)))
    return tuple(roster)


def shift_order(duty: Duty) -> tuple[str, int, int, bool, list[str]]:
    """A key that tells all shifts apart, and owes nothing to the order of rows or of sets."""
    return duty.base, duty.starts, duty.ends, duty.licences is None, sorted(duty.licences or ())


def _working(day: Day) -> Roster:
    return tuple(duty for duty in day.duties if duty.legs or not duty.reserve)


def _shift_minutes(day: Day) -> int:
    """The commonest length of the present reserves, within the day's limit on a duty."""
    lengths = Counter(sorted(duty.ends - duty.starts for duty in standing_by(day)))
    usual = lengths.most_common(1)[0][0] if lengths else reserve_minutes(day.rules)
    return min(usual, day.rules.max_duty or usual)

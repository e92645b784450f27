"""The adjustments of a day's timetable so far, and the emergency timetable that they lead to."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from scenarios import Blockage, Day, EmergencyTimetable, emergency_timetable
from scenarios.emergency import restarted, without_trains


class LostTrains(NamedTuple):
    """Trains that run no further, and the tasks under way that are late by so many minutes."""

    trains: frozenset[str]
    late: tuple[tuple[str, int], ...] = ()


class Adjustment(NamedTuple):
    """When the timetable is adjusted, for which blockages, and how late tasks run by then."""

    now: int
    blockages: tuple[Blockage, ...]
    delays: tuple[tuple[str, int], ...]
    gone: frozenset[str]
    """The tasks that cannot run. Empty unless it matters, so that more days share the step."""
    reason: LostTrains | Blockage | None = None
    """Trains to withdraw, or a blockage to restart after. Otherwise the blockages have grown."""


History: TypeAlias = tuple[Adjustment, ...]


TimetableBuilder: TypeAlias = Callable[[History], EmergencyTimetable]


def timetable_builder(day: Day, cache_size: int) -> TimetableBuilder:
    """The emergency timetable after any history. Many days of a study share theirs."""

    @lru_cache(cache_size)
    def adjusted(history: History) -> EmergencyTimetable:
        *earlier, (now, blockages, delays, gone, reason) = history
        current = adjusted(tuple(earlier)) if earlier else EmergencyTimetable()
        # A step that is made in advance does not list what the steps before it will delay.
        later = {name: late for name, late in delays if late > current.delays.get(name, 0)}
        current = current.with_delays(day, later)
        if isinstance(reason, LostTrains):
            return without_trains(day, current, now, *reason)
        if reason:
            return restarted(day, current, now, blockages, reason, gone)
        return emergency_timetable(day, blockages, now, current, gone)

    return adjusted

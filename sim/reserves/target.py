"""The search for the fewest reserves with which enough days have no cancellation."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from math import floor
from typing import TypeAlias

_BLOCK = 8
"""A number of reserves is given up after a block of days, as soon as too many have failed."""

Failures: TypeAlias = Callable[[int, Sequence[int]], list[int]]
"""Those of some days on which a task is cancelled with so many reserves."""


def allowed_failures(target: float, days: int) -> int:
    return floor((1 - target) * days + 1e-9)


def fewest_reserves(
    failures: Failures, days: range, allowed: int, guess: int, most: int
) -> int | None:
    """A number that fails on at most ``allowed`` days, while one fewer does not. None if none.

    Too few reserves show after a few days if the days that failed before come first, whereas
    enough take every day. So the search rises from a low ``guess`` in small but growing steps.
    """
    failed_before: Counter[int] = Counter()

    @cache
    def enough(count: int) -> bool:
        failed, order = list[int](), sorted(days, key=lambda day: -failed_before[day])
        while order and len(failed) <= allowed:
            failed, order = failed + failures(count, order[:_BLOCK]), order[_BLOCK:]
        failed_before.update(failed)
        return len(failed) <= allowed

    low, high = -1, guess
    while not enough(high):
        if high == most:
            return None
        low, high = high, min(high + max(1, (high - guess) // 3), most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high

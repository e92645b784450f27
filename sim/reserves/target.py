"""The search for the fewest reserves with which enough days have no cancellation."""

from collections.abc import Callable
from functools import cache
from math import floor

_BLOCK = 10
"""A number of reserves is given up after a block of days, as soon as too many have failed."""

Failures = Callable[[int, range], int]
"""On how many of these days a task is cancelled with so many reserves."""


def allowed_failures(target: float, days: int) -> int:
    return floor((1 - target) * days + 1e-9)


def fewest_reserves(
    failures: Failures, days: range, allowed: int, guess: int, most: int
) -> int | None:
    """A number that fails on at most ``allowed`` days while one fewer does not, if ``most`` does.

    Steps away from the guess double until they pass that number, and bisection does the rest.
    """

    @cache
    def enough(count: int) -> bool:
        failed = 0
        for first in range(0, len(days), _BLOCK):
            if (failed := failed + failures(count, days[first : first + _BLOCK])) > allowed:
                return False
        return True

    low, high, step = guess - 1, guess, max(guess // 8, 1)
    while not enough(high):
        if high == most:
            return None
        low, high, step = high, min(high + step, most), 2 * step
    while low >= 0 and enough(low):
        low, high, step = max(low - step, -1), low, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high

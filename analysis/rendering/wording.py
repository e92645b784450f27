"""Numbers and claims as the report words them."""

from collections.abc import Callable, Collection, Iterable, Sequence

from rescheduler.common.wording import listed

NO_BOUND = (
    "The oracle is no bound, even if solved exactly. With two stages a driver can drive a leg and "
    "then be sent home, which its one stage does not allow."
)
_MOST_DECIMALS = 9


def cheapest(policies: Sequence[str]) -> str:
    return f"{listed(policies)} {'are' if len(policies) > 1 else 'is'} cheapest"


def rounded(numbers: Iterable[float]) -> tuple[str, ...]:
    return tuple(f"{number:,.0f}" for number in numbers)


def extent(numbers: Collection[float], form: Callable[[float], str] = "{:,.0f}".format) -> str:
    """From the least to the largest number, or one number if both read the same."""
    return " to ".join(dict.fromkeys((form(min(numbers)), form(max(numbers)))))


def span(low: float | None, high: float | None, decimals: int = 0) -> str:
    """An interval, with the decimals that it takes to tell its ends apart."""
    if low is None or high is None:
        return "none"
    return " to ".join(told_apart(low, high, decimals))


def told_apart(one: float, other: float, decimals: int = 0) -> tuple[str, str]:
    shown = _enough(decimals, lambda n: round(one, n) != round(other, n))
    return f"{one:z,.{shown}f}", f"{other:z,.{shown}f}"


def decimals_for(size: float) -> int:
    """How many decimals to show of a mean of this size."""
    return 0 if abs(size) >= 100 or not size else 1 if abs(size) >= 10 else 2


def price(amount: float) -> str:
    """Three figures, or more of a large amount."""
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:z.3g}"


def probability(p: float) -> str:
    """Three decimals, or more where those would round to 0 or 1."""
    if p in (0, 1):
        return f"{p:g}"
    return f"{p:.{_enough(3, lambda n: 0 < round(p, n) < 1)}f}"


def _enough(least: int, suffices: Callable[[int], bool]) -> int:
    return next(filter(suffices, range(least, _MOST_DECIMALS + 1)), least)

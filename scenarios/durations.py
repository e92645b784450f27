"""How long a blockage really lasts, in whole minutes."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import floor, fsum, isclose, isfinite, log
from statistics import NormalDist
from typing import Any, Protocol

from numpy.random import Generator

from rescheduler.errors import InputError

MAX_DURATION = 48 * 60
MAX_SIGMA = 10


class Duration(Protocol):
    """A distribution of durations."""

    def sample(self, rng: Generator) -> int:
        """One duration, from 1 to `MAX_DURATION` minutes."""

    def cdf(self, minutes: float) -> float:
        """The chance that `sample` gives at most so many minutes."""

    def quantile(self, p: float) -> int:
        """The least duration that `sample` can give and stays within with chance ``p`` or more."""

    def settings(self) -> dict[str, Any]:
        """The kind and the parameters, fit for JSON."""


class Distribution:
    """What all durations share. Each says only how likely it is to stay within a whole minute."""

    __slots__ = ()

    def _within(self, minutes: int) -> float:
        raise NotImplementedError

    def cdf(self, minutes: float) -> float:
        if minutes < 1:
            return 0.0
        return 1.0 if minutes >= MAX_DURATION else min(self._within(floor(minutes)), 1.0)

    def quantile(self, p: float) -> int:
        require_fraction(p, "quantile")
        # The margin keeps rounding in a sum such as 0.7 + 0.1 from skipping an outcome.
        wanted = max(p - 1e-12, 1e-300)
        return bisect_left(range(MAX_DURATION), wanted, key=self.cdf)


@dataclass(frozen=True, slots=True)
class TwoPoint(Distribution):
    """The thesis's two outcomes: ``long`` with probability ``p_long``, and otherwise ``short``."""

    short: int
    long: int
    p_long: float

    def __post_init__(self) -> None:
        require_duration(self.short, "short")
        require_duration(self.long, "long")
        require_fraction(self.p_long, "p_long")
        if self.long < self.short:
            raise InputError(f"{self.long} is below the short duration of {self.short}", "long")

    def sample(self, rng: Generator) -> int:
        return self.long if rng.random() < self.p_long else self.short

    def _within(self, minutes: int) -> float:
        return 1.0 if minutes >= self.long else (1 - self.p_long) * (minutes >= self.short)

    def settings(self) -> dict[str, Any]:
        return {"kind": "two-point", "short": self.short, "long": self.long, "p_long": self.p_long}


@dataclass(frozen=True, slots=True)
class Discrete(Distribution):
    """A few durations, each with its probability."""

    minutes: tuple[int, ...]
    probabilities: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.minutes:
            raise InputError("needs at least one duration", "minutes")
        if len(self.probabilities) != len(self.minutes):
            counts = f"{len(self.minutes)} durations, got {len(self.probabilities)}"
            raise InputError(f"needs one for each of the {counts}", "probabilities")
        for index, minutes in enumerate(self.minutes):
            require_duration(minutes, f"minutes[{index}]")
            require_fraction(self.probabilities[index], f"probabilities[{index}]")
        # The tolerance lets 0.333 stand for a third.
        if not isclose(total := fsum(self.probabilities), 1, abs_tol=0.002):
            raise InputError(f"must add up to 1, but add up to {total:g}", "probabilities")

    def sample(self, rng: Generator) -> int:
        total = fsum(self.probabilities)
        return int(rng.choice(self.minutes, p=[p / total for p in self.probabilities]))

    def _within(self, minutes: int) -> float:
        outcomes = zip(self.minutes, self.probabilities, strict=True)
        return fsum(p for outcome, p in outcomes if outcome <= minutes) / fsum(self.probabilities)

    def settings(self) -> dict[str, Any]:
        return {
            "kind": "discrete",
            "minutes": list(self.minutes),
            "probabilities": list(self.probabilities),
        }


@dataclass(frozen=True, slots=True)
class Lognormal(Distribution):
    """Durations whose logarithm is normal, with standard deviation ``sigma``."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        require_duration(self.median, "median")
        if not 0 <= self.sigma <= MAX_SIGMA:
            cause = f"must lie between 0 and {MAX_SIGMA}, got {self.sigma:g}"
            raise InputError(f"{cause}; it is the spread of the logarithm, not minutes", "sigma")

    def sample(self, rng: Generator) -> int:
        return min(max(round(rng.lognormal(log(self.median), self.sigma)), 1), MAX_DURATION)

    def _within(self, minutes: int) -> float:
        if not self.sigma:
            return float(minutes >= round(self.median))
        return NormalDist(log(self.median), self.sigma).cdf(log(minutes + 0.5))

    def settings(self) -> dict[str, Any]:
        return {"kind": "lognormal", "median": self.median, "sigma": self.sigma}


def pick(weights: Sequence[float], rng: Generator) -> int:
    """A position, as likely as its weight. It takes one random number whatever the weights."""
    sums = list(accumulate(weights))
    return bisect_right(sums, rng.random() * sums[-1], hi=len(sums) - 1)


def require_weights(weights: Sequence[float], count: int, what: str) -> None:
    if len(weights) != count:
        raise InputError(f"needs one for each of the {count} {what}, got {len(weights)}", "weights")
    if not (all(weight >= 0 for weight in weights) and isfinite(sum(weights)) and any(weights)):
        raise InputError(f"needs {what} with finite weights of 0 or more, and one above 0")


def require_duration(minutes: float, place: str) -> None:
    if not 1 <= minutes <= MAX_DURATION:
        raise InputError(f"must be from 1 to {MAX_DURATION:,} minutes, got {minutes}", place)


def require_fraction(value: float, place: str) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"must lie between 0 and 1, got {value:g}", place)

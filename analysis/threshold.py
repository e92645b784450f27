"""The probability of a long day at which one policy overtakes another (thesis, section 6.4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from math import comb
from typing import Literal, TypeAlias

import numpy as np

from sim.experiment.statistics import Mask, Plans, Residuals, Sample, reach, residuals

ScenarioCosts: TypeAlias = tuple[float, float]
"""A policy's total cost on a short day and on a long day."""

_SCAN = 1_001


@dataclass(frozen=True, slots=True)
class Threshold:
    """When a policy is cheaper than a baseline, as the probability of a long day varies."""

    pays: Literal["above", "below", "always", "never", "equal"]
    """``above`` or ``below`` q. Otherwise the expected costs do not cross."""
    q: float | None = None


def threshold(baseline: ScenarioCosts, policy: ScenarioCosts) -> Threshold:
    """Where the expected costs of two policies cross. Each is given as (short day, long day).

    >>> threshold(baseline=(100, 500), policy=(150, 350))
    Threshold(pays='above', q=0.25)
    """
    short, long = policy[0] - baseline[0], policy[1] - baseline[1]
    if short * long < 0:
        return Threshold("above" if short > 0 else "below", short / (short - long))
    if short == long == 0:
        return Threshold("equal")
    return Threshold("always" if short + long < 0 else "never")


def expected_cost(costs: ScenarioCosts, p_long: float) -> float:
    return costs[0] + p_long * (costs[1] - costs[0])


def cheapest_ranges(costs: Mapping[str, ScenarioCosts]) -> list[tuple[float, float, str]]:
    """The cheapest policy in each range of the probability. A tie goes to the first."""
    crossings = {threshold(*pair).q for pair in combinations(costs.values(), 2)}
    cuts = sorted({0.0, 1.0} | {round(q, 12) for q in crossings if q is not None})
    ranges: list[tuple[float, float, str]] = []
    for low, high in pairwise(cuts):
        _, _, best = min(
            (expected_cost(pair, (low + high) / 2), order, policy)
            for order, (policy, pair) in enumerate(costs.items())
        )
        start = ranges.pop()[0] if ranges and ranges[-1][2] == best else low
        ranges.append((start, high, best))
    return ranges


@dataclass(frozen=True, eq=False)
class Difference:
    """One policy's cost minus another's, as a line over the probability of a long day.

    ``short`` and ``long`` have a value for each day, which counts where its mask is true.
    A day may count in both.
    """

    short: Sample
    long: Sample
    short_days: Mask
    long_days: Mask
    plans: Plans | None = None
    comparisons: int = 1
    """As for the difference of the means, so that the band holds the same interval."""

    @cached_property
    def _ends(self) -> tuple[Residuals, Residuals]:
        short = residuals(self.short, self.plans, self.short_days)
        return short, residuals(self.long, self.plans, self.long_days)

    @property
    def means(self) -> ScenarioCosts:
        return self._ends[0].mean, self._ends[1].mean

    @property
    def threshold(self) -> Threshold:
        return threshold((0, 0), self.means)

    @property
    def has_band(self) -> bool:
        """Whether each kind of day has two sampling units, and some of them differ."""
        short, long = self._ends
        return bool(short.freedom and long.freedom and (short.raw.any() or long.raw.any()))

    def band(self, p: Sample) -> tuple[Sample, Sample]:
        """The 95% interval of the difference in expected cost, at each of some probabilities."""
        short, long = self._ends
        variance = _power_sum(short.adjusted, long.adjusted, p, 2).clip(0)
        spread = _power_sum(short.raw, long.raw, p, 2).clip(0) ** 1.5
        skewness = _power_sum(short.raw, long.raw, p, 3) / np.where(spread > 0, spread, np.inf)
        mean, error, freedom = (1 - p) * short.mean + p * long.mean, variance**0.5, self._freedom(p)
        below, above = (reach(freedom, side * skewness, self.comparisons) for side in (-1, 1))
        return mean - below * error, mean + above * error

    def undecided(self) -> tuple[float, float] | None:
        """The first and the last probability at which the band holds zero, as in Fieller's method.

        Unlike an interval around q, this keeps its meaning when the sampled lines do not cross.
        """
        if not self.has_band:
            return None
        q, first, last = self.threshold.q, 0.0, 1.0
        found = np.array([] if q is None else [q])
        for width in (1, 2 / (_SCAN - 1)):  # A coarse scan, then a fine one around each end.
            steps = np.linspace(-width, width, _SCAN)
            p = np.append(first + steps, last + steps).clip(0, 1)
            low, high = self.band(p)
            found = np.append(found, p[(low <= 0) & (high >= 0)])
            if not len(found):
                return None
            first, last = float(found.min()), float(found.max())
        return first, last

    def by_day(self, p: float) -> Sample:
        """A value for each day, whose mean and variance are those of the line at a probability."""
        short, long = self.means
        on_short = (self.short - short) * self.short_days / self.short_days.mean()
        on_long = (self.long - long) * self.long_days / self.long_days.mean()
        return np.asarray((1 - p) * (short + on_short) + p * (long + on_long))

    def _freedom(self, p: Sample) -> Sample:
        """Welch and Satterthwaite's degrees of freedom, but no more than the units allow."""
        short, long = self._ends
        if (self.short_days == self.long_days).all():
            return np.full(len(p), short.freedom)
        one, other = ((1 - p) * short.standard_error) ** 2, (p * long.standard_error) ** 2
        share = one / np.where(one + other > 0, one + other, 1)
        freedom = 1 / (share**2 / short.freedom + (1 - share) ** 2 / long.freedom)
        return np.asarray(np.minimum(freedom, len(short.raw) - 1))


def _power_sum(short: Sample, long: Sample, p: Sample, power: int) -> Sample:
    """The sum of ((1 - p) short + p long) ** power at each p, without an array of units by p."""
    terms = (
        comb(power, n) * (short ** (power - n) @ long**n) * (1 - p) ** (power - n) * p**n
        for n in range(power + 1)
    )
    return np.asarray(sum(terms))

"""Means with confidence intervals, for skewed values and for days that share crew plans.

The sampling unit is the crew plan where there are several, and otherwise the day.
"""

from collections.abc import Callable, Iterable, Mapping
from math import ceil, inf
from statistics import fmean
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

Sample: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Plans: TypeAlias = NDArray[np.int64]
"""The number of each day's crew plan."""

CONFIDENCE = 0.95
FIRST_CHECK = 30
"""The days that it takes before a stopping rule, or a lead that never varies, is believed."""
STEADY_PLANS = 10
"""The crew plans that it takes as well, if the study has several."""
_LOOKS = 4
"""How many comparisons each pair counts for when a study looks at its results again and again."""
_LOOKED_DAYS = 1_000
_ROUNDING, _SAME_COST = 1e-12, 1e-5


class Estimate(NamedTuple):
    """A mean with its confidence interval, which needs sampling units that differ."""

    mean: float
    low: float | None = None
    high: float | None = None


class Residuals(NamedTuple):
    """A mean, and how far each sampling unit pulls it from the mean of the others."""

    mean: float
    raw: Sample
    adjusted: Sample
    """Scaled so that their squares add up to the variance of the mean (the CR2 estimator)."""
    freedom: float
    """Bell and McCaffrey's degrees of freedom: one less than the units, if those are equal."""

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(self.adjusted @ self.adjusted))

    @property
    def skewness(self) -> float:
        """That of the mean, and not of a single unit."""
        return float((self.raw * self.raw) @ self.raw / ((self.raw @ self.raw) ** 1.5 or 1))


class DailyValues(NamedTuple):
    """One measure of one policy in one alternative, on each of some replications in order."""

    replications: NDArray[Any]
    values: Sample
    plans: Plans | None = None


class PairedDifference(NamedTuple):
    estimate: Estimate
    by_day: Sample


def paired_difference(
    one: DailyValues, other: DailyValues, comparisons: int = 1
) -> PairedDifference:
    """One minus the other, on the days that both met. They must share at least one.

    This is the one comparison of policies, of the points of a sweep and of rosters of reserves.
    """
    _, here, there = np.intersect1d(one.replications, other.replications, True, True)
    extra = one.values[here] - other.values[there]
    plans = None if other.plans is None else other.plans[there]
    plans = plans if one.plans is None else one.plans[here]
    return PairedDifference(estimate(extra, comparisons, plans), extra)


def estimate(
    sample: Sample, comparisons: int = 1, plans: Plans | None = None, weights: Sample | None = None
) -> Estimate:
    """A sample's mean and its interval. Without ``plans`` the days are independent."""
    found = residuals(sample, plans, weights)
    if not (error := found.standard_error):
        return Estimate(found.mean)
    below, above = reach(found.freedom, np.array([-1, 1]) * found.skewness, comparisons) * error
    return Estimate(found.mean, found.mean - float(below), found.mean + float(above))


def residuals(
    sample: Sample, plans: Plans | None = None, counted: Mask | Sample | None = None
) -> Residuals:
    """The mean of the days, each ``counted`` with a weight or once. Every unit has a residual."""
    units = np.arange(len(sample)) if plans is None else np.unique(plans, return_inverse=True)[1]
    counted = np.ones(len(sample), bool) if counted is None else counted
    mean, days = float(np.average(sample, weights=counted)), counted.sum()
    shares = np.bincount(units, counted) / days
    raw = np.bincount(units, (sample - mean) * counted) / days
    if shares.max() > 1 - _ROUNDING:
        return Residuals(mean, 0 * raw, 0 * raw, 0)
    if np.abs(raw).sum() <= _ROUNDING * np.abs(sample).max():
        raw = 0 * raw
    leverage = shares**2 / (1 - shares)
    freedom = 1 / (shares @ shares + leverage.sum() ** 2 - leverage @ leverage)
    return Residuals(mean, raw, raw / np.sqrt(1 - shares), float(freedom))


def reach(freedom: float | Sample, skewness: float | Sample, comparisons: int = 1) -> Sample:
    """How many standard errors an interval reaches above the mean. Negate the skewness for below.

    It is the further of Student's end and that of Hall's transformation, which removes the skewness
    from the t statistic. Bonferroni's rule makes all ``comparisons`` hold together.
    """
    student = stdtrit(freedom, 1 - (1 - CONFIDENCE) / (2 * comparisons))
    shifted = student + skewness / 6
    root = np.cbrt(1 - skewness * shifted)
    # This is 3 (1 - root) / skewness, in a form that also holds without skewness.
    return np.asarray(np.maximum(student, 3 * shifted / (1 + root + root**2)))


def non_negative(value: Estimate) -> Estimate:
    """The estimate of a cost or a count, whose interval cannot reach below zero."""
    return value if value.low is None else value._replace(low=max(0.0, value.low))


def joint_comparisons(policies: int, days: int, *, sequential: bool) -> int:
    """The number of comparisons over which the intervals of differences share their 5% of error.

    A study that stops at its first verdict has many chances to be misled. Its intervals are wider,
    so that the best policy loses to any other in at most 5% of studies, over all of their looks.
    """
    pairs = max(1, policies * (policies - 1) // 2)
    if not sequential:
        return pairs
    return max(pairs, ceil(_LOOKS * max(2, policies - 1) * max(1, days / _LOOKED_DAYS)))


def is_steady(days: int, plans: Plans | None) -> bool:
    """Whether a difference that never varied, and so has no interval, can be believed."""
    return days >= FIRST_CHECK and (plans is None or len(np.unique(plans)) >= STEADY_PLANS)


class StudyVerdict(NamedTuple):
    """Which policy or alternative a study says to choose, and on what grounds."""

    kind: Literal["cheapest", "within", "undecided"]
    """``cheapest`` if it is cheaper than each other policy, and ``within`` if no other is cheaper
    than it by more than the margin."""
    choose: str | None
    """Its name, or None if the study is undecided."""
    margin: float
    """The difference in a day's mean cost that does not matter."""
    command: str | None = None
    """If the study is undecided, the command that would settle it."""


def verdict_of(
    means: Mapping[str, float],
    extra: Callable[[str, str], Estimate],
    indifference: float,
    *,
    steady: bool,
    common: float = 0,
) -> StudyVerdict:
    """Multiple comparisons with the best, among the policies of ``means`` in order of preference.

    ``extra`` estimates how much more one policy costs than another. Without an interval it counts
    only if it is ``steady``. A margin that is a share leaves out the ``common`` part of the means.
    """
    margin = indifference * (max(0, fmean(means.values()) - common) if indifference < 1 else 1)
    worst = {
        p: max((_at_most(extra(p, o), steady) for o in means if o != p), default=-inf)
        for p in means
    }
    if worst[best := min(worst, key=worst.__getitem__)] < -_SAME_COST:
        return StudyVerdict("cheapest", best, margin)
    choose = next((policy for policy in means if worst[policy] <= margin + _SAME_COST), None)
    return StudyVerdict("undecided" if choose is None else "within", choose, margin)


def _at_most(found: Estimate, steady: bool) -> float:
    return found.high if found.high is not None else found.mean if steady else inf


def between_best(extras: Iterable[Iterable[Estimate]], *, steady: bool) -> Estimate:
    """How much more one alternative costs than another, if each uses its best policy.

    ``extras`` has a row for each policy of the other, with the extra cost of each policy of the
    one. The true figure is the largest of the rows' least values, and so is its upper end.
    """
    rows = [list(row) for row in extras]
    high = max(min(_at_most(extra, steady) for extra in row) for row in rows)
    return Estimate(max(min(extra.mean for extra in row) for row in rows), None, high)

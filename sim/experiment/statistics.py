"""Means with confidence intervals, for skewed values and for days that share crew plans.

The sampling unit is the crew plan where there are several, and otherwise the day.
"""

from typing import Any, NamedTuple, TypeAlias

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
_ROUNDING = 1e-12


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
    extra, plans = (
        one.values[here] - other.values[there],
        None if one.plans is None else one.plans[here],
    )
    return PairedDifference(estimate(extra, comparisons, plans), extra)


def estimate(sample: Sample, comparisons: int = 1, plans: Plans | None = None) -> Estimate:
    """A sample's mean and its interval. Without ``plans`` the days are independent."""
    found = residuals(sample, plans)
    if not (error := found.standard_error):
        return Estimate(found.mean)
    below, above = reach(found.freedom, np.array([-1, 1]) * found.skewness, comparisons) * error
    return Estimate(found.mean, found.mean - float(below), found.mean + float(above))


def residuals(sample: Sample, plans: Plans | None = None, counted: Mask | None = None) -> Residuals:
    """The mean over the days that are ``counted``, by default all. Every unit has a residual."""
    units = np.arange(len(sample)) if plans is None else np.unique(plans, return_inverse=True)[1]
    counted = np.ones(len(sample), bool) if counted is None else counted
    mean, days = float(sample[counted].mean()), counted.sum()
    shares = np.bincount(units, counted) / days
    raw = np.bincount(units, (sample - mean) * counted) / days
    if shares.max() == 1:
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

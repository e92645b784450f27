"""Means with confidence intervals."""

from math import sqrt
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

Sample: TypeAlias = NDArray[np.float64]

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean with its confidence interval. A single value has no interval."""

    mean: float
    low: float | None = None
    high: float | None = None


def estimate(sample: Sample, comparisons: int = 1) -> Estimate:
    """Student's interval, widened by Bonferroni's rule so that all comparisons hold together."""
    mean = float(sample.mean())
    if len(sample) < 2:
        return Estimate(mean)
    margin = critical_value(len(sample), comparisons) * float(sample.std(ddof=1))
    margin /= sqrt(len(sample))
    return Estimate(mean, mean - margin, mean + margin)


def critical_value(size: int, comparisons: int = 1) -> float:
    """How many standard errors an interval reaches to each side."""
    return float(stdtrit(size - 1, 1 - (1 - CONFIDENCE) / (2 * comparisons)))

"""The probability of a long day at which one policy overtakes another (thesis, section 6.4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import sqrt
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from sim.statistics import CONFIDENCE, Sample, critical_value

ScenarioCosts: TypeAlias = tuple[float, float]
"""A policy's total cost on a short day and on a long day."""

RESAMPLES = 1_000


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


def threshold_interval(short: Sample, long: Sample) -> tuple[float, float] | None:
    """A bootstrap interval for q, from the paired differences on short and on long days.

    It spans the probabilities at which the difference in expected cost may be zero. Unlike
    percentiles of q itself, that keeps its meaning when some resamples have no crossing.
    """
    if min(len(short), len(long)) < 2 or not (np.ptp(short) or np.ptp(long)):
        return None
    q = threshold((0, 0), (float(short.mean()), float(long.mean()))).q
    if q is None:
        return None
    rng = np.random.default_rng(0)
    short_means, long_means = _resampled_means(short, rng), _resampled_means(long, rng)
    first, last = 0.0, 1.0
    for margin in (0, 0.01):  # A coarse scan, then one that closes in on what it found.
        p = np.linspace(first - margin, last + margin, 101).clip(0, 1)
        differences = np.outer(short_means, 1 - p) + np.outer(long_means, p)
        low, high = np.quantile(differences, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
        undecided = np.append(p[(low <= 0) & (high >= 0)], q)
        first, last = float(undecided.min()), float(undecided.max())
    return first, last


def _resampled_means(sample: Sample, rng: np.random.Generator) -> Sample:
    size, mean = len(sample), float(sample.mean())
    batches = np.array_split(np.arange(RESAMPLES), min(RESAMPLES, 1 + size // 500))  # For memory.
    draws = (rng.integers(size, size=(len(batch), size)) for batch in batches)
    means = np.concatenate([sample[drawn].mean(axis=1) for drawn in draws])
    # A plain bootstrap is too narrow on few days, so widen it as Student's t would.
    widening = sqrt(size / (size - 1)) * critical_value(size) / float(ndtri((1 + CONFIDENCE) / 2))
    return np.asarray(mean + (means - mean) * widening)

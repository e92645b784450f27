"""Stopping a study once its intervals are narrow enough."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sim.statistics import estimate

FIRST_CHECK = 30


def next_check(days: int) -> int:
    """The count of days at which to look next. It depends on nothing that a run can change."""
    return max(FIRST_CHECK, days + max(10, days // 4))


def achieved_precision(costs: NDArray[np.float64], p_long: float | None = None) -> float | None:
    """How far the widest paired interval reaches to each side, as a share of the mean cost.

    ``costs`` has a row for each day and a column for each policy, with NaN for a missing run.
    As in the report, only complete days count, of the policies that finished any run.
    """
    costs = costs[:, ~np.isnan(costs).all(axis=0)]
    costs = costs[~np.isnan(costs).any(axis=1)]
    if len(costs) < 2 or not costs.size:
        return None
    if p_long not in (None, 0, 1) and (costs == costs[0]).all():
        return None  # One of the two possible days has yet to come.
    samples = [one - other for one, other in combinations(costs.T, 2)] or [costs[:, 0]]
    estimates = [estimate(sample, len(samples)) for sample in samples]
    margin = max(one.high - one.mean for one in estimates if one.high is not None)
    return margin and margin / float(costs.mean())

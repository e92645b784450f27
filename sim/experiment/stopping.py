"""The stopping rule: a fixed number of days, or as many as make the intervals narrow enough."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from scenarios.study import Study
from scenarios.study.sampling import crew_plan_of
from sim.experiment.statistics import FIRST_CHECK, Plans, estimate
from sim.store.journal import RunIndex


def days_wanted(study: Study, index: RunIndex, point: int, days: int) -> int:
    """How many days a point should have after the next round, given that it has ``days``."""
    if study.precision is None:
        return study.replications
    achieved = precision_so_far(study, index, point, days)
    if achieved is not None and achieved <= study.precision:
        return days
    return min(next_check(days), study.replications)


def precision_so_far(study: Study, index: RunIndex, point: int, days: int) -> float | None:
    both_kinds = 0 < study.at(point).long_chance < 1
    long = index.long_days(point, days) if both_kinds else None
    plans = np.array([crew_plan_of(study, day) for day in range(days)])
    return achieved_precision(index.costs(point, days), long, plans)


def next_check(days: int) -> int:
    """The count of days at which to look next. It depends on nothing that a run can change."""
    return max(FIRST_CHECK, days + max(10, days // 4))


def achieved_precision(
    costs: NDArray[np.float64], long: NDArray[np.bool_] | None = None, plans: Plans | None = None
) -> float | None:
    """How far the widest paired interval reaches to either side, as a share of the mean cost.

    ``costs`` has a row for each day and a column for each policy, with NaN for a missing run.
    As in the report, only complete days count, of the policies that finished any run.
    Where both kinds of day can happen, ``long`` tells them apart, and each must have come.
    ``plans`` gives each day's crew plan. If there are several, they are the sampling units.
    """
    costs = costs[:, ~np.isnan(costs).all(axis=0)]
    complete = ~np.isnan(costs).any(axis=1)
    costs = costs[complete]
    if len(costs) < 2 or not costs.size:
        return None
    if long is not None and len(np.unique(long[complete])) < 2:
        return None
    plans = plans[complete] if plans is not None and np.ptp(plans) else None
    if plans is not None and not np.ptp(plans):
        return None
    samples = [one - other for one, other in combinations(costs.T, 2)] or [costs[:, 0]]
    estimates = [estimate(sample, len(samples), plans) for sample in samples]
    ends = [(mean, end) for mean, *interval in estimates for end in interval if end is not None]
    margin = max((abs(end - mean) for mean, end in ends), default=0.0)
    return margin and margin / float(costs.mean())

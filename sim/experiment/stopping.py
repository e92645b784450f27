"""The stopping rule: a fixed number of days, or as many as bring a verdict or a precision."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from scenarios.study import Study
from scenarios.study.policies import name_of, spec_of
from scenarios.study.sampling import branched_blockage, crew_plan_of
from sim.experiment.statistics import (
    FIRST_CHECK,
    Plans,
    Sample,
    StudyVerdict,
    estimate,
    is_steady,
    joint_comparisons,
    verdict_of,
)
from sim.store.journal import RunIndex

FIRST_LOOK = 20
"""The days after which a study first looks for a verdict."""


def days_wanted(study: Study, index: RunIndex, point: int, days: int) -> int:
    """How many days a point should have after the next round, given that it has ``days``."""
    if study.precision is None and study.until is None:
        return study.replications
    achieved = precision_so_far(study, index, point, days)
    precise = study.precision is None or (achieved is not None and achieved <= study.precision)
    if achieved is not None and precise and _has_verdict(study, index, point, days):
        return days
    return min(next_check(days, FIRST_LOOK if study.until else FIRST_CHECK), study.replications)


def precision_so_far(study: Study, index: RunIndex, point: int, days: int) -> float | None:
    at = study.at(point)
    left_to_chance = 0 < at.long_chance < 1 and branched_blockage(at) is None
    long = index.long_days(point, days) if left_to_chance else None
    costs, sequential = index.costs(point, days), study.until is not None
    return achieved_precision(costs, long, _plans(study, days), sequential=sequential)


def _plans(study: Study, days: int) -> Plans:
    return np.array([crew_plan_of(study, day) for day in range(days)])


def _has_verdict(study: Study, index: RunIndex, point: int, days: int) -> bool:
    if study.until is None:
        return True
    costs = index.costs(point, days)
    finished = np.asarray(~np.isnan(costs).all(axis=0))
    complete = ~np.isnan(costs[:, finished]).any(axis=1)
    ran = {one: costs[complete, n] for n, one in enumerate(study.policies) if finished[n]}
    choices = {
        name_of(policy): cost
        for policy, cost in ran.items()
        if not spec_of(policy if isinstance(policy, str) else policy.policy).knows_duration
    }
    plans = _plans(study, days)[complete] if study.crew_plans > 1 else None
    return (
        not choices
        or sequential_verdict(choices, plans, study.indifference, len(ran)).kind != "undecided"
    )


def sequential_verdict(
    costs: Mapping[str, Sample], plans: Plans | None, indifference: float, policies: int
) -> StudyVerdict:
    """The verdict at one look. ``policies`` also counts those that one could not choose."""
    days = len(next(iter(costs.values())))
    comparisons = joint_comparisons(policies, days, sequential=True)
    return verdict_of(
        {policy: float(cost.mean()) for policy, cost in costs.items()},
        lambda one, other: estimate(costs[one] - costs[other], comparisons, plans),
        indifference,
        steady=is_steady(days, plans),
    )


def next_check(days: int, first: int = FIRST_CHECK) -> int:
    """The count of days at which to look next. It depends on nothing that a run can change."""
    return max(first, days + max(10, days // 4))


def achieved_precision(
    costs: NDArray[np.float64],
    long: NDArray[np.bool_] | None = None,
    plans: Plans | None = None,
    *,
    sequential: bool = False,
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
    comparisons = joint_comparisons(costs.shape[1], len(costs), sequential=sequential)
    estimates = [estimate(sample, comparisons, plans) for sample in samples]
    ends = [(mean, end) for mean, *interval in estimates for end in interval if end is not None]
    margin = max((abs(end - mean) for mean, end in ends), default=0.0)
    return margin and margin / float(costs.mean())

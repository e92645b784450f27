"""The stopping rule: a fixed number of days, or as many as bring a verdict or a precision."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from scenarios.study import Study
from scenarios.study.policies import spec_of
from scenarios.study.prices import Objective
from scenarios.study.sampling import branched_blockage, crew_plan_of
from sim.experiment.statistics import (
    FIRST_CHECK,
    Estimate,
    Mask,
    Plans,
    Sample,
    StudyVerdict,
    between_best,
    estimate,
    is_steady,
    joint_comparisons,
    verdict_of,
)
from sim.store.journal import RunIndex

FIRST_LOOK = 20
"""The days after which a study first looks for a verdict."""


def days_wanted(study: Study, index: RunIndex, days: Sequence[int]) -> list[int]:
    """How many days each point should have after the next round, if it now has ``days``."""
    if study.precision is None and study.until is None:
        return [study.replications] * len(days)
    first = FIRST_LOOK if study.until else FIRST_CHECK
    return [
        count if runs.are_enough else min(next_check(count, first), study.replications)
        for runs, count in zip(compared_runs(study, index, days), days, strict=True)
    ]


class ComparedRuns:
    """The first days of some points, with a column for each policy at each point in turn."""

    def __init__(self, study: Study, index: RunIndex, points: Sequence[int], days: int) -> None:
        self.study, self.objective = study, Objective.of(study.prices, study.objective)
        self.values = {
            name: np.hstack([index.values(point, days, name) for point in points])
            for name in index.layout.compared
        }
        weighted = (weight * self.values[name] for name, weight in self.objective.weights.items())
        self.costs = np.round(sum(weighted, np.zeros(1)), 6)
        self.finished, self.complete = _finished(self.costs)
        most = max((study.at(point) for point in points), key=lambda at: at.crew_plans)
        plans = np.array([crew_plan_of(most, day) for day in range(days)])
        self.plans = plans if most.crew_plans > 1 else None
        first = study.at(points[0])
        left_to_chance = 0 < first.long_chance < 1 and branched_blockage(first) is None
        self.long = index.long_days(points[0], days) if left_to_chance else None

    @cached_property
    def precision(self) -> float | None:
        if not self.complete.any():
            return None
        costs = self.costs - self._common(np.flatnonzero(self.finished).tolist())
        return achieved_precision(costs, self.long, self.plans, sequential=bool(self.study.until))

    @cached_property
    def are_enough(self) -> bool:
        """Whether they give the precision and the verdict that the study asks for."""
        achieved, wanted = self.precision, self.study.precision
        precise = achieved is not None and (wanted is None or achieved <= wanted)
        return precise and (self.study.until is None or self._has_verdict())

    def _has_verdict(self) -> bool:
        """Whether it is clear which alternative to choose, or without alternatives which policy."""
        study, choices = self.study, defaultdict(list)
        for column in np.flatnonzero(self.finished).tolist():
            point, policy = divmod(column, len(study.policies))
            kind = study.policies[policy]
            if not spec_of(kind if isinstance(kind, str) else kind.policy).knows_duration:
                choices[str(point if study.alternatives else policy)].append(column)
        if not choices:
            return True
        costs = {name: self.costs[self.complete][:, own] for name, own in choices.items()}
        plans = None if self.plans is None else self.plans[self.complete]
        common = self._common([column for own in choices.values() for column in own])
        policies = int(self.finished.sum())
        verdict = sequential_verdict(costs, plans, study.indifference, policies, common)
        return verdict.choose is not None

    def _common(self, columns: list[int]) -> float:
        cells = np.ix_(np.flatnonzero(self.complete), np.array(columns, int))
        return self.objective.common_part(lambda name: self.values[name][cells])


def compared_runs(study: Study, index: RunIndex, days: Sequence[int]) -> list[ComparedRuns]:
    """For each point, the runs that decide when it stops. All alternatives stop together."""
    if study.alternatives:
        return [ComparedRuns(study, index, range(len(days)), days[0])] * len(days)
    return [ComparedRuns(study, index, [point], count) for point, count in enumerate(days)]


def _finished(costs: Sample) -> tuple[Mask, Mask]:
    """The columns that have any run, and the days that all of those have."""
    finished = np.asarray(~np.isnan(costs).all(axis=0))
    return finished, np.asarray(~np.isnan(costs[:, finished]).any(axis=1) & finished.any())


def sequential_verdict(
    costs: Mapping[str, Sample],
    plans: Plans | None,
    indifference: float,
    policies: int,
    common: float = 0,
) -> StudyVerdict:
    """The verdict at one look. ``policies`` also counts those that one could not choose.

    The costs of an alternative have a column for each of its policies.
    """
    days = len(next(iter(costs.values())))
    comparisons = joint_comparisons(policies, days, sequential=True)
    own, steady = {k: cost.reshape(days, -1).T for k, cost in costs.items()}, is_steady(days, plans)

    def extra(one: str, other: str) -> Estimate:
        extras = ([estimate(a - b, comparisons, plans) for a in own[one]] for b in own[other])
        return between_best(extras, steady=steady)

    means = {name: float(cost.mean(axis=1).min()) for name, cost in own.items()}
    return verdict_of(means, extra, indifference, steady=steady, common=common)


def next_check(days: int, first: int = FIRST_CHECK) -> int:
    """The count of days at which to look next. It depends on nothing that a run can change."""
    return max(first, days + max(10, days // 4))


def achieved_precision(
    costs: Sample, long: Mask | None = None, plans: Plans | None = None, *, sequential: bool = False
) -> float | None:
    """How far the widest paired interval reaches to either side, as a share of the mean cost.

    ``costs`` has a row for each day and a column for each policy, with NaN for a missing run.
    As in the report, only complete days count, of the policies that finished any run.
    Where both kinds of day can happen, ``long`` tells them apart, and each must have come.
    ``plans`` gives each day's crew plan. If there are several, they are the sampling units.
    """
    finished, complete = _finished(costs)
    costs = costs[np.ix_(complete, finished)]
    if len(costs) < 2:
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

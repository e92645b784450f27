"""The runs of a study with alternatives, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from analysis.results import Results, comparisons, day_means, is_measured, mean_of, with_command
from analysis.sweep import SweepResults, change
from rescheduler.common.wording import html_table, shortened
from scenarios.study.prices import MONEY, PENALTIES
from scenarios.study.sweep import ALTERNATIVE
from sim.experiment.statistics import (
    Estimate,
    StudyVerdict,
    between_best,
    is_steady,
    joint_comparisons,
    verdict_of,
)

_SHOWN = (
    "duties",
    "paid_hours",
    "cancelled_trains",
    "cancelled_trains_no_driver",
    "lost_train_km",
    "passenger_minutes",
)


class Option(NamedTuple):
    """One thing that a railway could choose: a policy, in one alternative."""

    name: str
    results: Results
    policy: str


class Options(NamedTuple):
    """What a table or a chart compares. The first is the baseline."""

    kind: str
    rows: Sequence[Option]
    comparisons: int
    """Over how many comparisons the intervals of one measure hold together."""

    @property
    def first(self) -> Results:
        return self.rows[0].results

    def have(self, measure: str) -> bool:
        return all(is_measured(one.results, measure) for one in self.rows)

    @property
    def measures(self) -> list[str]:
        """The measures that the table for a decision shows, starting with the objective."""
        objective = self.first.objective
        wanted = (objective.measure, MONEY if objective.prices else PENALTIES, *_SHOWN)
        return list(filter(self.have, dict.fromkeys(wanted)))

    def change(self, one: Option, measure: str) -> tuple[int, Estimate, str]:
        return change(one[1:], self.rows[0][1:], measure, self.comparisons)


@dataclass(frozen=True, repr=False, eq=False)
class AlternativeResults(SweepResults):
    """The runs of a study's alternatives. Each has its `Results` among the ``points``."""

    def __repr__(self) -> str:
        return shortened(f"<AlternativeResults: {self.study.name}, {', '.join(self.names)}>")

    def _repr_html_(self) -> str:
        options = self.options(self.policy)
        rows = [
            [name, *(f"{mean_of(point, policy, m).mean:,.1f}" for m in options.measures)]
            for name, point, policy in options.rows
        ]
        title = f"{self.study.name}: means for a day under {self.policy}"
        return html_table(title, rows, [ALTERNATIVE, *options.measures])

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each of ``points``. The first is the baseline."""
        return tuple(str(values[ALTERNATIVE]) for values in self.values)

    def label(self, point: int) -> str:
        """The heading for one of ``points``."""
        return f"Alternative: {self.names[point]}"

    @cached_property
    def _shared_days(self) -> np.ndarray:
        days = (point.sample(point.baseline, "replication") for point in self.points)
        return np.asarray(reduce(np.intersect1d, days))

    @property
    def days(self) -> int:
        """How many replications every alternative finished."""
        return len(self._shared_days)

    @cached_property
    def _comparisons(self) -> int:
        count = sum(len(point.policies) for point in self.points)
        return joint_comparisons(count, self.days, sequential=bool(self.points[0]._design["until"]))

    @cached_property
    def _means(self) -> dict[str, float]:
        """The objective of each alternative under its best policy."""
        measure = self.points[0].objective.measure
        return {
            name: min(mean_of(point, policy, measure).mean for policy in point.contenders)
            for name, point in zip(self.names, self.points, strict=True)
        }

    @cached_property
    def policy(self) -> str:
        """The chosen or else the leading policy, in the chosen or else the leading alternative."""
        leader = self.verdict().choose or min(self._means, key=self._means.__getitem__)
        point = self.points[self.names.index(leader)]
        means = {p: mean_of(point, p, point.objective.measure).mean for p in point.contenders}
        return point.verdict().choose or min(means, key=means.__getitem__)

    def options(self, policy: str) -> Options:
        """The alternatives under one policy, if they have finished runs of it."""
        named = zip(self.names, self.points, strict=True)
        rows = [Option(name, point, policy) for name, point in named if policy in point.policies]
        return Options(ALTERNATIVE, rows, self._comparisons)

    def comparison(self) -> pl.DataFrame:
        """Each alternative's ``mean`` of each measure under each policy, and its ``difference``
        from the baseline on the same days, with the 95% interval ``low`` to ``high``.
        """
        rows = [
            (one.name, policy, name, mean_of(*one[1:], name).mean, *options.change(one, name)[1])
            for policy, options in ((policy, self.options(policy)) for policy in self.policies)
            for one in options.rows
            for name in options.measures
        ]
        numbers = dict.fromkeys(("mean", "difference", "low", "high"), float)
        names = dict.fromkeys((ALTERNATIVE, "policy", "measure"), str)
        return pl.DataFrame(rows, names | numbers, orient="row")

    def verdict(self) -> StudyVerdict:
        """Which alternative to choose, if each uses its best policy.

        Where none is clearly cheapest, it is the first that no other beats by more than the margin.
        """
        return self._verdict

    @cached_property
    def _verdict(self) -> StudyVerdict:
        first, points = self.points[0], dict(zip(self.names, self.points, strict=True))
        steady = all(point.expected_costs for point in self.points) or all(
            is_steady(self.days, point.plans) and not point.awaited for point in self.points
        )

        def extra(one: str, other: str) -> Estimate:
            a, b, how = points[one], points[other], (first.objective.measure, self._comparisons)
            rows = ([change((a, p), (b, q), *how)[1] for p in a.contenders] for q in b.contenders)
            return between_best(rows, steady=steady)

        common = first.objective.common_part(self._by_day) if self.days else 0
        margin = first._design["indifference"]
        found = verdict_of(self._means, extra, margin, steady=steady, common=common)
        return with_command(found, self.study)

    def _by_day(self, measure: str) -> np.ndarray:
        columns = [
            day_means(point, policy, measure)[
                np.isin(point.sample(policy, "replication"), self._shared_days)
            ]
            for point in self.points
            for policy in point.contenders
        ]
        return np.column_stack(columns)


def options_of(results: Results | SweepResults) -> Options:
    """What a study decides among: its alternatives, the points of its sweep, or its policies."""
    if isinstance(results, AlternativeResults):
        return results.options(results.policy)
    if isinstance(results, Results):
        policies = sorted(results.contenders, key=lambda policy: policy != results.baseline)
        return Options("policy", [Option(p, results, p) for p in policies], comparisons(results))
    policy = results.points[0].baseline
    points = [(n, point) for n, point in enumerate(results.points) if policy in point.policies]
    rows = [Option(results.label(n), point, policy) for n, point in points]
    return Options("point", rows, max(1, len(rows) - 1))

"""The runs of a study, and the tables that compare its policies."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.rendering.wording import rounded, span
from analysis.stored import COSTS, COUNTS, OPTIONAL_COUNTS, SERVICE, Design, validate_runs
from analysis.threshold import Difference, ScenarioCosts
from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.wording import counted, html_table, shortened
from scenarios.study.policies import OWN_POLICY, PolicySpec, kind_of, precedence, spec_of
from scenarios.study.prices import MONEY, OBJECTIVES, PENALTIES, Objective
from sim.experiment.statistics import (
    Estimate,
    Plans,
    Sample,
    StudyVerdict,
    estimate,
    is_steady,
    joint_comparisons,
    non_negative,
    verdict_of,
)
from sim.store.reader import Failure, LogAccount, NetworkMap, stored_objective

_ANY_VERDICT_COMMAND = "railcrew study STUDY -o DIR --until verdict"


@dataclass(frozen=True, repr=False)
class StudyFacts:
    """What the analysis knows of the study behind the runs."""

    name: str
    optimistic: int | None = None
    pessimistic: int | None = None
    two_point: bool = False
    """Whether the duration is two-point and nothing else is random."""
    p_long: float | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    blockages: int = 1
    """How many blockages a day has. With several, no threshold is given."""
    policies: tuple[str, ...] = ()
    """The policies that were to run, in the study's order."""
    planned_days: int | None = None
    """The replications that were to run. With a precision, those up to the latest check."""
    precision: float | None = None
    achieved_precision: float | None = None
    """How far the widest paired interval reached to either side, as a share of the mean cost."""
    ended: bool = True
    """False while the study runs, and after it was stopped."""
    failures: tuple[Failure, ...] = ()
    """Up to the first 100 runs that failed, once the study has ended."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """The versions of Python, railcrew and the packages that it computes with."""
    tasks: int = 0
    """How many tasks each simulated day has, where that is known."""
    tasks_left_out: int = 0
    """How many more the timetable has, which no duty drives."""
    own_policies: Mapping[str, str] = field(default_factory=dict)
    """The policies that are not built in, each with a fingerprint of its code."""
    network: NetworkMap | None = field(default=None, repr=False)
    """What the map shows, if the folder holds it."""
    long_chance: float | None = None
    """The chance of a long day under any duration. ``p_long`` stands in where it is not given."""
    generated_duties: bool | None = None
    """Whether the day's own duties were generated, if the folder says."""
    incidents: LogAccount | None = None
    """What became of the records, if the study replayed an incident log."""
    own_limits: Mapping[str, int] = field(default_factory=dict)
    """How many of the day's duties, stations or tasks state an optional rule, by its key."""
    reserves: pl.DataFrame | None = field(default=None, compare=False)
    """For each run, the reserves who stood by and those who were used."""
    warnings: tuple[str, ...] = ()
    """What looked like a slip in the study, such as a blockage that meets no train."""
    verdict_command: str | None = None
    """The command that runs the study until there is a verdict, if its file is known."""

    def __repr__(self) -> str:
        return shortened(f"<StudyFacts: {', '.join([self.name, *self.policies])}>")


class UnsampledDayType(NamedTuple):
    """A kind of day that has yet to be drawn, with its chance."""

    kind: Literal["short", "long"]
    chance: float

    @property
    def seen(self) -> str:
        return "short" if self.kind == "long" else "long"


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """A study's runs: a row for each replication and policy."""

    runs: pl.DataFrame
    study: StudyFacts

    def __post_init__(self) -> None:
        validate_runs(self.runs)

    def __repr__(self) -> str:
        return shortened(
            f"<Results: {self.study.name}, {self.days} days, {', '.join(self.policies)}>"
        )

    def _repr_html_(self) -> str:
        columns = {"Policy": self.policies}
        summary, exact = self.summary(), self.expected_costs
        for title, name in zip(("First stage", "Second stage", "Total"), COSTS, strict=True):
            columns[title] = rounded(summary[name])
        if exact:
            columns["Expected total"] = rounded(exact.values())
        else:
            columns["95% interval"] = tuple(map(span, summary["total_low"], summary["total_high"]))
        if "lost_train_minutes" in self.counts:
            columns["Lost train minutes"] = rounded(summary["lost_train_minutes"])
        if self.objective.prices:
            columns["Money"] = rounded(summary[MONEY])
        title = f"{self.study.name}: means over {counted(self.days, 'day')}"
        return html_table(title, zip(*columns.values(), strict=True), list(columns))

    @cached_property
    def policies(self) -> tuple[str, ...]:
        """The policies that finished some run, in the study's order."""
        finished = set(self.runs.drop_nulls(COSTS)["policy"])
        return tuple(policy for policy in self.planned_policies if policy in finished)

    @cached_property
    def planned_policies(self) -> tuple[str, ...]:
        """The policies of the study, including those that finished no run."""
        seen = sorted(self.runs["policy"].unique(), key=self._precedence)
        return tuple(dict.fromkeys([*self.study.policies, *seen]))

    @property
    def planned_runs(self) -> int:
        """How many runs the study was to make: one for each replication and policy."""
        days = max(self.study.planned_days or 0, self.runs["replication"].n_unique())
        return days * len(self.planned_policies)

    @property
    def missing(self) -> int:
        """How many runs failed, or have yet to be simulated."""
        return self.planned_runs - len(self.runs.drop_nulls(COSTS))

    @cached_property
    def paired(self) -> pl.DataFrame:
        """The runs of the days that every policy finished. All statistics rest on these."""
        complete = pl.len().over("replication") == len(self.policies)
        position = pl.col("policy").cast(pl.Enum(self.planned_policies))
        return self.runs.drop_nulls(COSTS).filter(complete).sort("replication", position)

    @property
    def days(self) -> int:
        """How many replications every policy finished."""
        return len(self.paired) // len(self.policies)

    @cached_property
    def plans(self) -> Plans | None:
        """Each day's crew plan. None if the study has one plan, so that days are independent."""
        if "crew_plan" not in self.runs.columns:
            return None
        several = self.runs["crew_plan"].drop_nulls().n_unique() > 1
        if not several and self._design["crew_plans"] <= 1:
            return None
        return self.sample(self.baseline, "crew_plan").astype(np.int64)

    @cached_property
    def baseline(self) -> str:
        """The policy that thresholds are measured against: ``es``, or else the nearest to it."""
        lines = [policy for policy in self.contenders if not spec(self, policy).uses_probabilities]
        return (
            "es" if "es" in self.policies else min(lines or self.contenders, key=self._precedence)
        )

    def _precedence(self, policy: str) -> tuple[int, bool, str]:
        return precedence(self.kind(policy), policy)

    def kind(self, policy: str) -> str:
        """The built-in policy behind a variant's name. A policy of your own is ``own``."""
        own = policy in self.study.own_policies
        return OWN_POLICY.name if own else kind_of(self.study.settings, policy)

    @property
    def oracle(self) -> str | None:
        """The name under which `oracle` ran, if it did."""
        oracles = (policy for policy in self.policies if spec(self, policy).knows_duration)
        return min(oracles, key=self._precedence, default=None)

    @cached_property
    def contenders(self) -> tuple[str, ...]:
        """The policies that one could choose: all but `oracle`, unless nothing else ran."""
        return tuple(p for p in self.policies if not spec(self, p).knows_duration) or self.policies

    @property
    def counts(self) -> tuple[str, ...]:
        """The columns that count what a day brought, such as changed duties."""
        return (*COUNTS, *(name for name in OPTIONAL_COUNTS if name in self.runs.columns))

    @cached_property
    def _by_policy(self) -> Mapping[str, pl.DataFrame]:
        return {p: self.paired.filter(pl.col("policy") == p) for p in self.policies}

    def sample(self, policy: str, column: str = "total_cost") -> Sample:
        """A policy's values in a column, day by day. Columns such as ``mean_total_cost`` average
        over each day's branches, and the others are those of the duration that was drawn.
        """
        return self._by_policy[policy][column].cast(pl.Float64).to_numpy()

    @cached_property
    def long_days(self) -> NDArray[np.bool_]:
        """For each day as it was drawn, whether its blockage outlasted the optimistic estimate."""
        return self.sample(self.baseline, "long") > 0

    @cached_property
    def branches(self) -> int:
        """The most durations under which a day was simulated. It is 1 if days are not branched."""
        weights = self.paired.select(pl.col(r"^branch\d+_weight$").cast(pl.Float64, strict=False))
        count = sum(column.null_count() < len(column) for column in weights)
        return count if count > 1 and self._branches_apply(count) else 1

    def _branches_apply(self, count: int) -> bool:
        """The branches are ignored if a user edited the costs, or kept only one kind of day."""
        costs = (
            pl.col(f"branch{k}_total_cost").cast(pl.Float64, strict=False) for k in range(count)
        )
        unedited = self.paired.select(
            pl.any_horizontal(cost == pl.col("total_cost") for cost in costs).all(
                ignore_nulls=False
            )
        ).item()
        gaps = self.runs["replication"].max() != self.runs["replication"].n_unique() - 1
        selected = gaps and self.study.long_chance is None and self.paired["long"].n_unique() == 1
        return bool(unedited) and not selected

    @cached_property
    def _design(self) -> Design:
        return Design(self.study.settings)

    @cached_property
    def objective(self) -> Objective:
        """The ``measure`` that the verdict is on, with the study's ``prices`` and ``currency``."""
        return stored_objective(self.study.settings)

    @cached_property
    def scenario_costs(self) -> Mapping[str, ScenarioCosts]:
        """The mean cost of a short and of a long day, for each policy of which both are known."""
        if self.awaited or True not in kinds_of_day(self) or self.study.blockages > 1:
            return {}
        if not (base := cost_line(self, self.baseline)).short_days.any():
            return {}
        lines = {policy: difference(self, policy, self.baseline) for policy in self.policies}
        # Measured from the baseline on the same days, even if a policy can use fewer.
        return {
            policy: (base.means[0] + line.means[0], cost_line(self, policy).means[1])
            for policy, line in lines.items()
            if line.short_days.any()
        }

    @cached_property
    def awaited(self) -> UnsampledDayType | None:
        """The kind of day that the study makes possible and the runs do not hold."""
        study = self.study
        chance = study.p_long if study.long_chance is None else study.long_chance
        if chance is None or len(kinds_of_day(self)) == 2:
            return None
        if self.long_days[0]:
            return UnsampledDayType("short", 1 - chance) if chance < 1 else None
        return UnsampledDayType("long", chance) if chance > 0 else None

    @cached_property
    def exact(self) -> bool:
        """Whether at most two days can happen, and the runs hold each."""
        kinds = 1 if self.study.p_long in (0, 1) else 2
        weights, long = branch_weights(self), by_branch(self, self.baseline, "long")
        days = (
            np.unique([long[weights > 0], by_branch(self, p)[weights > 0]], axis=1)
            for p in self.policies
        )
        return (
            self.study.two_point
            and self.plans is None
            and not self._design["vary_ties"]
            and len(kinds_of_day(self)) == kinds
            # A solver that met its time limit can give one day two costs.
            and all(distinct.shape[1] == kinds for distinct in days)
        )

    @cached_property
    def expected_costs(self) -> Mapping[str, float]:
        """Each policy's expected cost without sampling error. Empty where that is unknown."""
        if not self.exact or self.study.p_long is None:
            return {}
        return {policy: self._exact_mean(day_means(self, policy)) for policy in self.policies}

    def _exact_mean(self, values: Sample) -> float:
        return float(values.mean()) if self.branches > 1 else self.weighted(values)

    def weighted(self, values: Sample) -> float:
        """The mean of something known for each day, with long days weighted by ``p_long``."""
        long, p_long = self.long_days, self.study.p_long or 0
        kinds = ((1 - p_long, values[~long]), (p_long, values[long]))
        return float(sum(chance * part.mean() for chance, part in kinds if chance))

    def sampled(self, values: Sample, comparisons: int = 1) -> Estimate:
        """The mean of something known for each day, with an interval if these days can give one.

        Short days give no information about the cost of long days, nor equal values about spread.
        """
        found = estimate(values, comparisons, self.plans)
        return Estimate(found.mean) if self.awaited else found

    def summary(self) -> pl.DataFrame:
        """A row for each policy: its means, with a 95% interval for the total cost."""
        rows, means = [], [*self.counts, *(m for m in (*SERVICE, MONEY) if is_measured(self, m))]
        for policy in self.policies:
            total = non_negative(self.sampled(day_means(self, policy)))
            rows.append(
                {"policy": policy, "days": self.days}
                | {column: float(day_means(self, policy, column).mean()) for column in COSTS}
                | {"total_low": total.low, "total_high": total.high}
                | {"expected_cost": self.expected_costs.get(policy)}
                | {column: float(day_means(self, policy, column).mean()) for column in means}
            )
        optional = dict.fromkeys(("total_low", "total_high", "expected_cost"), pl.Float64)
        return pl.DataFrame(rows, schema_overrides=optional)

    def differences(self, measure: str | None = None) -> pl.DataFrame:
        """A row for each two policies: the mean of ``policy`` minus ``baseline`` on the same days.

        The intervals hold together at 95%. The two counts of days go by the mean of their branches.
        The ``measure`` is by default the objective.
        """
        measure, rows = known_measure(self, measure), []
        for baseline, policy in combinations(self.policies, 2):
            extra = day_extras(self, policy, baseline, measure)
            days = (int((extra < 0).sum()), int((extra > 0).sum()))
            rows.append((policy, baseline, *self.sampled(extra, comparisons(self)), *days))
        schema = {"policy": str, "baseline": str, "difference": float, "low": float, "high": float}
        return pl.DataFrame(rows, schema | {"cheaper_days": int, "dearer_days": int}, orient="row")

    def verdict(self) -> StudyVerdict:
        """Which policy to choose, by the intervals of `differences` and the study's margin.

        Its ``kind`` is ``cheapest``, ``within`` or ``undecided``, and ``choose`` names the policy.
        """
        order = sorted(self.contenders, key=lambda p: (p != self.baseline, self._precedence(p)))
        measure = self.objective.measure
        found = verdict_of(
            {policy: mean_of(self, policy, measure).mean for policy in order},
            partial(extra_cost, self, column=measure),
            self._design["indifference"],
            steady=constants_count(self),
            common=self.objective.common_part(
                lambda m: np.column_stack([day_means(self, p, m) for p in order])
            ),
        )
        return with_command(found, self.study)

    def thresholds(self) -> pl.DataFrame:
        """A row for each policy but the baseline: when it pays in these runs, and q.

        From ``low`` to ``high`` the runs cannot tell at 95% which of the two is cheaper.
        ``evidence`` is ``exact``, ``interval``, or ``none`` if the days give no interval.
        The table is empty unless the costs of both kinds of day are known, with one blockage a day.
        `oracle` has no row, nor has `hedge`, whose plan changes with the probability.
        """
        rows = []
        for policy in self.scenario_costs:
            if policy == self.baseline or not has_threshold(self, policy):
                continue
            line = difference(self, policy, self.baseline)
            found, undecided = line.threshold, line.undecided() or (None, None)
            evidence = "exact" if self.exact else "interval" if line.has_band else "none"
            rows.append((policy, self.baseline, found.pays, found.q, *undecided, evidence))
        names, numbers = {"policy": str, "baseline": str, "pays": str}, ("q", "low", "high")
        schema = names | dict.fromkeys(numbers, float) | {"evidence": str}
        return pl.DataFrame(rows, schema, orient="row")


def with_command(found: StudyVerdict, study: StudyFacts) -> StudyVerdict:
    """An undecided verdict names the command that would settle it."""
    command = study.verdict_command or _ANY_VERDICT_COMMAND
    return found._replace(command=command if found.choose is None else None)


def is_measured(results: Results, column: str) -> bool:
    """Whether every run has a number there. Older runs lack some, and so do some days."""
    numeric = column in results.runs.columns and results.runs[column].dtype.is_numeric()
    return numeric and not results.paired[column].has_nulls()


def known_measure(results: Results, measure: str | None) -> str:
    if measure is not None and not is_measured(results, measure):
        known = [name for name in OBJECTIVES if is_measured(results, name)]
        raise InputError(unknown("measure", str(measure), known), "measure")
    return measure or results.objective.measure


def day_means(results: Results, policy: str, column: str = "total_cost") -> Sample:
    """A policy's value on each day, averaged over the day's branches. Estimates rest on these."""
    averaged = results.branches > 1 and f"mean_{column}" in results.runs.columns
    return results.sample(policy, f"mean_{column}" if averaged else column)


def day_extras(results: Results, policy: str, baseline: str, column: str = PENALTIES) -> Sample:
    """A policy's value minus the baseline's, on each day."""
    return day_means(results, policy, column) - day_means(results, baseline, column)


def by_branch(results: Results, policy: str, column: str = "total_cost") -> Sample:
    """A policy's values with a row for each day and a column for each branch."""
    if results.branches == 1:
        return results.sample(policy, column)[:, None]
    each = [results.sample(policy, f"branch{k}_{column}") for k in range(results.branches)]
    return np.nan_to_num(np.column_stack(each))


def branch_weights(results: Results) -> Sample:
    """The probability of each branch of each day, in the shape that `by_branch` has."""
    if results.branches == 1:
        return np.ones((results.days, 1))
    return by_branch(results, results.baseline, "weight")


def pooled(values: Sample, weights: Sample) -> tuple[Sample, Sample]:
    """Each day's weighted mean of some of its branches, and the weight that those have in all."""
    total = weights.sum(axis=1)
    return (values * weights).sum(axis=1) / np.where(total > 0, total, 1), total


def kinds_of_day(results: Results) -> set[bool]:
    """True if some branch was long, and False if some was short."""
    long = by_branch(results, results.baseline, "long")[branch_weights(results) > 0]
    return set((np.unique(long) > 0).tolist())


def has_both_kinds(results: Results) -> bool:
    """Whether every day was simulated both as a short and as a long one."""
    weights, long = branch_weights(results), by_branch(results, results.baseline, "long")
    return bool((weights * long).any(axis=1).all() and (weights * (1 - long)).any(axis=1).all())


def expectation(results: Results, values: Sample, comparisons: int = 1) -> Estimate:
    """The expected value of something known for each day. An exact one has no interval."""
    if results.expected_costs:
        return Estimate(results._exact_mean(values))
    return results.sampled(values, comparisons)


def mean_of(results: Results, policy: str, column: str = "total_cost") -> Estimate:
    return non_negative(expectation(results, day_means(results, policy, column)))


def comparisons(results: Results) -> int:
    sequential = results._design["until"] is not None
    return joint_comparisons(len(results.policies), results.days, sequential=sequential)


def extra_cost(results: Results, policy: str, baseline: str, column: str = PENALTIES) -> Estimate:
    """How much more a policy costs on the same days. All pairs' intervals hold together."""
    return expectation(results, day_extras(results, policy, baseline, column), comparisons(results))


def constants_count(results: Results) -> bool:
    """Whether a difference without an interval can be believed."""
    steady = is_steady(results.days, results.plans) and not results.awaited
    return steady or bool(results.expected_costs)


def plans_used(results: Results) -> int:
    return 1 if results.plans is None else len(np.unique(results.plans))


def has_blockages(results: Results) -> bool:
    """A study without blockages has no stages, durations or thresholds to report."""
    return results._design.disruptions != []


def spec(results: Results, policy: str) -> PolicySpec:
    return spec_of(results.kind(policy))


def has_threshold(results: Results, policy: str) -> bool:
    """Whether a railway could adopt it, and its expected cost is a line over the probability."""
    found = spec(results, policy)
    return not (found.knows_duration or found.uses_probabilities)


def gives_both_outcomes(results: Results, policy: str) -> bool:
    """Whether a policy's first-stage cost on a long day is what a short day would have cost.

    That takes one blockage, no other event, no restart, and a policy that cannot know the duration.
    """
    study, design, long = results.study, results._design, results.long_days
    several = study.blockages > 1 or "duration_1" in results.runs.columns
    restarts = any(one.restart is not None for one in design.disruptions or ())
    if (
        several
        or restarts
        or {*design.events} - {"disruptions"}
        or spec(results, policy).knows_duration
    ):
        return False
    later = results.sample(policy, "total_cost") != results.sample(policy, "stage1_cost")
    if later[~long].any():
        return False
    if "late_trains" in results.runs.columns:
        return True
    if design.disruptions is not None:
        return len(design.disruptions) == 1
    # Without settings, only short days or a stated p_long rule out train delays. A policy that
    # never pays later may be `oracle` under another name.
    punctual = study.p_long is not None or not long.all()
    return punctual and (bool(later.any()) or spec(results, policy).assumes == "pessimistic")


def difference(results: Results, policy: str, baseline: str) -> Difference:
    """A policy's cost minus the baseline's, on a short and on a long day."""
    paired = all(gives_both_outcomes(results, one) for one in (policy, baseline))
    own, base = (cost_line(results, one, paired) for one in (policy, baseline))
    short, long = own.short - base.short, own.long - base.long
    return replace(own, short=short, long=long, comparisons=comparisons(results))


def cost_line(results: Results, policy: str, paired: bool | None = None) -> Difference:
    """A policy's own cost, on a short and on a long day.

    If days lack a short branch but are ``paired``, a day's first stage is its short-day cost.
    """
    costs, weights = by_branch(results, policy), branch_weights(results)
    is_long = by_branch(results, policy, "long")
    short, short_weights = pooled(costs, weights * (1 - is_long))
    long, long_weights = pooled(costs, weights * is_long)
    paired = gives_both_outcomes(results, policy) if paired is None else paired
    if paired and not short_weights.all():
        short, short_weights = day_means(results, policy, "stage1_cost"), np.ones(results.days)
    return Difference(short, long, short_weights > 0, long_weights > 0, results.plans)

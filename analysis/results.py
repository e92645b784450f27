"""The runs of a study, and the tables that compare its policies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.columns import COSTS, COUNTS, OPTIONAL_COUNTS, validate_runs
from analysis.network import Network
from analysis.roles import kind_of
from analysis.threshold import ScenarioCosts, threshold, threshold_interval
from sim.errors import Failure
from sim.statistics import Estimate, Sample, estimate


@dataclass(frozen=True)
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
    """With several, long days come in many kinds, and no threshold is given."""
    policies: tuple[str, ...] = ()
    """The policies that were to run, in the study's order."""
    planned_days: int | None = None
    """The replications that were to run. With a precision, those up to the latest check."""
    precision: float | None = None
    achieved_precision: float | None = None
    """How far the widest paired interval reached to each side, as a share of the mean cost."""
    ended: bool = True
    """False while the study runs, and after it was stopped."""
    failures: tuple[Failure, ...] = ()
    """Up to the first 100 runs that failed, once the study has ended."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """Of Python, railcrew and the packages that it computes with."""
    tasks: int = 0
    """How many tasks were played each day, where that is known."""
    tasks_left_out: int = 0
    """How many more the timetable has, which no duty drives."""
    own_policies: Mapping[str, str] = field(default_factory=dict)
    """The policies that are not built in, each with a fingerprint of its code."""
    network: Network | None = field(default=None, repr=False)
    """What the map shows, if the folder holds it."""
    long_chance: float | None = None
    """The chance of a long day under any duration. ``p_long`` stands in where it is not given."""


class Awaited(NamedTuple):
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
        return f"<Results: {self.study.name}, {self.days} days, {', '.join(self.policies)}>"

    @cached_property
    def policies(self) -> tuple[str, ...]:
        """The policies that finished some run, in the study's order."""
        finished = set(self.runs.drop_nulls(COSTS)["policy"])
        return tuple(policy for policy in self.planned_policies if policy in finished)

    @cached_property
    def planned_policies(self) -> tuple[str, ...]:
        """Also those that finished no run."""
        seen = self.runs["policy"].unique(maintain_order=True)
        return tuple(dict.fromkeys([*self.study.policies, *seen]))

    @property
    def planned_runs(self) -> int:
        days = max(self.study.planned_days or 0, self.runs["replication"].n_unique())
        return days * len(self.planned_policies)

    @property
    def missing(self) -> int:
        """How many runs failed, or have yet to be played."""
        return self.planned_runs - len(self.runs.drop_nulls(COSTS))

    @cached_property
    def paired(self) -> pl.DataFrame:
        """The runs of the days that every policy finished. All statistics rest on these."""
        complete = pl.len().over("replication") == len(self.policies)
        return self.runs.drop_nulls(COSTS).filter(complete).sort("replication", maintain_order=True)

    @property
    def days(self) -> int:
        return len(self.paired) // len(self.policies)

    @property
    def baseline(self) -> str:
        """The policy that thresholds are measured against: ``es``, or else the first line."""
        lines = (policy for policy in self.contenders if self.kind(policy) != "hedge")
        return "es" if "es" in self.policies else next(lines, self.contenders[0])

    def kind(self, policy: str) -> str:
        """The built-in policy behind a variant's name. A policy of your own is ``own``."""
        own = policy in self.study.own_policies
        return "own" if own else kind_of(self.study.settings, policy)

    @property
    def oracle(self) -> str | None:
        """The name under which `oracle` ran, if it did."""
        return next((p for p in self.policies if self.kind(p) == "oracle"), None)

    @cached_property
    def contenders(self) -> tuple[str, ...]:
        """The policies that one could choose: all but `oracle`, unless nothing else ran."""
        return tuple(p for p in self.policies if self.kind(p) != "oracle") or self.policies

    @property
    def counts(self) -> tuple[str, ...]:
        """The columns that count what was charged for."""
        return (*COUNTS, *(name for name in OPTIONAL_COUNTS if name in self.runs.columns))

    @cached_property
    def _by_policy(self) -> Mapping[str, pl.DataFrame]:
        return {p: self.paired.filter(pl.col("policy") == p) for p in self.policies}

    def sample(self, policy: str, column: str = "total_cost") -> Sample:
        """A policy's values in a column, day by day."""
        return self._by_policy[policy][column].cast(pl.Float64).to_numpy()

    @cached_property
    def long_days(self) -> NDArray[np.bool_]:
        """For each day, whether its blockage outlasted the optimistic estimate."""
        return self.sample(self.baseline, "long") > 0

    @cached_property
    def scenario_costs(self) -> Mapping[str, ScenarioCosts]:
        """Each policy's mean cost on short and on long days. Empty unless both are known."""
        long = self.long_days
        if long.all() or not long.any() or self.study.blockages > 1:
            return {}
        costs = {policy: self.sample(policy) for policy in self.policies}
        return {p: (float(c[~long].mean()), float(c[long].mean())) for p, c in costs.items()}

    @cached_property
    def awaited(self) -> Awaited | None:
        """The kind of day that the study makes possible and the runs do not hold."""
        study = self.study
        chance = study.p_long if study.long_chance is None else study.long_chance
        if chance is None or self.long_days.any() != self.long_days.all():
            return None
        lacking = Awaited("short", 1 - chance) if self.long_days[0] else Awaited("long", chance)
        return lacking if lacking.chance else None

    @cached_property
    def exact(self) -> bool:
        """Whether at most two days can happen, and the runs hold each."""
        kinds = 1 if self.study.p_long in (0, 1) else 2
        return (
            self.study.two_point
            and self.paired["long"].n_unique() == kinds
            # A solver that met its time limit can give one day two costs.
            and self.paired.n_unique(["policy", "long", "total_cost"]) == kinds * len(self.policies)
        )

    @cached_property
    def expected_costs(self) -> Mapping[str, float]:
        """Each policy's expected cost without sampling error. Empty where that is unknown."""
        if not self.exact or self.study.p_long is None:
            return {}
        return {policy: self.weighted(self.sample(policy)) for policy in self.policies}

    def weighted(self, values: Sample) -> float:
        """The mean of something known for each day, with long days weighted by ``p_long``."""
        long, p_long = self.long_days, self.study.p_long or 0
        kinds = ((1 - p_long, values[~long]), (p_long, values[long]))
        return float(sum(chance * part.mean() for chance, part in kinds if chance))

    def sampled(self, values: Sample, comparisons: int = 1) -> Estimate:
        """The mean of something known for each day, with an interval if these days can give one.

        Days of one kind say nothing of the other, and equal values nothing of their spread.
        """
        found = estimate(values, comparisons)
        return Estimate(found.mean) if self.awaited or not np.ptp(values) else found

    def summary(self) -> pl.DataFrame:
        """A row for each policy: its means, with a 95% interval for the total cost."""
        rows = []
        for policy in self.policies:
            total = self.sampled(self.sample(policy))
            rows.append(
                {"policy": policy, "days": self.days}
                | {column: float(self.sample(policy, column).mean()) for column in COSTS}
                | {"total_low": total.low, "total_high": total.high}
                | {"expected_cost": self.expected_costs.get(policy)}
                | {column: float(self.sample(policy, column).mean()) for column in self.counts}
            )
        optional = dict.fromkeys(("total_low", "total_high", "expected_cost"), pl.Float64)
        return pl.DataFrame(rows, schema_overrides=optional)

    def differences(self) -> pl.DataFrame:
        """A row for each two policies: the mean of ``policy`` minus ``baseline`` on the same days.

        The intervals hold together at 95%.
        """
        pairs = list(combinations(self.policies, 2))
        rows = []
        for baseline, policy in pairs:
            extra = self.sample(policy) - self.sample(baseline)
            days = (int((extra < 0).sum()), int((extra > 0).sum()))
            rows.append((policy, baseline, *self.sampled(extra, len(pairs)), *days))
        schema = {"policy": str, "baseline": str, "difference": float, "low": float, "high": float}
        return pl.DataFrame(rows, schema | {"cheaper_days": int, "dearer_days": int}, orient="row")

    def thresholds(self) -> pl.DataFrame:
        """A row for each policy but the baseline: when it pays, and q with a 95% interval.

        The table is empty unless both short and long days occurred, with one blockage a day.
        `oracle` has no row, nor has `hedge`, whose plan changes with the probability.
        """
        rows = []
        for policy, costs in self.scenario_costs.items():
            if policy == self.baseline or self.kind(policy) in ("hedge", "oracle"):
                continue
            found = threshold(self.scenario_costs[self.baseline], costs)
            extra, long = self.sample(policy) - self.sample(self.baseline), self.long_days
            interval = None if self.exact else threshold_interval(extra[~long], extra[long])
            rows.append((policy, self.baseline, found.pays, found.q, *(interval or (None, None))))
        names = {"policy": str, "baseline": str, "pays": str}
        return pl.DataFrame(rows, names | {"q": float, "low": float, "high": float}, orient="row")

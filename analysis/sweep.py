"""The runs of a sweep, kept apart point by point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from analysis.results import Results, StudyFacts, day_means, known_measure, mean_of
from rescheduler import InputError
from rescheduler.common.wording import html_table, shortened
from sim.experiment.statistics import DailyValues, Estimate, paired_difference


@dataclass(frozen=True, repr=False, eq=False)
class SweepResults:
    """A sweep's runs, and the results at each of its points."""

    runs: pl.DataFrame
    study: StudyFacts
    points: tuple[Results, ...]
    """In the order of the column ``point``. A point without a complete day is left out."""
    values: tuple[Mapping[str, Any], ...]
    """The swept settings at each of these points."""
    numbers: tuple[int, ...]
    """The number of each of these points."""
    planned_points: int
    planned_runs: int

    @property
    def missing(self) -> int:
        """How many runs failed, or have yet to be simulated."""
        return self.planned_runs - len(self.runs)

    def __repr__(self) -> str:
        return shortened(f"<SweepResults: {self.study.name}, {len(self.points)} points>")

    def _repr_html_(self) -> str:
        def cost(point: Results, policy: str) -> int | None:
            return round(mean_of(point, policy).mean) if policy in point.policies else None

        rows = [
            [number, *(str(values[key]) for key in self.keys), point.days]
            + [cost(point, policy) for policy in self.policies]
            for number, values, point in zip(self.numbers, self.values, self.points, strict=True)
        ]
        title = f"{self.study.name}: mean total cost at each point"
        return html_table(title, rows, ["Point", *self.keys, "Days", *self.policies])

    @property
    def policies(self) -> tuple[str, ...]:
        """The policies that finished some run at some point."""
        return tuple(dict.fromkeys(p for point in self.points for p in point.policies))

    @property
    def keys(self) -> tuple[str, ...]:
        """The swept keys that take several values, from the one with the most."""
        counts = {key: len({values[key] for values in self.values}) for key in self.values[0]}
        varied = [key for key in counts if counts[key] > 1] or list(counts)
        return tuple(sorted(varied, key=lambda key: -counts[key]))

    def slices(self, key: str) -> list["SweepResults"]:
        """A sweep over one key for each combination of the others."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        for n, values in enumerate(self.values):
            groups.setdefault(tuple(v for k, v in values.items() if k != key), []).append(n)
        return [self._only(positions) for positions in groups.values()]

    def _only(self, positions: list[int]) -> "SweepResults":
        points = tuple(self.points[n] for n in positions)
        return replace(
            self,
            runs=pl.concat(point.runs for point in points),
            points=points,
            values=tuple(self.values[n] for n in positions),
            numbers=tuple(self.numbers[n] for n in positions),
            planned_runs=sum(point.planned_runs for point in points),
        )

    def label(self, point: int) -> str:
        """The heading for one of ``points``."""
        values = ", ".join(f"{key} = {value}" for key, value in self.values[point].items())
        return f"Point {self.numbers[point]}: {values}"

    def summary(self) -> pl.DataFrame:
        """`Results.summary` for each point, after its number and its settings."""
        return self._stacked(point.summary() for point in self.points)

    def differences(self) -> pl.DataFrame:
        """`Results.differences` for each point. The intervals hold together within a point."""
        return self._stacked(point.differences() for point in self.points)

    def point_differences(
        self, against: int | None = None, measure: str | None = None
    ) -> pl.DataFrame:
        """Each policy's cost at each point minus its cost at one point, on the days they share.

        ``against`` is that point's number, by default the first. ``evidence`` is ``exact``,
        ``interval``, or ``none`` if the days give no interval. The intervals hold together at 95%.
        The ``measure`` is by default the objective.
        """
        against = self.numbers[0] if against is None else against
        if against not in self.numbers:
            raise InputError(f"the sweep has no results at point {against}", "against")
        base = self.points[self.numbers.index(against)]
        shared = [[p for p in point.policies if p in base.policies] for point in self.points]
        comparisons = sum(map(len, shared)) - len(base.policies)
        names = {"policy": str, "against": int, "days": int}
        schema = names | dict.fromkeys(("difference", "low", "high"), float) | {"evidence": str}
        tables = []
        for point, policies in zip(self.points, shared, strict=True):
            name = known_measure(point, known_measure(base, measure))
            changes = {
                policy: change((point, policy), (base, policy), name, comparisons)
                for policy in policies
                if point is not base
            }
            rows = [(p, against, days, *c, how) for p, (days, c, how) in changes.items() if days]
            tables.append(pl.DataFrame(rows, schema, orient="row"))
        return self._stacked(tables)

    def thresholds(self) -> pl.DataFrame:
        """`Results.thresholds` for each point."""
        return self._stacked(point.thresholds() for point in self.points)

    def verdicts(self) -> pl.DataFrame:
        """`Results.verdict` for each point, each with its own 5% chance of error."""
        schema = {"kind": str, "choose": str, "margin": float, "command": str}
        return self._stacked(pl.DataFrame([p.verdict()], schema, orient="row") for p in self.points)

    def _stacked(self, tables: Iterable[pl.DataFrame]) -> pl.DataFrame:
        grid = pl.DataFrame(
            [{"point": n, **v} for n, v in zip(self.numbers, self.values, strict=True)]
        )
        numbered = zip(self.numbers, tables, strict=True)
        rows = pl.concat(t.with_columns(point=pl.lit(n, pl.Int64)) for n, t in numbered)
        return grid.join(rows, on="point", maintain_order="right")


def _daily(results: Results, policy: str, measure: str) -> DailyValues:
    replications = results.sample(policy, "replication")
    return DailyValues(replications, day_means(results, policy, measure), results.plans)


def change(
    one: tuple[Results, str], other: tuple[Results, str], measure: str, comparisons: int
) -> tuple[int, Estimate, str]:
    """One point and policy minus another: the shared days, the difference, and the evidence."""
    own, base = _daily(*one, measure), _daily(*other, measure)
    days = len(np.intersect1d(own.replications, base.replications))
    if one[0].expected_costs and other[0].expected_costs:
        return days, Estimate(mean_of(*one, measure).mean - mean_of(*other, measure).mean), "exact"
    found = paired_difference(own, base, comparisons).estimate if days else Estimate(0)
    if found.low is None or one[0].awaited or other[0].awaited:
        return days, Estimate(found.mean), "none"
    return days, found, "interval"

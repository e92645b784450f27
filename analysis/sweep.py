"""The runs of a sweep, kept apart point by point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.results import Results, StudyFacts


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
        """How many runs failed, or have yet to be played."""
        return self.planned_runs - len(self.runs)

    def __repr__(self) -> str:
        return f"<SweepResults: {self.study.name}, {len(self.points)} points>"

    def label(self, point: int) -> str:
        """The heading for one of ``points``."""
        values = ", ".join(f"{key} = {value}" for key, value in self.values[point].items())
        return f"Point {self.numbers[point]}: {values}"

    def summary(self) -> pl.DataFrame:
        """`Results.summary` for each point, after its number and its settings."""
        return self._stacked([point.summary() for point in self.points])

    def differences(self) -> pl.DataFrame:
        """`Results.differences` for each point. The intervals hold together within a point."""
        return self._stacked([point.differences() for point in self.points])

    def thresholds(self) -> pl.DataFrame:
        """`Results.thresholds` for each point."""
        return self._stacked([point.thresholds() for point in self.points])

    def _stacked(self, tables: list[pl.DataFrame]) -> pl.DataFrame:
        grid = pl.DataFrame(
            [{"point": n, **v} for n, v in zip(self.numbers, self.values, strict=True)]
        )
        numbered = zip(self.numbers, tables, strict=True)
        rows = pl.concat(t.with_columns(point=pl.lit(n, pl.Int64)) for n, t in numbered)
        return grid.join(rows, on="point", maintain_order="right")

"""The grid of a sweep: the values to try for each setting."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any, TypeAlias

from rescheduler import InputError
from rescheduler.common.errors import within
from rescheduler.common.values import plain
from rescheduler.common.wording import shortened

MAX_POINTS = 500
MAX_RUNS = 2_000_000

Cell: TypeAlias = bool | int | float | str


@dataclass(frozen=True, slots=True)
class Sweep:
    """The values to try for each setting, by its dotted key in a study file."""

    grid: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = field(default=Path(), compare=False)
    """Where the files that its values name are looked for."""

    def __post_init__(self) -> None:
        grid: dict[str, list[Any]] = {}
        for key, values in _flattened(self.grid):
            with within(f"sweep.{key}"):
                if key in grid:
                    raise InputError("is listed twice")
                grid[key] = _values(values)
        if (size := prod(map(len, grid.values()))) > MAX_POINTS:
            raise InputError(f"{size:,} points are more than the limit of {MAX_POINTS}", "sweep")
        object.__setattr__(self, "grid", grid)

    def __repr__(self) -> str:
        return shortened(f"Sweep({self.grid})", 400)

    def __bool__(self) -> bool:
        return bool(self.grid)

    def require_few_runs(self, runs_per_point: int) -> None:
        runs = prod(map(len, self.grid.values())) * runs_per_point
        if runs > MAX_RUNS:
            raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}", "sweep")


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``costs.taxi = [...]`` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value and len(prefix) < 100:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _values(given: Any) -> list[Any]:
    values = plain(given)
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError("expected a list of one value or more, such as [0.2, 0.5]")
    if len(values) > MAX_POINTS:
        raise InputError(f"{len(values):,} values are more than the limit of {MAX_POINTS}")
    values = list(map(plain, values))
    cells = cells_of(values)
    for index, cell in enumerate(cells):
        if cell in cells[:index]:
            raise InputError(f"{cell} is listed twice")
    return values


def cells_of(values: list[Any]) -> list[Cell]:
    """The values as one column: all of one plain type, or else all text."""
    if all(type(value) is bool for value in values):
        return values
    if all(type(value) is int and abs(value) < 2**63 for value in values):
        return values
    if all(isinstance(v, float) or (type(v) is int and abs(v) < 2**63) for v in values):
        return [float(value) for value in values]
    return [
        v if isinstance(v, str) else json.dumps(v, ensure_ascii=False, default=str) for v in values
    ]

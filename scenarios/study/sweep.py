"""Sweeps: one study at every point of a grid of settings."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, product
from math import prod
from pathlib import Path
from typing import Any, TypeAlias

from rescheduler import InputError
from rescheduler.common.errors import within
from rescheduler.common.values import plain
from rescheduler.common.wording import shortened
from scenarios.study.overrides import EXCLUSIVE_KEYS, KeyPath, paths_of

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

    def expanded(self, disruptions: int) -> Iterator[tuple[dict[str, Cell], dict[KeyPath, Any]]]:
        """Every combination, with the last key changing fastest.

        Each comes as its cells in the results, and as its values by their paths in a study file.
        """
        paths = self._paths(disruptions)
        axes = [list(zip(values, _cells(values), strict=True)) for values in self.grid.values()]
        for combination in product(*axes):
            chosen = list(zip(self.grid, combination, strict=True))
            cells = {_column(key): cell for key, (_, cell) in chosen}
            yield cells, {path: value for key, (value, _) in chosen for path in paths[key]}

    def _paths(self, disruptions: int) -> dict[str, list[KeyPath]]:
        paths = {}
        for key in self.grid:
            with within(f"sweep.{key}"):
                paths[key] = paths_of(key, disruptions)
        for one, other in combinations(paths, 2):
            for a, b in product(paths[one], paths[other]):
                exclusive = a[:-1] == b[:-1] and EXCLUSIVE_KEYS.get(a[-1]) == b[-1]
                if exclusive or a[: len(b)] == b[: len(a)]:
                    raise InputError(f"{one} and {other} set the same thing", "sweep")
        return paths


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
    cells = _cells(values)
    for index, cell in enumerate(cells):
        if cell in cells[:index]:
            raise InputError(f"{cell} is listed twice")
    return values


def _cells(values: list[Any]) -> list[Cell]:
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


def _column(key: str) -> str:
    # The results' own column "duration" holds the minutes that were drawn.
    return "disruptions.duration" if key == "duration" else key

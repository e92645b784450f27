"""The two ways to list a study's points: the grid of a sweep, and named alternatives."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from rescheduler import InputError
from rescheduler.common.errors import within
from rescheduler.common.values import plain
from rescheduler.common.wording import shortened
from scenarios.day import Day
from scenarios.sources.loading import staffed_day

MAX_POINTS = 500
MAX_RUNS = 2_000_000
MAX_ALTERNATIVES = 20
ALTERNATIVE = "alternative"
"""The column of the results that holds an alternative's name."""
_LONGEST_NAME = 60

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

    def combinations(self) -> Iterator[tuple[dict[str, Cell], dict[str, Any]]]:
        """Each point's cells in the results, and its values."""
        # The results' own column "duration" holds the minutes that were drawn.
        columns = ["disruptions.duration" if key == "duration" else key for key in self.grid]
        axes = self.grid.values()
        for cells, values in zip(product(*map(_cells, axes)), product(*axes), strict=True):
            yield dict(zip(columns, cells, strict=True)), dict(zip(self.grid, values, strict=True))


class Changes(NamedTuple):
    """What one alternative changes in its study."""

    day: Day | None
    values: Mapping[str, Any]
    """By their dotted keys, as in a sweep."""
    source: str | None = None
    """Its day as the study names it."""


@dataclass(frozen=True, slots=True)
class Alternatives:
    """The ``[[alternatives]]`` of a study by their names. The first is the baseline."""

    changes: Mapping[str, Changes] = field(default_factory=dict)
    folder: Path = field(default=Path(), compare=False)
    """Where the files that their values name are looked for."""

    def __bool__(self) -> bool:
        return bool(self.changes)


def read_alternatives(tables: Sequence[object], folder: Path = Path()) -> Alternatives:
    if len(tables) > MAX_ALTERNATIVES:
        cause = f"{len(tables):,} are more than the limit of {MAX_ALTERNATIVES}"
        raise InputError(cause, "alternatives")
    changes: dict[str, Changes] = {}
    for index, table in enumerate(tables):
        with within(f"alternatives[{index}]"):
            if not isinstance(table, Mapping):
                raise InputError('expected a table, such as { name = "today" }')
            rest = dict(table)
            name, day = _name(rest.pop("name", None)), rest.pop("day", None)
            if name in changes:
                raise InputError(f"two alternatives have the name {name!r}", "name")
            with within("day"):
                if not (day is None or isinstance(day, Day | Path | str)) or day == "":
                    raise InputError(f"expected the name of a day folder, got {day!r:.40}")
                source = day.name if isinstance(day, Day) else str(day) if day else None
                day = staffed_day(str(day), folder) if isinstance(day, Path | str) else day
            changes[name] = Changes(day, dict(_flattened(rest, whole="kind")), source)
    return Alternatives(changes, folder.absolute())


def _name(given: object) -> str:
    if given is None:
        raise InputError("is missing", "name")
    if not isinstance(given, str) or not 0 < len(name := " ".join(given.split())) <= _LONGEST_NAME:
        cause = f"expected text in quotes, of 1 to {_LONGEST_NAME} letters, got {given!r:.40}"
        raise InputError(cause, "name")
    return name


def _flattened(
    table: Mapping[str, Any], prefix: str = "", whole: str | None = None
) -> Iterator[tuple[str, Any]]:
    """Each value by its dotted key, since TOML reads ``costs.taxi = [...]`` as nested tables.

    A table that has the key named by ``whole`` stays one value, such as a new distribution.
    """
    for key, value in table.items():
        if isinstance(value, Mapping) and value and whole not in value and len(prefix) < 100:
            yield from _flattened(value, f"{prefix}{key}.", whole)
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

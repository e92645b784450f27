"""The alternatives of a sweep: a study with other values for some of its keys."""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeAlias

from rescheduler import InputError
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import stated_rules
from scenarios.disruptions.blockage_table import DISRUPTION_KEYS, read_disruption, table_of
from scenarios.durations.table import PARAMETERS
from scenarios.study.policies import Variant
from scenarios.study.schema import KEYS, StudySchema, as_stored, read_keys, study_fields
from scenarios.study.sweep import Cell, cells_of

KeyPath: TypeAlias = tuple[str, ...]

_DOTTED_KEYS = tuple(
    f"{name}.{part}".rstrip(".")
    for name, key in KEYS.items()
    if key.swept and name != "disruptions"
    for part in key.parts or [""]
)
_SAME_DAYS = "is the same at every point, so that they all meet the same days"
# Setting one of these clears the other.
_EXCLUSIVE = ({"between", "at", "places"}, {"count", "share"}, {"keep", "withdraw"})


def grid_points(study: StudySchema) -> Iterator[tuple[dict[str, Cell], dict[KeyPath, Any]]]:
    """Every combination of a sweep's values, with the last key changing fastest.

    Each comes as its cells in the results, and as its values by their paths in a study file.
    """
    grid = study.sweep.grid
    paths = _paths(grid, len(study.disruptions))
    axes = [list(zip(values, cells_of(values), strict=True)) for values in grid.values()]
    for combination in product(*axes):
        chosen = list(zip(grid, combination, strict=True))
        cells = {_column(key): cell for key, (_, cell) in chosen}
        yield cells, {path: value for key, (value, _) in chosen for path in paths[key]}


def _cleared_by(key: str) -> set[str]:
    return next((group - {key} for group in _EXCLUSIVE if key in group), set())


def _column(key: str) -> str:
    # The results' own column "duration" holds the minutes that were drawn.
    return "disruptions.duration" if key == "duration" else key


def _paths(keys: Iterable[str], disruptions: int) -> dict[str, list[KeyPath]]:
    paths = {}
    for key in keys:
        with within(f"sweep.{key}"):
            paths[key] = _paths_of(key, disruptions)
    for one, other in combinations(paths, 2):
        for a, b in product(paths[one], paths[other]):
            exclusive = a[:-1] == b[:-1] and b[-1] in _cleared_by(a[-1])
            if exclusive or a[: len(b)] == b[: len(a)]:
                raise InputError(f"{one} and {other} set the same thing", "sweep")
    return paths


def _paths_of(key: str, disruptions: int) -> list[KeyPath]:
    """The places in a study file that a key stands for. A disruption's key stands for each one."""
    key = "reserves.count" if key == "reserves" else key
    path = tuple(re.sub(r"\[(\d+)\]", r".\1", key).split("."))
    if path[0] == "reduced_timetable" and len(path) == 2 and not path[1].isdigit():
        return [(path[0], "0", path[1])]
    nested = (("rules", "break_totals"), ("train_failures", "duration"))
    if (
        key in _DOTTED_KEYS
        or path[0] in ("cancel_costs", "reduced_timetable")
        or path[:2] in nested
    ):
        return [path]
    if key in KEYS and not KEYS[key].swept:
        raise InputError(_SAME_DAYS)
    numbers = [str(number) for number in range(disruptions)]
    if path[0] == "disruptions" and len(path) > 1:
        path = path[1:]
        if path[0].isdigit() and len(path) > 1:
            if path[0] not in numbers:
                raise InputError(f"the study's {disruptions} disruptions are counted from 0")
            numbers, path = [path[0]], path[1:]
    if path[0] == "incidents":
        raise InputError(_SAME_DAYS)
    if path[0] in PARAMETERS:
        path = ("duration", *path)
    if path[0] not in DISRUPTION_KEYS:
        for full in (known for known in _DOTTED_KEYS if known.endswith(f".{key}")):
            raise InputError(f"unknown setting {key!r}; did you mean {full!r}?")
        raise InputError(unknown("setting", key, (*_DOTTED_KEYS, *DISRUPTION_KEYS, *PARAMETERS)))
    if not numbers:
        raise InputError("the study has no disruption")
    return [("disruptions", number, *path) for number in numbers]


def changed_fields(
    study: StudySchema, values: Mapping[KeyPath, Any], folder: Path
) -> dict[str, Any]:
    """The study's fields that these values change, checked together as if its file held them."""
    tables = {name: _table(study, name) for name, *_ in values}
    for path, value in values.items():
        tables = _with(tables, path, value)
    solver, blockages = tables.pop("solver", None), tables.pop("disruptions", [])
    changes = study_fields(read_keys(tables, folder), study.day)
    if solver:
        with within("solver"):
            changes["solver"] = Variant.from_table(solver).solver(study.solver)
    disruptions = list(study.disruptions)
    for index in sorted({int(path[1]) for path in values if path[0] == "disruptions"}):
        with within(f"disruptions[{index}]"):
            disruptions[index] = read_disruption(blockages[index], study.day, folder)
    return changes | {"disruptions": tuple(disruptions)}


def _table(study: StudySchema, name: str) -> Any:
    """What a study file would hold under a key, as far as new values are merged with it."""
    match name:
        case "disruptions":
            return [table_of(disruption) for disruption in study.disruptions]
        case "rules":
            return {"break_totals": []} | stated_rules(study.day.rules)
        case "costs":
            return {"lost_minute_cost": study.lost_minute_cost}
        case "train_failures" if study.train_failures:
            return study.train_failures._table()
        case "solver":
            return {}
    return as_stored(getattr(study, name))


def _with(table: Any, path: KeyPath, value: object) -> Any:
    """A copy of nested tables and lists, with another value at the path."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(table, list):
        if not table:
            raise InputError(f"the study has no entry {key} to change")
        if key not in map(str, range(len(table))):
            raise InputError(f"expected a position from 0 to {len(table) - 1}, got {key!r}")
        entries = copy(table)
        entries[int(key)] = _with(table[int(key)], rest, value)
        return entries
    table = table if isinstance(table, dict) else {}
    others = {name: old for name, old in table.items() if name not in _cleared_by(key)}
    return others | {key: _with(table.get(key), rest, value)}

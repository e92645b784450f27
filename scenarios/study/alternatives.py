"""A study with another day, or other values for some keys: an alternative, or a sweep's point."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import fields, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from rescheduler import InputError
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import stated_rules
from scenarios.day import Day, Staffing
from scenarios.day.network import Section, network_of
from scenarios.day.station_names import find_station, label
from scenarios.disruptions.blockage_table import DISRUPTION_KEYS, read_disruption, table_of
from scenarios.disruptions.blockages import Disruption
from scenarios.disruptions.places import Places
from scenarios.durations.table import PARAMETERS
from scenarios.study.crew_plans import with_own_plan
from scenarios.study.policies import Variant
from scenarios.study.schema import KEYS, StudySchema, as_stored, read_keys, study_fields
from scenarios.study.sweep import ALTERNATIVE, Cell

KeyPath: TypeAlias = tuple[str, ...]
_Study = TypeVar("_Study", bound=StudySchema)

_DOTTED_KEYS = tuple(
    f"{name}.{part}".rstrip(".")
    for name, key in KEYS.items()
    if key.swept and name != "disruptions"
    for part in key.parts or [""]
) + tuple(f"planner.{one.name}" for one in fields(Staffing) if one.name not in ("licences", "seed"))
_SAME_DAYS = "is the same at every point and in every alternative, so that they can be compared"
# Setting one of these clears the other.
_EXCLUSIVE = ({"between", "at", "places"}, {"count", "share"}, {"keep", "withdraw"})


def listed_points(
    study: StudySchema,
) -> Iterator[tuple[dict[str, Cell], Day | None, dict[KeyPath, Any]]]:
    """Each alternative, or each combination of a sweep's values with the last key changing fastest.

    A point is its cells in the results, its own day if any, and its values by their key paths.
    """
    count = len(study.disruptions)
    for index, (name, (day, values, _)) in enumerate(study.alternatives.changes.items()):
        yield {ALTERNATIVE: name}, day, _by_path(values, count, f"alternatives[{index}]")
    if study.sweep:
        for cells, values in study.sweep.combinations():
            yield cells, None, _by_path(values, count, "sweep")


def on_other_day(study: _Study, day: Day) -> _Study:
    """The study on another day, with the same disruptions and the file's rules and costs."""
    moved = []
    for index, one in enumerate(study.disruptions):
        with within(f"disruptions[{index}]"):
            moved.append(_moved(one, study.day, day))
    return replace(study, day=study_fields(study._day_keys, day)["day"], disruptions=tuple(moved))


def _moved(one: Disruption, source: Day, day: Day) -> Disruption:
    """The disruption on another day. Its places keep their order, so both days draw the same."""

    def station(key: str) -> str:
        place = source.places[find_station(source, key)]
        if key not in day.places or day.places[key].name != place.name:
            with suppress(InputError):
                return find_station(day, place.name)
        if key not in day.places:
            raise InputError(f"the station {label(place)} is missing from {day.name}")
        return key

    def track(sections: Iterable[Section]) -> tuple[Section, ...]:
        routes = (network_of(day).route(station(a), station(b)) for a, b in sections)
        return tuple((route[0], route[-1]) for route in routes)

    if log := one.incidents:
        log = replace(log, usable=tuple(r._replace(sections=track(r.sections)) for r in log.usable))
        return replace(one, incidents=log, places=log.places)
    if one.places:
        places = Places(tuple(map(track, one.places.choices)), one.places.weights)
        return replace(one, places=places)
    if one.at:
        return replace(one, sections=(), at=station(one.at))
    return replace(one, sections=track(one.sections))


def _cleared_by(key: str) -> set[str]:
    return next((group - {key} for group in _EXCLUSIVE if key in group), set())


def _by_path(values: Mapping[str, Any], disruptions: int, place: str) -> dict[KeyPath, Any]:
    """The values by their paths in a study file. Two keys that set the same thing are refused."""
    paths = {}
    for key in values:
        with within(f"{place}.{key}"):
            paths[key] = _paths_of(key, disruptions)
    for one, other in combinations(paths, 2):
        for a, b in product(paths[one], paths[other]):
            exclusive = a[:-1] == b[:-1] and b[-1] in _cleared_by(a[-1])
            if exclusive or a[: len(b)] == b[: len(a)]:
                raise InputError(f"{one} and {other} set the same thing", place)
    return {path: value for key, value in values.items() for path in paths[key]}


def _paths_of(key: str, disruptions: int) -> list[KeyPath]:
    """The paths in a study file that a key sets. A key such as ``hold`` sets every disruption."""
    key = "reserves.count" if key == "reserves" else key
    if f"planner.{key}" in _DOTTED_KEYS and key not in PARAMETERS:
        key = f"planner.{key}"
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
    if path[0] in KEYS and not KEYS[path[0]].swept:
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


def with_values(study: _Study, values: Mapping[KeyPath, Any], folder: Path, relax: bool) -> _Study:
    """The study with these values, which are checked together as if its file held them.

    With ``relax``, generated duties are also planned again under rules that are looser.
    """
    tables = {name: _table(study, name) for name, *_ in values}
    for path, value in values.items():
        tables = _with(tables, path, value)
    solver, blockages = tables.pop("solver", None), tables.pop("disruptions", [])
    planner = tables.pop("planner", {})
    changes = study_fields(read_keys(tables, folder), study.day)
    changes["day"] = with_own_plan(changes["day"], study.day, planner, relax=relax)
    if solver:
        with within("solver"):
            changes["solver"] = Variant.from_table(solver).solver(study.solver)
    disruptions = list(study.disruptions)
    for index in sorted({int(path[1]) for path in values if path[0] == "disruptions"}):
        with within(f"disruptions[{index}]"):
            disruptions[index] = read_disruption(blockages[index], study.day, folder)
    return replace(study, **changes, disruptions=tuple(disruptions))


def _table(study: StudySchema, name: str) -> Any:
    """The study's table under a key, or an empty one if new values need no merging with it."""
    match name:
        case "disruptions":
            return [table_of(disruption) for disruption in study.disruptions]
        case "rules":
            return {"break_totals": []} | stated_rules(study.day.rules)
        case "train_failures" if study.train_failures:
            return study.train_failures._table()
        case "reduced_timetable" if not study.reduced_timetable:
            return [{}]
        case "costs" | "solver" | "planner":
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

"""Changing a study's settings by the dotted keys of its file."""

import re
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from rescheduler import InputError, Settings
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import Strict, Whole, stated_rules, validated
from scenarios.day import Day
from scenarios.disruptions.blockage_table import KEYS, read_disruption, table_of
from scenarios.disruptions.blockages import Disruption
from scenarios.disruptions.chance import Reserves, TrainDelays
from scenarios.durations.table import PARAMETERS
from scenarios.study.cancel_costs import CancelCost
from scenarios.study.policies import Variant
from scenarios.study.schema import (
    CancelCosts,
    ReservesSchema,
    StudyCostsSchema,
    StudyRulesSchema,
    TrainDelaysSchema,
    built_cancel_costs,
)

KeyPath: TypeAlias = tuple[str, ...]

_TABLES = {
    "costs": tuple(StudyCostsSchema.model_fields),
    "rules": tuple(StudyRulesSchema.model_fields),
    "solver": tuple(field.name for field in fields(Settings)),
    "reserves": tuple(ReservesSchema.model_fields),
    "train_delays": tuple(TrainDelaysSchema.model_fields),
}
_PLAIN = (
    "decision_time",
    "cancel_costs",
    *(f"{table}.{key}" for table in _TABLES for key in _TABLES[table]),
)
_SHARED = (
    "day",
    "policies",
    "replications",
    "precision",
    "seed",
    "crew_plans",
    "vary_ties",
    "error_sample",
)
_SAME_DAYS = "is the same at every point, so that they all meet the same days"
# Setting one of these clears the other.
EXCLUSIVE_KEYS = {"between": "places", "places": "between", "count": "share", "share": "count"}


class Overridable(Protocol):
    """The fields of a study that the new values are merged with."""

    @property
    def day(self) -> Day: ...

    @property
    def disruptions(self) -> tuple[Disruption, ...]: ...

    @property
    def solver(self) -> Settings: ...

    @property
    def reserves(self) -> Reserves: ...

    @property
    def train_delays(self) -> TrainDelays | None: ...

    @property
    def lost_minute_cost(self) -> int: ...

    @property
    def cancel_costs(self) -> tuple[CancelCost, ...]: ...


class _Changed(Strict):
    decision_time: Whole = 0
    costs: StudyCostsSchema | None = None
    rules: StudyRulesSchema | None = None
    cancel_costs: CancelCosts = ()
    reserves: ReservesSchema | None = None
    train_delays: TrainDelaysSchema | None = None


def paths_of(key: str, disruptions: int) -> list[KeyPath]:
    """The places in a study file that a key stands for. A disruption's key stands for each one."""
    key = "reserves.count" if key == "reserves" else key
    path = tuple(re.sub(r"\[(\d+)\]", r".\1", key).split("."))
    if key in _PLAIN or path[0] == "cancel_costs" or path[:2] == ("rules", "break_totals"):
        return [path]
    if key in _SHARED:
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
    if path[0] not in KEYS:
        for full in (known for known in _PLAIN if known.endswith(f".{key}")):
            raise InputError(f"unknown setting {key!r}; did you mean {full!r}?")
        raise InputError(unknown("setting", key, (*_PLAIN, *KEYS, *PARAMETERS)))
    if not numbers:
        raise InputError("the study has no disruption")
    return [("disruptions", number, *path) for number in numbers]


def changed_fields(
    study: Overridable, values: Mapping[KeyPath, Any], folder: Path
) -> dict[str, Any]:
    """The study's fields that these values change, checked together as if its file held them."""
    tables = _tables(study)
    for path, value in values.items():
        tables = _with(tables, path, value)
    touched = {path[0] for path in values}
    plain = validated(_Changed, {key: tables[key] for key in touched - {"solver", "disruptions"}})
    changes: dict[str, Any] = {}
    if "decision_time" in touched:
        changes["decision_time"] = plain.decision_time
    if "cancel_costs" in touched:
        changes["cancel_costs"] = built_cancel_costs(plain.cancel_costs)
    if plain.costs:
        changes["lost_minute_cost"] = plain.costs.lost_minute_cost
    if plain.costs or plain.rules:
        costs = plain.costs.build() if plain.costs else study.day.costs
        rules = plain.rules.build() if plain.rules else study.day.rules
        changes["day"] = replace(study.day, costs=costs, rules=rules)
    for key, schema in (("reserves", plain.reserves), ("train_delays", plain.train_delays)):
        if schema:
            with within(key):
                changes[key] = schema.build()
    if tables["solver"]:
        with within("solver"):
            changes["solver"] = Variant.from_table(tables["solver"]).solver(study.solver)
    disruptions = list(study.disruptions)
    for index in sorted({int(path[1]) for path in values if path[0] == "disruptions"}):
        with within(f"disruptions[{index}]"):
            disruptions[index] = read_disruption(tables["disruptions"][index], study.day, folder)
    return changes | {"disruptions": tuple(disruptions)}


def _tables(study: Overridable) -> dict[str, Any]:
    return {
        "costs": asdict(study.day.costs) | {"lost_minute_cost": study.lost_minute_cost},
        "rules": {"break_totals": []} | stated_rules(study.day.rules),
        "cancel_costs": [entry.settings() for entry in study.cancel_costs],
        "solver": {},
        "reserves": asdict(study.reserves),
        "train_delays": asdict(study.train_delays) if study.train_delays else {},
        "disruptions": [table_of(disruption) for disruption in study.disruptions],
    }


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
    others = {name: old for name, old in table.items() if name != EXCLUSIVE_KEYS.get(key)}
    return others | {key: _with(table.get(key), rest, value)}

"""Telling studies apart by those of their settings that decide how a day turns out."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from rescheduler import Costs, Rules, Settings
from scenarios.disruptions.chance import Reserves
from scenarios.study.schema import TrainDelaysSchema

# The day's name is free to change, since its hash covers what it holds.
_FREE = ("day", "replications", "precision")
_FREE_IN_SOLVER = ("threads",)


def resume_key(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`Study.settings` without what cannot change a run, and without what has its default."""
    kept = _decisive(settings)
    for name, defaults in _defaults().items():
        if isinstance(table := kept.get(name), dict):
            kept[name] = {k: v for k, v in table.items() if (k, v) not in defaults.items()}
    return kept


def differences(stored: object, wanted: Mapping[str, Any]) -> list[str]:
    """In words, each setting that could make a run of the two studies differ."""
    old, new = _decisive(stored if isinstance(stored, dict) else {}), _decisive(wanted)
    for name, defaults in _defaults().items():
        for settings in (old, new):
            if isinstance(table := settings.get(name), dict):
                settings[name] = defaults | table  # A later release may have more settings.
    found = dict(_compared(old, new, ""))
    if len(found) > 1:
        found.pop("sweep.sha256", None)  # It covers every other setting too.
    return list(found.values())


def _defaults() -> dict[str, dict[str, Any]]:
    tables: dict[str, Any] = {"solver": Settings(), "rules": Rules(), "costs": Costs()}
    tables |= {"reserves": Reserves(), "train_delays": TrainDelaysSchema(probability=0).build()}
    defaults = {name: _without(asdict(table), _FREE_IN_SOLVER) for name, table in tables.items()}
    defaults["costs"]["lost_minute_cost"] = 0
    return defaults


def _decisive(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = _without(settings, _FREE)
    if isinstance(solver := kept.get("solver"), dict):
        kept["solver"] = _without(solver, _FREE_IN_SOLVER)
    if isinstance(policies := kept.get("policies"), list):
        plain = (_without(p, _FREE_IN_SOLVER) if isinstance(p, dict) else p for p in policies)
        kept["policies"] = sorted(
            plain, key=lambda p: str(p.get("name") if isinstance(p, dict) else p)
        )
    return kept


def _without(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """A copy as JSON would give it back."""
    return {key: value for key, value in json.loads(json.dumps(table)).items() if key not in keys}


def _compared(old: Any, new: Any, place: str) -> Iterator[tuple[str, str]]:
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _compared(old.get(key), new.get(key), f"{place}.{key}" if place else key)
    elif _are_tables(old) and _are_tables(new) and len(old) == len(new):
        for index, (one, other) in enumerate(zip(old, new, strict=True)):
            yield from _compared(one, other, f"{place}[{index}]")
    elif place.endswith("sha256"):
        what = place.removesuffix("sha256").rstrip("._")
        yield place, f"{what} (its content has changed)"
    else:
        yield place, f"{place} (was {_shown(old)}, now {_shown(new)})"


def _are_tables(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(one, dict) for one in value)


def _shown(value: object) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."

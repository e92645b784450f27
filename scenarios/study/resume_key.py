"""Comparing and summarising studies by the settings that decide how a day turns out."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day
from scenarios.disruptions.blockages import Disruption
from scenarios.study.schema import FIELDS, KEYS

_FREE = tuple(name for name, key in KEYS.items() if not key.changes_results)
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
    # The digest of a point covers every other setting too.
    digests = [place for place in found if re.fullmatch(r"(sweep|alternatives.*)\.sha256", place)]
    return [words for place, words in found.items() if place not in digests] or [*found.values()]


def _defaults() -> dict[str, dict[str, Any]]:
    return {name: _without(key.parts, _FREE_IN_SOLVER) for name, key in KEYS.items() if key.parts}


def _decisive(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = _without(settings, _FREE)
    if isinstance(solver := kept.get("solver"), dict):
        kept["solver"] = _without(solver, _FREE_IN_SOLVER)
    if _are_tables(kept.get("alternatives")):  # A day may move, since its digest is stored too.
        kept["alternatives"] = [
            _without(one, ("day",)) for one in kept["alternatives"] if isinstance(one, dict)
        ]
    if isinstance(policies := kept.get("policies"), list):
        plain = (_without(p, _FREE_IN_SOLVER) if isinstance(p, dict) else p for p in policies)
        kept["policies"] = sorted(
            plain, key=lambda p: str(p.get("name") if isinstance(p, dict) else p)
        )
    return kept


def _without(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """A copy without these keys, and with the types that JSON would give back."""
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


_SHOWN_BLOCKAGES = 3
_OWN_ROWS = ("day_sha256", "policies", "seed", "crew_plans", "disruptions", "sweep", "alternatives")


def overview(
    settings: Mapping[str, Any], day: Day, disruptions: Sequence[Disruption]
) -> Iterator[tuple[str, object]]:
    """The rows of a study's table in a notebook: the main settings, then all but the defaults."""
    sizes = f"{counted(len(day.tasks), 'task')}, {counted(len(day.duties), 'duty', 'duties')}"
    yield "day", f"{day.name}: {sizes}{' (generated)' * bool(day.generated)}"
    policies = (one if isinstance(one, str) else one["name"] for one in settings["policies"])
    yield "policies", ", ".join(policies)
    yield from ((key, str(settings[key])) for key in ("replications", "seed", "crew_plans"))
    for disruption in disruptions[:_SHOWN_BLOCKAGES]:
        yield "blockage", _blockage(disruption, day)
    if len(disruptions) > _SHOWN_BLOCKAGES:
        yield "blockage", f"and {len(disruptions) - _SHOWN_BLOCKAGES} more"
    if "sweep" in settings:
        yield "sweep", _words(settings["sweep"]["values"])
    if "alternatives" in settings:
        yield "alternatives", ", ".join(one["name"] for one in settings["alternatives"])
    free = {key: settings.get(key) for key in _FREE if key not in ("day", "replications")}
    for key, value in (free | resume_key(settings)).items():
        usual = key in FIELDS and value == FIELDS[key].default
        if key not in _OWN_ROWS and not usual and value not in (None, {}):
            yield key, _words(value)


def _blockage(one: Disruption, day: Day) -> str:
    announced = f"announced as {one.optimistic} min, at worst {one.pessimistic}"
    announced += f"; share {one.share:g}" * bool(one.share) + f"; hold {one.hold}" * bool(one.hold)
    announced += f"; restart {one.restart}" * (one.restart is not None)
    if log := one.incidents:
        return f"{len(log.usable):,} usable records of {log.records:,} in {log.file}; {announced}"
    names = {key: place.name for key, place in day.places.items()}
    where = first_few([f"{names.get(a, a)} to {names.get(b, b)}" for a, b in one.sections])
    where = f"at {names.get(one.at, one.at)}" if one.at else where
    where = f"one of {counted(len(one.places.choices), 'place')}" if one.places else where
    when = format_time(one.starts)
    if one.latest_start not in (None, one.starts):
        when = f"a time between {when} and {format_time(one.latest_start or 0)}"
    return f"{where} from {when}; {announced}; lasts {one.duration!r}"


def _words(value: object, *, inner: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} = {_words(one, inner=True)}" for key, one in value.items())
        return f"{{ {text} }}" if inner else text
    if isinstance(value, list):
        return f"[{', '.join(_words(one, inner=True) for one in value)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)

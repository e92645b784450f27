"""A study in a few rows, as a notebook shows it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day
from scenarios.disruptions.blockages import Disruption
from scenarios.study.identity import resume_key

_SHOWN_BLOCKAGES = 3
_OWN_ROWS = ("day_sha256", "policies", "seed", "crew_plans", "disruptions", "sweep")


def overview(
    settings: Mapping[str, Any], day: Day, disruptions: Sequence[Disruption]
) -> Iterator[tuple[str, object]]:
    """What every study has, and then each of its `Study.settings` that is not the default."""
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
    for key, value in {"precision": settings.get("precision"), **resume_key(settings)}.items():
        if key not in _OWN_ROWS and (not value if key == "vary_ties" else value):
            yield key, _words(value)


def _blockage(one: Disruption, day: Day) -> str:
    announced = f"announced as {one.optimistic} min, at worst {one.pessimistic}"
    announced += f"; share {one.share:g}" * bool(one.share) + f"; hold {one.hold}" * bool(one.hold)
    if log := one.incidents:
        return f"{len(log.usable):,} usable records of {log.records:,} in {log.file}; {announced}"
    names = {key: place.name for key, place in day.places.items()}
    where = first_few([f"{names.get(a, a)} to {names.get(b, b)}" for a, b in one.sections])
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

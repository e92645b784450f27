"""A ``[[disruptions]]`` table of a study file, to a disruption and back."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, cast

from pydantic import BaseModel, BeforeValidator, Field

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import Name, Number, Strict, Whole, validated
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.day.station_names import find_station
from scenarios.disruptions.blockages import Disruption, belief, require_estimates, usual_notice
from scenarios.disruptions.incidents import Incidents
from scenarios.disruptions.incidents.columns import LogKeys
from scenarios.disruptions.incidents.reader import read_incidents
from scenarios.disruptions.places import Places
from scenarios.durations import Duration
from scenarios.durations import table as duration_table
from scenarios.durations.table import Context, FileName, read_duration
from scenarios.tables.toml_file import Time, as_list

MAX_SECTIONS = 100
MAX_PLACES = 2_000

_NAMED_PLACES = {"uniform": Places.uniform, "traffic": Places.by_traffic}


def _pairs(value: object) -> object:
    several = isinstance(value, list) and value and isinstance(value[0], list)
    pairs = value if several and isinstance(value, list) else [value]
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2 or any(isinstance(s, list) for s in pair):
            examples = '["Hgv", "Bl"], or several pairs such as [["Ht", "Vg"], ["Ht", "Tb"]]'
            raise ValueError(f"expected two stations such as {examples}")
    return pairs


def _tabled(value: object) -> object:
    """A sweep from Python may list distributions in place of their tables."""
    return {"kind": value} if hasattr(value, "sample") else value


def _unless_false(value: object) -> object:
    """TOML has no null, so a sweep switches a key off with ``false``."""
    return None if value is False else value


Pairs = Annotated[list[tuple[Name, Name]], Field(max_length=MAX_SECTIONS), BeforeValidator(_pairs)]


class _Quantile(Strict):
    quantile: Number


class _Window(Strict):
    earliest: Time
    latest: Time


class _WeightedPlace(Strict):
    between: Pairs | None = None
    at: Name | None = None
    weight: Annotated[Number, Field(ge=0, allow_inf_nan=False)] = 1.0


class _Places(Strict):
    places: list[_WeightedPlace] = Field(max_length=MAX_PLACES)


class _Fixed(Strict):
    """The plain form of the keys that may also be tables."""

    starts: Time = 0
    optimistic: Whole | None = None
    pessimistic: Whole | None = None


class _CommonKeys(Strict):
    """The keys that a disruption has whether or not it comes from a log."""

    optimistic: Any
    pessimistic: Any
    notice: Whole | None = None
    share: Number = 0.0
    steps: Whole = 1
    hold: Whole = 0
    restart: Annotated[Whole | None, BeforeValidator(_unless_false)] = None
    believed: Annotated[dict[str, Any], BeforeValidator(_tabled)] | None = None


class _BlockageKeys(_CommonKeys):
    between: Pairs | None = None
    at: Name | None = None
    places: Any = None
    starts: Any
    duration: Annotated[dict[str, Any], BeforeValidator(_tabled)]
    incidents: None = None


class _Log(Strict):
    file: Annotated[list[FileName], BeforeValidator(as_list)]


DISRUPTION_KEYS = tuple(_BlockageKeys.model_fields)
_FROM_RECORDS = ("between", "at", "places", "starts", "duration")


def read_disruption(table: dict[str, Any], day: Day, folder: Path) -> Disruption:
    if "incidents" in table:
        return _replayed(table, day, folder)
    keys, fixed = validated(_BlockageKeys, table), _fixed(table)
    context = Context(folder, fixed.optimistic, fixed.pessimistic)
    with within("duration"):
        duration = read_duration(keys.duration, context)
    common = _common_fields(keys, context, duration)
    with within("starts"):
        window = validated(_Window, keys.starts) if isinstance(keys.starts, dict) else None
    if keys.places is not None and (keys.between or keys.at):
        raise InputError(f"give either {'at' if keys.at else 'between'} or places, not both")
    return Disruption(
        sections=() if keys.places is not None else _sections(day, keys.between, keys.at),
        starts=window.earliest if window else fixed.starts,
        latest_start=window.latest if window else None,
        duration=duration,
        places=_places(day, keys.places),
        at=keys.at and find_station(day, keys.at),
        **common,
    )


def _replayed(table: dict[str, Any], day: Day, folder: Path) -> Disruption:
    for key in _FROM_RECORDS:
        if key in table:
            raise InputError("cannot be set, since each record of incidents gives its own", key)
    keys = validated(_CommonKeys, {key: table[key] for key in table if key != "incidents"})
    fixed = _fixed(table)
    with within("incidents"):
        log = _log(table["incidents"], day, folder)
    common = _common_fields(
        keys, Context(folder, fixed.optimistic, fixed.pessimistic), log.durations
    )
    return replace(Disruption.replaying(log, common["optimistic"], common["pessimistic"]), **common)


def _common_fields(keys: _CommonKeys, context: Context, duration: Duration) -> dict[str, Any]:
    """The fields of a `Disruption` that do not depend on whether it comes from a log."""
    with within("believed"):
        believed = None if keys.believed is None else read_duration(keys.believed, context)
    with within("optimistic"):
        optimistic, low = _estimate(context.optimistic, keys.optimistic, believed or duration)
    with within("pessimistic"):
        pessimistic, high = _estimate(context.pessimistic, keys.pessimistic, believed or duration)
    return keys.model_dump(include={"share", "steps", "hold", "restart"}) | {
        "optimistic": optimistic,
        "pessimistic": pessimistic,
        "quantiles": (low, high),
        "notice": usual_notice(optimistic) if keys.notice is None else keys.notice,
        "default_notice": keys.notice is None,
        "believed": believed,
    }


def _log(given: object, day: Day, folder: Path) -> Incidents:
    if isinstance(given, Incidents):
        return given
    if not isinstance(given, dict):
        example = '{ file = "log.csv", stations = "Traject", starts = "Begin", minutes = "Duur" }'
        raise InputError(f"expected a file and the names of its columns, such as {example}")
    keys = {key: value for key, value in given.items() if key != "file"}
    validated(LogKeys, keys)
    files = validated(_Log, {key: given[key] for key in given.keys() - keys}).file
    return read_incidents([folder / file for file in files], day, **keys)


def _fixed(table: dict[str, Any]) -> _Fixed:
    keys = (key for key in _Fixed.model_fields if not isinstance(table.get(key, {}), dict))
    fixed = validated(_Fixed, {key: table[key] for key in keys})
    if fixed.optimistic is not None and fixed.pessimistic is not None:
        require_estimates(fixed.optimistic, fixed.pessimistic)
    return fixed


def _estimate(minutes: int | None, table: object, duration: Duration) -> tuple[int, float | None]:
    """An estimate in minutes, and the quantile that it was given as, if any."""
    if minutes is not None:
        return minutes, None
    p = validated(_Quantile, table).quantile
    return duration.quantile(p), p


def _places(day: Day, given: object) -> Places | None:
    if given is None or isinstance(given, Places):
        return given
    if isinstance(given, str):
        if given not in _NAMED_PLACES:
            raise InputError(unknown("way to draw a place", given, _NAMED_PLACES), "places")
        return _NAMED_PLACES[given](day)
    listed, choices = validated(_Places, {"places": given}).places, []
    for index, place in enumerate(listed):
        with within(f"places[{index}]"):
            choices.append(_sections(day, place.between, place.at))
    with within("places"):
        return Places(tuple(choices), tuple(place.weight for place in listed))


def _sections(day: Day, pairs: Sequence[Section] | None, at: str | None) -> tuple[Section, ...]:
    if pairs is not None and at is not None:
        raise InputError("give either between or at, not both")
    if at is not None:
        with within("at"):
            if around := network_of(day).sections_at(find_station(day, at)):
                return around
            raise InputError(f"no train runs to {at!r}")
    if pairs is None:
        hint = 'for one station write at = "NAME", and for a random place places = "uniform"'
        raise InputError(f"is missing; {hint}", "between")
    sections = []
    for index, (one, other) in enumerate(pairs):
        with within(f"between[{index}]" if len(pairs) > 1 else "between"):
            route = network_of(day).route(find_station(day, one), find_station(day, other))
        sections.append((route[0], route[-1]))
    return tuple(sections)


def with_station_ids(disruption: Disruption, day: Day) -> Disruption:
    """The disruption with ids in place of station names. An unknown name is refused later."""

    def station(text: str) -> str:
        try:
            return find_station(day, text) if isinstance(text, str) else text
        except InputError:
            return text

    def by_id(sections: Sequence[Section]) -> tuple[Section, ...]:
        return tuple(cast(Section, tuple(map(station, pair))) for pair in sections)

    if disruption.at and not disruption.sections and not disruption.places:
        sections = _sections(day, None, disruption.at)
        return replace(disruption, sections=sections, at=station(disruption.at))
    sections, places = by_id(disruption.sections), disruption.places
    if places and (choices := tuple(map(by_id, places.choices))) != places.choices:
        places = Places(choices, places.weights)
    same = sections == disruption.sections and places is disruption.places
    return disruption if same else replace(disruption, sections=sections, places=places)


def table_of(disruption: Disruption) -> dict[str, Any]:
    """The table that reads as this disruption."""
    table = {key: value for key, value in disruption.settings().items() if key in DISRUPTION_KEYS}
    table.pop("at", None)  # The sections around the station are in "between".
    if disruption.places is not None:
        table |= {"between": None, "places": disruption.places}
    if disruption.latest_start is not None:
        latest = format_time(disruption.latest_start)
        table["starts"] = {"earliest": table["starts"], "latest": latest}
    # Minutes that were set with dataclasses.replace override a default or a quantile.
    if disruption.default_notice and disruption.notice == usual_notice(disruption.optimistic):
        del table["notice"]
    tied = []
    for key, p in zip(("optimistic", "pessimistic"), disruption.quantiles, strict=True):
        if p is not None and belief(disruption).quantile(p) == table[key]:
            table[key] = {"quantile": p}
        tied.append(None if isinstance(table[key], dict) else table[key])
    context = Context(Path(), *tied)
    if disruption.believed:
        table["believed"] = duration_table.table_of(disruption.believed, context)
    if disruption.incidents:
        own = {key: value for key, value in table.items() if key not in _FROM_RECORDS}
        return own | {"incidents": disruption.incidents}
    return table | {"duration": duration_table.table_of(disruption.duration, context)}


class StoredBlockage(BaseModel):
    """`Disruption.settings` as read from a results folder, without a day to check them against."""

    between: list[tuple[str, str]] = Field(default_factory=list)
    places: list[dict[str, Any]] = Field(default_factory=list)
    starts: str | None = None
    latest_start: str | None = None
    optimistic: int | None = None
    pessimistic: int | None = None
    share: float = 0
    duration: dict[str, Any] = Field(default_factory=dict)
    hold: int = 0
    restart: int | None = None
    at: str | None = None
    incidents: dict[str, Any] = Field(default_factory=dict)
    believed: dict[str, Any] = Field(default_factory=dict)


def require_valid_disruption(disruption: Disruption, day: Day) -> None:
    """Refuse a disruption built in Python for whatever its table in a file would be refused."""
    _require_track(day, disruption)
    read_disruption(table_of(disruption), day, Path())


def _require_track(day: Day, disruption: Disruption) -> None:
    if disruption.places is None:
        with within("sections"):
            _require_sections(day, disruption.sections)
        return
    neighbours = network_of(day).traffic()  # Most random places are these, and need no search.
    for index, sections in enumerate(disruption.places.choices):
        with within(f"places[{index}]"):
            _require_sections(day, (section for section in sections if section not in neighbours))


def _require_sections(day: Day, sections: Iterable[Section]) -> None:
    for section in sections:
        network_of(day).route(*(find_station(day, str(station)) for station in section))

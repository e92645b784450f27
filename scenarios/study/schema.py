"""The keys of a study. Each is declared once, as a field of `StudySchema`.

The reader of study files, the checks on a `Study`, sweeps, the resume check and the stored
settings all work from these declarations.
"""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import MISSING, asdict, dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, Field, create_model, field_validator

from rescheduler import Costs, InputError, Rules, Settings
from rescheduler.common.errors import within
from rescheduler.common.names import POLICIES
from rescheduler.common.schema import (
    MAX_COST,
    Cost,
    CostsSchema,
    Number,
    RulesSchema,
    Strict,
    Whole,
    stated_rules,
    validated,
)
from rescheduler.common.values import MAX_SEED, whole
from scenarios.day import Day, digest
from scenarios.disruptions import EventSource
from scenarios.disruptions.absent_reserves import Reserves, ReservesTable, draw_absence
from scenarios.disruptions.blockages import MAX_DISRUPTIONS, Disruption, draw_blockages
from scenarios.disruptions.news import NewsTable, fixed_events, names_duties
from scenarios.disruptions.reduced_timetable import (
    MAX_REDUCTIONS,
    ReducedTimetable,
    ReducedTimetableTable,
    draw_withdrawals,
)
from scenarios.disruptions.sickness import Sickness, SicknessTable, draw_sickness
from scenarios.disruptions.train_delays import TrainDelays, TrainDelaysTable, draw_late_departures
from scenarios.disruptions.train_failures import TrainFailures, TrainFailuresTable, draw_failures
from scenarios.durations.table import FileName
from scenarios.study.cancel_costs import CancelCost, CancelCostTable
from scenarios.study.policies import Variant, with_variants
from scenarios.study.prices import checked_objective, checked_prices
from scenarios.study.sweep import Alternatives, Sweep, read_alternatives
from scenarios.tables.toml_file import as_list

FORMAT = 1
MAX_REPLICATIONS = 100_000
MAX_CREW_PLANS, USUAL_CREW_PLANS = 100, 10
MAX_DECISION_TIME = 120
MAX_BRANCHES = 100
UNTIL_REPLICATIONS = 1_000
"""The most days that a study with ``until`` runs, unless it states its ``replications``."""

Check: TypeAlias = Callable[[Any, str], Any]
"""Takes a value and its key. Returns the value as a study holds it, or raises `InputError`."""


@dataclass(frozen=True)
class Key:
    """How one key of a study is written, checked, swept and stored."""

    written_as: Any
    """Its pydantic type in a file. A table's ``build`` method gives the value for Python."""
    check: Check = lambda value, _: value
    file_default: Any = None
    """Its value in a file that leaves it out, if the field has no default for Python."""
    swept: bool = False
    """Whether a sweep may vary it. The other keys decide which days all points meet."""
    changes_results: bool = True
    """Whether another value can change a finished run. If not, a study resumes after a change."""
    always_stored: bool = False
    """If false, the key is stored only where it differs from its default."""
    unstored: Any = None
    """The value to assume in a results folder that lacks the key, if not today's default."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """For a table, the default of each key within it."""
    source: EventSource | None = None
    """The event source that draws each day's events from its value."""


def _key(written_as: Any, *declared: Any, default: Any = MISSING, **named: Any) -> Any:
    return field(default=default, metadata={"key": Key(written_as, *declared, **named)})


def _events(table: type[BaseModel], kind: type, default: object, source: EventSource) -> Any:
    """The key of an event source whose settings are one table, which a sweep may vary."""
    check = _instance(kind, optional=default is None)
    return _key(table, check, default=default, swept=True, parts=_defaults(table), source=source)


def _between(least: int, most: int, limit: str = "") -> Check:
    def check(value: object, key: str) -> int:
        if not least <= (number := whole(value, key)) <= most:
            raise InputError(f"must be from {least} to {limit or f'{most:,}'}, got {number}", key)
        return number

    return check


def _instance(kind: type, *, optional: bool = False) -> Check:
    def check(value: object, key: str) -> object:
        if not isinstance(value, kind) and not (optional and value is None):
            raise InputError(f"expected {kind.__name__}, got {type(value).__name__}", key)
        return value

    return check


def _tuple_of(kind: type, most: int | None = None) -> Check:
    def check(values: Any, key: str) -> object:
        if len(_instance(tuple)(values, key)) > (most or len(values)):
            raise InputError(f"{len(values):,} are more than the limit of {most}", key)
        return tuple(_instance(kind)(value, f"{key}[{n}]") for n, value in enumerate(values))

    return check


def _flag(value: object, key: str) -> object:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, got {value!r:.40}", key)
    return value


def _share(value: object, key: str) -> object:
    if value is not None and not (isinstance(value, float) and 0 < value < 1):
        raise InputError(f"must be above 0 and below 1, such as 0.01 for 1%, got {value!r}", key)
    return value


def _indifference(value: object, key: str) -> object:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 <= value <= MAX_COST):
        cause = "must be a share of the mean cost, such as 0.01, or an amount of 1 or more"
        raise InputError(f"{cause}, got {value!r:.40}", key)
    return float(value)


def _until(value: object, key: str) -> object:
    if value not in (None, "verdict"):
        raise InputError(f'must be "verdict", or be left out, got {value!r:.40}', key)
    return value


def _solver(value: object, key: str) -> object:
    given = Settings.from_table(value) if isinstance(value, Mapping) else value
    return _instance(Settings)(given, key)


def _sweep(value: object, key: str) -> object:
    given = Sweep(value) if isinstance(value, Mapping) else value
    return given and _instance(Sweep)(given, key)


def _alternatives(value: object, key: str) -> object:
    given = read_alternatives(value) if isinstance(value, tuple) else value
    return _instance(Alternatives)(given, key)


def _policies(values: object, key: str) -> object:
    return with_variants(_instance(tuple)(values, key))


class DefaultPlanCount(int):
    """A number of crew plans that the user did not state, and that follows the study's day."""


def _plan_count(value: object, key: str) -> int:
    return value if isinstance(value, DefaultPlanCount) else whole(value, key, 1, MAX_CREW_PLANS)


def _list_of(kind: Any) -> Any:
    return Annotated[tuple[kind, ...], BeforeValidator(as_list)]


def _defaults(table: type[BaseModel]) -> dict[str, Any]:
    return {
        name: None if one.is_required() else one.default for name, one in table.model_fields.items()
    }


STUDY_COSTS = ("lost_minute_cost", "cancelled_passenger")
"""The keys of ``[costs]`` that are fields of the study, and not of its day's costs."""


class CostsTable(CostsSchema):
    """The rescheduler's costs, and those that only a study has."""

    lost_minute_cost: Cost = 0
    cancelled_passenger: Cost = 0

    def over(self, costs: Costs) -> Costs:
        """A day's costs with those that the table gives."""
        return replace(costs, **self.model_dump(exclude=set(STUDY_COSTS), exclude_unset=True))


class RulesTable(RulesSchema):
    """TOML has no null, so ``false`` switches an optional rule off."""

    @field_validator("max_duty", "max_driving", mode="before")
    @classmethod
    def _no_limit(cls, value: object) -> object:
        return None if value is False else value

    @field_validator("break_totals", mode="before")
    @classmethod
    def _no_totals(cls, value: object) -> object:
        return () if value is False else [value] if isinstance(value, dict) else value

    def over(self, rules: Rules) -> Rules:
        """A day's rules with those that the table gives."""
        given = self.build()
        return replace(rules, **{key: getattr(given, key) for key in self.model_fields_set})


@dataclass(frozen=True, repr=False)
class StudySchema:
    """The fields of a `Study`."""

    name: str
    day: Day = _key(
        Annotated[str, Field(min_length=1, max_length=4096)],
        _instance(Day),
        changes_results=False,  # Its name may change, since its digest is stored beside it.
    )
    """Tasks that no duty drives are taken out of it, and named in its ``left_out``.

    Generated duties that break its rules are planned again.
    """
    policies: tuple[str | Variant, ...] = _key(_list_of(Any), _policies, file_default=POLICIES)
    replications: int = _key(
        Whole, _between(1, MAX_REPLICATIONS), file_default=30, changes_results=False
    )
    """With an incident log it is lowered to the number of usable records, if it is more."""
    seed: int = _key(Whole, _between(0, MAX_SEED, "2^63 - 1"), file_default=1)
    disruptions: tuple[Disruption, ...] = _key(
        _list_of(dict[str, Any]),
        _tuple_of(Disruption, MAX_DISRUPTIONS),
        default=(),
        swept=True,
        always_stored=True,
        source=draw_blockages,
    )
    solver: Settings = _key(
        dict[str, Any],
        _solver,
        default=Settings(),
        swept=True,
        always_stored=True,
        parts=asdict(Settings()),
    )
    """A dictionary like a study file's ``[solver]`` table will do."""
    decision_time: int = _key(
        Whole, _between(0, MAX_DECISION_TIME, f"{MAX_DECISION_TIME} minutes"), default=0, swept=True
    )
    """The minutes between the dispatcher's snapshot and the moment that orders take effect."""
    train_delays: TrainDelays | None = _events(
        TrainDelaysTable, TrainDelays, None, draw_late_departures
    )
    reserves: Reserves = _events(ReservesTable, Reserves, Reserves(), draw_absence)
    sweep: Sweep = _key(dict[str, Any], _sweep, default=Sweep())
    """A grid of settings to run the study at. A plain dictionary will do."""
    precision: float | None = _key(Number, _share, default=None, changes_results=False)
    """Stop early once every paired interval is within this share of the mean cost to each side."""
    crew_plans: int = _key(Any, _plan_count, default=DefaultPlanCount(1), always_stored=True)
    """How many generated crew plans the replications are spread over. 1 is the day's own duties.

    By default it is 10 for a built-in day with its own duties, and 1 for any other day.
    If it is not stated and the day's duties are generated, ``until`` adds plans as it adds days.
    """
    vary_ties: bool = _key(Any, _flag, default=True, always_stored=True, unstored=False)
    """Whether each replication draws a seed for the solver's tie-breaks."""
    error_sample: int = _key(Any, partial(whole, least=0, most=MAX_REPLICATIONS), default=0)
    """The number of days on which ``full`` solves each problem again, to measure the error."""
    lost_minute_cost: int = 0
    """What each lost train minute adds to a day's cost. The rescheduler does not see it."""
    cancel_costs: tuple[CancelCost, ...] = _key(
        _list_of(CancelCostTable), _tuple_of(CancelCost), default=(), swept=True
    )
    """What cancelling a task costs. The first entry that fits a task counts."""
    branches: int = _key(
        Whole, _between(1, MAX_BRANCHES), default=4, always_stored=True, unstored=1
    )
    """The most durations under which each day is continued after its first stage."""
    indifference: float = _key(Number, _indifference, default=0.01, changes_results=False)
    """The difference in cost that does not matter: below 1 a share of the mean, else an amount."""
    until: str | None = _key(Any, _until, default=None, changes_results=False)
    """With ``"verdict"``, days are added until there is one, and ``replications`` is the most."""
    sickness: Sickness = _events(SicknessTable, Sickness, Sickness(), draw_sickness)
    train_failures: TrainFailures | None = _events(
        TrainFailuresTable, TrainFailures, None, draw_failures
    )
    reduced_timetable: tuple[ReducedTimetable, ...] = _key(
        _list_of(ReducedTimetableTable),
        _tuple_of(ReducedTimetable, MAX_REDUCTIONS),
        default=(),
        swept=True,
        source=draw_withdrawals,
    )
    cancelled_passenger: int = 0
    """What each passenger on board adds to the cost of cancelling a task."""
    alternatives: Alternatives = _key(_list_of(Any), _alternatives, default=Alternatives())
    """What to compare on the same days. A list of dictionaries, as in a study file, will do."""
    prices: Mapping[str, Any] | None = _key(
        dict[str, Any], checked_prices, default=None, changes_results=False
    )
    """A ``currency``, and the price of any measures. The column ``money`` is their sum."""
    objective: str | None = _key(Any, checked_objective, default=None, changes_results=False)
    """The measure that the verdict is on: ``money`` with prices, and otherwise ``total_cost``."""
    news: NewsTable | None = _key(
        FileName, _instance(NewsTable, optional=True), default=None, source=fixed_events
    )
    """Events that happen on every day, beside the random ones. See `read_news`."""
    _day_keys: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The file's ``[rules]`` and ``[costs]``, which also hold for an alternative's own day."""


FIELDS = {one.name: one for one in fields(StudySchema) if one.metadata}
KEYS: dict[str, Key] = {name: one.metadata["key"] for name, one in FIELDS.items()} | {
    # These two change the study's day, and so have no field of their own.
    "rules": Key(RulesTable, swept=True, parts=_defaults(RulesTable)),
    "costs": Key(CostsTable, swept=True, parts=_defaults(CostsTable)),
}
_WRITTEN: dict[str, Any] = {name: (key.written_as, None) for name, key in KEYS.items()}
_StudyFile = create_model("StudyFile", __base__=Strict, format=(Whole, FORMAT), **_WRITTEN)


def read_keys(table: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """The keys that a study file's table states, each as its type for Python.

    The files that it names are looked for in ``folder``.
    """
    for name in ("rules", "costs"):
        for misplaced in sorted(KEYS[name].parts.keys() & table):
            raise InputError(f"{misplaced} belongs in the table [{name}]")
    stated = validated(_StudyFile, table)
    values = {name: getattr(stated, name) for name in KEYS if name in table}
    return {
        name: _built(one, name, folder) if name in FIELDS else one for name, one in values.items()
    }


def _built(value: Any, place: str, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(_built(one, f"{place}[{n}]", folder) for n, one in enumerate(value))
    with within(place):
        if isinstance(value, TrainFailuresTable):
            return value.build(folder)
        return value.build() if hasattr(value, "build") else value


def study_fields(keys: Mapping[str, Any], day: Day) -> dict[str, Any]:
    """The fields of a study with these keys. Its rules and costs go into its day."""
    values = {name: value for name, value in keys.items() if name in FIELDS}
    if costs := keys.get("costs"):
        day = replace(day, costs=costs.over(day.costs))
        values |= costs.model_dump(include=set(STUDY_COSTS), exclude_unset=True)
    if rules := keys.get("rules"):
        day = replace(day, rules=rules.over(day.rules))
    return values | {"day": day}


def plans_can_grow(study: StudySchema) -> bool:
    """Whether ``until`` would add crew plans: if duties are generated and no number is stated."""
    free = isinstance(study.crew_plans, DefaultPlanCount) and not names_duties(study.news)
    return free and study.day.generated is not None


def grows_plans(study: StudySchema) -> bool:
    return study.until is not None and plans_can_grow(study)


def stored_settings(study: StudySchema) -> dict[str, Any]:
    """The study's keys as JSON can hold them. Most that have their default are left out."""
    stored: dict[str, Any] = {"day": study.day.name, "day_sha256": digest(study.day)}
    for name, one in FIELDS.items():
        value = getattr(study, name)
        apart = name in ("day", "sweep", "alternatives")
        if not apart and (KEYS[name].always_stored or value != one.default):
            stored[name] = as_stored(value)
    priced = {name: getattr(study, name) for name in STUDY_COSTS if getattr(study, name)}
    costs = asdict(study.day.costs) | priced
    stored |= {"growing_plans": True} if grows_plans(study) else {}
    return stored | {"rules": stated_rules(study.day.rules), "costs": costs}


def as_stored(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(as_stored, value))
    if hasattr(value, "settings"):
        return value.settings()
    return json.loads(json.dumps(value, default=asdict))


def stored_value(settings: Mapping[str, Any], name: str) -> Any:
    """One key of a results folder's settings. If it cannot be read, it counts as left out."""
    key = KEYS[name]
    with suppress(InputError, KeyError):
        return key.check(read_keys({name: settings[name]})[name], name)
    if name not in FIELDS:
        return key.written_as()
    return FIELDS[name].default if key.unstored is None else key.unstored


def delays_trains(settings: Mapping[str, Any]) -> bool:
    """Whether stored settings let trains run late. For a sweep, whether they do at some point."""
    delays = stored_value(settings, "train_delays")
    swept = any(key.startswith("train_delays") for key in swept_keys(settings))
    return swept or (delays is not None and delays.probability > 0)


def swept_keys(settings: Mapping[str, Any]) -> list[str]:
    """The keys that a sweep varies, or that some alternative sets."""
    match settings:
        case {"sweep": {"values": dict(values)}}:
            return list(values)
        case {"alternatives": list(each)}:
            keys = (key for one in each if isinstance(one, dict) for key in one)
            return [key for key in dict.fromkeys(keys) if key not in ("name", "sha256")]
    return []


EVENT_WORDS = {
    "disruptions": "blockages",
    "sickness": "sickness",
    "train_failures": "failed trains",
    "reduced_timetable": "a reduced timetable",
    "train_delays": "small delays",
    "news": "the events of a table of news",
}


def simulated_events(settings: Mapping[str, Any]) -> list[str]:
    """The keys of `EVENT_WORDS` that stored settings switch on, at some point of any sweep."""
    swept = {key.partition(".")[0].partition("[")[0] for key in swept_keys(settings)}
    failures, log = settings.get("train_failures"), json.dumps(settings.get("disruptions"))
    stated = {
        "sickness": stored_value(settings, "sickness"),
        "train_failures": '"failures"' in log
        or (isinstance(failures, dict) and failures.get("per_day")),
        "train_delays": delays_trains(settings),
    }
    return [key for key in EVENT_WORDS if key in swept or stated.get(key, settings.get(key))]

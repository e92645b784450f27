"""Reading and writing a problem file."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from pydantic import Field

from rescheduler.common.clock import format_time
from rescheduler.common.documents import (
    FORMAT,
    OPTIONAL_RULES_FORMAT,
    Json,
    LegList,
    dump_document,
    leg_to_json,
    read_document,
)
from rescheduler.common.errors import InputError, in_file, unknown
from rescheduler.common.schema import (
    Clock,
    Cost,
    CostsSchema,
    Extensible,
    Minutes,
    Name,
    Probability,
    RulesSchema,
    Whole,
    has_optional_rules,
    stated_rules,
    validated,
)
from rescheduler.common.storage import FilePath, write_atomically
from rescheduler.common.validation import SIZE_LIMITS, refuse_oversized, validate
from rescheduler.model import (
    Changes,
    Duty,
    Outlook,
    Problem,
    Scenario,
    Station,
    Task,
    Taxi,
    Timetable,
    Turn,
)


class _StationEntry(Extensible):
    id: Name
    canteen: bool = False
    name: str | None = Field(None, coerce_numbers_to_str=True)
    min_connection: Minutes | None = None


class _TaxiEntry(Extensible):
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    minutes: Minutes


class _TaskEntry(Extensible):
    id: Name
    train: Name
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    departs: Clock
    arrives: Clock
    requires: frozenset[Name] = frozenset()
    next: Name | None = None
    min_turn: Minutes = 0
    cancel_cost: Cost | None = None


class _ChangeEntry(Extensible):
    task: Name
    cancelled: bool = False
    train: Name | None = None
    origin: Name | None = Field(None, alias="from")
    destination: Name | None = Field(None, alias="to")
    departs: Clock | None = None
    arrives: Clock | None = None
    requires: frozenset[Name] | None = None
    next: Name | None = None
    min_turn: Minutes | None = None
    cancel_cost: Cost | None = None

    def applied_to(self, task: Task | None) -> Task | None:
        if self.cancelled or task is None:
            return None
        given = {
            name: getattr(self, name) for name in self.model_fields_set - {"task", "cancelled"}
        }
        removable = ("next", "cancel_cost")  # By a null.
        return replace(task, **{k: v for k, v in given.items() if v is not None or k in removable})


class _DutyEntry(Extensible):
    id: Name
    base: Name
    starts: Clock
    ends: Clock
    legs: LegList
    licences: frozenset[Name] | None = None
    reserve: bool = False
    latest_end: Clock | None = None
    ends_at: Name | None = None

    def build(self) -> Duty:
        return replace(Duty(**vars(self)), legs=tuple(leg.build() for leg in self.legs))


class _ScenarioEntry(Extensible):
    name: str = Field("", max_length=200)
    changes: list[_ChangeEntry]
    probability: Probability | None = None


class _OutlookEntry(Extensible):
    known_at: Clock
    scenarios: list[_ScenarioEntry] = Field(max_length=SIZE_LIMITS["scenarios"])
    forecast: list[_ScenarioEntry] = Field(
        default_factory=list, max_length=SIZE_LIMITS["scenarios"]
    )


class _TurnEntry(Extensible):
    task: Name
    station: Name
    arrives: Clock
    departs: Clock
    train: Name | None = None


class _ProblemFile(Extensible):
    format: int
    now: Clock
    stations: list[_StationEntry]
    tasks: list[_TaskEntry] = Field(fail_fast=True)
    duties: list[_DutyEntry] = Field(fail_fast=True)
    taxis: list[_TaxiEntry] = Field(default_factory=list)
    changes: list[_ChangeEntry] = Field(default_factory=list)
    outlook: _OutlookEntry | None = None
    rules: RulesSchema = Field(default_factory=RulesSchema)
    costs: CostsSchema = Field(default_factory=CostsSchema)
    tie_seed: Whole = 0
    turns: list[_TurnEntry] = Field(default_factory=list)


class _DisruptionFile(Extensible):
    now: Clock
    changes: list[_ChangeEntry]
    outlook: _OutlookEntry | None = None


def read_problem(path: FilePath) -> Problem:
    """Read a problem from a JSON file, which may be gzipped."""
    document = read_document(path, OPTIONAL_RULES_FORMAT)
    with in_file(path):
        if "cancelled" in document and "tasks" not in document:
            raise InputError("this is a solution file, not a problem")
        refuse_oversized({k: len(v) for k, v in document.items() if isinstance(v, list)})
        problem = _build(validated(_ProblemFile, document))
        validate(problem)
    return problem


def disrupted(plan: Problem, document: Json) -> Problem:
    """A plan with the ``now``, ``changes`` and ``outlook`` of a document in the problem format."""
    data = validated(_DisruptionFile, document)
    changes = _changes(data.changes, plan.planned, {}, "changes")
    outlook = _outlook(data.outlook, plan.planned, changes) if data.outlook else None
    return replace(plan, now=data.now, changes=changes, outlook=outlook)


def _build(data: _ProblemFile) -> Problem:
    tasks = tuple(Task(**vars(task)) for task in data.tasks)
    planned = {task.id: task for task in tasks}
    changes = _changes(data.changes, planned, {}, "changes")
    return Problem(
        now=data.now,
        stations=tuple(
            Station(s.id, s.canteen, s.name or "", s.min_connection) for s in data.stations
        ),
        tasks=tasks,
        duties=tuple(duty.build() for duty in data.duties),
        taxis=tuple(Taxi(**vars(taxi)) for taxi in data.taxis),
        changes=changes,
        outlook=_outlook(data.outlook, planned, changes) if data.outlook else None,
        rules=data.rules.build(),
        costs=data.costs.build(),
        tie_seed=data.tie_seed,
        turns={t.task: Turn(t.station, t.arrives, t.departs, t.train or "") for t in data.turns},
    )


def _outlook(data: _OutlookEntry, planned: Timetable, earlier: Changes) -> Outlook:
    def build(scenarios: Sequence[_ScenarioEntry], key: str, noun: str) -> tuple[Scenario, ...]:
        return tuple(
            Scenario(
                scenario.name or f"{noun} {index + 1}",
                _changes(scenario.changes, planned, earlier, f"outlook.{key}[{index}].changes"),
                scenario.probability,
            )
            for index, scenario in enumerate(scenarios)
        )

    scenarios = build(data.scenarios, "scenarios", "scenario")
    return Outlook(data.known_at, scenarios, build(data.forecast, "forecast", "forecast"))


def _changes(
    data: Sequence[_ChangeEntry], planned: Timetable, earlier: Changes, place: str
) -> Changes:
    changes: dict[str, Task | None] = {}
    for index, change in enumerate(data):
        if change.task not in planned:
            raise InputError(unknown("task", change.task, planned), f"{place}[{index}].task")
        before = changes.get(change.task, earlier.get(change.task, planned[change.task]))
        changes[change.task] = change.applied_to(before)
    return changes


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem as JSON, gzipped if the name ends in ``.gz``."""
    write_atomically(path, problem_text(problem))


def problem_text(problem: Problem) -> str:
    """The JSON text that `write_problem` writes for a problem."""
    document: Json = {
        "format": OPTIONAL_RULES_FORMAT if _uses_optional_rules(problem) else FORMAT,
        "now": format_time(problem.now),
        "rules": stated_rules(problem.rules),
        "costs": asdict(problem.costs),
        **({"tie_seed": problem.tie_seed} if problem.tie_seed else {}),
        "stations": [_station(station) for station in problem.stations],
        "taxis": [
            {"from": taxi.origin, "to": taxi.destination, "minutes": taxi.minutes}
            for taxi in problem.taxis
        ],
        "tasks": [_planned(task) for task in problem.tasks],
        "changes": _written_changes(problem.changes, problem.planned),
        "duties": [_duty(duty) for duty in problem.duties],
    }
    if problem.turns:
        document["turns"] = [_turn(*entry) for entry in sorted(problem.turns.items())]
    if outlook := problem.outlook:
        document["outlook"] = _stated(
            known_at=format_time(outlook.known_at),
            scenarios=[_scenario(one, problem.timetable) for one in outlook.scenarios],
            forecast=[_scenario(one, problem.timetable) for one in outlook.forecast] or None,
        )
    return dump_document(document)


def _uses_optional_rules(problem: Problem) -> bool:
    scenarios = problem.scenarios + (problem.outlook.forecast if problem.outlook else ())
    changes = (problem.changes, *(scenario.changes for scenario in scenarios))
    tasks = (*problem.tasks, *(task for some in changes for task in some.values() if task))
    return (
        has_optional_rules(problem.rules)
        or any(station.min_connection is not None for station in problem.stations)
        or any(duty.latest_end is not None or duty.ends_at is not None for duty in problem.duties)
        or any(task.cancel_cost is not None for task in tasks)
    )


def _turn(task: str, turn: Turn) -> Json:
    times = {"arrives": format_time(turn.arrives), "departs": format_time(turn.departs)}
    return {"task": task, "station": turn.station, **times, "train": turn.train or None}


def _stated(**entry: object) -> Json:
    """An entry without the keys whose value is None."""
    return {key: value for key, value in entry.items() if value is not None}


def _station(station: Station) -> Json:
    name, minutes = station.name or None, station.min_connection
    return _stated(id=station.id, name=name, canteen=station.canteen, min_connection=minutes)


def _planned(task: Task) -> Json:
    return {k: v for k, v in _task(task).items() if v or (k == "cancel_cost" and v is not None)}


def _task(task: Task) -> Json:
    return {
        "id": task.id,
        "train": task.train,
        "from": task.origin,
        "to": task.destination,
        "departs": format_time(task.departs),
        "arrives": format_time(task.arrives),
        "requires": sorted(task.requires),
        "next": task.next,
        "min_turn": task.min_turn,
        "cancel_cost": task.cancel_cost,
    }


def _scenario(scenario: Scenario, before: Timetable) -> Json:
    changes = _written_changes(scenario.changes, before)
    return _stated(name=scenario.name, probability=scenario.probability, changes=changes)


def _written_changes(changes: Changes, before: Timetable) -> list[Json]:
    return [{"task": name} | _difference(before.get(name), task) for name, task in changes.items()]


def _difference(before: Task | None, after: Task | None) -> Json:
    if before is None or after is None:
        return {"cancelled": True}
    old = _task(before)
    return {key: value for key, value in _task(after).items() if value != old[key]}


def _duty(duty: Duty) -> Json:
    return _stated(
        id=duty.id,
        base=duty.base,
        starts=format_time(duty.starts),
        ends=format_time(duty.ends),
        licences=None if duty.licences is None else sorted(duty.licences),
        reserve=True if duty.reserve else None,
        latest_end=None if duty.latest_end is None else format_time(duty.latest_end),
        ends_at=duty.ends_at,
        legs=[leg_to_json(leg) for leg in duty.legs],
    )

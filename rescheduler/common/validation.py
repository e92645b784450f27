"""Whether problems and solutions make sense at all, before any rule is judged."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, fields
from operator import attrgetter
from typing import Any

from rescheduler.common.clock import LAST_MINUTE, format_time
from rescheduler.common.errors import InputError, unknown, within
from rescheduler.common.schema import MAX_BREAK_TOTALS, MAX_COST
from rescheduler.common.values import MAX_SEED, whole
from rescheduler.model import (
    BreakTotal,
    Changes,
    Costs,
    Duty,
    Legs,
    Problem,
    Rules,
    Scenario,
    Solution,
    Task,
    TaxiTrip,
    Timetable,
)

SIZE_LIMITS = {
    "stations": 5_000,
    "taxis": 100_000,
    "tasks": 250_000,
    "changes": 250_000,
    "duties": 50_000,
    "scenarios": 16,
}
_OF_A_TASK = ("departs", "arrives", "min_turn", "cancel_cost")
_OF_A_DUTY = ("starts", "ends", "latest_end")
_OPTIONAL = ("min_connection", "cancel_cost", "latest_end")


def refuse_oversized(sizes: Mapping[str, int]) -> None:
    for name, limit in SIZE_LIMITS.items():
        if sizes.get(name, 0) > limit:
            raise InputError(f"{sizes[name]:,} are more than the limit of {limit:,}", name)


def refuse_repeats(place: str, names: Sequence[str]) -> None:
    if len(set(names)) == len(names):
        return
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            raise InputError(f"{name!r} is listed twice", f"{place}[{index}]")
        seen.add(name)


def validate(problem: Problem) -> None:
    """Raise `InputError` for the first thing in a problem that makes no sense.

    A task is immutable, so once it has passed, only its stations need to be looked up again.
    """
    refuse_oversized({name: len(getattr(problem, name)) for name in SIZE_LIMITS})
    new = {n: task for n, task in enumerate(problem.tasks) if not hasattr(task, "_passed")}
    _require_ranges(problem, new)
    refuse_repeats("stations", [station.id for station in problem.stations])
    refuse_repeats("tasks", [task.id for task in problem.tasks])
    refuse_repeats("duties", [duty.id for duty in problem.duties])
    refuse_repeats("taxis", [f"{taxi.origin} to {taxi.destination}" for taxi in problem.taxis])
    stations = {station.id: station for station in problem.stations}
    for index, taxi in enumerate(problem.taxis):
        if fault := _unknown_end(taxi.origin, taxi.destination, stations):
            raise InputError(fault, f"taxis[{index}]")
    for index, task in enumerate(problem.tasks):
        if index in new or task.origin not in stations or task.destination not in stations:
            if fault := _task_fault(task, stations):
                raise InputError(fault, f"tasks[{index}] ({task.id})")
            object.__setattr__(task, "_passed", True)
    _validate_changes(problem, stations)
    for index, duty in enumerate(problem.duties):
        _validate_legs(problem, duty.legs, stations, f"duties[{index}] ({duty.id})", LAST_MINUTE)
    for index, duty in enumerate(problem.duties):
        if fault := _duty_fault(problem, duty, stations):
            raise InputError(fault, f"duties[{index}] ({duty.id})")


def validate_solution(problem: Problem, solution: Solution) -> None:
    """Raise `InputError` if a solution names something that its problem does not have."""
    duties = {duty.id: duty for duty in problem.duties}
    stations = {station.id: station for station in problem.stations}
    for name in [*solution.completions, *sorted(solution.stranded)]:
        if name not in duties:
            raise InputError(unknown("duty", name, duties), "duties")
    for name, legs in solution.completions.items():
        if legs and name in solution.stranded:
            raise InputError("a stranded duty has no legs", f"duty {name}")
        _validate_legs(problem, legs, stations, f"duty {name}")
    for place, tasks in (("cancelled", solution.cancelled), ("delays", solution.delays)):
        for name in sorted(tasks):
            if name not in problem.planned:
                raise InputError(unknown("task", name, problem.planned), place)
    for name, minutes in solution.delays.items():
        if whole(minutes, f"delays.{name}") < 0:
            raise InputError("a task cannot leave early", "delays")


def _unknown_end(origin: str, destination: str, stations: Collection[str]) -> str | None:
    if origin in stations and destination in stations:
        return None
    return unknown("station", destination if origin in stations else origin, stations)


def _task_fault(task: Task, stations: Collection[str]) -> str | None:
    if task.arrives < task.departs:
        times = f"{format_time(task.arrives)}, before it departs at {format_time(task.departs)}"
        return f"arrives at {times}; write times past midnight as 24:10"
    return _unknown_end(task.origin, task.destination, stations)


def _validate_changes(problem: Problem, stations: Collection[str]) -> None:
    stages: list[tuple[str, Changes, Timetable, int]] = [
        ("changes", problem.changes, problem.planned, problem.now)
    ]
    if outlook := problem.outlook:
        if outlook.known_at < problem.now:
            raise InputError(f"lies before now, {format_time(problem.now)}", "outlook.known_at")
        listed = {
            f"outlook.{key}[{index}]": scenario
            for key, scenarios in (("scenarios", outlook.scenarios), ("forecast", outlook.forecast))
            for index, scenario in enumerate(scenarios)
        }
        _validate_probabilities(listed)
        stages += [(at, s.changes, problem.timetable, outlook.known_at) for at, s in listed.items()]
    for place, changes, before, now in stages:
        _require_change_ranges(changes, place)
        for name, after in changes.items():
            if name not in problem.planned:
                raise InputError(unknown("task", name, problem.planned), place)
            fault = _task_fault(after, stations) if after else None
            if name in before and (fault := fault or _change_fault(before[name], after, now)):
                raise InputError(fault, f"{place} ({name})")


def _validate_probabilities(scenarios: Mapping[str, Scenario]) -> None:
    total = 0.0
    for place, scenario in scenarios.items():
        if not 0 <= (chance := scenario.probability or 0) <= 1:
            raise InputError(f"must lie between 0 and 1, got {chance:g}", f"{place}.probability")
        total += chance
    # The tolerance lets 0.667 stand for two thirds.
    if total > 1.002:
        raise InputError(f"the probabilities add up to {total:g}, more than 1", "outlook")


def _change_fault(before: Task, after: Task | None, now: int) -> str | None:
    if before.departs >= now:
        if after and after.departs < now:
            return f"cannot be moved to before {format_time(now)}"
        return None
    # A diversion on the way may call for other licences, but a fixed leg is never judged.
    if after is None or (after.origin, after.departs) != (before.origin, before.departs):
        left = f"left at {format_time(before.departs)}, before {format_time(now)}"
        return f'the task {left}, so only its "to", "arrives" and "next" can change'
    return None


def _validate_legs(
    problem: Problem, legs: Legs, stations: Collection[str], place: str, latest: int | None = None
) -> None:
    planned = problem.planned
    for index, leg in enumerate(legs):
        if isinstance(leg, TaxiTrip):
            whole(leg.departs, f"{place}, legs[{index}].departs", 0, latest)
            if fault := _unknown_end(leg.origin, leg.destination, stations):
                raise InputError(fault, f"{place}, legs[{index}]")
        elif leg.task not in planned:
            raise InputError(unknown("task", leg.task, planned), f"{place}, legs[{index}]")


def _duty_fault(problem: Problem, duty: Duty, stations: Collection[str]) -> str | None:
    if duty.base not in stations:
        return unknown("station", duty.base, stations)
    if duty.end_station not in stations:
        return f"ends_at: {unknown('station', duty.end_station, stations)}"
    if duty.ends < duty.starts:
        return f"ends at {format_time(duty.ends)}, before it starts at {format_time(duty.starts)}"
    for leg in (leg for leg in duty.legs if isinstance(leg, TaxiTrip)):
        unlisted = (leg.origin, leg.destination) not in problem.taxi_minutes
        if unlisted and leg in problem.fixed_legs(duty):
            return f'has taken a taxi from {leg.origin} to {leg.destination} that "taxis" lacks'
    return None


def checked_rules(rules: Rules) -> Rules:
    limits = {field.name: getattr(rules, field.name) for field in fields(rules)}
    totals = _checked_totals(limits.pop("break_totals"))
    stated = {k: v for k, v in limits.items() if v is not None or getattr(Rules(), k) is not None}
    return Rules(**_wholes(stated, LAST_MINUTE, "rules"), break_totals=totals)


def _checked_totals(totals: object) -> tuple[BreakTotal, ...]:
    place = "rules.break_totals"
    if not isinstance(totals, tuple) or not all(isinstance(one, BreakTotal) for one in totals):
        raise InputError("must be a list such as [BreakTotal(over=360, minutes=30)]", place)
    if len(totals) > MAX_BREAK_TOTALS:
        raise InputError(f"has more than the limit of {MAX_BREAK_TOTALS} entries", place)
    return tuple(
        BreakTotal(**_wholes(asdict(total), LAST_MINUTE, f"{place}[{index}]"))
        for index, total in enumerate(totals)
    )


def checked_costs(costs: Costs) -> Costs:
    return Costs(**_wholes(asdict(costs), MAX_COST, "costs"))


def _require_ranges(problem: Problem, new_tasks: Mapping[int, Task]) -> None:
    """Refuse a rule, a cost or a time that no file could hold. Legs and changes are left out."""
    checked_rules(problem.rules)
    checked_costs(problem.costs)
    whole(problem.now, "now", 0, LAST_MINUTE)
    whole(problem.tie_seed, "tie_seed", 0, MAX_SEED)
    if problem.outlook:
        whole(problem.outlook.known_at, "outlook.known_at", 0, LAST_MINUTE)
    stations, duties = problem.stations, problem.duties
    tasks, rows = list(new_tasks.values()), list(new_tasks)
    _require_wholes(stations, ("min_connection",), lambda n: f"stations[{n}] ({stations[n].id})")
    _require_wholes(problem.taxis, ("minutes",), lambda n: f"taxis[{n}]")
    _require_wholes(tasks, _OF_A_TASK, lambda n: f"tasks[{rows[n]}] ({tasks[n].id})")
    _require_wholes(duties, _OF_A_DUTY, lambda n: f"duties[{n}] ({duties[n].id})")


def _require_change_ranges(changes: Changes, place: str) -> None:
    tasks = [task for task in changes.values() if task]
    _require_wholes(tasks, _OF_A_TASK, lambda n: f"{place} ({tasks[n].id})")


def _wholes(table: dict[str, Any], most: int, place: str) -> dict[str, Any]:
    with within(place):
        return {name: whole(value, name, 0, most) for name, value in table.items()}


def _require_wholes(
    items: Sequence[object], names: Sequence[str], place_of: Callable[[int], str]
) -> None:
    for name in names:
        values = list(map(attrgetter(name), items))
        most = MAX_COST if name == "cancel_cost" else LAST_MINUTE
        kinds = {int, type(None)} if name in _OPTIONAL else {int}
        # Every solve comes here, so only a list with something unusual is gone through in Python.
        if set(map(type, values)) <= kinds and all(0 <= v <= most for v in set(values) - {None}):
            continue
        for index, value in enumerate(values):
            if value is not None or name not in _OPTIONAL:
                whole(value, f"{place_of(index)}.{name}", 0, most)

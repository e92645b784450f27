"""Which tasks a crew plan covers, and which rules its duties break."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from rescheduler import Drive, Duty, InputError, Ride, Violation
from rescheduler.common.clock import format_time
from rescheduler.common.duty_rules import DutyRuleChecker
from scenarios.day import Day
from scenarios.planning.rule_relaxation import admitting_values

_SHOWN = 10


def undriven(day: Day) -> tuple[str, ...]:
    """The tasks that no duty drives."""
    return tuple(task.id for task in day.tasks if task.id not in day.driven)


def breaches(day: Day) -> dict[str, list[Violation]]:
    """The rules that each duty breaks. Duties that break none are left out."""
    checker, drivers = DutyRuleChecker.of(day.as_problem()), dict[str, str]()
    for duty in day.duties:
        for leg in duty.legs:
            if isinstance(leg, Drive):
                drivers.setdefault(leg.task, duty.id)
    found = {
        duty.id: [*_once(checker.violations(duty, duty.legs)), *_cover_violations(duty, drivers)]
        for duty in day.duties
    }
    return {duty: violations for duty, violations in found.items() if violations}


def breaches_text(
    day: Day, found: Mapping[str, Sequence[Violation]], most: int | None = None
) -> str:
    """The breaches of at most ``most`` duties, and the rule values that would admit all."""
    duties = {duty.id: duty for duty in day.duties}
    lines = [f"{len(found):,} of {len(duties):,} duties break{'s' * (len(found) == 1)} the rules:"]
    for name, violations in islice(found.items(), most):
        duty = duties[name]
        hours = f"{format_time(duty.starts)} to {format_time(duty.ends)}"
        lines.append(f"  duty {name} ({day.places[duty.base].name}, {hours})")
        lines += [f"    {replace(violation, duty=None)}" for violation in violations]
    if most is not None and len(found) > most:
        lines.append(f"  and {len(found) - most:,} more")
    return "\n".join([*lines, *admitting_values(day, list(found))])


def _once(violations: Iterator[Violation]) -> Iterator[Violation]:
    """A missed break is one fault however many legs follow it, and so is too much driving.

    Only the last such violation is kept, since it says by how much the rule is missed.
    """
    faults: dict[object, Violation] = {}
    for number, violation in enumerate(violations):
        stretch = violation.cause.partition(",")[0]
        faults[{"max_stretch": stretch, "max_driving": ""}.get(violation.rule, number)] = violation
    return iter(faults.values())


def _cover_violations(duty: Duty, drivers: Mapping[str, str]) -> Iterator[Violation]:
    for leg in duty.legs:
        if isinstance(leg, Drive) and drivers[leg.task] != duty.id:
            yield Violation("cover", f"duty {drivers[leg.task]} drives it too", duty.id, leg)
        elif isinstance(leg, Ride) and leg.task not in drivers:
            yield Violation("cancelled_ride", "no duty drives this train", duty.id, leg)


def require_sound_plan(day: Day, remedy: str = "") -> None:
    """Refuse duties that break the day's rules, since they would distort a study's costs."""
    if found := breaches(day):
        raise InputError(f"{breaches_text(day, found, _SHOWN)}\n{remedy}".rstrip())


def require_fitting_rules(day: Day) -> None:
    """Refuse a study's rules if the planned duties break them."""
    if found := breaches(day):
        count = f"{len(found):,} of the {len(day.duties):,} planned duties of {day.name}"
        cause = f"{count} break these rules, such as {next(iter(found.values()))[0]}"
        raise InputError("; ".join([cause, *admitting_values(day, list(found))]), "rules")


def staffed_part(day: Day) -> Day:
    """The day without the tasks that no duty drives, which every stage would have to cancel."""
    if not day.duties:
        cause = f"{day.name} has no duties yet; make them with railcrew plan, or with plan_crew"
        raise InputError(cause, "day")
    if not (idle := undriven(day)):
        return day
    require_sound_plan(day)  # Nobody may ride what is taken out.
    gone = set(idle)
    kept = (task for task in day.tasks if task.id not in gone)
    tasks = tuple(replace(t, next=None, min_turn=0) if t.next in gone else t for t in kept)
    if not tasks:
        cause = f"no duty of {day.name} drives a task; make some with railcrew plan"
        raise InputError(cause, "day")
    stops = {task.id: day.stops[task.id] for task in tasks}
    trips = {name: trip for name, trip in day.trips.items() if name not in gone}
    return replace(day, tasks=tasks, stops=stops, trips=trips, left_out=day.left_out + idle)

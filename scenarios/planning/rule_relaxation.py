"""Which values of the rules would admit duties that break them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from rescheduler import BreakTotal, Duty, Violation
from rescheduler.common.clock import format_time
from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day

_Found: TypeAlias = Sequence[tuple[Duty, Violation]]


def admitting_values(day: Day, broken: Sequence[str]) -> list[str]:
    """For each rule that the named duties break, how many do, and what would admit them all."""
    checker, named = DutyRuleChecker.of(day.as_problem()), set(broken)
    by_rule: dict[str, list[tuple[Duty, Violation]]] = defaultdict(list)
    for duty in (duty for duty in day.duties if duty.id in named):
        for violation in checker.violations(duty, duty.legs):
            # To end at another station is reported as overtime, though no minutes would mend it.
            elsewhere = violation.rule == "max_overtime" and violation.minutes is None
            by_rule["ends_at" if elsewhere else violation.rule].append((duty, violation))
    lines = []
    for rule, remedy in _REMEDIES.items():
        if found := by_rule.get(rule):
            count = len({duty.id for duty, _ in found})
            who, them = counted(count, "duty breaks", "duties break"), "them" if count > 1 else "it"
            lines.append(f"{who} {rule}, and {remedy(day, checker, found)} would admit {them}")
    return lines


def _raised(day: Day, _: DutyRuleChecker, found: _Found) -> str:
    rule = found[0][1].rule
    value = getattr(day.rules, rule)
    return f"{rule} = {value + _most_minutes(found)} (now {value})"


def _stretch(day: Day, checker: DutyRuleChecker, found: _Found) -> str:
    """A higher ``max_stretch``, or the ``min_break`` or canteens that make waits count."""
    duties = list({duty.id: duty for duty, _ in found}.values())
    choices = [_raised(day, checker, found)]
    waits = [wait for duty in duties for wait in _waits(checker, duty)]
    canteens = checker.problem.canteens
    shorter = {n for place, n in waits if place in canteens and 0 < n < day.rules.min_break}
    for minutes in sorted(shorter, reverse=True):
        if _are_rested(replace(day, rules=replace(day.rules, min_break=minutes)), duties):
            choices.append(f"min_break = {minutes} (now {day.rules.min_break})")
            break
    lacking = {place for place, n in waits if n >= day.rules.min_break} - canteens
    places = {n: replace(p, canteen=True) if n in lacking else p for n, p in day.places.items()}
    if lacking and _are_rested(replace(day, places=places), duties):
        choices.append(f"a canteen at {first_few(sorted(lacking), 6)}")
    return " or ".join(choices)


def _connection(day: Day, checker: DutyRuleChecker, found: _Found) -> str:
    """The general rule, and that of each station with one of its own."""
    shortest: dict[str, int] = {}
    for _, violation in found:
        if violation.leg and (onward := checker.movement(violation.leg)):
            wait = day.min_connection(onward.origin) - (violation.minutes or 0)
            own = day.places[onward.origin].min_connection is not None
            place = onward.origin if own else ""
            shortest[place] = min(wait, shortest.get(place, wait))
    return " with ".join(
        f"min_connection = {wait} at {place} (now {day.min_connection(place)})"
        if place
        else f"min_connection = {wait} (now {day.rules.min_connection})"
        for place, wait in sorted(shortest.items())
    )


def _break_totals(day: Day, checker: DutyRuleChecker, found: _Found) -> str:
    ends = [(duty, checker.after(duty, duty.legs)) for duty, _ in found]
    totals = (
        BreakTotal(
            t.over, min([t.minutes, *(e.breaks for d, e in ends if e.time - d.starts > t.over)])
        )
        for t in day.rules.break_totals
    )
    entries = ", ".join(f"{{ over = {t.over}, minutes = {t.minutes} }}" for t in totals)
    return f"break_totals = [{entries}]"


def _latest_end(_: Day, checker: DutyRuleChecker, found: _Found) -> str:
    times = [f"{format_time(checker.after(d, d.legs).time)} for {d.id}" for d, _ in found]
    return f"a latest_end of {first_few(times, 6)}"


def _ends_at(_: Day, checker: DutyRuleChecker, found: _Found) -> str:
    places = [f"{checker.after(d, d.legs).place} for {d.id}" for d, _ in found]
    return f"an ends_at of {first_few(places, 6)}"


def _most_minutes(found: _Found) -> int:
    return max(violation.minutes or 0 for _, violation in found)


def _waits(checker: DutyRuleChecker, duty: Duty) -> Iterator[tuple[str, int]]:
    """Where and for how many minutes the driver waits before each leg."""
    time = duty.starts
    for movement in filter(None, map(checker.movement, duty.legs)):
        yield movement.origin, movement.departs - time
        time = movement.arrives


def _are_rested(day: Day, duties: Sequence[Duty]) -> bool:
    checker = DutyRuleChecker.of(day.as_problem())
    return all(v.rule != "max_stretch" for d in duties for v in checker.violations(d, d.legs))


_REMEDIES: Mapping[str, Callable[[Day, DutyRuleChecker, _Found], str]] = {
    "min_connection": _connection,
    "max_stretch": _stretch,
    "max_overtime": _raised,
    "max_duty": _raised,
    "max_driving": _raised,
    "break_totals": _break_totals,
    "latest_end": _latest_end,
    "ends_at": _ends_at,
}

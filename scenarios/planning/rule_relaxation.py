"""Which values of the rules would admit duties that break them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from rescheduler import Duty, Violation
from rescheduler.common.clock import format_time
from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day

_Found: TypeAlias = Sequence[tuple[Duty, Violation]]

_RULES = (
    *("min_connection", "max_stretch", "max_overtime", "max_duty", "max_driving"),
    *("break_totals", "latest_end", "ends_at"),
)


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
    for rule in _RULES:
        if found := by_rule.get(rule):
            count = len({duty.id for duty, _ in found})
            who, them = counted(count, "duty breaks", "duties break"), "them" if count > 1 else "it"
            remedy = _remedy(day, checker, rule, found)
            lines.append(f"{who} {rule}, and {remedy} would admit {them}")
    return lines


def _remedy(day: Day, checker: DutyRuleChecker, rule: str, found: _Found) -> str:
    ends = [(duty, checker.after(duty, duty.legs)) for duty, _ in found]
    if rule == "min_connection":
        return _connection(day, checker, found)
    if rule == "break_totals":
        entries = []
        for total in day.rules.break_totals:
            had = [end.breaks for duty, end in ends if end.time - duty.starts > total.over]
            entries.append(f"{{ over = {total.over}, minutes = {min([total.minutes, *had])} }}")
        return f"break_totals = [{', '.join(entries)}]"
    if rule == "latest_end":
        times = [f"{format_time(end.time)} for {duty.id}" for duty, end in ends]
        return f"a latest_end of {first_few(times, 6)}"
    if rule == "ends_at":
        places = [f"{end.place} for {duty.id}" for duty, end in ends]
        return f"an ends_at of {first_few(places, 6)}"
    value, missed = getattr(day.rules, rule), max(violation.minutes or 0 for _, violation in found)
    others = _more_breaks(day, checker, found) if rule == "max_stretch" else ()
    return " or ".join([f"{rule} = {value + missed} (now {value})", *others])


def _more_breaks(day: Day, checker: DutyRuleChecker, found: _Found) -> Iterator[str]:
    """The lower ``min_break``, and the new canteens, with which enough waits count as breaks."""
    duties = list({duty.id: duty for duty, _ in found}.values())
    waits = [wait for duty in duties for wait in _waits(checker, duty)]
    canteens = checker.problem.canteens
    shorter = {n for place, n in waits if place in canteens and 0 < n < day.rules.min_break}
    for minutes in sorted(shorter, reverse=True):
        if _are_rested(replace(day, rules=replace(day.rules, min_break=minutes)), duties):
            yield f"min_break = {minutes} (now {day.rules.min_break})"
            break
    lacking = {place for place, n in waits if n >= day.rules.min_break} - canteens
    places = {n: replace(p, canteen=True) if n in lacking else p for n, p in day.places.items()}
    if lacking and _are_rested(replace(day, places=places), duties):
        yield f"a canteen at {first_few(sorted(lacking), 6)}"


def _connection(day: Day, checker: DutyRuleChecker, found: _Found) -> str:
    """The value of the general rule, and that of each station that overrides it."""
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


def _waits(checker: DutyRuleChecker, duty: Duty) -> Iterator[tuple[str, int]]:
    """Where and for how many minutes the driver waits before each leg."""
    time = duty.starts
    for movement in filter(None, map(checker.movement, duty.legs)):
        yield movement.origin, movement.departs - time
        time = movement.arrives


def _are_rested(day: Day, duties: Sequence[Duty]) -> bool:
    checker = DutyRuleChecker.of(day.as_problem())
    return all(v.rule != "max_stretch" for d in duties for v in checker.violations(d, d.legs))

"""The rules that make one duty's completion legal, applied leg by leg.

The checker, the crew planner's review and the simulation share them. Pricing implements the same
rules separately, in `rescheduler.pricing`, so a new rule goes into both.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rescheduler.common.clock import format_time
from rescheduler.model import Drive, Duty, Leg, Legs, Problem, Rules, Task, TaxiTrip, Timetable


@dataclass(frozen=True, slots=True)
class Violation:
    """A broken rule. It prints in a dispatcher's words."""

    rule: str
    cause: str
    duty: str | None = None
    leg: Leg | None = None
    minutes: int | None = None
    """By how many minutes the rule is missed, where that has a meaning."""

    def __str__(self) -> str:
        who = [f"duty {self.duty}"] if self.duty else []
        what = [describe_leg(self.leg)] if self.leg else []
        subject = ", ".join(who + what)
        return f"{subject + ': ' if subject else ''}{self.cause} [{self.rule}]"


def describe_leg(leg: Leg) -> str:
    if isinstance(leg, TaxiTrip):
        return f"taxi from {leg.origin} to {leg.destination} at {format_time(leg.departs)}"
    return f"{'drive' if isinstance(leg, Drive) else 'ride'} {leg.task}"


class TaxiRun(NamedTuple):
    origin: str
    destination: str
    departs: int
    arrives: int


Movement: TypeAlias = Task | TaxiRun
Breach: TypeAlias = tuple[str, str, int | None]
"""A rule, the cause, and the minutes by which the rule is missed."""


class Position(NamedTuple):
    """Where a driver is, since when, and by which task."""

    place: str
    time: int
    stretch_began: int
    task: Task | None = None
    breaks: int = 0
    """The minutes of all breaks so far."""
    driven: int = 0


@dataclass(frozen=True, slots=True)
class DutyRuleChecker:
    """A problem's rules, applied to one timetable from one moment on."""

    problem: Problem
    timetable: Timetable
    now: int

    @classmethod
    def of(cls, problem: Problem, delays: Mapping[str, int] | None = None) -> "DutyRuleChecker":
        """The problem as it stands, or with some of its open tasks running late."""
        if not delays:
            return cls(problem, problem.timetable, problem.now)
        tasks = problem.open_tasks
        moved = {t: tasks[t].delayed(late) for t, late in delays.items() if t in tasks}
        return cls(problem, {**problem.timetable, **moved}, problem.now)

    def movement(self, leg: Leg) -> Movement | None:
        """The train or taxi of a leg, if it runs."""
        if not isinstance(leg, TaxiTrip):
            return self.timetable.get(leg.task)
        minutes = self.problem.taxi_minutes.get((leg.origin, leg.destination))
        if minutes is None:
            return None
        return TaxiRun(leg.origin, leg.destination, leg.departs, leg.departs + minutes)

    def moved(self, position: Position, movement: Movement, drives: bool = False) -> Position:
        """The position after a movement, be it legal or not."""
        place, time, began, _, breaks, driven = position
        wait = movement.departs - time
        if wait >= self.problem.rules.min_break and place in self.problem.canteens:
            began, breaks = movement.departs, breaks + wait
        if drives:
            driven += movement.arrives - movement.departs
        task = movement if isinstance(movement, Task) else None
        return Position(movement.destination, movement.arrives, began, task, breaks, driven)

    def after(self, duty: Duty, legs: Legs) -> Position:
        """The position after a duty's first legs, taken as they are."""
        position = Position(duty.base, duty.starts, duty.starts)
        for leg in legs:
            if movement := self.movement(leg):
                position = self.moved(position, movement, isinstance(leg, Drive))
        return position

    def boarding_breach(self, position: Position, movement: Movement) -> Breach | None:
        """Why the driver cannot leave with this train or taxi."""
        if movement.origin != position.place:
            cause = f"departs from {movement.origin}, but the driver is at {position.place}"
            return "continuity", cause, None
        wait = movement.departs - position.time
        if wait < 0:
            return "continuity", f"departs {-wait} min before the driver is there", -wait
        if (early := self.now - movement.departs) > 0:
            return "continuity", f"departs {early} min before {format_time(self.now)}", early
        previous = position.task
        if previous and isinstance(movement, Task) and previous.next != movement.id:
            short = self.problem.min_connection(position.place) - wait
            if short > 0:
                cause = f"leaves {wait} min to change from {previous.id}, {short} min too few"
                return "min_connection", cause, short
        return None

    def stretch_breach(self, position: Position) -> Breach | None:
        over = position.time - position.stretch_began - self.problem.rules.max_stretch
        if over <= 0:
            return None
        began = format_time(position.stretch_began)
        return "max_stretch", f"has had no break since {began}, {over} min too long", over

    def driving_breach(self, position: Position) -> Breach | None:
        limit = self.problem.rules.max_driving
        if limit is None or (over := position.driven - limit) <= 0:
            return None
        return "max_driving", f"has driven {position.driven} min, {over} min too many", over

    def ending_breaches(self, duty: Duty, position: Position, has_legs: bool) -> Iterator[Breach]:
        """Why a duty cannot end in this position, after a completion with or without legs."""
        rules, time = self.problem.rules, position.time
        if position.place != duty.end_station:
            if duty.ends_at is None:
                yield "max_overtime", f"ends at {position.place}, not at its base {duty.base}", None
            else:
                yield "ends_at", f"ends at {position.place}, not at {duty.ends_at}", None
            return
        if time > self.problem.latest_end(duty):
            yield from _late_breaches(rules, duty, time)
        if has_legs and rules.break_totals:
            length, breaks = time - duty.starts, position.breaks
            owed = max((t.minutes for t in rules.break_totals if length > t.over), default=0)
            if (short := owed - breaks) > 0:
                cause = f"has {breaks} min of breaks in {length} min, {short} min too few"
                yield "break_totals", cause, short

    def can_end(self, duty: Duty, position: Position, has_legs: bool = True) -> bool:
        return not any(self.ending_breaches(duty, position, has_legs))

    def step(self, position: Position, movement: Movement, drives: bool = False) -> Position | None:
        """The position after a movement, if the driver can make it within the rules."""
        if movement.origin != position.place or self.boarding_breach(position, movement):
            return None
        after = self.moved(position, movement, drives)
        breach = self.stretch_breach(after) or (drives and self.driving_breach(after))
        return None if breach else after

    def taxis(self, position: Position, destination: str, by: int) -> Iterator[TaxiRun]:
        """The first taxi, the first after each break that a rule asks for, and the last.

        No other is better.
        """
        rules = self.problem.rules
        minutes = self.problem.taxi_minutes.get((position.place, destination))
        if minutes is None:
            return
        owed = (total.minutes - position.breaks for total in rules.break_totals)
        waits = (0, rules.min_break, *sorted(wait for wait in owed if wait > rules.min_break))
        for departs in (*(max(self.now, position.time + wait) for wait in waits), by - minutes):
            if departs + minutes <= by:
                yield TaxiRun(position.place, destination, departs, departs + minutes)

    def is_dominated(self, position: Position, others: Iterable[Position]) -> bool:
        """Whether one of some positions at the same place allows all that this one does.

        They must all have driven the same tasks.
        """
        rules, canteen = self.problem.rules, position.place in self.problem.canteens
        connection = self.problem.min_connection(position.place)
        breaks = min(position.breaks, self.enough_breaks)
        for other in others:
            lead = position.time - other.time
            if (
                (lead >= connection or other.task is position.task)
                and other.breaks >= breaks
                and (
                    other.stretch_began >= position.stretch_began
                    or (canteen and lead >= rules.min_break)
                )
            ):
                return True
        return False

    @property
    def enough_breaks(self) -> int:
        """The total of breaks beyond which more are of no use."""
        totals = self.problem.rules.break_totals
        return max(total.minutes for total in totals) if totals else 0

    def violations(self, duty: Duty, completion: Legs) -> Iterator[Violation]:
        """Each rule that a completion breaks."""
        position = self.after(duty, self.problem.fixed_legs(duty))
        previous: Leg | None = None
        limits_driving = self.problem.rules.max_driving is not None
        for leg in completion:
            movement = self.movement(leg)
            if movement is None:
                what = "there is no such taxi" if isinstance(leg, TaxiTrip) else "it does not run"
                yield Violation("continuity", what, duty.id, leg)
                return
            drives = isinstance(leg, Drive)
            after = self.moved(position, movement, drives)
            breaches = (
                self.boarding_breach(position, movement),
                _role_breach(duty, previous, leg, movement),
                self.stretch_breach(after),
                self.driving_breach(after) if drives and limits_driving else None,
            )
            if any(breaches):
                for rule, cause, minutes in filter(None, breaches):
                    yield Violation(rule, cause, duty.id, leg, minutes)
            position, previous = after, leg
        for rule, cause, minutes in self.ending_breaches(duty, position, bool(completion)):
            yield Violation(rule, cause, duty.id, previous, minutes)


def _late_breaches(rules: Rules, duty: Duty, time: int) -> Iterator[Breach]:
    ends = f"ends at {format_time(time)}"
    if (over := time - duty.ends - rules.max_overtime) > 0:
        yield "max_overtime", f"{ends}, {over} min past the allowed overtime", over
    if rules.max_duty is not None and (over := time - duty.starts - rules.max_duty) > 0:
        yield "max_duty", f"{ends}, which makes the duty {over} min too long", over
    if duty.latest_end is not None and (over := time - duty.latest_end) > 0:
        yield "latest_end", f"{ends}, {over} min past its latest end", over


def _role_breach(duty: Duty, previous: Leg | None, leg: Leg, movement: Movement) -> Breach | None:
    if not isinstance(movement, Task):
        return ("taxis", "follows another taxi", None) if isinstance(previous, TaxiTrip) else None
    if duty.licences is not None and isinstance(leg, Drive) and not duty.may_drive(movement):
        missing = ", ".join(sorted(movement.requires - duty.licences))
        return "licences", f"the driver has no licence for {missing}", None
    return None


def is_broken(problem: Problem, duty: Duty) -> bool:
    """Whether a duty's planned rest is no longer legal.

    A duty keeps a note of the tasks and conditions under which it was found legal. While those
    are the same, it stays legal: at a later time its rest is only a part of what was judged.
    """
    if note := getattr(duty, "_passed", None):
        since, names, inputs = note
        if since <= problem.now and inputs == _inputs(problem, duty, names):
            return False
    checker, fixed = DutyRuleChecker.of(problem), problem.fixed_legs(duty)
    if any(checker.violations(duty, problem.planned_rest(duty))):
        return True
    times = [movement.departs for movement in map(checker.movement, duty.legs) if movement]
    in_order = len(times) == len(duty.legs) and times == sorted(times)
    if in_order and bisect_left(times, problem.now) == len(fixed):
        names = [leg.task for leg in duty.legs if not isinstance(leg, TaxiTrip)]
        note = problem.now, names, _inputs(problem, duty, names)
        object.__setattr__(duty, "_passed", note)
    return False


def _inputs(problem: Problem, duty: Duty, names: Iterable[str]) -> tuple[object, ...]:
    return problem._conditions, tuple(duty.legs), *map(problem.timetable.get, names)


def broken_duties(problem: Problem) -> tuple[Duty, ...]:
    """The duties whose planned rest is no longer legal."""
    return tuple(duty for duty in problem.duties if is_broken(problem, duty))

"""When a completion is quasi-robust: it has a recovery alternative in every scenario."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from rescheduler.common.duty_rules import DutyRuleChecker, Position, Violation, is_broken
from rescheduler.model import (
    Drive,
    Duty,
    Leg,
    Legs,
    Problem,
    Ride,
    Scenario,
    Task,
    TaxiTrip,
    apply_changes,
)

QUASI_ROBUST = "quasi_robust"
"""The rule that a completion without a recovery alternative breaks."""


class _Departures(NamedTuple):
    """The tasks that leave in one minute: those that take no time, or the others."""

    minute: int
    instant: bool
    tasks: list[Task]


class Recovery:
    """The search for recovery alternatives in one scenario."""

    def __init__(self, checker: DutyRuleChecker, scenario: Scenario, known_at: int) -> None:
        self.problem = checker.problem
        self.scenario = scenario
        self.before = checker
        timetable = apply_changes(checker.timetable, scenario.changes)
        self.checker = DutyRuleChecker(self.problem, timetable, known_at)

    @cached_property
    def _departures(self) -> list[_Departures]:
        later = (t for t in self.checker.timetable.values() if t.departs >= self.checker.now)
        ordered = sorted(later, key=lambda task: (task.departs, task.arrives))
        groups = groupby(ordered, key=lambda task: (task.departs, task.arrives == task.departs))
        return [_Departures(minute, instant, list(tasks)) for (minute, instant), tasks in groups]

    @cached_property
    def _taxis_from(self) -> Mapping[str, list[str]]:
        destinations = defaultdict(list)
        for taxi in self.problem.taxis:
            destinations[taxi.origin].append(taxi.destination)
        return destinations

    def violation(self, duty: Duty, completion: Legs) -> Violation | None:
        """Why a legal completion has no recovery alternative."""
        kept = tuple(leg for leg in completion if self._has_left(leg))
        start = self.checker.after(duty, self.problem.fixed_legs(duty) + kept)
        timetable = self.checker.timetable
        later = [
            (leg, timetable[leg.task])
            for leg in completion[len(kept) :]
            if isinstance(leg, Drive | Ride) and leg.task in timetable
        ]
        later.sort(key=lambda held: (held[1].departs, held[1].arrives))
        # Most completions recover without extra rides, which spares the search.
        if self._obstacle(duty, start, later, rides=False) is None:
            return None
        return self._obstacle(duty, start, later, rides=True)

    def _has_left(self, leg: Leg) -> bool:
        movement = self.before.movement(leg)
        return movement is not None and movement.departs < self.checker.now

    def _obstacle(
        self, duty: Duty, start: Position, later: list[tuple[Drive | Ride, Task]], rides: bool
    ) -> Violation | None:
        def violation(cause: str, leg: Leg | None = None) -> Violation:
            cause = f"in the scenario {self.scenario.name!r} the driver {cause}"
            return Violation(QUASI_ROBUST, cause, duty.id, leg)

        def stops(starts: list[Position], horizon: int) -> Iterator[Position]:
            return self._reachable(starts, horizon) if rides else iter(starts)

        latest_end, positions = self.problem.latest_end(duty), [start]
        for leg, task in later:
            drives = isinstance(leg, Drive)
            if drives and not duty.may_drive(task):
                return violation("has no licence for it", leg)
            place = positions[0].place
            enough = min(task.departs, latest_end - self.problem.rules.max_stretch)
            positions = self._best_after(stops(positions, task.departs), task, enough, drives)
            if not positions:
                return violation(f"cannot make it from {place} within the rules", leg)
        if not later and self.checker.can_end(duty, start, has_legs=False):
            return None
        if not any(self._can_end(duty, stop) for stop in stops(positions, latest_end)):
            return violation(f"cannot get home from {positions[0].place} within the rules")
        return None

    def _best_after(
        self, stops: Iterator[Position], task: Task, enough: int, drives: bool = False
    ) -> list[Position]:
        """The positions after a task that no other beats in both its stretch and its breaks.

        The search ends at one with all its breaks, whose stretch began at ``enough`` or later.
        """
        best: list[Position] = []
        dominated, breaks = self.checker.is_dominated, self.checker.enough_breaks
        for stop in stops:
            for after in self._ways_onto(stop, task, drives):
                if after.stretch_began >= enough and after.breaks >= breaks:
                    return [after]
                if not dominated(after, best):
                    best = [*(other for other in best if not dominated(other, [after])), after]
        return best

    def _reachable(self, starts: list[Position], horizon: int) -> Iterator[Position]:
        """The starts, and each position worth having that rides and taxis reach by the horizon."""
        near: dict[str, list[Position]] = defaultdict(list)

        def note(position: Position) -> Position:
            for station in (position.place, *self._taxis_from[position.place]):
                near[station].append(position)
            return position

        yield from map(note, starts)
        first = bisect_left(self._departures, starts[0].time, key=lambda group: group.minute)
        for group in self._departures[first:]:
            if group.minute > horizon:
                return
            yield from map(note, self._rides(group, horizon, near))

    def _rides(
        self, group: _Departures, horizon: int, near: Mapping[str, list[Position]]
    ) -> Iterator[Position]:
        """The positions after one minute's rides. The caller adds each to ``near`` as it comes."""
        again = True
        while again:
            again = False
            for task in group.tasks:
                for after in self._worth_riding(task, near) if task.arrives <= horizon else ():
                    again = group.instant  # It may connect to one that was listed before it.
                    yield after

    def _worth_riding(self, task: Task, near: Mapping[str, list[Position]]) -> list[Position]:
        """The positions after a ride, but for those that a known one dominates."""
        if task.origin not in near:
            return []
        others = [p for p in near.get(task.destination, ()) if p.place == task.destination]
        breaks = self.checker.enough_breaks
        ideal = Position(task.destination, task.arrives, task.departs, task, breaks)
        if self.checker.is_dominated(ideal, others):
            return []
        best = self._best_after(iter(near[task.origin]), task, task.departs)
        return [after for after in best if not self.checker.is_dominated(after, others)]

    def _ways_onto(self, position: Position, task: Task, drives: bool) -> Iterator[Position]:
        for platform in (position, *self._by_taxi(position, task.origin, task.departs)):
            if after := self.checker.step(platform, task, drives):
                yield after

    def _can_end(self, duty: Duty, position: Position) -> bool:
        by_taxi = self._by_taxi(position, duty.end_station, self.problem.latest_end(duty))
        return any(self.checker.can_end(duty, end) for end in (position, *by_taxi))

    def _by_taxi(self, position: Position, destination: str, by: int) -> Iterator[Position]:
        for taxi in self.checker.taxis(position, destination, by):
            if after := self.checker.step(position, taxi):
                yield after


class Robustness:
    """The test of quasi-robustness for one problem."""

    def __init__(self, checker: DutyRuleChecker) -> None:
        self.checker = checker

    @cached_property
    def _recoveries(self) -> list[Recovery]:
        outlook = self.checker.problem.outlook
        if outlook is None:
            return []
        return [Recovery(self.checker, one, outlook.known_at) for one in outlook.scenarios]

    def violation(self, duty: Duty, completion: Legs) -> Violation | None:
        """Why a legal completion is not quasi-robust."""
        if not touches_critical(self.checker.problem, duty, completion):
            return None
        violations = (recovery.violation(duty, completion) for recovery in self._recoveries)
        return next(filter(None, violations), None)


def must_be_robust(problem: Problem, duty: Duty, policy: str) -> bool:
    """Whether the policy requires the duty's completion to be quasi-robust."""
    return policy == "sqr" or (policy == "wqr" and is_broken(problem, duty))


def touches_critical(problem: Problem, duty: Duty, completion: Legs) -> bool:
    legs = problem.fixed_legs(duty)[-1:] + completion
    return any(not isinstance(leg, TaxiTrip) and leg.task in problem.critical for leg in legs)

"""What one driver could do in a schedule, and what stands in the way."""

from collections import defaultdict
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

from rescheduler.checker.cost import completion_cost
from rescheduler.checker.recovery import Robustness, must_be_robust, touches_critical
from rescheduler.checker.schedule import unrecoverable_duties
from rescheduler.common.clock import LAST_MINUTE
from rescheduler.common.duty_rules import DutyRuleChecker, Position
from rescheduler.explanation.journey import Arrival, Effort, ExhaustedError, Journey, Reach
from rescheduler.model import Duty, Legs, Problem, Ride, Solution, Task, Taxi

_RECOVERY_STEPS = 5_000
"""The charge for a test of quasi-robustness, in each scenario."""
_MISSES = {
    "max_stretch": "work {} min too long without a break",
    "min_connection": "have {} min too few to change trains",
    "max_driving": "drive {} min too many",
    "break_totals": "have {} min too few of breaks",
}


class Inquiry:
    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        policy: str,
        stopped: bool,
        unrecoverable: int = 0,
    ) -> None:
        self.problem, self.solution, self.policy = problem, solution, policy
        self.search = "the stopped search" if stopped else "the search"
        self.effort, self._allowed = Effort(), unrecoverable
        self.checker = DutyRuleChecker.of(problem, solution.delays)
        tasks = [self.checker.timetable[name] for name in problem.open_tasks]
        tasks.sort(key=lambda task: task.departs)
        self.reach = Reach(tasks, problem.taxis, self.effort)
        self.deadlines = cache(self.reach.latest)
        self._robustness = Robustness(self.checker)
        self._departures: dict[str, list[Task]] = defaultdict(list)
        for task in tasks:
            self._departures[task.origin].append(task)
        self._taxis: dict[str, list[Taxi]] = defaultdict(list)
        for taxi in problem.taxis:
            self._taxis[taxi.origin].append(taxi)
        self._starts: dict[str, Position] = {}

    def _start(self, duty: Duty) -> Position:
        if duty.id not in self._starts:
            self._starts[duty.id] = self.checker.after(duty, self.problem.fixed_legs(duty))
        return self._starts[duty.id]

    def free(self, duty: Duty) -> Arrival:
        """Where a driver can first be given new orders, and when."""
        start = self._start(duty)
        return Arrival(max(start.time, self.problem.now), start.place, duty.id)

    def past_its_end(self, duty: Duty) -> str:
        """The rule that sets a duty's latest end, to follow a number of minutes."""
        latest = self.problem.latest_end(duty)
        if latest == duty.ends + self.problem.rules.max_overtime:
            return "past the allowed overtime"
        return "past its latest end" if latest == duty.latest_end else "over the longest duty"

    def way(
        self, duty: Duty, drives: Sequence[Task], no_rides: Set[str] = frozenset(), **by: int
    ) -> Legs | None:
        """A completion that drives just these tasks, if there is one.

        ``by`` names rules, and the minutes by which each is relaxed.
        """
        checker = self.checker
        if by:
            self.effort.spend(len(self.problem.taxis) // 4)
            checker = replace(checker, problem=_relaxed(self.problem, **by))
        home = duty.end_station, self.problem.latest_end(duty)
        deadlines = [self.deadlines(*at) for at in (*((t.origin, t.departs) for t in drives), home)]
        return Journey(
            checker, self._departures, self._taxis, duty, drives, deadlines, no_rides, self.effort
        ).find(self._start(duty))

    def rule_against(self, duty: Duty, drives: Sequence[Task]) -> str:
        """The rule that stops a driver who has the time, but no legal way."""
        rules = [rule for rule in _MISSES if getattr(self.problem.rules, rule) not in (None, ())]
        for rule in rules:
            if (legs := self.way(duty, drives, frozenset(), **{rule: LAST_MINUTE})) is not None:
                return f"would {_MISSES[rule].format(self._least_miss(duty, drives, legs, rule))}"
        legs = self.way(duty, drives, frozenset(), **dict.fromkeys(rules, LAST_MINUTE))
        if legs is None:
            return "would need two taxis in a row"
        misses = {rule: self._miss(duty, legs, rule) for rule in reversed(rules)}
        return f"would {' and '.join(_MISSES[rule].format(n) for rule, n in misses.items() if n)}"

    def _miss(self, duty: Duty, legs: Legs, rule: str) -> int:
        violations = self.checker.violations(duty, legs)
        return max((v.minutes or 0 for v in violations if v.rule == rule), default=0)

    def _least_miss(self, duty: Duty, drives: Sequence[Task], legs: Legs, rule: str) -> int:
        """By how much a rule must give, by bisection for as long as the effort lasts."""
        too_little, enough = 0, self._miss(duty, legs, rule)
        with suppress(ExhaustedError):
            while enough - too_little > 1:
                middle = (too_little + enough) // 2
                if (found := self.way(duty, drives, frozenset(), **{rule: middle})) is None:
                    too_little = middle
                else:
                    enough = self._miss(duty, found, rule)
        return enough

    def cancelled_rides(self, legs: Legs) -> list[str]:
        rides = (leg.task for leg in legs if isinstance(leg, Ride))
        return [task for task in rides if task in self.solution.cancelled]

    def robustness_fault(self, duty: Duty, legs: Legs) -> str | None:
        """Why the policy forbids a legal completion."""
        problem = self.problem
        robust = must_be_robust(problem, duty, self.policy)
        if not robust or not touches_critical(problem, duty, legs):
            return None
        if self._allowed and len(self._unrecoverable - {duty.id}) < self._allowed:
            return None
        self.effort.spend(_RECOVERY_STEPS * len(problem.scenarios))
        violation = self._robustness.violation(duty, legs)
        if violation is None:
            return None
        task = getattr(violation.leg, "task", None)
        return f"is not quasi-robust ({f'for {task}, ' if task else ''}{violation.cause})"

    @cached_property
    def _unrecoverable(self) -> set[str]:
        return unrecoverable_duties(self.problem, self.solution, self.policy)

    def extra_cost(self, duty: Duty, legs: Legs) -> int:
        """What a completion costs above the duty's part in the schedule."""
        cost, costs = completion_cost(self.checker, duty, legs), self.problem.costs
        if duty.id in self.solution.stranded:
            return cost - costs.changed_duty - costs.stranded
        present = self.solution.completion(self.problem, duty)
        return cost - completion_cost(self.checker, duty, present)


def _relaxed(
    problem: Problem,
    max_stretch: int = 0,
    min_connection: int = 0,
    max_driving: int = 0,
    break_totals: int = 0,
) -> Problem:
    old = problem.rules
    rules = replace(
        old,
        max_stretch=old.max_stretch + max_stretch,
        min_connection=max(0, old.min_connection - min_connection),
        max_driving=None if old.max_driving is None else old.max_driving + max_driving,
        break_totals=tuple(replace(t, minutes=t.minutes - break_totals) for t in old.break_totals),
    )
    stations = tuple(
        replace(s, min_connection=max(0, s.min_connection - min_connection))
        if s.min_connection
        else s
        for s in problem.stations
    )
    return replace(problem, rules=rules, stations=stations)

"""When a whole schedule is legal."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rescheduler.checker.cost import Breakdown, cost_of
from rescheduler.checker.recovery import QUASI_ROBUST, Robustness, must_be_robust
from rescheduler.common.duty_rules import DutyRuleChecker, Violation, is_broken
from rescheduler.common.names import known_policy
from rescheduler.common.validation import validate_solution
from rescheduler.common.values import whole
from rescheduler.common.wording import first_few
from rescheduler.model import Drive, PolicyName, Problem, Ride, Solution


@dataclass(frozen=True, slots=True, repr=False)
class Verdict:
    """What the checker finds: the broken rules, and the cost computed afresh."""

    violations: tuple[Violation, ...]
    breakdown: Breakdown

    def __repr__(self) -> str:
        judged = "legal" if self.legal else f"illegal ({first_few(self.violations, 3, '; ')})"
        return f"<Verdict: {judged}, cost {self.cost}>"

    @property
    def legal(self) -> bool:
        """Whether the schedule breaks no rule."""
        return not self.violations

    @property
    def cost(self) -> int:
        """The schedule's total cost."""
        return self.breakdown.total


def check(
    problem: Problem, solution: Solution, policy: str = "es", unrecoverable: int = 0
) -> Verdict:
    """Judge any schedule for a problem, under a policy.

    At most ``unrecoverable`` of the duties that the policy names may lack a recovery alternative.
    If more do, each of them is a violation.
    """
    most = whole(unrecoverable, "unrecoverable", 0)
    validate_solution(problem, solution)
    checker = DutyRuleChecker.of(problem, solution.delays)
    violations = (
        *_beyond(most, list(_duty_violations(checker, solution, known_policy(policy)))),
        *_cover_violations(problem, solution),
        *_delay_violations(checker, solution),
    )
    return Verdict(violations, cost_of(checker, solution))


def unrecoverable_duties(problem: Problem, solution: Solution, policy: str) -> set[str]:
    """The duties that the policy names, and whose legal completion is not quasi-robust."""
    checker = DutyRuleChecker.of(problem, solution.delays)
    violations = _duty_violations(checker, solution, known_policy(policy))
    return {v.duty for v in violations if v.duty and v.rule == QUASI_ROBUST}


def _beyond(most: int, violations: list[Violation]) -> list[Violation]:
    """The violations that remain if so many duties may lack a recovery alternative."""
    count = sum(violation.rule == QUASI_ROBUST for violation in violations)
    if count <= most:
        return [violation for violation in violations if violation.rule != QUASI_ROBUST]
    note = f" ({count:,} duties lack a recovery, and at most {most:,} may)" if most else ""
    return [replace(v, cause=v.cause + note) if v.rule == QUASI_ROBUST else v for v in violations]


def _duty_violations(
    checker: DutyRuleChecker, solution: Solution, policy: PolicyName
) -> Iterator[Violation]:
    problem, robustness = checker.problem, Robustness(checker)
    for duty in problem.duties:
        if duty.id in solution.stranded:
            continue
        completion = solution.completion(problem, duty)
        as_planned = duty.id not in solution.completions and not solution.delays
        known_legal = as_planned and not is_broken(problem, duty)
        if not known_legal and (violations := list(checker.violations(duty, completion))):
            yield from violations
            continue
        robust = problem.critical and must_be_robust(problem, duty, policy)
        if robust and (violation := robustness.violation(duty, completion)):
            yield violation


def _cover_violations(problem: Problem, solution: Solution) -> Iterator[Violation]:
    drivers = defaultdict(list)
    for duty in problem.duties:
        for leg in solution.completion(problem, duty):
            if isinstance(leg, Drive):
                drivers[leg.task].append(duty.id)
            elif isinstance(leg, Ride) and leg.task in solution.cancelled:
                yield Violation("cancelled_ride", "the task is cancelled", duty.id, leg)
    for task in problem.open_tasks:
        names = drivers.get(task, [])
        if len(names) > 1:
            cause = f"the task has {len(names)} drivers: {', '.join(names)}"
            yield Violation("cover", cause, names[-1], Drive(task))
        elif names and task in solution.cancelled:
            yield Violation("cover", "the task is listed as cancelled", names[0], Drive(task))
        elif not names and task not in solution.cancelled:
            yield Violation("cover", f"task {task} has no driver and is not listed as cancelled")
    for task in sorted(t for t in solution.cancelled if t not in problem.open_tasks):
        yield Violation("cover", f"task {task} is listed as cancelled, but is not an open task")


def _delay_violations(checker: DutyRuleChecker, solution: Solution) -> Iterator[Violation]:
    for name, minutes in solution.delays.items():
        if name not in checker.problem.open_tasks:
            yield Violation("delays", f"task {name} is delayed, but is not an open task")
            continue
        task = checker.timetable[name]
        onward = checker.timetable.get(task.next or "")
        if not minutes or onward is None or {name, onward.id} & solution.cancelled:
            continue
        if (short := task.arrives + task.min_turn - onward.departs) > 0:
            cause = f"the delay of {name} leaves its stock {short} min too few for {onward.id}"
            driver = _driver_of(name, checker.problem, solution)
            yield Violation("min_turn", cause, driver, Drive(name), short)


def _driver_of(task: str, problem: Problem, solution: Solution) -> str | None:
    drivers = (d.id for d in problem.duties if Drive(task) in solution.completion(problem, d))
    return next(drivers, None)

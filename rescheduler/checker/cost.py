"""What a schedule costs."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.common.names import CAUSES
from rescheduler.model import Duty, Legs, Solution, TaxiTrip


@dataclass(frozen=True, slots=True)
class Breakdown:
    """A schedule's cost by cause, and the counts behind it."""

    changed_duty: int = 0
    new_task: int = 0
    new_transfer: int = 0
    taxi: int = 0
    overtime: int = 0
    stranded: int = 0
    cancel: int = 0
    delay: int = 0

    changed_duties: int = 0
    """Stranded duties are among them."""
    taxi_trips: int = 0
    """The taxi trips that are charged, so not the planned ones."""
    stranded_drivers: int = 0
    cancelled_tasks: int = 0
    delay_minutes: int = 0

    @property
    def by_cause(self) -> dict[str, int]:
        """The cost of each cause, by its name."""
        return {cause: getattr(self, cause) for cause in CAUSES}

    @property
    def total(self) -> int:
        """The sum of the costs of all causes."""
        return sum(self.by_cause.values())


def cost_of(checker: DutyRuleChecker, solution: Solution) -> Breakdown:
    """The cost of a schedule, under the timetable with its delays."""
    problem, costs = checker.problem, checker.problem.costs
    counts: Counter[str] = Counter()
    for duty in problem.duties:
        if duty.id in solution.completions and duty.id not in solution.stranded:
            counts.update(charges(checker, duty, solution.completions[duty.id]))
    cancelled = [problem.open_tasks[t] for t in solution.cancelled if t in problem.open_tasks]
    changed = counts["changed_duty"] + len(solution.stranded)
    delay_minutes = sum(solution.delays.values())
    return Breakdown(
        changed_duty=changed * costs.changed_duty,
        new_task=counts["new_task"] * costs.new_task,
        new_transfer=counts["new_transfer"] * costs.new_transfer,
        taxi=counts["taxi"] * costs.taxi,
        overtime=counts["overtime_minute"] * costs.overtime_minute,
        stranded=len(solution.stranded) * costs.stranded,
        cancel=sum(problem.cancel_cost(task) for task in cancelled),
        delay=delay_minutes * costs.delay_minute,
        changed_duties=changed,
        taxi_trips=counts["taxi"],
        stranded_drivers=len(solution.stranded),
        cancelled_tasks=len(cancelled),
        delay_minutes=delay_minutes,
    )


def charges(checker: DutyRuleChecker, duty: Duty, completion: Legs) -> dict[str, int]:
    """How often a completion pays each of the problem's costs."""
    problem = checker.problem
    fixed, planned = problem.fixed_legs(duty), problem.planned_rest(duty)
    if completion == planned:
        return {}
    planned_taxis = {(leg.origin, leg.destination) for leg in planned if isinstance(leg, TaxiTrip)}
    return {
        "changed_duty": 1,
        "new_task": sum(not isinstance(leg, TaxiTrip) and leg not in planned for leg in completion),
        "new_transfer": sum(
            (first.task, second.task) not in problem.planned_transfers
            for first, second in pairwise(fixed[-1:] + completion)
            if not isinstance(first, TaxiTrip) and not isinstance(second, TaxiTrip)
        ),
        "taxi": sum(
            isinstance(leg, TaxiTrip) and (leg.origin, leg.destination) not in planned_taxis
            for leg in completion
        ),
        "overtime_minute": max(0, checker.after(duty, fixed + completion).time - duty.ends),
    }


def completion_cost(checker: DutyRuleChecker, duty: Duty, completion: Legs) -> int:
    counts, costs = charges(checker, duty, completion), checker.problem.costs
    return sum(count * int(getattr(costs, name)) for name, count in counts.items())

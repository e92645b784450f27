"""A case with every optional rule, set so that the plan keeps it only just."""

from dataclasses import replace

from rescheduler import BreakTotal, Problem
from rescheduler.common.duty_rules import DutyRuleChecker

GERMAN_BREAKS = (BreakTotal(360, 30), BreakTotal(540, 45))
SLACK = 30
"""Minutes of overtime that the limits on a duty's end leave, which is half of `max_overtime`."""


def with_optional_rules(problem: Problem) -> Problem:
    """Tighter rules would break duties far from the blockage, and so pose a larger problem."""
    planned = DutyRuleChecker.of(replace(problem, changes={}, outlook=None))
    rules = replace(
        problem.rules,
        max_duty=max(duty.ends - duty.starts for duty in problem.duties) + SLACK,
        max_driving=max(planned.after(duty, duty.legs).driven for duty in problem.duties),
        break_totals=GERMAN_BREAKS,
    )
    stations = (
        replace(station, min_connection=rules.min_connection - 2) if number % 5 == 0 else station
        for number, station in enumerate(problem.stations)
    )
    duties = (
        replace(duty, latest_end=duty.ends + SLACK, ends_at=duty.base) if number % 4 == 0 else duty
        for number, duty in enumerate(problem.duties)
    )
    costs = {task.id: problem.costs.cancel * 5 // 4 for task in problem.tasks[::3]}
    return replace(
        problem,
        rules=rules,
        stations=tuple(stations),
        duties=tuple(duties),
        tasks=tuple(replace(task, cancel_cost=costs.get(task.id)) for task in problem.tasks),
        changes={
            name: task and replace(task, cancel_cost=costs.get(name))
            for name, task in problem.changes.items()
        },
    )

"""The two-stage problem of the ``hedge`` policy, and the problem that a scenario poses at t2."""

from dataclasses import replace

from rescheduler.model import Problem, Scenario, Solution


def second_stage(problem: Problem, solution: Solution, scenario: Scenario) -> Problem:
    """The problem at ``known_at``, whose plan is the schedule.

    Cancelled tasks stay cancelled and are not charged again, and stranded drivers are gone.
    """
    if problem.outlook is None:
        raise ValueError("a problem without an outlook has no second stage")
    tasks = {
        name: task.delayed(solution.delays[name]) if name in solution.delays else task
        for name, task in problem.timetable.items()
        if name not in solution.cancelled
    }
    duties = tuple(
        replace(duty, legs=problem.fixed_legs(duty) + solution.completions[duty.id])
        if duty.id in solution.completions
        else duty
        for duty in problem.duties
        if duty.id not in solution.stranded
    )
    return replace(
        problem,
        now=problem.outlook.known_at,
        tasks=tuple(tasks.values()),
        duties=duties,
        changes={name: task for name, task in scenario.changes.items() if name in tasks},
        outlook=None,
    )

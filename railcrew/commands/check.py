"""``railcrew check``."""

import typer

import rescheduler
from railcrew.options import (
    PolicyName,
    ProblemFile,
    SolutionFile,
)
from railcrew.printing import record, verdict_facts
from rescheduler.common.wording import counted


def check(
    problem_file: ProblemFile,
    solution_file: SolutionFile,
    policy: PolicyName = "es",
) -> None:
    """Judge a schedule, and compute its cost afresh."""
    problem = rescheduler.read_problem(problem_file)
    verdict = rescheduler.check(problem, rescheduler.read_solution(solution_file, problem), policy)
    record(**verdict_facts(problem, verdict, policy))
    for violation in verdict.violations:
        print(violation)
    if not verdict.legal:
        print(f"illegal under {policy}: {counted(len(verdict.violations), 'violation')}")
        raise typer.Exit(1)
    print(f"legal under {policy}")
    print(f"cost {verdict.cost}")

"""``railcrew check``."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler


def check(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file.")],
    solution_file: Annotated[Path, typer.Argument(metavar="SOLUTION", help="Any schedule for it.")],
    policy: Annotated[str, typer.Option(help="es, wqr, sqr or hedge.")] = "es",
) -> None:
    """Judge a schedule, and compute its cost afresh."""
    problem = rescheduler.read_problem(problem_file)
    verdict = rescheduler.check(problem, rescheduler.read_solution(solution_file, problem), policy)
    for violation in verdict.violations:
        print(violation)
    if not verdict.legal:
        count = len(verdict.violations)
        print(f"illegal under {policy}: {count} violation{'s' * (count > 1)}")
        raise typer.Exit(1)
    print(f"legal under {policy}")
    print(f"cost {verdict.cost}")

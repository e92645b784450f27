"""``railcrew check``."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler
from rescheduler.words import counted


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
        print(f"illegal under {policy}: {counted(len(verdict.violations), 'violation')}")
        raise typer.Exit(1)
    print(f"legal under {policy}")
    print(f"cost {verdict.cost}")

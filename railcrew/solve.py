"""``railcrew solve``."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler


def solve(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The solution file to write.")],
    policy: Annotated[str, typer.Option(help="es, wqr or sqr.")] = "es",
    method: Annotated[str, typer.Option(help="cgdds or full.")] = "cgdds",
    pricing: Annotated[str, typer.Option(help="labels or ortools.")] = "labels",
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS")] = None,
) -> None:
    """Reschedule the crew for one problem."""
    settings = rescheduler.Settings(method=method, pricing=pricing, time_limit=time_limit)
    result = rescheduler.solve(rescheduler.read_problem(problem_file), policy, settings)
    rescheduler.write_solution(result, out)
    print(result.summary())

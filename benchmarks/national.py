"""Cost, bound, time and memory of each solve of the national cases, and the targets they meet.

Run ``python -m benchmarks.national FOLDER``. The exit status is 1 if a schedule is illegal.
"""

from itertools import product
from typing import Annotated

import typer

from benchmarks.cases import Folder, Names, chosen, read_cases, run
from benchmarks.measure import measure
from benchmarks.table import RESOURCES, Columns, figure, print_runs
from benchmarks.targets import report
from rescheduler import Settings
from rescheduler.checker.schedule import POLICIES
from rescheduler.settings import CHOICES

COLUMNS: Columns = {
    "case": lambda run: run.case.name,
    "policy": lambda run: run.result.policy,
    "cost": lambda run: figure(run.result.cost),
    "/initial_core": lambda run: f"{run.result.cost / run.case.initial_core:.3f}",
    "/best_known": lambda run: f"{run.result.cost / run.case.best_known:.3f}",
    "core bound": lambda run: figure(run.result.core_bound),
    "lower bound": lambda run: figure(run.result.lower_bound),
    "gap": lambda run: figure(run.result.gap, ".2%"),
    **RESOURCES,
}


def main(
    folder: Folder,
    method: Annotated[str, typer.Option(help="cgdds, full, or both with a comma.")] = "cgdds",
    pricing: Annotated[str, typer.Option(help="labels, ortools, or both with a comma.")] = "labels",
    policies: Annotated[str, typer.Option(help="With commas between.")] = ",".join(POLICIES),
    cases: Names = None,
    threads: Annotated[int | None, typer.Option(help="By default 1, and 2 for full.")] = None,
) -> None:
    """Solve each case under each policy, warm and without loading.

    The gap is to the whole problem's lower bound where there is one, else to the core bound.
    Both reference costs are those of es.
    """
    jobs = list(product(read_cases(folder, cases), chosen("policy", policies, POLICIES)))
    variants = [
        Settings(method=name, pricing=kernel, threads=_threads(name, threads))
        for name in chosen("method", method, CHOICES["method"])
        for kernel in chosen("pricing", pricing, CHOICES["pricing"])
    ]
    runs = []
    for settings in variants:
        print(f"\nmethod {settings.method}, pricing {settings.pricing}, threads {settings.threads}")
        runs += print_runs(COLUMNS, (measure(case, policy, settings) for case, policy in jobs))
    print("\n".join(report(runs)))
    raise typer.Exit(0 if all(run.legal for run in runs) else 1)


def _threads(method: str, asked: int | None) -> int:
    """Unless asked otherwise, as many as the method's targets are stated for."""
    if asked is not None:
        return asked
    return 2 if method == "full" else 1


if __name__ == "__main__":
    run(main)

"""The solver at both ends: on ten times the network, and as a whole process on a small problem.

Run ``python -m benchmarks.scale FOLDER``. The exit status is 1 if a schedule is illegal.
"""

import subprocess
import sysconfig
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import typer

from benchmarks.cases import Case, Folder, Names, read_cases, run
from benchmarks.measure import SMALL, Run, measure
from benchmarks.table import RESOURCES, Columns, figure, print_runs
from benchmarks.verdicts import HEADING, at_most
from rescheduler import Problem, Settings, read_problem
from rescheduler.model import Duty, Leg, Task, Taxi, TaxiTrip

COPIES = 10
COLUMNS: Columns = {
    "case".rjust(10): lambda run: run.case.name,
    "core duties": lambda run: figure(run.result.statistics["core_duties"]),
    "cost": lambda run: figure(run.result.cost),
    **RESOURCES,
}


def renamed(problem: Problem, mark: str) -> Problem:
    """The plan without its changes. Every name gets the mark, those of licences too."""

    def each(names: frozenset[str]) -> frozenset[str]:
        return frozenset(name + mark for name in names)

    def ends(trip: Task | Taxi | TaxiTrip) -> dict[str, Any]:
        return {"origin": trip.origin + mark, "destination": trip.destination + mark}

    def task(old: Task) -> Task:
        new = replace(old, id=old.id + mark, train=old.train + mark, **ends(old))
        return replace(new, requires=each(old.requires), next=old.next and old.next + mark)

    def leg(old: Leg) -> Leg:
        if isinstance(old, TaxiTrip):
            return replace(old, **ends(old))
        return replace(old, task=old.task + mark)

    def duty(old: Duty) -> Duty:
        new = replace(old, id=old.id + mark, base=old.base + mark, legs=tuple(map(leg, old.legs)))
        return replace(new, licences=old.licences and each(old.licences))

    return Problem(
        problem.now,
        tuple(replace(station, id=station.id + mark) for station in problem.stations),
        tuple(map(task, problem.tasks)),
        tuple(map(duty, problem.duties)),
        tuple(replace(taxi, **ends(taxi)) for taxi in problem.taxis),
    )


def enlarged(path: Path) -> Problem:
    """The problem beside undisturbed copies of its network, each with its own reserves."""
    problem = read_problem(path)
    parts = [problem, *(renamed(problem, f"_copy{number}") for number in range(1, COPIES))]
    return replace(
        problem,
        stations=tuple(station for part in parts for station in part.stations),
        tasks=tuple(task for part in parts for task in part.tasks),
        duties=tuple(duty for part in parts for duty in part.duties),
        taxis=tuple(taxi for part in parts for taxi in part.taxis),
    )


def both_sizes(cases: list[Case]) -> Iterator[Run]:
    settings = Settings(threads=1)
    for case in cases:
        yield measure(case, "es", settings)
        yield measure(replace(case, name=f"{case.name} x{COPIES}"), "es", settings, enlarged)


def whole_process() -> tuple[float, float]:
    """The wall and CPU seconds of one ``railcrew solve``."""
    command = Path(sysconfig.get_path("scripts")) / "railcrew"
    with TemporaryDirectory() as folder:
        arguments = [str(command), "solve", str(SMALL), "-o", f"{folder}/solution.json"]
        wall, cpu = perf_counter(), sum(getrusage(RUSAGE_CHILDREN)[:2])
        subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)
        return perf_counter() - wall, sum(getrusage(RUSAGE_CHILDREN)[:2]) - cpu


def main(folder: Folder, cases: Names = None) -> None:
    """Solve each case with cgdds under es on one thread, alone and beside nine copies.

    The peak memory is that of the whole process, with the interpreter and the libraries.
    """
    runs = print_runs(COLUMNS, both_sizes(read_cases(folder, cases)))
    whole_process()
    wall, cpu = whole_process()
    print(f"\nrailcrew solve {SMALL.name}, second use: {wall:.2f} s, and {cpu:.2f} s of CPU")
    pairs = list(zip(runs[::2], runs[1::2], strict=True))
    slower = max(large.cpu_seconds / small.cpu_seconds for small, large in pairs)
    larger = max(large.megabytes / small.megabytes for small, large in pairs)
    print(HEADING)
    print(at_most(f"{COPIES} times the network: largest ratio of CPU time", slower, 10))
    print(at_most(f"{COPIES} times the network: largest ratio of peak memory", larger, 10))
    print(at_most("railcrew solve on a small case, whole process, s", wall, 2))
    raise typer.Exit(0 if all(run.legal for run in runs) else 1)


if __name__ == "__main__":
    run(main)

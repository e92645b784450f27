"""The CPU time of a study in this checkout and in another commit, and whether their runs agree.

Run ``python -m benchmarks.speedup --against e322a4c``. Each side runs the study in one process,
after an untimed run that compiles the solver and plans the crews. Both timed runs begin together
and share one core, so that a noisy machine slows them alike. The exit status is 1 if any column
but the seconds differs. With two ``--policy`` options it also gives the variance of their daily
difference times the CPU time, which is proportional to the time that a given precision takes.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE
from tempfile import TemporaryDirectory
from typing import IO, Annotated, Any, TypeAlias, cast

import numpy as np
import polars as pl
import typer

Columns: TypeAlias = dict[str, list[Any]]

CHECKOUT = Path(__file__).parents[1]

# The program uses only public names, so that it runs in any release.
_PROGRAM = """
import dataclasses, json, os, sys, time
import scenarios, sim

study, keys = scenarios.load_study(sys.argv[1]), json.loads(sys.argv[2])
study = dataclasses.replace(study, **{k: v for k, v in keys.items() if v and hasattr(study, k)})
first = dataclasses.replace(study, replications=min(study.replications, study.crew_plans))
sim.run_study(dataclasses.replace(first, disruptions=()), policies=["es"], workers=1)
sim.simulate(study, study.policies[-1])
print("ready", flush=True)
sys.stdin.read()
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
began = time.process_time()
runs = sim.run_study(study, workers=1, progress=False)
print(json.dumps([time.process_time() - began, runs.to_dict(as_series=False)], default=str))
"""


def timed_together(sources: list[Path], *arguments: str) -> list[tuple[float, Columns]]:
    """For the code in each folder, the CPU seconds of a study and the columns of its runs."""
    command = [sys.executable, "-P", "-c", _PROGRAM, *arguments]
    with ExitStack() as stack:
        environments = ({**os.environ, "PYTHONPATH": str(source)} for source in sources)
        sides = [
            stack.enter_context(subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=environment))
            for environment in environments
        ]
        for side in sides:
            if not (side.stdout and side.stdout.readline()):
                raise RuntimeError("the untimed run failed")
        for side in sides:
            cast(IO[bytes], side.stdin).close()
        return [json.load(cast(IO[bytes], side.stdout)) for side in sides]


def differing_columns(before: Columns, after: Columns) -> list[str]:
    """The earlier columns that have changed or gone. New columns and the seconds do not count."""
    compared = (name for name in before if not name.endswith("_seconds"))
    return [name for name in compared if after.get(name) != before[name]]


def variance(columns: Columns) -> float:
    """That of the daily difference between two policies, with any branches of a day averaged."""
    costs = np.reshape(columns.get("mean_total_cost", columns["total_cost"]), (-1, 2))
    return float(np.diff(costs).var(ddof=1))


def _source_of(against: str, folder: str) -> Path:
    if Path(against, "rescheduler").is_dir():
        return Path(against).resolve()
    archive = subprocess.check_output(["git", "archive", against], cwd=CHECKOUT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder)


def main(
    against: Annotated[str, typer.Option(help="A commit, or a folder with an export of one.")],
    study: Annotated[str, typer.Option(help="A built-in study or a study file.")] = "network",
    days: Annotated[int, typer.Option(min=1, help="The number of replications.")] = 30,
    branches: Annotated[int, typer.Option(min=0, help="0 keeps the study's own.")] = 0,
    plans: Annotated[int, typer.Option(min=0, help="Crew plans. 0 keeps the study's own.")] = 0,
    keep: Annotated[Path | None, typer.Option(help="A CSV file for this checkout's runs.")] = None,
    policy: Annotated[list[str] | None, typer.Option(help="In place of the study's.")] = None,
) -> None:
    """Print both times and their ratio, and say whether the columns are equal."""
    keys = {"replications": days, "branches": branches, "crew_plans": plans, "policies": policy}
    with TemporaryDirectory() as folder:
        sources = [_source_of(against, folder), CHECKOUT]
        (old_seconds, old), (new_seconds, new) = timed_together(sources, study, json.dumps(keys))
    if keep:
        pl.DataFrame(new).write_csv(keep)
    print(f"{against}: {old_seconds:.1f} s of CPU for {days} days of {study}")
    print(f"This checkout: {new_seconds:.1f} s, {old_seconds / new_seconds:.2f} times the speed")
    if policy and len(policy) == 2:
        ratio = variance(new) / variance(old)
        print(f"The variance is {ratio:.3f} of the earlier one, and its product with the CPU time")
        print(f"is {ratio * new_seconds / old_seconds:.3f} of the earlier one.")
    if differing := differing_columns(old, new):
        print(f"These columns differ: {', '.join(differing)}")
        raise typer.Exit(1)
    print("All columns but the seconds are equal.")


if __name__ == "__main__":
    typer.run(main)

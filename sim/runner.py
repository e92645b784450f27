"""Running a whole study: every replication under every policy."""

from collections.abc import Sequence
from itertools import product

import polars as pl
from rich import progress as bar
from rich.console import Console

from rescheduler import InputError
from rescheduler.storage import FilePath
from scenarios import Study
from sim.conditions import with_conditions
from sim.folders import claim_for_study, write_runs
from sim.policies import Choice, line_up
from sim.tables import RUNS
from sim.workers import rows_of

MAX_WORKERS = 512


def run_study(
    study: Study,
    out: FilePath | None = None,
    *,
    policies: Sequence[Choice] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pl.DataFrame:
    """Play out a study, and return a row for each replication and policy, in that order.

    A sweep has these rows for each of its points in turn.
    ``out`` is a folder to store the results in. ``policies`` replaces the study's, and may mix
    names, tables such as ``{"method": "manual"}`` and policies of your own. There is a worker for
    each core unless ``workers`` says otherwise. The progress bar goes to standard error, by
    default only on a terminal or in a notebook. The first day that fails raises `RunError`.
    """
    if workers is not None and not (type(workers) is int and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"must be a whole number from 1 to {MAX_WORKERS}", "workers")
    study, choices = line_up(study.policies if policies is None else policies, study)
    if out is not None:
        claim_for_study(out, study)
    jobs = list(product(range(len(study.points())), range(study.replications), choices))
    with _progress_bar(progress) as display:
        finished = display.track(rows_of(study, jobs, workers), len(jobs), description=study.name)
        rows = list(finished)
    order = pl.col("policy").cast(pl.Enum(study.policy_names))
    runs = pl.DataFrame(rows, schema={"point": pl.Int64(), **RUNS})
    runs = with_conditions(runs.sort("point", "replication", order), study)
    if out is not None:
        write_runs(out, study, runs)
    return runs


def _progress_bar(wanted: bool | None) -> bar.Progress:
    console = Console(stderr=True)
    if wanted is None:
        wanted = console.is_terminal or console.is_jupyter
    return bar.Progress(
        bar.TextColumn("{task.description}", markup=False),
        bar.BarColumn(),
        bar.MofNCompleteColumn(),
        bar.TextColumn("days"),
        bar.TimeElapsedColumn(),
        bar.TimeRemainingColumn(),
        console=console,
        disable=not wanted,
        redirect_stdout=False,
        speed_estimate_period=600,
    )

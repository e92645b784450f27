"""Simulating one day, or a whole study: every replication under every policy."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.progress import Display, shown_progress
from rescheduler.common.storage import FilePath
from rescheduler.common.values import plain, whole
from scenarios import Study
from scenarios.study.validation import require_valid
from sim.errors import FailedRunsError, RunError
from sim.experiment.crew_plans import make_plans, most_undriven
from sim.experiment.draws import drawn_columns
from sim.experiment.one_day import simulate_within
from sim.experiment.precision import achieved_precision, next_check
from sim.model.record import DayRecord
from sim.model.reserve_use import split_reserves
from sim.model.simulator import Simulator
from sim.policies import Choice, as_policy, is_own, resolve_policies
from sim.policies.fingerprint import in_use
from sim.store.day import make_day_folder, store_day, store_failure
from sim.store.failures import Failures
from sim.store.origin import Origin, remember
from sim.store.study import Store, check_folder, open_store, unwritable
from sim.workers import open_executor
from sim.workers.batches import Failed, RunBatch, RunOutcome

MAX_WORKERS = 512
MAX_TIMEOUT = 1_000_000

Execute: TypeAlias = Callable[[Iterable[RunBatch]], Iterator[RunOutcome]]


def simulate(
    study: Study,
    policy: Choice,
    replication: int = 0,
    out: FilePath | None = None,
    *,
    point: int | None = None,
    run_timeout: float | None = None,
) -> DayRecord:
    """Simulate one day of a study: the same day as that replication of `run_study`.

    ``policy`` is a name, built in or from the study, a table of settings, or a policy of your own.
    ``out`` is a folder for the event log and each stage's problem and solution. An illegal
    schedule, an error in the policy or a failed audit raises `RunError`, and ``out`` then gets the
    problem and the traceback. A sweep needs the number of a ``point``. With ``run_timeout`` the
    day runs in a process of its own, and fails after that many seconds.
    """
    replication, study = whole(replication, "replication", 0), study.at(point)
    require_valid(study)
    chosen, run_timeout = as_policy(policy, study), _seconds(run_timeout)
    if out is not None:
        make_day_folder(out, study, chosen, replication)
    try:
        if run_timeout is None:
            with in_use(filter(is_own, [chosen])):
                day = Simulator(study).simulate(chosen, replication)
        else:
            day = simulate_within(run_timeout, study, policy, replication)
    except RunError as error:
        if out is not None:
            store_failure(out, study, chosen, replication, error)
        raise
    if out is not None:
        store_day(out, study, chosen, day)
    return day


def run_study(
    study: Study,
    out: FilePath | None = None,
    *,
    policies: Sequence[Choice] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool | None = None,
    source: str | None = None,
    run_timeout: float | None = None,
    rerun: str | Sequence[str] = (),
    policy_sources: Mapping[str, str] | None = None,
) -> pl.DataFrame:
    """Simulate a study, and return a row for each replication and policy, in that order.

    A sweep has these rows for each of its points in turn. ``out`` is a folder that stores each
    run as it finishes; runs that it holds already are not repeated, but for those of the policies
    that ``rerun`` names. ``policies`` replaces the study's, and may mix names, tables such as
    ``{"method": "manual"}`` and policies of your own.

    There is a worker for each core, unless ``workers`` says otherwise or ``scheduler`` is the
    address of a Dask cluster. Without ``cache`` equal problems are solved again. Progress goes to
    standard error, by default only on a terminal or in a notebook.

    If runs fail, all others finish and are stored, and then `FailedRunsError` is raised. A run also
    fails when it has taken ``run_timeout`` seconds. The error gives a call that repeats each, or a
    command if ``source`` names the study's file and ``policy_sources`` has the ``file.py:Class`` of
    each policy of your own, by its name. With those, even one worker is a process of its own.
    """
    if workers is not None:
        workers = whole(workers, "workers", 1, MAX_WORKERS)
    run_timeout = _seconds(run_timeout)
    require_valid(study)
    given = study
    study, choices = resolve_policies(study.policies if policies is None else policies, study)
    rerun = _known_policies([rerun] if isinstance(rerun, str) else rerun, study)
    folder = None if out is None else Path(out)
    failures = Failures(given, choices, folder, source, policy_sources or {}, run_timeout)
    if folder is not None and folder.exists():
        check_folder(folder, study, choices)
    plans = make_plans(study, workers, progress)
    undriven = most_undriven(study, plans)
    executing = open_executor(
        study, choices, plans, workers, scheduler, cache, None, run_timeout, bool(policy_sources)
    )
    with (
        executing as executor,
        open_store(folder, study, choices, undriven, rerun) as store,
        in_use(filter(is_own, choices)),
        shown_progress(study.name, progress) as display,
    ):
        runs, reserves = _StudyRunner(study, folder, store, failures, display).complete(
            executor.run
        )
    remember(runs, Origin(study, choices, undriven, reserves))
    if first := failures.first:
        raise FailedRunsError(failures.listed(), runs, first.problem, first.traceback)
    return runs


def _seconds(timeout: object) -> float | None:
    if (seconds := plain(timeout)) is None:
        return None
    if type(seconds) not in (int, float) or not 0 < seconds <= MAX_TIMEOUT:
        cause = f"must be a number of seconds above 0 and up to {MAX_TIMEOUT:,}"
        raise InputError(f"{cause}, got {seconds!r:.40}", "run_timeout")
    return float(seconds)


def _known_policies(names: Iterable[str], study: Study) -> list[str]:
    for name in (listed := list(names)):
        if name not in study.policy_names:
            raise InputError(unknown("policy", str(name), study.policy_names), "rerun")
    return listed


class _StudyRunner:
    """One attempt at the missing runs: in one round, or in one for each precision check."""

    def __init__(
        self, study: Study, folder: Path | None, store: Store, failures: Failures, display: Display
    ) -> None:
        self._study, self._folder, self._store = study, folder, store
        self._failures, self._display = failures, display
        self._days = [0] * len(study.points())

    def complete(self, execute: Execute) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The table of runs, and that of their reserves."""
        index, most = self._store.index, [self._study.replications] * len(self._days)
        self._display.begin(index.stored, index.count(most))
        while (wanted := [self._wanted(point) for point in range(len(self._days))]) != self._days:
            begun, self._days = self._days, wanted
            self._run_round(execute, begun)
        runs, reserves = split_reserves(index.table(self._days))
        points = [
            {"planned_days": days, "achieved_precision": self._achieved(point)}
            for point, days in enumerate(self._days)
        ]
        with unwritable(self._folder):
            self._store.finish(runs, reserves, points, self._failures)
        return runs, reserves

    def _wanted(self, point: int) -> int:
        """The days that a point should have after the next round."""
        study, days = self._study, self._days[point]
        if study.precision is None:
            return study.replications
        if (achieved := self._achieved(point)) is not None and achieved <= study.precision:
            return days
        return min(next_check(days), study.replications)

    def _achieved(self, point: int) -> float | None:
        index, days = self._store.index, self._days[point]
        both_kinds = 0 < self._study.at(point).long_chance < 1
        long = index.long_days(point, days) if both_kinds else None
        plans = np.arange(days) % self._study.crew_plans
        return achieved_precision(index.costs(point, days), long, plans)

    def _run_round(self, execute: Execute, begun: Sequence[int]) -> None:
        index, study = self._store.index, self._study
        with unwritable(self._folder):
            self._store.aim_at([{"planned_days": days} for days in self._days])
        self._display.aim_at(index.count(self._days), sum(self._days) * len(study.policies))
        for outcome in execute(self._missing(begun)):
            with unwritable(self._folder):
                if isinstance(outcome, Failed):
                    self._failures.add(outcome)
                else:
                    point, replication = (cast(int, outcome[k]) for k in ("point", "replication"))
                    index.add(outcome | drawn_columns(study, point, replication))
            self._display.advance(failed=isinstance(outcome, Failed))

    def _missing(self, begun: Sequence[int]) -> Iterator[RunBatch]:
        """A task for each replication of this round that lacks a run."""
        for point, (first, last) in enumerate(zip(begun, self._days, strict=True)):
            for replication in range(first, last):
                runs = ((point, replication, policy) for policy in self._study.policy_names)
                if task := tuple(run for run in runs if not self._store.index.has(*run)):
                    yield task

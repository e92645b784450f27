"""Running a study: every replication of every alternative, under every policy."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import loky
import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.progress import Display, shown_progress, with_progress
from rescheduler.common.storage import FilePath
from scenarios import Study
from scenarios.planning.covered_day import undriven
from scenarios.study import Alternative, require_valid
from scenarios.study.crew_plans import CrewPlans, crew_plan, plan_key
from scenarios.study.sampling import crew_plan_of
from scenarios.study.schema import MAX_REPLICATIONS, UNTIL_REPLICATIONS, grows_plans, plans_can_grow
from sim.errors import Failed, FailedRunsError
from sim.experiment.stopping import FIRST_LOOK, compared_runs, days_wanted
from sim.policies import PolicyChoice, is_own, resolve_policies
from sim.policies.fingerprint import in_use
from sim.store.failures import Failures
from sim.store.journal import RunIndex
from sim.store.manifest import manifest_of
from sim.store.output_folder import unwritable
from sim.store.study import Store, check_folder, open_store
from sim.workers import Execution, open_executor
from sim.workers.batches import RunBatch, RunOutcome

Execute: TypeAlias = Callable[[Iterable[RunBatch]], Iterator[RunOutcome]]


def run_study(
    study: Study,
    out: FilePath | None = None,
    *,
    policies: Sequence[PolicyChoice] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool | None = None,
    source: str | None = None,
    run_timeout: float | None = None,
    rerun: str | Sequence[str] = (),
    policy_sources: Mapping[str, str] | None = None,
    source_options: Sequence[str] = (),
) -> pl.DataFrame:
    """Simulate a study, and return a row for each replication and policy, in that order.

    Each row is the day that was drawn, and its last columns hold that day's branches.
    Alternatives, or a sweep's points, have these rows in turn. ``out`` is a folder that stores each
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
    ``source_options``, such as ``("--pricing", "ortools")``, are added to each such command.
    """
    how = Execution(workers, scheduler, cache, run_timeout, own_process=bool(policy_sources))
    require_valid(study)
    given = study
    study, choices = resolve_policies(study.policies if policies is None else policies, study)
    rerun = [rerun] if isinstance(rerun, str) else list(rerun)
    for name in rerun:
        if name not in study.policy_names:
            raise InputError(unknown("policy", str(name), study.policy_names), "rerun")
    folder, sources = None if out is None else Path(out), policy_sources or {}
    failures = Failures(given, choices, folder, source, sources, how.timeout, source_options)
    if folder is not None and folder.exists():
        check_folder(folder, study, manifest_of(study, choices))  # Before the slow planning.
    first = range(min(FIRST_LOOK, study.replications)) if _any_grows_plans(study) else None
    plans = make_plans(study, how.workers, progress, first)
    manifest = manifest_of(study, choices, [_most_undriven(p.study, plans) for p in study.points()])
    if source is not None and folder is not None:
        added = [
            sources.get(one, one) for one in study.policy_names if one not in given.policy_names
        ]
        manifest["verdict_command"] = _verdict_command(study, source, folder, added, source_options)
    alternatives = [Alternative(point.study) for point in study.points()]
    with (
        open_executor(alternatives, choices, plans, how) as executor,
        open_store(folder, study, manifest, rerun) as store,
        in_use(filter(is_own, choices)),
        shown_progress(study.name, progress) as display,
    ):
        runner = Runner(store.index, executor.run, display, failures.add, folder)
        days = _run_until_done(study, runner, store, how)
        precisions = [one.precision for one in compared_runs(study, store.index, days)]
        with unwritable(folder):
            runs = store.finish(days, precisions, failures)
    if failed := failures.first:
        raise FailedRunsError(failures.listed(), runs, failed.problem, failed.traceback)
    return runs


def _verdict_command(
    study: Study, source: str, folder: Path, policies: Iterable[str], options: Sequence[str]
) -> str:
    """The command that runs until a verdict. If that adds crew plans, it needs another folder."""
    grow = any(plans_can_grow(point.study) for point in study.points()) and not study.until
    out = f"{folder}-verdict" if grow else str(folder)
    words = ["railcrew", "study", source, "-o", out, "--until", "verdict"]
    words += ["--seed", str(study.seed), *options]
    if 2 * study.replications > UNTIL_REPLICATIONS:
        words += ["--replications", str(min(4 * study.replications, MAX_REPLICATIONS))]
    words += ["--error-sample", str(study.error_sample)] * bool(study.error_sample)
    return shlex.join([*words, *(word for name in policies for word in ("--policy", name))])


@dataclass
class Runner:
    """Sends the runs that an index lacks to the workers, and stores each as it finishes."""

    index: RunIndex
    execute: Execute
    display: Display
    on_failure: Callable[[Failed], None]
    folder: Path | None
    _failed: int = 0

    def run(self, days: Sequence[range]) -> None:
        """Complete these replications of each alternative."""
        index = self.index
        finished = index.count([one.stop for one in days])
        self.display.aim_at(finished, finished + self._failed + sum(map(len, index.missing(days))))
        for outcome in self.execute(index.missing(days)):
            with unwritable(self.folder):
                if isinstance(outcome, Failed):
                    self._failed += 1
                    self.on_failure(outcome)
                else:
                    index.add(outcome.run[0], outcome.result)
            self.display.advance(failed=isinstance(outcome, Failed))


def _run_until_done(study: Study, runner: Runner, store: Store, how: Execution) -> list[int]:
    """Add rounds of days until the stopping rule is met. Returns the days at each point."""
    index, days = store.index, [0] * len(study.points())
    runner.display.begin(index.stored, index.count([study.replications] * len(days)))
    while (wanted := days_wanted(study, index, days)) != days:
        store.aim_at(wanted)
        if _any_grows_plans(study) and max(days) and how.scheduler is None:
            # Local workers find these in the cache, so that planning takes none of a run's time.
            begun = [batch[0][1] for batch in index.missing(list(map(range, days, wanted)))]
            make_plans(study, how.workers, False, begun)
        runner.run(list(map(range, days, wanted)))
        days = wanted
    return days


def _any_grows_plans(study: Study) -> bool:
    return any(grows_plans(point.study) for point in study.points())


def make_plans(
    study: Study, workers: int | None, progress: bool | None, days: Iterable[int] | None = None
) -> CrewPlans:
    """The generated plans of some replications, by default all, at every point."""
    days = range(study.replications) if days is None else list(days)
    wanted = {
        plan_key(at, number): at
        for at in (point.study for point in study.points() if point.study.crew_plans > 1)
        for number in sorted({crew_plan_of(at, day) for day in days})
    }
    if not wanted:
        return {}
    # The planner spends its time in compiled code, which leaves other threads free to run.
    threads = ThreadPoolExecutor(min(workers or loky.cpu_count(), loky.cpu_count()))
    try:
        plans = {key: threads.submit(crew_plan, point, key) for key, point in wanted.items()}
        for plan in with_progress(as_completed(plans.values()), len(plans), "crew plans", progress):
            plan.result()
    finally:
        threads.shutdown(cancel_futures=True)
    return {key: plan.result() for key, plan in plans.items()}


def _most_undriven(study: Study, plans: CrewPlans) -> int:
    """The most of the study's tasks that any one of its plans leaves without a driver."""
    wanted = plan_key(study, 0)
    own = (duties for key, duties in plans.items() if key._replace(number=0) == wanted)
    return max((len(undriven(replace(study.day, duties=duties))) for duties in own), default=0)

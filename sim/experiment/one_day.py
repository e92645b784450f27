"""Simulating one day of a study, and the folder that keeps it."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import cast

from rescheduler import write_problem, write_solution
from rescheduler.common.documents import Json
from rescheduler.common.storage import FilePath, write_atomically
from rescheduler.common.values import whole
from scenarios import Study
from scenarios.durations import MAX_DURATION
from scenarios.study import Alternative, require_valid
from scenarios.study.crew_plans import crew_plan, plan_key
from scenarios.study.sampling import crew_plan_of
from sim.errors import Failed, RunError
from sim.model.measures import DayRecord
from sim.model.simulator import Simulator
from sim.policies import BuiltInPolicy, Policy, PolicyChoice, as_policy, is_own
from sim.policies.fingerprint import in_use
from sim.store.output_folder import (
    DAY_MANIFEST,
    RESULTS_VERSION,
    as_csv,
    files_of,
    make_folder,
    write_manifest,
)
from sim.workers import Execution, open_executor


def simulate(
    study: Study,
    policy: PolicyChoice,
    replication: int = 0,
    out: FilePath | None = None,
    *,
    point: int | str | None = None,
    run_timeout: float | None = None,
    duration: int | None = None,
) -> DayRecord:
    """Simulate one day of a study: the same day as that replication of `run_study`.

    ``policy`` is a name, built in or from the study, a table of settings, or a policy of your own.
    ``out`` is a folder for the event log and each stage's problem and solution. An illegal
    schedule, an error in the policy or a failed audit raises `RunError`, and ``out`` then gets the
    problem and the traceback. ``point`` is the name of an alternative, or the number of a sweep's
    point. With ``run_timeout`` the day runs in a process of its own, and fails after that many
    seconds. With ``duration`` the blockage lasts so many minutes, as in one of the day's branches.
    """
    replication, study = whole(replication, "replication", 0), study.at(point)
    duration = None if duration is None else whole(duration, "duration", 1, MAX_DURATION)
    require_valid(study)
    chosen, how = as_policy(policy, study), Execution(workers=1, timeout=run_timeout)
    manifest = _day_manifest(study, chosen, replication, duration)
    if out is not None:
        make_folder(Path(out), DAY_MANIFEST, manifest)
    try:
        if run_timeout is None:
            with in_use(filter(is_own, [chosen])):
                day = Simulator(study).simulate(chosen, replication, duration=duration)
        else:
            day = _in_own_process(how, study, policy, replication, duration)
    except RunError as error:
        if out is not None:
            _store_failure(_claimed(out, manifest), error)
        raise
    if out is not None:
        _store_day(_claimed(out, manifest), day)
    return day


def _in_own_process(
    how: Execution, study: Study, policy: PolicyChoice, replication: int, duration: int | None
) -> DayRecord:
    key = plan_key(study, crew_plan_of(study, replication))
    plans = {key: crew_plan(study, key)}  # Planning must not count against the time limit.
    run = 0, replication, as_policy(policy, study).name

    def whole_day(simulator: Simulator, chosen: PolicyChoice, *_: object) -> DayRecord:
        return simulator.simulate(chosen, replication, duration=duration)

    with open_executor([Alternative(study)], [policy], plans, how, whole_day) as executor:
        (outcome,) = executor.run([(run,)])
    if isinstance(outcome, Failed):
        raise RunError(outcome.message, outcome.problem, outcome.traceback)
    return cast(DayRecord, outcome.result)


def _store_day(folder: Path, day: DayRecord) -> None:
    for path in files_of(folder, DAY_MANIFEST):  # An edited policy may have had more stages.
        path.unlink()
    write_atomically(folder / "events.csv", as_csv(day.events_table()))
    for number, stage in enumerate(day.stages, 1):
        write_problem(stage.problem, folder / f"stage-{number}.problem.json")
        write_solution(stage.result, folder / f"stage-{number}.solution.json")


def _store_failure(folder: Path, error: RunError) -> None:
    text = "\n\n".join(filter(None, (str(error), error.traceback)))
    write_atomically(
        folder / "failure.traceback.txt", f"{text.rstrip()}\n".encode(errors="replace")
    )
    if error.problem:
        write_problem(error.problem, folder / "failure.problem.json")
    else:
        (folder / "failure.problem.json").unlink(missing_ok=True)


def _claimed(out: FilePath, manifest: Json) -> Path:
    make_folder(Path(out), DAY_MANIFEST, manifest)
    write_manifest(Path(out) / DAY_MANIFEST, manifest)
    return Path(out)


def _day_manifest(study: Study, policy: Policy, replication: int, duration: int | None) -> Json:
    solver = None
    if isinstance(policy, BuiltInPolicy):
        solver = {"policy": policy.policy, **asdict(replace(policy.settings, threads=None))}
    return {
        "study": study.settings(),
        "results_version": RESULTS_VERSION,
        "policy": policy.name,
        "solver": solver,
        "replication": replication,
        "duration": duration,
    }

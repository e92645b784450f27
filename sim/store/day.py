"""The folder of one simulated day."""

from dataclasses import asdict, replace
from pathlib import Path

from rescheduler import write_problem, write_solution
from rescheduler.common.documents import Json
from rescheduler.common.storage import FilePath, write_atomically
from scenarios import Study
from sim.errors import RunError
from sim.model.record import DayRecord
from sim.policies import BuiltInPolicy, Policy
from sim.store.output_folder import (
    DAY_MANIFEST,
    RESULTS_VERSION,
    as_csv,
    files_of,
    make_folder,
    write_manifest,
)


def make_day_folder(out: FilePath, study: Study, policy: Policy, replication: int) -> None:
    """Make the folder for one day's files, unless it holds other results."""
    make_folder(Path(out), DAY_MANIFEST, _day_manifest(study, policy, replication))


def store_day(out: FilePath, study: Study, policy: Policy, day: DayRecord) -> None:
    folder = _claimed(out, study, policy, day.replication)
    for path in files_of(folder, DAY_MANIFEST):  # An edited policy may have had more stages.
        path.unlink()
    write_atomically(folder / "events.csv", as_csv(day.events_table()))
    for number, stage in enumerate(day.stages, 1):
        write_problem(stage.problem, folder / f"stage-{number}.problem.json")
        write_solution(stage.result, folder / f"stage-{number}.solution.json")


def store_failure(
    out: FilePath, study: Study, policy: Policy, replication: int, error: RunError
) -> None:
    folder = _claimed(out, study, policy, replication)
    text = "\n\n".join(filter(None, (str(error), error.traceback)))
    write_atomically(
        folder / "failure.traceback.txt", f"{text.rstrip()}\n".encode(errors="replace")
    )
    if error.problem:
        write_problem(error.problem, folder / "failure.problem.json")
    else:
        (folder / "failure.problem.json").unlink(missing_ok=True)


def _claimed(out: FilePath, study: Study, policy: Policy, replication: int) -> Path:
    make_day_folder(out, study, policy, replication)
    write_manifest(Path(out) / DAY_MANIFEST, _day_manifest(study, policy, replication))
    return Path(out)


def _day_manifest(study: Study, policy: Policy, replication: int) -> Json:
    solver = None
    if isinstance(policy, BuiltInPolicy):
        solver = {"policy": policy.policy, **asdict(replace(policy.settings, threads=None))}
    run = {"policy": policy.name, "solver": solver, "replication": replication}
    return {"study": study.settings(), "results_version": RESULTS_VERSION, **run}

"""Output folders. Each says in a JSON file whose results it holds, and takes no others."""

import json
import os
from dataclasses import asdict
from io import BytesIO
from pathlib import Path

import polars as pl

from rescheduler import InputError, write_problem, write_solution
from rescheduler.formats.document import Json, read_document
from rescheduler.storage import FilePath, write_atomically
from scenarios import Study
from sim.policies import BuiltInPolicy, Policy
from sim.record import DayRecord
from sim.tables import as_csv

FORMAT = 1

# Each label, and the files that go with it.
_FILES = {
    "study.json": ("runs.csv", "runs.parquet", "report.html"),
    "simulation.json": ("events.csv", "stage-*.problem.json", "stage-*.solution.json"),
}


def claim_for_study(out: FilePath, study: Study) -> None:
    """Make the folder for a study's runs, unless it holds other results."""
    _claim(Path(out), "study.json", {"study": study.settings()})


def claim_for_day(out: FilePath, study: Study, policy: Policy, replication: int) -> None:
    """Make the folder for one day's files, unless it holds other results."""
    _claim(Path(out), "simulation.json", _day_label(study, policy, replication))


def write_runs(out: FilePath, study: Study, runs: pl.DataFrame) -> None:
    claim_for_study(out, study)  # Another study may have finished here in the meantime.
    folder, parquet = Path(out), BytesIO()
    runs.write_parquet(parquet)
    _write_label(folder / "study.json", _study_label(study))
    write_atomically(folder / "runs.parquet", parquet.getvalue())
    write_atomically(folder / "runs.csv", as_csv(runs))


def write_day(out: FilePath, study: Study, policy: Policy, day: DayRecord) -> None:
    claim_for_day(out, study, policy, day.replication)
    folder = Path(out)
    _write_label(folder / "simulation.json", _day_label(study, policy, day.replication))
    write_atomically(folder / "events.csv", as_csv(day.events_table()))
    for number, stage in enumerate(day.stages, 1):
        write_problem(stage.problem, folder / f"stage-{number}.problem.json")
        write_solution(stage.result, folder / f"stage-{number}.solution.json")


def _study_label(study: Study) -> Json:
    tasks = {"tasks": len(study.day.tasks), "tasks_left_out": len(study.day.left_out)}
    label = {"name": study.name, "study": study.settings(), **tasks}
    if not study.sweep:
        return label | _facts(study)
    return label | {"points": [{"values": p.values, **_facts(p.study)} for p in study.points()]}


def _facts(study: Study) -> Json:
    only = study.disruptions[0] if len(study.disruptions) == 1 else None
    return {
        "optimistic": only and only.optimistic,
        "pessimistic": only and only.pessimistic,
        "two_point": study.p_long is not None,
        "p_long": study.p_long,
        **({"blockages": len(study.disruptions)} if len(study.disruptions) > 1 else {}),
    }


def _day_label(study: Study, policy: Policy, replication: int) -> Json:
    solver = None
    if isinstance(policy, BuiltInPolicy):
        solver = {"policy": policy.policy, **asdict(policy.settings)}
    run = {"policy": policy.name, "solver": solver, "replication": replication}
    return {"study": study.settings(), **run}


def _write_label(path: Path, label: Json) -> None:
    text = json.dumps({"format": FORMAT, **label}, indent=1, ensure_ascii=False)
    write_atomically(path, text + "\n")


def _claim(folder: Path, own_label: str, identity: Json) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        cause = _objection(folder, own_label, json.loads(json.dumps(identity)))
    except FileExistsError:
        cause = "is a file, not a folder"
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
    if cause:
        raise InputError(f"{cause}; choose another output folder", file=folder)


def _objection(folder: Path, own_label: str, identity: Json) -> str | None:
    for label in _FILES:
        if not (folder / label).exists():
            continue
        stored = read_document(folder / label)
        if differences := _differences(stored.get("study"), identity["study"]):
            return f"holds another study, which differs in {differences}"
        if label == own_label and (differences := _differences(stored, stored | identity)):
            return f"holds another run, which differs in {differences}"
    if not (folder / own_label).exists():
        for path in (path for files in _FILES[own_label] for path in sorted(folder.glob(files))):
            return f"holds {path.name} of unknown origin"
    return None if os.access(folder, os.W_OK) else "cannot be written"


def _differences(stored: object, wanted: Json) -> str:
    known = stored if isinstance(stored, dict) else {}
    return ", ".join(key for key in {**known, **wanted} if known.get(key) != wanted.get(key))

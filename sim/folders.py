"""Output folders. Each says in a JSON file whose results it holds, and takes no others."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

from rescheduler import InputError, write_problem, write_solution
from rescheduler.formats.document import Json, read_document
from rescheduler.storage import FilePath, write_atomically
from rescheduler.words import first_few
from scenarios import Study
from scenarios.identity import differences
from sim.policies import BuiltInPolicy, Policy
from sim.record import DayRecord
from sim.store.journal import JOURNAL, first_entry
from sim.tables import as_csv

FORMAT = 1
STUDY_LABEL, DAY_LABEL = "study.json", "simulation.json"

# Each label, and the files that go with it.
_FILES = {
    STUDY_LABEL: (
        "runs.csv",
        "runs.parquet",
        "report.html",
        JOURNAL,
        "failures.csv",
        "network.json",
    ),
    DAY_LABEL: ("events.csv", "stage-*.problem.json", "stage-*.solution.json"),
}


def claim_for_day(out: FilePath, study: Study, policy: Policy, replication: int) -> None:
    """Make the folder for one day's files, unless it holds other results."""
    claim(Path(out), DAY_LABEL, _day_label(study, policy, replication))


def write_day(out: FilePath, study: Study, policy: Policy, day: DayRecord) -> None:
    claim_for_day(out, study, policy, day.replication)
    folder = Path(out)
    write_label(folder / DAY_LABEL, _day_label(study, policy, day.replication))
    write_atomically(folder / "events.csv", as_csv(day.events_table()))
    for number, stage in enumerate(day.stages, 1):
        write_problem(stage.problem, folder / f"stage-{number}.problem.json")
        write_solution(stage.result, folder / f"stage-{number}.solution.json")


def _day_label(study: Study, policy: Policy, replication: int) -> Json:
    solver = None
    if isinstance(policy, BuiltInPolicy):
        solver = {"policy": policy.policy, **asdict(replace(policy.settings, threads=None))}
    run = {"policy": policy.name, "solver": solver, "replication": replication}
    return {"study": study.settings(), **run}


def write_label(path: Path, label: Json) -> None:
    text = json.dumps({"format": FORMAT, **label}, indent=1, ensure_ascii=False)
    write_atomically(path, text + "\n")


def stored_label(folder: Path, name: str) -> Json | None:
    """A folder's label. For a study's that is lost or broken, the copy in its journal will do."""
    copy = first_entry(folder / JOURNAL) if name == STUDY_LABEL else None
    copy = copy if isinstance(copy, dict) and copy.get("format") == FORMAT else None
    try:
        return read_document(folder / name, FORMAT) if (folder / name).exists() else copy
    except InputError as error:
        if copy is None or "newer" in error.cause:
            raise
        return copy


def claim(folder: Path, own_label: str, identity: Json) -> None:
    """Make a folder, unless it holds other results."""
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
    labels = {name: label for name in _FILES if (label := stored_label(folder, name)) is not None}
    for name, stored in labels.items():
        if found := differences(stored.get("study"), identity["study"]):
            return f"holds another study, which differs in {first_few(found, 8, '; ')}"
        keys = [key for key in identity if key != "study" and stored.get(key) != identity[key]]
        if name == own_label and keys:
            return f"holds another run, which differs in {', '.join(keys)}"
    if own_label not in labels:
        for path in (path for files in _FILES[own_label] for path in sorted(folder.glob(files))):
            return f"holds {path.name} of unknown origin"
    return None if os.access(folder, os.W_OK) else "cannot be written"

"""Output folders and their files. A manifest says whose results a folder holds."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import polars as pl

from rescheduler import InputError
from rescheduler.common.documents import Json, read_document
from rescheduler.common.spreadsheet import FORMULA
from rescheduler.common.storage import write_atomically
from rescheduler.common.wording import first_few
from scenarios.study import Study
from scenarios.study.resume_key import differences
from sim.store.journal import JOURNAL, first_entry

FORMAT = 1
RESULTS_VERSION = 5
"""Raise this with any change to railcrew after which some study gives other numbers."""
STUDY_MANIFEST, DAY_MANIFEST = "study.json", "simulation.json"
LOCK = ".lock"
UNUSED_RECORDS = "unused-records.csv"

# Each manifest, and the files that go with it.
_FILES = {
    STUDY_MANIFEST: (
        "runs.csv",
        "runs.parquet",
        "reserves.parquet",
        "report.html",
        "decision.html",
        JOURNAL,
        "failures.csv",
        "network.json",
        UNUSED_RECORDS,
    ),
    DAY_MANIFEST: (
        "events.csv",
        "stage-*.problem.json",
        "stage-*.solution.json",
        "failure.problem.json",
        "failure.traceback.txt",
    ),
}


def write_manifest(path: Path, manifest: Json) -> None:
    text = json.dumps({"format": FORMAT, **manifest}, indent=1, ensure_ascii=False)
    write_atomically(path, text + "\n")


def as_csv(table: pl.DataFrame, *, header: bool = True) -> str:
    """The table as CSV, with a quote before any text that a spreadsheet would run as a formula."""
    quoted = table.with_columns(pl.col(pl.String).str.replace(FORMULA, "'$1"))
    return quoted.write_csv(include_header=header)


def stored_manifest(folder: Path, name: str) -> Json | None:
    """A folder's manifest. If a study's is lost or broken, the copy in its journal will do."""
    copy = first_entry(folder / JOURNAL) if name == STUDY_MANIFEST else None
    copy = copy if isinstance(copy, dict) and copy.get("format") == FORMAT else None
    try:
        return read_document(folder / name, FORMAT) if (folder / name).exists() else copy
    except InputError as error:
        if copy is None or "newer" in error.cause:
            raise
        return copy


def make_folder(folder: Path, own_manifest: str, identity: Json) -> None:
    """Make a folder, unless it holds other results."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        cause = _reason_to_refuse(folder, own_manifest, json.loads(json.dumps(identity)))
    except FileExistsError:
        cause = "is a file, not a folder"
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
    if cause:
        raise InputError(f"{cause}; choose another output folder", file=folder)


def files_of(folder: Path, manifest: str) -> list[Path]:
    """The files in a folder that go with a manifest of this name."""
    return [path for pattern in _FILES[manifest] for path in sorted(folder.glob(pattern))]


def _reason_to_refuse(folder: Path, own_manifest: str, identity: Json) -> str | None:
    manifests = {
        name: manifest for name in _FILES if (manifest := stored_manifest(folder, name)) is not None
    }
    for name, stored in manifests.items():
        if (version := stored.get("results_version", 1)) != RESULTS_VERSION:
            return (
                "holds runs of another release of railcrew, whose numbers do not compare with"
                f" this one's (results version {version}, now {RESULTS_VERSION}). They are kept"
                + ", and `railcrew report` still opens them"
                * (name == STUDY_MANIFEST)
            )
        if found := differences(stored.get("study"), identity["study"]):
            return f"holds another study, which differs in {first_few(found, 8, '; ')}"
        keys = [key for key in identity if key != "study" and stored.get(key) != identity[key]]
        if name == own_manifest and keys:
            return f"holds another run, which differs in {', '.join(keys)}"
    if own_manifest not in manifests:
        for path in files_of(folder, own_manifest):
            return f"holds {path.name} of unknown origin"
    return None if os.access(folder, os.W_OK) else "cannot be written"


_REMARK_COLUMNS = {"file": str, "row": int} | dict.fromkeys(
    ("record", "status", "cause", "detail"), str
)


def write_unused_records(folder: Path, study: Study) -> None:
    if study.incidents:
        table = pl.DataFrame(list(study.incidents.remarks), _REMARK_COLUMNS, orient="row")
        write_atomically(folder / UNUSED_RECORDS, as_csv(table))


@contextmanager
def unwritable(path: Path | None) -> Iterator[None]:
    """Turn a failed write, such as to a full disk, into one message that says what to do."""
    advice = "; no stored run is lost, and once it can be written the same command carries on"
    try:
        yield
    except OSError as error:
        cause = f"cannot be written: {error.strerror}{advice}"
        raise InputError(cause, file=path or "the temporary folder") from None
    except InputError as error:
        if not error.cause.startswith("cannot be written"):
            raise
        raise InputError(error.cause + advice, error.place, error.file) from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the operating system's lock on a file, which ends with the process however it ends."""
    lock = filelock.FileLock(path / LOCK)
    with unwritable(path):
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            cause = "another process is running a study in this folder; wait for it, or stop it"
            raise InputError(cause, file=path) from None
    try:
        yield
    finally:
        lock.release()

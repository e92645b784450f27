"""A study's folder while the study runs."""

import json
import os
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile

import filelock
import polars as pl

from rescheduler import InputError
from rescheduler.common.documents import Json
from rescheduler.common.storage import write_atomically
from scenarios import Study
from sim.model.reserve_use import with_reserves
from sim.policies import Choice
from sim.store.failures import Failures
from sim.store.incidents import write_unused_records
from sim.store.index import BATCH, RunIndex
from sim.store.journal import JOURNAL, Journal, without_runs
from sim.store.manifest import layout_of, manifest_of, with_points
from sim.store.network import write_network
from sim.store.output_folder import (
    STUDY_MANIFEST,
    as_csv,
    make_folder,
    stored_manifest,
    write_manifest,
)
from sim.store.provenance import carried_over, changed_policies, conflicts, newcomers

LOCK = ".lock"
_LISTED_FAILURES = 100


class Store:
    """Finished runs that nobody wants to keep: they last as long as the call."""

    def __init__(self, index: RunIndex) -> None:
        self.index = index

    def aim_at(self, points: Sequence[Json]) -> None:
        """Note how many days are now wanted at each point."""

    def finish(
        self, runs: pl.DataFrame, reserves: pl.DataFrame, points: Sequence[Json], failures: Failures
    ) -> None:
        """Publish the results."""


class Folder(Store):
    """Finished runs in a folder. Until the manifest vouches for the tables, the journal counts."""

    def __init__(self, index: RunIndex, path: Path, manifest: Json) -> None:
        super().__init__(index)
        self._path, self._manifest = path, manifest

    def aim_at(self, points: Sequence[Json]) -> None:
        write_manifest(
            self._path / STUDY_MANIFEST, with_points(self._manifest, points) | {"ended": False}
        )

    def finish(
        self, runs: pl.DataFrame, reserves: pl.DataFrame, points: Sequence[Json], failures: Failures
    ) -> None:
        checksums = self._write_table("runs", runs) | self._write_table("reserves", reserves)
        slices = (runs.slice(start, BATCH) for start in range(0, len(runs) or 1, BATCH))
        lines = (as_csv(part, header=not n).encode() for n, part in enumerate(slices))
        write_atomically(self._path / "runs.csv", lines)
        failures.write(self._path)
        listed = [one._asdict() for one in failures.listed()[:_LISTED_FAILURES]]
        ending = {
            "ended": True,
            **checksums,
            # Apart, because earlier releases refuse a failure with a key that they do not know.
            "traceback_files": [failure.pop("traceback_file") for failure in listed],
            "failures": listed,
        }
        write_manifest(self._path / STUDY_MANIFEST, with_points(self._manifest, points) | ending)

    def _write_table(self, name: str, table: pl.DataFrame) -> Json:
        """Gives the manifest's entry that vouches for it."""
        parquet = BytesIO()
        table.write_parquet(parquet, row_group_size=10 * BATCH)
        write_atomically(self._path / f"{name}.parquet", parquet.getvalue())
        return {f"{name}_sha256": sha256(parquet.getbuffer()).hexdigest()}


@contextmanager
def open_store(
    path: Path | None,
    study: Study,
    choices: Sequence[Choice],
    undriven: int = 0,
    rerun: Sequence[str] = (),
) -> Iterator[Store]:
    """The runs of a study so far. A folder must hold this study or none, and be free.

    The stored runs of the policies in ``rerun`` are dropped.
    """
    layout = layout_of(study)
    if path is None:
        with TemporaryFile() as file:
            yield Store(RunIndex(Journal(file), layout, study.replications))
        return
    manifest: Json = json.loads(json.dumps(manifest_of(study, choices, layout, undriven)))
    _checked(path, study, manifest)  # Before the lock, whose file a refused folder is spared.
    with locked(path), ExitStack() as stack:
        stored = _checked(path, study, manifest)
        manifest |= carried_over(stored, manifest) if stored else {}
        published = _published(path, stored)
        days = max(study.replications, max(published["replication"], default=0) + 1)
        with unwritable(path):
            if stored is None:  # The manifest goes first: it says whose the other files are.
                write_manifest(path / STUDY_MANIFEST, manifest | {"ended": False})
            write_network(path, study)
            write_unused_records(path, study)
            if rerun:
                # Until the manifest is next written, a crash leaves the published runs standing.
                published = published.filter(~pl.col("policy").is_in(list(rerun)))
                if (path / JOURNAL).exists():
                    write_atomically(path / JOURNAL, without_runs(path / JOURNAL, manifest, rerun))
            journal = Journal(file := stack.enter_context((path / JOURNAL).open("a+b")))
            if not file.tell():
                journal.append(manifest)
            index = RunIndex(journal, layout, days)
            _restore(index, published)
        del published
        manifest["own_policies"] = _fingerprints(path, stored, manifest, index)
        stack.callback(_sync_if_possible, journal)
        yield Folder(index, path, manifest)


@contextmanager
def unwritable(path: Path | None) -> Iterator[None]:
    """Turn a failed write, such as to a full disk, into one message with the way on."""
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


def check_folder(path: Path, study: Study, choices: Sequence[Choice]) -> None:
    """Refuse a folder that `open_store` would refuse, before any work is spent on the study."""
    _checked(path, study, json.loads(json.dumps(manifest_of(study, choices, layout_of(study)))))


def _checked(path: Path, study: Study, manifest: Json) -> Json | None:
    stored = stored_manifest(path, STUDY_MANIFEST) if os.access(path, os.X_OK) else None
    joining = newcomers(stored, manifest) if stored else []
    if joining and (others := tuple(one for one in study.policies if one not in joining)):
        manifest = manifest | {"study": replace(study, policies=others).settings()}
    make_folder(path, STUDY_MANIFEST, {"study": manifest["study"]})
    if stored is not None and (found := conflicts(stored, manifest)):
        cause = f"holds another study, which differs in {', '.join(found)}"
        raise InputError(f"{cause}; choose another output folder", file=path)
    return stored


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


def _fingerprints(path: Path, stored: Json | None, manifest: Json, index: RunIndex) -> Json:
    """Those of the code that made the stored runs, with a warning where that is not today's."""
    changed = changed_policies(stored, manifest) if stored else {}
    stale = {name: mark for name, mark in changed.items() if name in index.stored_policies}
    for name in stale:
        warning = (
            f"the code or the values of the policy {name!r} have changed since its runs in {path}"
            " were stored, and those are kept; to simulate them again, add"
            f" --rerun {shlex.quote(name)}, or rerun=[{name!r}] in Python"
        )
        warnings.warn(warning, stacklevel=5)
    return {**manifest["own_policies"], **stale}


def _published(path: Path, stored: Json | None) -> pl.DataFrame:
    """The runs of ``runs.parquet``, with their reserves."""
    if (runs := _vouched_table(path, stored, "runs")) is None:
        return pl.DataFrame(schema={"replication": int, "policy": str})
    return with_reserves(runs, _vouched_table(path, stored, "reserves"))


def _vouched_table(path: Path, stored: Json | None, name: str) -> pl.DataFrame | None:
    with suppress(OSError):
        data = (path / f"{name}.parquet").read_bytes()
        if stored and stored.get(f"{name}_sha256") == sha256(data).hexdigest():
            return pl.read_parquet(data)
    return None


def _restore(index: RunIndex, published: pl.DataFrame) -> None:
    """Give a damaged or deleted journal back what the table still has."""
    for row in published.iter_rows(named=True):
        if not index.has(row.setdefault("point", 0), row["replication"], row["policy"]):
            index.add(row)


def _sync_if_possible(journal: Journal) -> None:
    with suppress(OSError):  # A full disk has been reported by now.
        journal.sync()

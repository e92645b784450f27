"""A study's folder while the study runs."""

import os
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile

import polars as pl

from rescheduler import InputError
from rescheduler.common.documents import Json
from rescheduler.common.schema import validated
from rescheduler.common.storage import write_atomically
from scenarios import Study
from sim.model.reserve_use import split_reserves, with_reserves
from sim.store.failures import Failures
from sim.store.journal import BATCH, JOURNAL, Journal, RunIndex, without_runs
from sim.store.manifest import (
    carried_over,
    changed_policies,
    conflicts,
    layout_of,
    newcomers,
    with_points,
)
from sim.store.network import NetworkMap, network_document, write_network
from sim.store.output_folder import (
    STUDY_MANIFEST,
    as_csv,
    locked,
    make_folder,
    stored_manifest,
    unwritable,
    write_manifest,
    write_unused_records,
)
from sim.store.reader import Manifest, RunTable, StoredStudy, with_fact_columns

_LISTED_FAILURES = 100


@dataclass(frozen=True)
class Store:
    """A study's finished runs. Without a folder, their journal is a temporary file."""

    index: RunIndex
    study: Study
    manifest: Json
    folder: Path | None = None

    def aim_at(self, days: Sequence[int]) -> None:
        """Tell the folder's readers how many days are now wanted at each point."""
        if self.folder is not None:
            manifest = with_points(self.manifest, [{"planned_days": count} for count in days])
            with unwritable(self.folder):
                write_manifest(self.folder / STUDY_MANIFEST, manifest | {"ended": False})

    def finish(
        self, days: Sequence[int], precisions: Sequence[float | None], failures: Failures
    ) -> RunTable:
        """The table of so many days at each point, which is also written into the folder."""
        points = zip(days, precisions, strict=True)
        facts = [{"planned_days": count, "achieved_precision": p} for count, p in points]
        document = with_points(self.manifest, facts)
        manifest = validated(Manifest, document)
        runs, reserves = split_reserves(self.index.table(days))
        runs = with_fact_columns(runs, manifest)
        if self.folder is not None:
            _publish(self.folder, runs, reserves, document, failures)
        network = NetworkMap.model_validate(network_document(self.study))
        return RunTable.of(runs, StoredStudy(manifest, network, reserves))


def _publish(
    folder: Path, runs: pl.DataFrame, reserves: pl.DataFrame, manifest: Json, failures: Failures
) -> None:
    """Readers use the journal until ``study.json`` has the tables' checksums, so it goes last."""
    ending: Json = {"ended": True}
    for name, table in (("runs", runs), ("reserves", reserves)):
        table.write_parquet(parquet := BytesIO(), row_group_size=10 * BATCH)
        write_atomically(folder / f"{name}.parquet", parquet.getvalue())
        ending[f"{name}_sha256"] = sha256(parquet.getbuffer()).hexdigest()
    slices = (runs.slice(start, BATCH) for start in range(0, len(runs) or 1, BATCH))
    lines = (as_csv(part, header=not n).encode() for n, part in enumerate(slices))
    write_atomically(folder / "runs.csv", lines)
    failures.write(folder)
    listed = [one._asdict() for one in failures.listed()[:_LISTED_FAILURES]]
    # These stand apart, because earlier releases refuse a failure with a key that they do not know.
    ending["traceback_files"] = [failure.pop("traceback_file") for failure in listed]
    write_manifest(folder / STUDY_MANIFEST, manifest | ending | {"failures": listed})


@contextmanager
def open_store(
    path: Path | None, study: Study, manifest: Json, rerun: Sequence[str] = ()
) -> Iterator[Store]:
    """The runs of a study so far. A folder must hold this study or none, and be free.

    The stored runs of the policies in ``rerun`` are dropped.
    """
    layout = layout_of(study)
    if path is None:
        with TemporaryFile() as file:
            yield Store(RunIndex(Journal(file), layout, study.replications), study, manifest)
        return
    check_folder(path, study, manifest)  # Before locking, so a refused folder gets no lock file.
    with locked(path), ExitStack() as stack:
        stored = check_folder(path, study, manifest)
        manifest |= carried_over(stored, manifest) if stored else {}
        published = _published(path, stored)
        days = max(study.replications, max(published["replication"], default=0) + 1)
        with unwritable(path):
            if stored is None:  # The manifest goes first: it marks the other files as a study's.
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
        yield Store(index, study, manifest, path)


def check_folder(path: Path, study: Study, manifest: Json) -> Json | None:
    """Refuse a folder whose runs the study's cannot join. Returns its manifest, if it has one."""
    stored = stored_manifest(path, STUDY_MANIFEST) if os.access(path, os.X_OK) else None
    joining = newcomers(stored, manifest) if stored else []
    if joining and (others := tuple(one for one in study.policies if one not in joining)):
        manifest = manifest | {"study": replace(study, policies=others).settings()}
    make_folder(path, STUDY_MANIFEST, {"study": manifest["study"]})
    if stored is not None and (found := ", ".join(conflicts(stored, manifest))):
        cause = f"holds another study, which differs in {found}"
        raise InputError(f"{cause}; choose another output folder", file=path)
    return stored


def _fingerprints(path: Path, stored: Json | None, manifest: Json, index: RunIndex) -> Json:
    """The fingerprints of the policies that made the stored runs. Warns of each that changed."""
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
    if (runs := _checked_table(path, stored, "runs")) is None:
        return pl.DataFrame(schema={"replication": int, "policy": str})
    return with_reserves(runs, _checked_table(path, stored, "reserves"))


def _checked_table(path: Path, stored: Json | None, name: str) -> pl.DataFrame | None:
    with suppress(OSError):
        data = (path / f"{name}.parquet").read_bytes()
        if stored and stored.get(f"{name}_sha256") == sha256(data).hexdigest():
            return pl.read_parquet(data)
    return None


def _restore(index: RunIndex, published: pl.DataFrame) -> None:
    """Add to a damaged or deleted journal the runs that only ``runs.parquet`` still has."""
    for row in published.iter_rows(named=True):
        if not index.has(row.setdefault("point", 0), row["replication"], row["policy"]):
            index.add(row["point"], row)


def _sync_if_possible(journal: Journal) -> None:
    with suppress(OSError):  # A full disk has been reported by now.
        journal.sync()

"""A study's folder while the study runs."""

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

import polars as pl

from rescheduler import InputError
from rescheduler.common.documents import Json
from rescheduler.common.schema import validated
from rescheduler.common.storage import write_atomically
from scenarios import Study
from sim.model.reserve_use import split_reserves, with_reserves
from sim.policies import PolicyChoice
from sim.store.failures import Failures
from sim.store.journal import BATCH, JOURNAL, Journal, RunIndex, without_runs
from sim.store.manifest import (
    carried_over,
    changed_policies,
    conflicts,
    layout_of,
    manifest_of,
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


class Store:
    """Finished runs in a temporary journal, which lasts as long as the call."""

    def __init__(self, index: RunIndex, study: Study, manifest: Json) -> None:
        self.index, self._study, self._manifest = index, study, manifest

    def aim_at(self, days: Sequence[int]) -> None:
        """Note how many days are now wanted at each point."""

    def finish(self, days: Sequence[int], facts: Sequence[Json], failures: Failures) -> RunTable:
        """The table of so many days at each point, of which ``facts`` say more."""
        points = [{"planned_days": n, **more} for n, more in zip(days, facts, strict=True)]
        document = with_points(self._manifest, points)
        manifest = validated(Manifest, document)
        runs, reserves = split_reserves(self.index.table(days))
        runs = with_fact_columns(runs, manifest)
        self._publish(runs, reserves, document, failures)
        network = NetworkMap.model_validate(network_document(self._study))
        return RunTable.of(runs, StoredStudy(manifest, network, reserves))

    def _publish(
        self, runs: pl.DataFrame, reserves: pl.DataFrame, manifest: Json, failures: Failures
    ) -> None:
        pass


class Folder(Store):
    """Runs in a folder. Readers use the journal until ``study.json`` has the tables' checksums."""

    def __init__(self, index: RunIndex, study: Study, manifest: Json, path: Path) -> None:
        super().__init__(index, study, manifest)
        self._path = path

    def aim_at(self, days: Sequence[int]) -> None:
        manifest = with_points(self._manifest, [{"planned_days": count} for count in days])
        with unwritable(self._path):
            write_manifest(self._path / STUDY_MANIFEST, manifest | {"ended": False})

    def _publish(
        self, runs: pl.DataFrame, reserves: pl.DataFrame, manifest: Json, failures: Failures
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
        write_manifest(self._path / STUDY_MANIFEST, manifest | ending)

    def _write_table(self, name: str, table: pl.DataFrame) -> Json:
        """Write a Parquet file, and return its checksum as an entry of the manifest."""
        parquet = BytesIO()
        table.write_parquet(parquet, row_group_size=10 * BATCH)
        write_atomically(self._path / f"{name}.parquet", parquet.getvalue())
        return {f"{name}_sha256": sha256(parquet.getbuffer()).hexdigest()}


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
        yield Folder(index, study, manifest, path)


def check_folder(path: Path, study: Study, choices: Sequence[PolicyChoice]) -> None:
    """Refuse a folder that `open_store` would refuse, before any work is spent on the study."""
    _checked(path, study, manifest_of(study, choices))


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
    """Give a damaged or deleted journal back what the table still has."""
    for row in published.iter_rows(named=True):
        if not index.has(row.setdefault("point", 0), row["replication"], row["policy"]):
            index.add(row["point"], row)


def _sync_if_possible(journal: Journal) -> None:
    with suppress(OSError):  # A full disk has been reported by now.
        journal.sync()

"""The journal of finished runs, in which each line has its own checksum, and its index."""

import json
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import IO, Any
from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rescheduler import InputError
from sim.errors import RunKey

JOURNAL = "journal.log"
_SYNC_SECONDS = 1.0


class Journal:
    """JSON values in a file that is open for reading, or for appending too."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._synced = monotonic()
        self._ends_whole = False

    def entries(self) -> Iterator[tuple[int, Any]]:
        """The position and value of each line. A torn or damaged line is skipped."""
        position = self._file.seek(0)
        for line in self._file:
            if (value := _decoded(line)) is not None:
                yield position, value
            position += len(line)

    def at(self, position: int) -> Any:
        """The value at a position, or None if it has been damaged since."""
        self._file.seek(position)
        return _decoded(self._file.readline())

    def append(self, value: object) -> int:
        """Hand a value to the operating system at once, and return its position."""
        if not self._ends_whole:
            self._end_torn_line()
        position = self._write(_encoded(value))
        if monotonic() - self._synced > _SYNC_SECONDS:
            self.sync()
        return position

    def sync(self) -> None:
        """Make what was appended survive a power cut too."""
        os.fsync(self._file.fileno())
        self._synced = monotonic()

    def _end_torn_line(self) -> None:
        if size := self._file.seek(0, os.SEEK_END):
            self._file.seek(size - 1)
            if self._file.read(1) != b"\n":
                self._write(b"\n")
        self._ends_whole = True

    def _write(self, data: bytes) -> int:
        # Bypass the buffer, which after a full disk would try to write again on closing.
        position = self._file.seek(0, os.SEEK_END)
        while data:
            data = data[os.write(self._file.fileno(), data) :]
        self._file.seek(0, os.SEEK_END)  # The reader must learn where the file now stands.
        return position


def first_entry(path: Path) -> Any:
    """The value on a journal's first line, or None."""
    try:
        with path.open("rb") as file:
            return Journal(file).at(0)
    except OSError:
        return None


def without_runs(path: Path, manifest: object, policies: Container[str]) -> Iterator[bytes]:
    """The lines of a journal that begins with the manifest, and lacks these policies' runs."""
    yield _encoded(manifest)
    with path.open("rb") as file:
        for _, entry in Journal(file).entries():
            if isinstance(entry, list) and len(entry) > 2 and entry[2] not in policies:
                yield _encoded(entry)


def _encoded(value: object) -> bytes:
    text = json.dumps(value, separators=(",", ":")).encode()
    return b"%08x %s\n" % (crc32(text), text)


def _decoded(line: bytes) -> Any:
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    if not text or checksum != b"%08x" % crc32(text):
        return None
    return json.loads(text)


TYPES = {str(kind): kind for kind in (pl.Int64(), pl.Float64(), pl.String(), pl.Boolean())}
BATCH = 1_000


@dataclass(frozen=True)
class Layout:
    """What it takes to read a journal's rows without the study."""

    columns: Mapping[str, str]
    """The name and type of each value in a row. Point, replication and policy come first."""
    policies: Sequence[str]
    sweep: Sequence[Mapping[str, Any]]
    """Each alternative's name, or the swept settings at each point, or nothing."""
    compared: Sequence[str] = ("total_cost",)
    """The measures that the stopping rule reads."""


class RunIndex:
    """Where the finished runs stand in a journal, up to a number of days for each alternative.

    A row names its alternative by a label, which by default is the number of a sweep's point.
    """

    def __init__(
        self, journal: Journal, layout: Layout, days: int, labels: Sequence[object] = ()
    ) -> None:
        self._labels = labels or range(len(layout.sweep) or 1)
        self._points = {label: number for number, label in enumerate(self._labels)}
        self.layout = layout
        self._journal = journal
        self._policies = {name: number for number, name in enumerate(layout.policies)}
        means = (f"mean_{n}" if f"mean_{n}" in layout.columns else n for n in layout.compared)
        self._compared = list(map(list(layout.columns).index, means))
        self._long = list(layout.columns).index("long")
        shape = (len(self._labels), days, len(layout.policies))
        self._positions = np.full(shape, -1)
        self._values = np.full((*shape, len(self._compared)), np.nan)
        self._long_runs = np.full(shape, False)
        self.stored = 0
        """All runs in the journal, also those of later days."""
        self.stored_policies: set[str] = set()
        for position, entry in journal.entries():
            if isinstance(entry, list) and len(entry) == len(layout.columns):
                self._enter(position, entry)

    def has(self, point: int, replication: int, policy: str) -> bool:
        return bool(self._positions[point, replication, self._policies[policy]] >= 0)

    def missing(self, days: Sequence[range]) -> Iterator[tuple[RunKey, ...]]:
        """The runs that each of these replications of each alternative lacks, if any."""
        for point, replications in enumerate(days):
            for replication in replications:
                runs = ((point, replication, policy) for policy in self.layout.policies)
                if batch := tuple(run for run in runs if not self.has(*run)):
                    yield batch

    def add(self, point: int, row: Mapping[str, Any]) -> None:
        row = {**row, "point": self._labels[point]}
        values = [row.get(name) for name in self.layout.columns]
        self._enter(self._journal.append(values), values)

    def values(self, point: int, days: int, measure: str) -> NDArray[np.float64]:
        """A measure by day and policy, averaged over branches, with NaN for a missing run."""
        return self._values[point, :days, :, self.layout.compared.index(measure)]

    def long_days(self, point: int, days: int) -> NDArray[np.bool_]:
        """For each day, whether a run of it outlasted the optimistic estimate."""
        return np.asarray(self._long_runs[point, :days].any(axis=1))

    def count(self, days: Sequence[int]) -> int:
        """How many runs are finished among so many first days at each point."""
        return sum(int((self._positions[point, :n] >= 0).sum()) for point, n in enumerate(days))

    def table(self, days: Sequence[int]) -> pl.DataFrame:
        """Those runs by point, replication and policy, with every column of the journal."""
        schema = pl.Schema({name: TYPES[kind] for name, kind in self.layout.columns.items()})
        rows, parts = self._rows(days), [pl.DataFrame(schema=schema)]
        while batch := list(islice(rows, BATCH)):
            parts.append(pl.DataFrame(batch, schema, orient="row"))
        runs = pl.concat(parts, rechunk=False)
        if not self.layout.sweep:
            return runs if runs["point"].dtype == pl.String else runs.drop("point")
        settings = pl.DataFrame(self.layout.sweep)[runs["point"]]
        return runs.select("point", *settings.get_columns(), pl.exclude("point"))

    def _rows(self, days: Sequence[int]) -> Iterator[list[Any]]:
        for point, count in enumerate(days):
            positions = self._positions[point, :count]
            for position in positions[positions >= 0]:
                if (row := self._journal.at(int(position))) is None:
                    raise InputError("was changed while in use; try again", file=JOURNAL)
                yield row

    def _enter(self, position: int, row: list[Any]) -> None:
        (label, replication, policy), days = row[:3], self._positions.shape[1]
        self.stored += 1
        self.stored_policies.add(policy)
        if label in self._points and replication < days and policy in self._policies:
            run = (self._points[label], replication, self._policies[policy])
            self._positions[run], self._values[run] = position, [row[n] for n in self._compared]
            self._long_runs[run] = row[self._long]

"""A feed's files, in a zip or a folder. They are read where they are, and never unpacked."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import in_file
from scenarios.sources.gtfs.import_report import some
from scenarios.tables.archive import UNREADABLE, Archive
from scenarios.tables.batches import LINE, batches

MAX_ROWS = 2_000_000
"""The most rows that one file may have for the imported day."""

_MAX_GIGABYTES = 10
_LONGEST_ID = 1000
_REQUIRED = ("stop_times.txt", "trips.txt", "routes.txt", "stops.txt")


class Feed:
    """The tables of a GTFS feed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.not_unicode: set[str] = set()
        """The files that had to be read as Windows-1252."""
        self.contradicted: set[str] = set()
        """The ids, each with its file, whose rows disagree."""
        try:
            self.path = _lone_zip(path) or path
            sizes = _sizes(self.path)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", file=self.path) from None
        except UNREADABLE:
            raise InputError("is neither a zip file nor a folder", file=self.path) from None
        if (gigabytes := sum(sizes.values()) / 1e9) > _MAX_GIGABYTES:
            cause = f"unpacks to {gigabytes:,.1f} GB, and the limit is {_MAX_GIGABYTES} GB"
            raise InputError(cause, file=self.path)
        self._members = self._find_members(sorted(sizes))

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """The wanted rows as trimmed text, with their line numbers. An absent file has none."""
        schema = {LINE: pl.Int64, **dict.fromkeys([*required, *optional], pl.String)}
        parts, rows = [pl.DataFrame(schema=schema)], 0
        for batch in self.batches(name, required, optional):
            # Rows that are merely filtered would keep the text of their whole batch alive.
            parts.append(batch if where is None else _compact(batch.filter(where)))
            if (rows := rows + len(parts[-1])) > MAX_ROWS:
                cause = f"has more than the limit of {MAX_ROWS:,} rows for one day"
                raise self.error(name, f"{cause}; choose fewer routes or agencies")
        return pl.concat(parts)

    def batches(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """A file of any size, a part at a time."""
        if name not in self._members:
            return
        try:
            with in_file(self.path / self._members[name]), self._open(name) as stream:
                yield from batches(stream, required, optional, lambda: self.not_unicode.add(name))
        except UNREADABLE as error:
            raise self.error(name, f"cannot be read: {error}") from None

    def error(self, name: str, cause: str, line: int | None = None) -> InputError:
        file = self.path / self._members.get(name, name)
        return InputError(cause, f"line {line}" if line else "", file)

    def expect(self, name: str, rows: pl.DataFrame, column: str, good: pl.Expr, what: str) -> None:
        """Raise `InputError` for the first row in which ``good`` is false or null."""
        for line, text in rows.filter(~good.fill_null(False)).select(LINE, column).head(1).rows():
            raise self.error(name, f"{column} must be {what}, got {text[:40]!r}", line)

    def expect_ids(self, name: str, rows: pl.DataFrame, column: str) -> None:
        """A day keeps these ids as they are for TODS, so each must fit in a cell."""
        text = pl.col(column)
        good = text.str.len_chars().is_between(1, _LONGEST_ID) & ~text.str.contains(r"[\x00\n]")
        self.expect(name, rows, column, good, f"1 to {_LONGEST_ID:,} characters on one line")

    def first_rows(self, name: str, rows: pl.DataFrame, key: str) -> pl.DataFrame:
        """The first row of each id. An id whose rows differ is added to ``contradicted``."""
        distinct = rows.drop(LINE).unique()[key]
        self.contradicted |= {
            f"{text} in {name}" for text in distinct.filter(distinct.is_duplicated())
        }
        return rows.unique(key, keep="first", maintain_order=True)

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / self._members[name]).open("rb") as stream:
                yield stream
            return
        with Archive(self.path) as archive:
            if archive.is_locked(self._members[name]):
                raise InputError("is locked with a password; unpack the feed first")
            with archive.open(self._members[name]) as stream:
                yield stream

    def _find_members(self, names: Sequence[str]) -> dict[str, str]:
        folders: dict[str, dict[str, str]] = {}
        for name in names:
            path = PurePosixPath(name.replace("\\", "/"))
            folders.setdefault(str(path.parent), {})[path.name.lower()] = name
        feeds = [folder for folder, files in folders.items() if "stop_times.txt" in files]
        if len(feeds) > 1 and "." not in feeds:
            raise InputError(f"holds several feeds, in {some(feeds)}; give one", file=self.path)
        members = folders.get(feeds[0] if len(feeds) == 1 else ".", {})
        if missing := [name for name in _REQUIRED if name not in members]:
            zips = [name for name in names if name.lower().endswith(".zip")]
            hint = f"; give one of the zip files in it: {some(zips)}" if zips else ""
            raise InputError(f"is not a GTFS feed: it has no {missing[0]}{hint}", file=self.path)
        return members


def _compact(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(pl.String) + "")


def _lone_zip(path: Path) -> Path | None:
    """The zip in a folder that holds a download and no feed of its own."""
    if not path.is_dir() or (path / "stop_times.txt").exists():
        return None
    zips = list(path.glob("*.zip"))
    return zips[0] if len(zips) == 1 else None


def _sizes(path: Path) -> Mapping[str, int]:
    if not path.is_dir():
        with Archive(path) as archive:
            return archive.sizes
    files = (file for pattern in ("*", "*/*") for file in path.glob(pattern))
    return {
        file.relative_to(path).as_posix(): file.stat().st_size
        for file in files
        if file.suffix.lower() in (".txt", ".zip") and file.is_file()
    }

"""Tables as people save them: finding the header, and the rows below it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rescheduler.errors import InputError, in_file, nearest
from rescheduler.formats.spreadsheet import unshielded
from rescheduler.storage import FilePath, read_bytes
from scenarios.folder.delimited import SEPARATORS, decoded, text_rows
from scenarios.folder.row import Row
from scenarios.folder.workbook import sheets

MAX_ROWS = 1_000_000
MAX_COLUMNS = 200
_HEADER_WITHIN = 50  # Rows from the top.

_Lines: TypeAlias = Iterator[tuple[int, Sequence[str]]]


class _Reading(NamedTuple):
    """One way to read a file: a sheet or a separator, and the best header that it gives."""

    matches: int
    line: int
    header: list[str]
    rest: _Lines
    sheet: str


def read_table(path: FilePath, columns: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """The rows of a CSV file or a workbook that has these columns, and perhaps the optional ones.

    Cells come as trimmed text. Blank rows and other columns are left out.
    """
    with in_file(path):
        reading = _best_reading(Path(path), [*columns, *optional], len(columns))
        positions = _positions(reading, columns, optional)
        return list(_rows(Path(path), reading, positions))


def _best_reading(path: Path, known: Sequence[str], needed: int) -> _Reading:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or a locked workbook; save it as .xlsx without a password")
    if data.startswith(b"PK\x03\x04"):
        readings = [_reading(enumerate(rows, 1), known, name) for name, rows in sheets(data)]
        full = [repr(reading.sheet) for reading in readings if reading.matches >= needed]
        if len(full) > 1:
            raise InputError(f"sheets {full[0]} and {full[1]} both hold this table; keep one")
    else:
        text = decoded(data)
        trials = {s: _matches_with(text[:100_000], s, known, path) for s in SEPARATORS}
        readings = [_reading(text_rows(text, max(trials, key=trials.__getitem__), path), known)]
    best = max(readings, key=lambda reading: reading.matches, default=None)
    if best is None or not best.matches:
        raise InputError(f"has no header row with the columns {', '.join(known[:needed])}")
    return best


def _matches_with(head: str, separator: str, known: Sequence[str], path: Path) -> int:
    lines = head.splitlines()[:_HEADER_WITHIN]
    rows = (cells for line in lines for _, cells in text_rows(line, separator, path))
    return max((len({*map(_heading, cells)} & {*known}) for cells in rows), default=0)


def _reading(lines: _Lines, known: Sequence[str], sheet: str = "") -> _Reading:
    top = list(islice(lines, _HEADER_WITHIN))
    headers = [[_heading(cell) for cell in cells[: MAX_COLUMNS + 1]] for _, cells in top]
    matches = [len({*header} & {*known}) for header in headers]
    if not top:
        return _Reading(0, 0, [], lines, sheet)
    at = matches.index(max(matches))
    rest = (line for part in (top[at + 1 :], lines) for line in part)
    return _Reading(matches[at], top[at][0], headers[at], rest, sheet)


def _heading(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", _cleaned(cell[:200]).casefold())


def _positions(
    reading: _Reading, columns: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    header, place, known = reading.header, f"row {reading.line}", [*columns, *optional]
    if any(header[MAX_COLUMNS:]):
        raise InputError(f"has more than the limit of {MAX_COLUMNS} columns", place)
    absent = [column for column in known if column not in header]
    for heading in header:
        if heading in known and header.count(heading) > 1:
            raise InputError(f"two columns are called {heading!r}", place)
        if heading not in known and (meant := nearest(heading, absent, cutoff=0.8)):
            raise InputError(f"unknown column {heading!r}; did you mean {meant!r}?", place)
    for column in columns:
        if column in absent:
            raise InputError(f"has no column {column!r}; it needs {', '.join(columns)}", place)
    return {column: header.index(column) for column in known if column in header}


def _rows(path: Path, reading: _Reading, positions: dict[str, int]) -> Iterable[Row]:
    width, clean = len(reading.header), _Cleaned().__getitem__
    for line, raw in reading.rest:
        if line > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows")
        cells = list(map(clean, raw))
        if len(cells) > width and any(cells[width:]):
            cause = "has more cells than the header; put quotes round a cell with a separator in it"
            raise InputError(cause, f"row {line}")
        cells += [""] * (width - len(cells))
        if any(cells):
            yield Row(path, line, cells, positions)


class _Cleaned(dict[str, str]):
    """Most cells of a timetable repeat, so each text is cleaned and stored once."""

    def __missing__(self, cell: str) -> str:
        self[cell] = text = _cleaned(cell)
        return text


def _cleaned(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell).replace("\N{ZERO WIDTH SPACE}", "").strip()
    if text.startswith('="') and text.endswith('"'):  # How some programs keep 007 as text.
        return text[2:-1]
    return unshielded(text)

"""Tables as people save them: finding the header, and reading the rows below it."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from rescheduler import InputError
from rescheduler.common.errors import in_file, nearest
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.tables.cells import cleaned
from scenarios.tables.delimited import SEPARATORS, decoded, text_rows
from scenarios.tables.workbook import sheets

Value = TypeVar("Value")
Default = TypeVar("Default")
RowValues: TypeAlias = Mapping[str, object]
"""A row that is to be written, by column."""

MAX_ROWS = 1_000_000
MAX_COLUMNS = 200
_WITHIN = 50  # The header must be among this many first rows.
_OTHER_FORMATS = {
    "JSON": rb'\s*(\{\s*["}]|\[\s*[\[\]{"])',
    "XML or HTML": rb"(?i)\s*<(\?xml|!doctype|html|table)",
    "a PDF document": rb"%PDF-",
}

_Lines: TypeAlias = Iterator[tuple[int, Sequence[str]]]


@dataclass(slots=True)
class Row:
    """``row["task"]`` is a cell's text, which is empty if the cell or its column is."""

    file: Path
    line: int
    """The row's number in a spreadsheet, or its first line in a text file."""
    cells: Sequence[str]
    positions: Mapping[str, int]

    def __getitem__(self, column: str) -> str:
        position = self.positions.get(column)
        return "" if position is None else self.cells[position]

    def fault(self, cause: str, column: str = "") -> InputError:
        place = f"row {self.line}, {column}" if column else f"row {self.line}"
        return InputError(cause, place, self.file)

    def need(self, column: str, parse: Callable[[str], Value]) -> Value:
        """The value of a cell that must be filled."""
        value = self.get(column, parse, None)
        if value is None:
            raise self.fault("is empty", column)
        return value

    def get(self, column: str, parse: Callable[[str], Value], default: Default) -> Value | Default:
        position = self.positions.get(column)
        if position is None or not (text := self.cells[position]):
            return default
        try:
            return parse(text)
        except ValueError as error:
            raise self.fault(str(error), column) from None


class Header(NamedTuple):
    """The row with most of the wanted columns, and the rows below it."""

    matches: int
    line: int
    cells: Sequence[str]
    below: _Lines
    separator: str = ""
    """Empty in a workbook."""

    @property
    def fit(self) -> tuple[int, int]:
        """The rank as a header. A title may name a column too, but it fills fewer cells."""
        return self.matches, sum(map(bool, self.cells))


def read_table(path: FilePath, columns: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """The rows of a CSV file or a workbook that has these columns, and perhaps the optional ones.

    Cells come as trimmed text. Blank rows and other columns are left out.
    """
    with in_file(path):
        header = find_header(read_bytes(path), [*columns, *optional], len(columns))
        if not header.matches:
            raise InputError(f"has no header row with the columns {', '.join(columns)}")
        return list(rows_below(header, Path(path), columns, optional))


@lru_cache(maxsize=2**10)
def heading(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cleaned(cell[:200]).casefold())


def find_header(
    data: bytes, known: Collection[str], needed: int, *, any_code_page: bool = False
) -> Header:
    """The best header of a CSV file or a workbook, even if it has none of the known columns."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or a locked workbook; save it as .xlsx without a password")
    if data.startswith(b"PK\x03\x04"):
        return _in_workbook(data, known, needed)
    for kind, beginning in _OTHER_FORMATS.items():
        if re.match(beginning, data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
            raise InputError(f"is {kind}, and not a table; save its records as CSV or .xlsx")
    text = decoded(data, any_code_page=any_code_page)
    separator = text_header(text, known).separator
    return _among(text_rows(text, separator), known)._replace(separator=separator)


def text_header(text: str, known: Collection[str], separators: str = SEPARATORS) -> Header:
    """The line and the separator that fit best. Each line is split alone, even in open quotes."""
    top = re.split(r"\r\n?|\n", text[:100_000])[:_WITHIN]

    def best(separator: str) -> Header:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in top
        )
        return _among(enumerate(rows, 1), known)._replace(separator=separator)

    return max(map(best, separators), key=lambda header: header.fit)


def _in_workbook(data: bytes, known: Collection[str], needed: int) -> Header:
    headers = {name: _among(enumerate(rows, 1), known) for name, rows in sheets(data)}
    full = [repr(name) for name, header in headers.items() if header.matches >= needed]
    if len(full) > 1:
        raise InputError(f"sheets {full[0]} and {full[1]} both hold this table; keep one")
    return max(headers.values(), key=lambda header: header.fit, default=_among(iter(()), known))


def _among(lines: _Lines, known: Collection[str]) -> Header:
    top = list(islice(lines, _WITHIN))
    headers = (
        Header(_matches(cells, known), line, cells, chain(top[index + 1 :], lines))
        for index, (line, cells) in enumerate(top)
    )
    return max(headers, key=lambda header: header.fit, default=Header(0, 0, (), lines))


def _matches(cells: Sequence[str], known: Collection[str]) -> int:
    return len({*map(heading, cells[: MAX_COLUMNS + 1])} & {*known})


def stated(rows: Sequence[Row], column: str, parse: Callable[[str], Value]) -> Value | None:
    """The value in a column of one train's or duty's rows. All filled cells must agree."""
    filled = [row for row in rows if row[column]]
    if not filled:
        return None
    first, value = filled[0], filled[0].need(column, parse)
    for row in filled[1:]:
        if row.need(column, parse) != value:
            cause = f"{row[column][:40]!r} differs from {first[column][:40]!r} in row {first.line}"
            raise row.fault(f"{cause}, and only one can hold", column)
    return value


def rows_below(
    header: Header,
    path: Path,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    ragged: bool = False,
) -> Iterator[Row]:
    """The rows that are not blank. Only with ``ragged`` may one be longer than the header."""
    positions = _positions(header, columns, optional)
    # Most cells of a timetable repeat, so each text is cleaned and stored once.
    width, clean = len(header.cells), cache(cleaned)
    for line, raw in header.below:
        if line > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows")
        cells = list(map(clean, raw))
        if len(cells) > width and any(cells[width:]) and not ragged:
            cause = "has more cells than the header; put quotes round a cell with a separator in it"
            raise InputError(cause, f"row {line}")
        cells += [""] * (width - len(cells))
        if any(cells):
            yield Row(path, line, cells, positions)


def _positions(header: Header, columns: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    place, known = f"row {header.line}", [*columns, *optional]
    if any(header.cells[MAX_COLUMNS:]):
        raise InputError(f"has more than the limit of {MAX_COLUMNS} columns", place)
    names = [heading(cell) for cell in header.cells[:MAX_COLUMNS]]
    absent = [column for column in known if column not in names]
    for name in names:
        if name in known and names.count(name) > 1:
            raise InputError(f"two columns are called {name!r}", place)
        if name not in known and (meant := nearest(name, absent, cutoff=0.8)):
            raise InputError(f"unknown column {name!r}; did you mean {meant!r}?", place)
    for column in columns:
        if column in absent:
            raise InputError(f"has no column {column!r}; it needs {', '.join(columns)}", place)
    return {column: names.index(column) for column in known if column in names}

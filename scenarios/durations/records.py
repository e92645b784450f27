"""Recorded durations, from a column of a CSV file as a spreadsheet may have saved it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from rescheduler.errors import InputError, in_file, unknown
from rescheduler.storage import FilePath, read_bytes, read_text
from scenarios.durations.base import MAX_DURATION, require_range

MAX_BYTES = 32 * 2**20
MAX_RECORDS = 1_000_000

_TITLE_ROWS = 30
# In a file of one column a comma is a decimal mark, so it must not win a tie.
_DELIMITERS = ";\t|,"
_BLANK = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\x1a"))
_SUMS = re.compile(r"(grand |sub|eind)?(totaa?l|sum|summe|mean|average):?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")


def read_minutes(
    file: FilePath, column: str, shortest: int | None = None, longest: int | None = None
) -> list[int]:
    """A column's durations in whole minutes, less blank cells and those past a given limit."""
    low, high = 1 if shortest is None else shortest, MAX_DURATION if longest is None else longest
    require_range(low, high)
    kept, seen = [], 0
    with in_file(file):
        for seen, (line, minutes) in enumerate(_records(_text(file), column), 1):
            if seen > MAX_RECORDS:
                raise InputError(f"holds more than the limit of {MAX_RECORDS:,} durations")
            if low <= minutes <= high:
                kept.append(minutes)
            elif (shortest if minutes < low else longest) is None:
                fix = "shortest = 1" if minutes < low else f"longest = {MAX_DURATION}"
                cause = f"{minutes} is not from 1 to {MAX_DURATION:,} minutes"
                raise InputError(f"{cause}; to leave such records out, set {fix}", f"line {line}")
        if not kept:
            cause = f"holds no duration of {low} to {high} minutes" if seen else "is empty"
            raise InputError(cause, f"column {column!r}")
    return kept


def _text(file: FilePath) -> str:
    data = read_bytes(file, MAX_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a workbook or an archive; save the sheet as CSV")
    try:
        text = read_text(file, MAX_BYTES)
    except InputError:
        # Digits are the same in every code page, so a wrong guess cannot change a duration.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not plain text; save it as CSV in UTF-8")
    return text


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with its line."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [" ".join(cell.split()) for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"broken CSV: {error}", f"line {reader.line_num}") from None
    # An open quote takes all the rest of the file for one cell, without any complaint.
    if text.count('"') % 2 and "\n" in row[-1].strip():
        raise InputError("broken CSV: a quote is never closed")


def _header(text: str, column: str) -> tuple[str, int, list[str]]:
    """The delimiter, and the line and cells of the widest early row that names the column."""
    early = [
        (delimiter, line, cells)
        for delimiter in _DELIMITERS
        for line, cells in islice(_rows(text, delimiter), _TITLE_ROWS)
    ]
    if not early:
        raise InputError("is empty")
    naming = [row for row in early if _folded(column) in map(_folded, row[2])]
    widest = max(naming or early, key=lambda row: len(row[2]))
    if not naming:
        raise InputError(unknown("column", column, filter(None, widest[2])))
    return widest


def _folded(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def _records(text: str, column: str) -> Iterator[tuple[int, int]]:
    delimiter, header_line, header = _header(text, column)
    index, *others = (i for i, name in enumerate(header) if _folded(name) == _folded(column))
    if others:
        raise InputError(f"two columns are named {column!r}", f"line {header_line}")
    for line, cells in _rows(text, delimiter):
        if line <= header_line or cells == header or len(cells) <= index:
            continue
        if any(cells[len(header) :]):
            cause = f"has {len(cells)} cells under {len(header)} headings"
            raise InputError(f"{cause}; put quotes round text with {delimiter!r}", f"line {line}")
        if (cell := cells[index].casefold()) not in _BLANK:
            if _SUMS.fullmatch(cells[0].casefold()):
                raise InputError(f"{cells[0]!r} is no record; remove this row", f"line {line}")
            yield line, _minutes(cell, delimiter, f"line {line}")


def _minutes(cell: str, delimiter: str, place: str) -> int:
    number = cell.removeprefix("'").removesuffix("min").strip()
    if len(number) > 30 or not _NUMBER.fullmatch(number):
        raise InputError(f"expected minutes such as 95, got {cell[:40]!r}", place)
    marks = "," if delimiter == "," else ".,"
    if re.fullmatch(rf"[1-9][{marks}]\d{{3}}", number):
        cause = f"{cell!r} may hold a decimal mark or a thousands mark"
        raise InputError(f"{cause}; save the column as whole minutes, without marks", place)
    return round(max(-1e9, min(float(number.replace(",", ".")), 1e9)))

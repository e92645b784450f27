"""Recorded durations, from a column of a table as a spreadsheet may have saved it."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from unicodedata import normalize

from rescheduler import InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.tables.table import Row, find_header, heading, rows_below

MAX_BYTES = 32 * 2**20

_BLANK = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none"))
_SUMS = re.compile(r"(grand |sub|eind)?(totaa?l|sum|summe|mean|average):?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_UNIT = r"(?:m|min[a-z]*\.?)"
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_HOURS = re.compile(
    rf"(\d{{1,4}}(?:[.,]\d+)?) ?(?:h|hrs?|hours?|u|uur|std\.?) ?(?:(\d\d?) ?{_UNIT}?)?"
)


MAX_DURATION = 48 * 60


def require_duration(minutes: float, place: str) -> None:
    if not 1 <= minutes <= MAX_DURATION:
        raise InputError(f"must be from 1 to {MAX_DURATION:,} minutes, got {minutes}", place)


def require_range(shortest: int, longest: int) -> None:
    require_duration(shortest, "shortest")
    require_duration(longest, "longest")
    if longest < shortest:
        raise InputError(f"{longest} is below the shortest duration of {shortest}", "longest")


def read_minutes(
    file: FilePath, column: str, shortest: int | None = None, longest: int | None = None
) -> list[int]:
    """A column's durations in whole minutes, less blank cells and those past a given limit."""
    low, high = 1 if shortest is None else shortest, MAX_DURATION if longest is None else longest
    require_range(low, high)
    kept, seen = [], False
    with in_file(file):
        for row, minutes in _records(Path(file), column):
            seen = True
            if low <= minutes <= high:
                kept.append(minutes)
            elif (shortest if minutes < low else longest) is None:
                fix = "shortest = 1" if minutes < low else f"longest = {MAX_DURATION}"
                cause = f"{minutes} is not from 1 to {MAX_DURATION:,} minutes"
                raise row.fault(f"{cause}; to leave such records out, set {fix}")
        if not kept:
            cause = f"holds no duration of {low} to {high} minutes" if seen else "is empty"
            raise InputError(cause, f"column {column!r}")
    return kept


def _records(path: Path, column: str) -> Iterator[tuple[Row, int]]:
    name = heading(column)
    # Digits are the same in every code page, so a wrong guess cannot change a duration.
    header = find_header(read_bytes(path, MAX_BYTES), [name], 1, any_code_page=True)
    if not header.matches:
        known = [cell.strip() for cell in header.cells if cell.strip()]
        raise InputError(unknown("column", column, known) if known else "is empty")
    parse = partial(_minutes, separator=header.separator)
    for row in rows_below(header, path, [name]):
        # Files that were joined repeat their header.
        if is_blank(row[name]) or heading(row[name]) == name:
            continue
        if _SUMS.fullmatch(row.cells[0].casefold()):
            raise row.fault(f"{row.cells[0]!r} is no record; remove this row")
        yield row, row.need(name, parse)


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANK


def thousands_marks(cells: Collection[str]) -> str:
    """The marks that group digits in a column of whole numbers, where 1.200 is no decimal."""
    if not any(cell.isdigit() for cell in cells):
        return ""
    decimals = re.findall(r"\d([.,])(?:\d\d?|\d{4,})(?!\d)", " ".join(cells))
    return "".join(mark for mark in ".," if mark not in decimals)


def length(cell: str, separator: str, thousands: str = "") -> int:
    """The minutes in a cell that may also hold hours: ``95``, ``1:35``, ``1 h 35 min``."""
    text = normalize("NFKC", cell[:100]).casefold()
    if found := _CLOCK.fullmatch(text):
        return 60 * int(found[1]) + int(found[2]) + (int(found[3] or 0) >= 30)
    if found := _HOURS.fullmatch(text):
        return round(60 * float(found[1].replace(",", "."))) + int(found[2] or 0)
    extras = rf"(?<=\d)[ '{thousands}](?=\d{{3}}\b)|(?<=\d) ?{_UNIT}$"
    return _minutes(re.sub(extras, "", text), separator)


def _minutes(cell: str, separator: str) -> int:
    # A point is a decimal mark in a workbook, and wherever commas part the cells.
    marks = "," if separator in ("", ",") else ".,"
    number = cell.casefold().removeprefix("'").removesuffix("min").strip()
    if len(number) > 30 or not _NUMBER.fullmatch(number):
        raise ValueError(f"expected minutes such as 95, got {cell[:40]!r}")
    if re.fullmatch(rf"[1-9][{marks}]\d{{3}}", number):
        cause = f"{cell!r} may hold a decimal mark or a thousands mark"
        raise ValueError(f"{cause}; save the column as whole minutes, without marks")
    return round(max(-1e9, min(float(number.replace(",", ".")), 1e9)))

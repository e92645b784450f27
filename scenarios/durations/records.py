"""Recorded durations, from a column of a table as a spreadsheet may have saved it."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Literal, TypeAlias
from unicodedata import normalize

from rescheduler import InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.tables.table import Row, find_header, heading, rows_below

MAX_BYTES = 32 * 2**20

_BLANK = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none"))
_SUMS = re.compile(r"(grand |sub|eind)?(totaa?l|sum|summe|mean|average):?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?(?: ?([a-z]+)\.?)?")
_AMOUNT = re.compile(r"(\d{1,6}(?:[.,]\d+)?) ?([a-z]+)\.?,? ?(?:(?:and|en|und|et|y|e) )?")

Unit: TypeAlias = Literal["seconds", "minutes", "hours", "days", "h.mm", "mm:ss"]
_MINUTES_IN = {"seconds": 1 / 60, "hours": 60, "days": 1440}
_UNIT_WORDS: dict[Unit, str] = {
    "seconds": r"s|secs?|se[ckg][ou]nd[a-z]*|sek",
    "minutes": r"m|mn|mins?|minu[a-z]*",
    "hours": r"h|hrs?|hours?|u|uur|uren|std|stunden?|heures?|horas?|or[ae]|tim(mar|er?)|godz[a-z]*",
    "days": r"dt?|days?|dag(en)?|tag(en?)?|jours?|dias?",
    "h.mm": r"(hh?|uu?)[.,]mm",
    "mm:ss": r"mm?:ss",
}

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
    file: FilePath,
    column: str,
    shortest: int | None = None,
    longest: int | None = None,
    unit: Unit | None = None,
) -> list[int]:
    """A column's durations in whole minutes, less blank cells and those past a given limit."""
    low, high = 1 if shortest is None else shortest, MAX_DURATION if longest is None else longest
    require_range(low, high)
    kept, seen = [], False
    with in_file(file):
        for row, minutes in _records(Path(file), column, unit):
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


def _records(path: Path, column: str, unit: Unit | None) -> Iterator[tuple[Row, int]]:
    name = heading(column)
    # Digits are the same in every code page, so a wrong guess cannot change a duration.
    header = find_header(read_bytes(path, MAX_BYTES), [name], 1, any_code_page=True)
    if not header.matches:
        known = [cell.strip() for cell in header.cells if cell.strip()]
        raise InputError(unknown("column", column, known) if known else "is empty")
    rows = list(rows_below(header, path, [name]))
    unit = unit or unit_of(column, [row[name] for row in rows])
    parse = partial(_minutes, separator=header.separator, unit=unit)
    for row in rows:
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


def unit_of(column: str, cells: Collection[str]) -> Unit:
    """The unit that a heading states, or else minutes. Numbers that cast doubt on it raise."""
    numbers = [c.replace(",", ".") for c in cells if len(c) < 30 and _NUMBER.fullmatch(c)]
    values = [value for value in map(float, numbers) if value > 0]
    decimals = {number.partition(".")[2] for number in numbers} - {"", "0", "00"}
    stated = _stated_unit(column)
    if stated == "hours":  # 1.35 may be 95 minutes, but 1.25 and 1.50 are likely decimals.
        like_minutes = all(re.fullmatch(r"[0-5]\d?", digits) for digits in decimals)
        doubtful = like_minutes and any(len(d) == 2 and d not in ("25", "50") for d in decimals)
    elif stated or not values:
        doubtful = False
    else:
        small = median(values) < 5 or (bool(decimals) and max(values) <= MAX_DURATION / 60)
        doubtful = small or (len(values) > 2 and median(values) > 720)
    if doubtful:
        example = min(filter(_NUMBER.fullmatch, cells), key=lambda c: (c.isdigit(), -len(c), c))
        choices = '"minutes", "hours", "seconds", "days", or "h.mm" if 1.35 is 95 minutes'
        cause = f"what does {example[:30]!r} mean? Add the key unit, with {choices}"
        raise InputError(cause, f"column {column!r}")
    return stated or "minutes"


def _stated_unit(column: str) -> Unit | None:
    """The unit at the end of a heading, in its brackets, or at its start as in "Hours lost"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column[:200]).casefold()
    words = re.findall(r"[^\W\d_]+(?:[.,:](?:mm|ss))*", text)
    bracketed = re.findall(r"[a-z]+", " ".join(re.findall(r"[(\[].*", text)))
    first = [word for word in words[:1] if len(word) > 3 or word == "min"]
    return next(filter(None, map(_unit, (*words[-1:], *bracketed, *first))), None)


def _unit(word: str) -> Unit | None:
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def length(cell: str, separator: str, thousands: str = "", unit: Unit = "minutes") -> int:
    """The minutes in ``95``, ``1:35``, ``1 h 35 min``, ``0 days 01:35:00`` or ``PT1H35M``."""
    text = re.sub(r"^pt?(?=\d)", "", normalize("NFKC", cell[:100]).casefold())
    if unit in ("minutes", "seconds"):
        text = re.sub(rf"(?<=\d)[ '{thousands}](?=\d{{3}}\b)", "", text)
    total, last = 0.0, None
    while (found := _AMOUNT.match(text)) and (own := _unit(found[2])):
        total += _number(found[1], cell, separator, own) * _MINUTES_IN.get(own, 1)
        text, last = text[found.end() :], own
    if (clock := _CLOCK.fullmatch(text)) and last in (None, "days"):
        suffix = _unit(clock[4] or "h")
        if suffix == "hours" or (suffix == "minutes" and unit == "mm:ss"):
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
            seconds //= 60 if unit == "mm:ss" and not clock[3] else 1
            return round(total) + (seconds + 30) // 60
    if last and (not text or (last == "hours" and re.fullmatch(r"\d\d?", text))):
        return round(total) + int(text or 0)
    return _minutes(cell if last or clock else text, separator, unit)


def _minutes(cell: str, separator: str, unit: Unit) -> int:
    number = cell.casefold().removeprefix("'")
    if number.endswith("min"):
        number, unit = number.removesuffix("min").strip(), "minutes"
    value = _number(number, cell, separator, unit)
    if unit == "h.mm":
        hours, minutes = divmod(round(100 * value), 100)
        if minutes > 59:
            raise ValueError(f"expected hours and minutes such as 1.35, got {cell[:40]!r}")
        return 60 * hours + minutes
    return round(value * _MINUTES_IN.get(unit, 1))


def _number(number: str, cell: str, separator: str, unit: Unit) -> float:
    # A point is a decimal mark in a workbook, and wherever commas part the cells.
    marks = "," if separator in ("", ",") else ".,"
    if len(number) > 30 or not _NUMBER.fullmatch(number):
        expected = "minutes such as 95" if unit == "minutes" else f"a number of {unit}"
        raise ValueError(f"expected {expected}, got {cell[:40]!r}")
    if unit in ("minutes", "seconds") and re.fullmatch(rf"[1-9][{marks}]\d{{3}}", number):
        cause = f"{cell!r} may hold a decimal mark or a thousands mark"
        raise ValueError(f"{cause}; save the column as whole {unit}, without marks")
    return max(-1e9, min(float(number.replace(",", ".")), 1e9))

"""Which columns of a log hold what, and the start and duration that they give each record."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field

from rescheduler import InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.schema import Name, Strict, Whole
from rescheduler.common.storage import read_bytes
from scenarios.durations.records import MAX_BYTES, Unit, is_blank, length, thousands_marks, unit_of
from scenarios.tables.cells import whole
from scenarios.tables.datetimes import Moment, MomentColumn, Order, possible_orders
from scenarios.tables.delimited import recoded
from scenarios.tables.table import Row, find_header, heading, rows_below
from scenarios.tables.toml_file import as_list

MAX_RECORDS = 200_000
_NIGHT = 3 * 60  # The minute at which a day without a date begins.
ASK_FOR_DATES = 'add dates = "day-first" or dates = "month-first" to incidents'

_ID_WORDS = frozenset(("id", "nr", "nr.", "no", "no.", "number", "nummer", "ref", "reference"))
_ID_HEADINGS = frozenset(("incident", "record", "#"))
_Causes = Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)]


class LogKeys(Strict):
    """The table ``incidents`` of a study file, but for ``file``."""

    stations: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1, max_length=10)]
    starts: Name
    minutes: Name | None = None
    ends: Name | None = None
    unit: Unit | None = None
    name: Name | None = None
    line: Name | None = None
    estimate: Name | None = None
    estimated_end: Name | None = None
    cause: Name | None = None
    causes: _Causes | None = None
    failures: _Causes | None = None
    by: Literal["record", "date"] = "record"
    shortest: Annotated[Whole, Field(ge=0)] | None = None
    longest: Annotated[Whole, Field(ge=1)] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    timezone: Name | None = None

    def require_consistent(self) -> None:
        if self.minutes is None and self.ends is None and self.name is None:
            cause = "name the column of durations, or give ends, or name if each update has a row"
            raise InputError(f"is missing; {cause}", "minutes")
        for one, other in (("minutes", "ends"), ("estimate", "estimated_end")):
            if getattr(self, one) and getattr(self, other):
                raise InputError(f"give either {one} or {other}, not both")
        if (self.cause is None) != (self.causes is None and self.failures is None):
            example = 'cause = "Oorzaak", causes = ["aanrijding"]'
            values = "causes the values to keep, or failures those that mean a failed train"
            raise InputError(f"cause names a column, and {values}: {example}")
        if self.longest is not None and self.longest < (self.shortest or 0):
            cause = f"{self.longest} is below the shortest duration of {self.shortest}"
            raise InputError(cause, "longest")

    def zone(self) -> ZoneInfo | None:
        if self.timezone is None:
            return None
        if self.timezone not in (known := available_timezones()):
            cause = unknown("time zone", self.timezone, sorted(known))
            example = "" if "?" in cause else "; write one such as 'Europe/Amsterdam'"
            raise InputError(cause + example, "timezone")
        return ZoneInfo(self.timezone)

    def columns(self) -> list[str]:
        named = (*self.stations, self.starts, self.minutes, self.ends, self.name, self.cause)
        more = (self.line, self.estimate, self.estimated_end)
        return list(dict.fromkeys(filter(None, (*named, *more))))

    def stations_of(self, row: Row) -> str:
        """A record's stations as one list, also where its two ends have a column each."""
        return ", ".join(filter(None, (row[heading(column)] for column in self.stations)))

    def line_of(self, row: Row) -> str:
        line = row[heading(self.line)] if self.line else ""
        return "" if is_blank(line) else whole(line[:200])


class Sheet(NamedTuple):
    """A log's rows. They are indexed by the `heading` of a column."""

    rows: list[Row]
    width: int
    """How many cells the header has. A row with more has a stray separator."""
    separator: str
    """Empty in a workbook."""
    ids: str
    """The column that names the records, if there is one."""


def read_sheet(path: Path, keys: LogKeys, station_names: Iterable[str]) -> Sheet:
    wanted = list(dict.fromkeys(map(heading, keys.columns())))
    with in_file(path):
        words = [*keys.columns(), *(keys.causes or ()), *(keys.failures or ()), *station_names]
        header = find_header(recoded(read_bytes(path, MAX_BYTES), words), wanted, len(wanted))
        headings = list(map(heading, header.cells))
        for column in keys.columns():
            if heading(column) not in headings:
                known = [cell.strip() for cell in header.cells if cell.strip()]
                raise InputError(unknown("column", column, known) if known else "is empty")
        ids = sorted(one for one in headings if _names_records(one) and headings.count(one) == 1)
        ids.sort(key=lambda one: one.partition("_")[0] not in _ID_WORDS | _ID_HEADINGS)
        rows = []
        for row in rows_below(header, path, [*wanted, *ids], ragged=True):
            if heading(row[wanted[0]]) != wanted[0]:  # Files that were joined repeat their header.
                rows.append(row)
            if len(rows) > MAX_RECORDS:
                raise InputError(f"has more than the limit of {MAX_RECORDS:,} records")
    ids = [heading(keys.name)] if keys.name else [one for one in ids if _is_key(rows, one)]
    return Sheet(rows, len(header.cells), header.separator, ids[0] if ids else "")


def _names_records(column: str) -> bool:
    return column in _ID_HEADINGS or column.rpartition("_")[2] in _ID_WORDS


def _is_key(rows: list[Row], column: str) -> bool:
    """Whether only copies of a row share a value. A column such as train_id may have others."""
    filled = [row for row in rows if row[column]]
    values, copies = {row[column] for row in filled}, {tuple(row.cells) for row in filled}
    certain = column in ("id", "ref", "incident") or column.startswith(("incident_", "record"))
    return 2 * len(filled) > len(rows) and (certain or len(values) == len(copies))


Value = TypeVar("Value")


class Start(NamedTuple):
    minute: int
    """Since the last midnight."""
    text: str
    """The date and the time in one spelling, if the date is certain, and otherwise as written."""


class Times:
    """Reads one file's times. A bad cell raises `ValueError`, and a doubtful date `InputError`."""

    def __init__(self, sheet: Sheet, keys: LogKeys) -> None:
        self._keys, self._zone = keys, keys.zone()
        self._lengths: dict[str, Callable[[str], int]] = {}
        for column in filter(None, (keys.minutes, keys.estimate)):
            cells = [row[heading(column)] for row in sheet.rows]
            with in_file(sheet.rows[0].file):
                unit = keys.unit or unit_of(column, cells)
            self._lengths[column] = partial(
                length, separator=sheet.separator, thousands=thousands_marks({*cells}), unit=unit
            )
        self._readers: dict[str, Callable[[str], Moment]] = {}
        moments = []
        for column in filter(None, (keys.starts, keys.ends, keys.estimated_end)):
            cells = [row[heading(column)] for row in sheet.rows]
            reader = MomentColumn(cells, column, self._zone, in_workbook=not sheet.separator)
            read = self._readers[column] = cache(reader.read)
            for cell in cells:
                with suppress(ValueError):
                    moments.append(read(cell))
        self._orders = (keys.dates,) if keys.dates else possible_orders(moments)
        offsets = {m.offset.utcoffset(None) for m in moments if m.offset and not self._zone}
        if offsets == {timedelta()}:
            cause = 'holds times in UTC; give the railway\'s, such as timezone = "Europe/Amsterdam"'
            raise InputError(cause, f"column {keys.starts!r}", sheet.rows[0].file)
        self.offsets_ignored = bool(offsets)

    def start(self, row: Row) -> Start:
        moment = self._cell(row, self._keys.starts, self._readers[self._keys.starts])

        def minute(order: Order) -> int:
            local = moment.local(order, self._zone)
            return 60 * local.hour + local.minute

        form = "%Y-%m-%d %H:%M" if moment.day(self._orders[0]) else "%H:%M"
        texts = {moment.local(order, self._zone).strftime(form) for order in self._orders}
        text = texts.pop() if len(texts) == 1 else row[heading(self._keys.starts)]
        return Start(self._certain(row, minute, "start at minute {} or {} of its day"), text)

    def date(self, row: Row) -> date:
        """The calendar date of the start, on the railway's clock."""
        moment = self._cell(row, self._keys.starts, self._readers[self._keys.starts])
        if not moment.day(self._orders[0]):
            raise ValueError(f"{row[heading(self._keys.starts)][:40]!r} has no date")
        return self._certain(row, lambda o: moment.local(o, self._zone).date(), "start on {} or {}")

    def instants(self, row: Row) -> tuple[int, ...]:
        """The start in minutes since 1970, if the day comes first and if the month does."""
        moment = self._cell(row, self._keys.starts, self._readers[self._keys.starts])
        if not moment.day(self._orders[0]):  # A service day runs on past midnight.
            return ((moment.seconds // 60 - _NIGHT) % (24 * 60),) * 2
        times = (moment.local(order, self._zone) for order in (self._orders[0], self._orders[-1]))
        return tuple(int(one.replace(tzinfo=one.tzinfo or UTC).timestamp()) // 60 for one in times)

    def duration(self, row: Row) -> int:
        return self._span(row, self._keys.minutes or self._keys.ends or "")

    def estimate(self, row: Row) -> int | None:
        """None if the log has no such column, or the cell is blank."""
        column = self._keys.estimate or self._keys.estimated_end
        if column is None or is_blank(row[heading(column)]):
            return None
        return self._span(row, column)

    def _span(self, row: Row, column: str) -> int:
        """The minutes in a column, or from the start to the time in it."""
        if column in self._lengths:
            return self._cell(row, column, self._lengths[column])
        first, last = (self._cell(row, c, self._readers[c]) for c in (self._keys.starts, column))

        def span(order: Order) -> int:
            return first.minutes_until(last, order, self._zone)

        return self._certain(row, span, "last {:,} or {:,} minutes")

    def _certain(self, row: Row, value: Callable[[Order], Value], choices: str) -> Value:
        """What every possible order of day and month agrees on."""
        values = list(map(value, self._orders))
        if len(set(values)) > 1:
            cause = (
                f"the day or the month may come first in {row[heading(self._keys.starts)][:40]!r},"
                f" so the record may {choices.format(*values)}; {ASK_FOR_DATES}"
            )
            raise row.fault(cause, self._keys.starts)
        return values[0]

    def _cell(self, row: Row, column: str, parse: Callable[[str], Value]) -> Value:
        if is_blank(cell := row[heading(column)]):
            raise ValueError(f"{column} has no value")
        return parse(cell)

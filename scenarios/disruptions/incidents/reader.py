"""Reading an incident log: each row becomes an incident on the day's track, or a remark."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown
from rescheduler.common.schema import validated
from rescheduler.common.storage import FilePath
from rescheduler.common.wording import first_few
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.day.station_names import folded, label
from scenarios.disruptions.incidents import Incident, Incidents, Remark, Status, by_cause
from scenarios.disruptions.incidents.columns import LogKeys, Sheet, Times, read_sheet
from scenarios.disruptions.incidents.places import StationLists, TrackFinder
from scenarios.durations import MAX_DURATION
from scenarios.planning.covered_day import staffed_part
from scenarios.tables.table import Row, heading

MAX_FILES = 100
MAX_STATIONS = 200
MAX_DATES = 10_000
_MAX_CELL = 10_000
_DAY, _HOUR = 24 * 60, 60
_AS_WRITTEN = "times are taken as written, whatever their offset from UTC; timezone converts them"

Value = TypeVar("Value")


class _LeftOutError(Exception):
    """A record that is not replayed."""

    def __init__(self, cause: str, detail: str, status: Status = "unusable") -> None:
        super().__init__(cause, detail)
        self.remark = (status, cause, detail)


class _Place(NamedTuple):
    """The track of a stations cell. Without sections, ``doubts`` says why there is none."""

    sections: tuple[Section, ...]
    doubts: tuple[tuple[str, str], ...]


def read_incidents(file: FilePath | Sequence[FilePath], day: Day, **keys: Any) -> Incidents:
    """The records of a log, or of several with the same columns, on the network of a day.

    ``keys`` are those of ``incidents`` in a study file: ``stations``, ``starts``, and ``minutes``
    or ``ends`` name columns. Replay the result with `Disruption.replaying`.
    """
    parsed = validated(LogKeys, keys)
    parsed.require_consistent()
    paths = [Path(file)] if isinstance(file, str | PathLike) else list(map(Path, file))
    if not 1 <= len({path.resolve() for path in paths}) == len(paths) <= MAX_FILES:
        raise InputError(f"needs 1 to {MAX_FILES} different files", "file")
    sheets = [read_sheet(path, parsed, (p.name for p in day.places.values())) for path in paths]
    if not any(sheet.rows for sheet in sheets):
        raise InputError("has no records below its header", file=first_few(paths))
    _require_causes(sheets, parsed)
    reader = _Reader(staffed_part(day) if day.duties else day, parsed)
    for sheet in sheets:
        reader.read(sheet)
    if not reader.usable:
        causes = ". ".join(by_cause(tuple(reader.remarks)))
        raise InputError(f"no record can be used: {causes}", file=first_few(paths))
    name = first_few([path.name for path in paths])
    dates = tuple(sorted({*reader.dates, *(one.date for one in reader.usable)} - {""}))
    usable = _told_apart(reader.usable)
    return Incidents(name, usable, tuple(reader.remarks), tuple(reader.notes), dates)


class _Reader:
    """Sorts rows into usable records and remarks."""

    def __init__(self, day: Day, keys: LogKeys) -> None:
        self._day, self._keys = day, keys
        self._lists, self._track = StationLists(day.places), TrackFinder(day)
        self._causes = set(map(_cause_key, keys.causes or ()))
        self._failures = set(map(_cause_key, keys.failures or ()))
        self._place = cache(self._find_place)
        self.usable: list[Incident] = []
        self.remarks: list[Remark] = []
        self.notes: list[str] = []
        self.dates: set[str] = set()

    def read(self, sheet: Sheet) -> None:
        times = Times(sheet, self._keys)
        if times.offsets_ignored:
            self.notes = [_AS_WRITTEN]
        if self._keys.by == "date":
            self.dates.update(_dates_spanned(sheet, times))
        for row in sheet.rows:
            name = self._name(row, sheet, times)
            try:
                if any(row.cells[sheet.width :]):
                    raise _LeftOutError("more cells than the header", "a cell may need quotes")
                incident, doubts = self._incident(row, name, times)
            except _LeftOutError as error:
                self.remarks.append(Remark(row.file.name, row.line, name, *error.remark))
                continue
            self.usable.append(incident)
            where = (row.file.name, row.line, name)
            self.remarks += [Remark(*where, "used in part", *doubt) for doubt in doubts]

    def _name(self, row: Row, sheet: Sheet, times: Times) -> str:
        """Its id, or else its start and stations. Row numbers would change with the rows' order."""
        name = row[sheet.ids]
        if not name:
            try:
                start = times.start(row).text
            except ValueError:
                start = row[heading(self._keys.starts)]
            name = f"{start} {self._keys.stations_of(row)}"
        name = " ".join("".join(c if c.isprintable() else " " for c in name[:200]).split())
        return (name if len(name) <= 80 else f"{name[:77]}...") or "no name"

    def _incident(
        self, row: Row, name: str, times: Times
    ) -> tuple[Incident, Sequence[tuple[str, str]]]:
        """A row's incident, and the causes for which it differs from the row."""
        keys = self._keys
        cause = row[heading(keys.cause)] if keys.cause else ""
        failure = _cause_key(cause) in self._failures
        if keys.causes and not failure and _cause_key(cause) not in self._causes:
            raise _LeftOutError("another cause", repr(cause[:60]), "filtered")
        start = _needed(times.start, row, "no start").minute
        minutes = self._within_limits(_needed(times.duration, row, "no duration"))
        sections, doubts = self._place(keys.stations_of(row))
        if not sections:
            raise _LeftOutError(*doubts[0])
        starts = self._on_service_day(sections, start, minutes)
        try:
            estimate = _needed(times.estimate, row, "no estimate")
            if estimate is not None and not 1 <= estimate <= MAX_DURATION:
                raise _LeftOutError("no estimate", f"{estimate:,} minutes")
        except _LeftOutError as error:
            estimate, doubts = None, (*doubts, error.remark[1:])
        day = ""
        if keys.by == "date":  # A record at 24:20 belongs to the service day before its date.
            day = str(_needed(times.date, row, "no date") - timedelta(starts // _DAY))
        return Incident(starts, minutes, sections, estimate, name, day, failure), doubts

    def _within_limits(self, minutes: int) -> int:
        keys, detail = self._keys, f"{minutes:,} minutes"
        if 0 <= minutes < (keys.shortest or 0):
            raise _LeftOutError("too short", detail, "filtered")
        if keys.longest is not None and minutes > keys.longest:
            raise _LeftOutError("too long", detail, "filtered")
        if minutes < 1:
            raise _LeftOutError("no duration", detail)
        if minutes > MAX_DURATION:
            raise _LeftOutError(f"longer than {MAX_DURATION // 60} hours", detail)
        return minutes

    def _find_place(self, cell: str) -> _Place:
        known, strange = self._lists.read(cell[:_MAX_CELL])
        if len(cell) > _MAX_CELL or len(known) > MAX_STATIONS:
            return _Place((), (("too many stations", f"the limit is {MAX_STATIONS}"),))
        doubts = [("unknown station", first_few(strange))] if strange else []
        # Beside an unknown station, one known station is the end of a line that the day lacks.
        if (
            len(known) == 1
            and not strange
            and (around := network_of(self._day).sections_at(*known))
        ):
            return _Place(around, ())
        if len(known) < 2:
            return _Place((), (*doubts, ("no station", repr(cell[:60]))))
        sections, groups = self._track.joining(known)
        if len(groups) > 1:
            ends = [label(self._day.places[group[0]]) for group in groups]
            doubts.append(("no line joins its stations", first_few(ends)))
        return _Place(sections, tuple(doubts))

    def _on_service_day(self, sections: tuple[Section, ...], start: int, minutes: int) -> int:
        """00:20 may be early on the service day or late, at 24:20. The busier of the two counts."""
        window = max(minutes, _HOUR)
        met = {s: self._track.departures(sections, s, s + window) for s in (start, start + _DAY)}
        if not any(met.values()):
            raise _LeftOutError("no train at that hour", format_time(start))
        return max(met, key=met.__getitem__)


def _needed(read: Callable[[Row], Value], row: Row, cause: str) -> Value:
    try:
        return read(row)
    except InputError:
        raise  # A doubt about the whole file, which only its user can settle.
    except ValueError as error:
        raise _LeftOutError(cause, str(error)) from None


def _dates_spanned(sheet: Sheet, times: Times) -> list[str]:
    """Every date from a file's first record to its last, whether or not these can be used."""
    dates = []
    for row in sheet.rows:
        with suppress(_LeftOutError):
            dates.append(_needed(times.date, row, "no date"))
    first, last = min(dates, default=date.max), max(dates, default=date.min)
    if (last - first).days >= MAX_DATES:
        cause = f"runs from {first} to {last}, which is more than the limit of {MAX_DATES:,} dates"
        raise InputError(cause, file=sheet.rows[0].file)
    return [str(first + timedelta(days)) for days in range((last - first).days + 1)]


def _cause_key(text: str) -> str:
    return folded(text).removesuffix(".")


def _require_causes(sheets: Sequence[Sheet], keys: LogKeys) -> None:
    """A misspelt cause would quietly leave its records out."""
    column = heading(keys.cause or "")
    found = {_cause_key(cell): cell for cell in {r[column] for s in sheets for r in s.rows} if cell}
    for key in ("causes", "failures"):
        for cause in getattr(keys, key) or ():
            if _cause_key(cause) not in found:
                raise InputError(unknown("cause", cause, sorted(found.values())), key)


def _told_apart(incidents: Sequence[Incident]) -> tuple[Incident, ...]:
    """Records that share a name get numbers, which do not depend on the order of the rows."""
    counts, seen, named = Counter(one.name for one in incidents), Counter[str](), []
    for one in Incidents("", tuple(incidents)).usable:
        seen[one.name] += 1
        named.append(
            one._replace(name=f"{one.name} ({seen[one.name]})") if counts[one.name] > 1 else one
        )
    return tuple(named)

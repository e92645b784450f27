"""Reading an incident log: each row becomes an incident on the day's track, or a remark."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown
from rescheduler.common.schema import validated
from rescheduler.common.storage import FilePath
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day
from scenarios.day.network import Section
from scenarios.day.station_names import folded
from scenarios.disruptions.incidents import Incident, Incidents, Remark, Status, by_cause
from scenarios.disruptions.incidents.columns import ASK_FOR_DATES, LogKeys, Sheet, Times, read_sheet
from scenarios.disruptions.incidents.places import Doubt, Locator
from scenarios.durations import MAX_DURATION
from scenarios.durations.records import is_blank
from scenarios.planning.covered_day import staffed_part
from scenarios.tables.table import Row, heading

MAX_FILES = 100
MAX_DATES = 10_000
_SAME_INCIDENT = 48 * 60  # Minutes between rows of one name.
_DAY, _HOUR = 24 * 60, 60
_AS_WRITTEN = "times are taken as written, whatever their offset from UTC; timezone converts them"

Value = TypeVar("Value")


class _LeftOutError(Exception):
    """A record that is not replayed."""

    def __init__(self, cause: str, detail: str, status: Status = "unusable") -> None:
        super().__init__(cause, detail)
        self.remark = (status, cause, detail)


class _Entry(NamedTuple):
    """A row, with the reader of its file's times."""

    row: Row
    times: Times
    after: int = 0
    """Its start, in minutes after that of its incident's first row."""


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
    reader = _Reader(staffed_part(day) if day.duties else day, parsed, sheets)
    if not reader.usable:
        causes = ". ".join(by_cause(tuple(reader.remarks)))
        raise InputError(f"no record can be used: {causes}", file=first_few(paths))
    name = first_few([path.name for path in paths])
    dates = tuple(sorted({*reader.dates, *(one.date for one in reader.usable)} - {""}))
    usable = _told_apart(reader.usable)
    remarks = sorted(reader.remarks, key=lambda remark: remark[:2])
    return Incidents(name, usable, tuple(remarks), tuple(reader.notes), dates)


class _Reader:
    """Sorts the rows of a log into usable records and remarks."""

    def __init__(self, day: Day, keys: LogKeys, sheets: Sequence[Sheet]) -> None:
        self._keys = keys
        self._locator = Locator(day, (keys.line_of(row) for s in sheets for row in s.rows))
        self._track = self._locator.track
        self._causes = set(map(_cause_key, keys.causes or ()))
        self._failures = set(map(_cause_key, keys.failures or ()))
        self.usable: list[Incident] = []
        self.remarks: list[Remark] = []
        self.notes: list[str] = []
        self.dates: set[str] = set()
        self._read([sheet for sheet in sheets if sheet.rows])

    def _by_name(self, sheets: Sequence[Sheet]) -> dict[tuple[str, object], list[_Entry]]:
        """The rows that may be one incident, under their name and what they share."""
        groups: dict[tuple[str, object], list[_Entry]] = defaultdict(list)
        for sheet in sheets:
            times = Times(sheet, self._keys)
            if times.offsets_ignored:
                self.notes = [_AS_WRITTEN]
            if self._keys.by == "date":
                self.dates.update(_dates_spanned(sheet, times))
            for row in sheet.rows:
                name = self._name(row, sheet, times)
                if any(row.cells[sheet.width :]):
                    remark = ("more cells than the header", "a cell may need quotes")
                    self.remarks.append(Remark(row.file.name, row.line, name, "unusable", *remark))
                else:
                    key = self._content(row, times) if is_blank(row[sheet.ids]) else row[sheet.ids]
                    groups[name, key].append(_Entry(row, times))
        return groups

    def _read(self, sheets: Sequence[Sheet]) -> None:
        repeats = []
        for (name, _), group in self._by_name(sheets).items():
            for entries in _incidents_among(group):
                repeats += [f"{name} (row {entry.row.line})" for entry in entries[1:]]
                where = (entries[0].row.file.name, entries[0].row.line, name)
                try:
                    incident, doubts = self._incident(entries, name)
                except _LeftOutError as error:
                    self.remarks.append(Remark(*where, *error.remark))
                    continue
                self.usable.append(incident)
                self.remarks += [Remark(*where, *doubt) for doubt in doubts]
        if repeats:
            what = "merged with an earlier row of the same incident"
            count = counted(len(repeats), "repeated row")
            self.notes.append(f"{count} {what}: {first_few(repeats)}")

    def _content(self, row: Row, times: Times) -> object:
        """The key that groups rows without an id. Rows without a date are never grouped."""
        with suppress(ValueError):
            if len(start := times.start(row).text) > len("00:00"):
                return start, self._keys.stations_of(row), self._keys.line_of(row)
        return row.file, row.line

    def _name(self, row: Row, sheet: Sheet, times: Times) -> str:
        """Its id, or else its start and stations. Row numbers would change with the rows' order."""
        if is_blank(name := row[sheet.ids]):
            try:
                start = times.start(row).text
            except ValueError:
                start = row[heading(self._keys.starts)]
            name = f"{start} {self._keys.stations_of(row)}"
        name = " ".join("".join(c if c.isprintable() else " " for c in name[:200]).split())
        return (name if len(name) <= 80 else f"{name[:77]}...") or "no name"

    def _incident(self, entries: Sequence[_Entry], name: str) -> tuple[Incident, list[Doubt]]:
        """The incident of some rows, and the causes for which it may differ from them."""
        keys, (row, times, _) = self._keys, entries[0]
        written = [entry.row[heading(keys.cause)] if keys.cause else "" for entry in entries]
        causes = set(map(_cause_key, written))
        failure = bool(causes & self._failures)
        if keys.causes and not failure and not causes & self._causes:
            raise _LeftOutError("another cause", repr(written[0][:60]), "filtered")
        start = _needed(times.start, row, "no start").minute
        minutes = self._within_limits(self._duration(entries))
        sections, doubts = self._place([entry.row for entry in entries])
        starts = self._on_service_day(sections, start, minutes)
        try:
            estimate = _needed(times.estimate, row, "no estimate")
            if estimate is not None and not 1 <= estimate <= MAX_DURATION:
                raise _LeftOutError("no estimate", f"{estimate:,} minutes")
        except _LeftOutError as error:
            estimate, doubts = None, [*doubts, Doubt("used in part", *error.remark[1:])]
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

    def _place(self, rows: Sequence[Row]) -> tuple[tuple[Section, ...], list[Doubt]]:
        """All track that the rows name. Rows without a station count only if no row has one."""
        cells = sorted({(self._keys.stations_of(row), self._keys.line_of(row)) for row in rows})
        places = [self._locator.place(*cell) for cell in [c for c in cells if c[0]] or cells]
        if not (found := [place for place in places if place.sections]):
            raise _LeftOutError(*places[0].doubts[0][1:])
        sections = tuple(section for place in found for section in place.sections)
        if len({place.sections for place in found}) > 1:
            sections = self._track.named(self._track.steps(sections))
        doubts = {doubt.cause: doubt for place in found for doubt in place.doubts}
        return tuple(dict.fromkeys(sections)), list(doubts.values())

    def _duration(self, entries: Sequence[_Entry]) -> int:
        """From the first start to the last end. In a log without ends, to the last row."""
        if not (self._keys.minutes or self._keys.ends):
            return entries[-1].after
        ends, faults = [], []
        for row, times, after in entries:
            try:
                ends.append(after + _needed(times.duration, row, "no duration"))
            except _LeftOutError as error:
                faults.append(error)
        if not ends:
            raise faults[0]
        return max(ends)

    def _on_service_day(self, sections: tuple[Section, ...], start: int, minutes: int) -> int:
        """The start on the service day. For 00:20 that is 24:20 if more trains run at that time."""
        window = max(minutes, _HOUR)
        met = {s: self._track.departures(sections, s, s + window) for s in (start, start + _DAY)}
        if not any(met.values()):
            raise _LeftOutError("no train at that hour", format_time(start))
        return max(met, key=met.__getitem__)


def _incidents_among(group: Sequence[_Entry]) -> Iterator[list[_Entry]]:
    """The rows of one name, parted wherever more than 48 hours lie between two starts."""
    timed = []
    for entry in group:
        try:
            timed.append((entry.times.instants(entry.row), tuple(entry.row.cells), entry))
        except ValueError:
            yield [entry]
    readings = []
    for order in (0, 1):
        incidents: list[list[_Entry]] = []
        first = last = 0
        for instants, _, entry in sorted(timed, key=lambda one: (one[0][order], one[1])):
            if not incidents or instants[order] - last > _SAME_INCIDENT:
                incidents.append([])
                first = instants[order]
            last = instants[order]
            incidents[-1].append(entry._replace(after=last - first))
        readings.append(sorted(incidents, key=lambda rows: (rows[0].row.file, rows[0].row.line)))
    if readings[0] != readings[1]:
        cause = "the day or the month may come first, which decides how far apart its rows are"
        raise group[0].row.fault(f"{cause}; {ASK_FOR_DATES}")
    yield from readings[0]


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
    """Refuse a cause that no record has, since a misspelt one would leave its records out."""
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

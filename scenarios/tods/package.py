"""A TODS package with its calendars and supplements, and the notes on reading it."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath, PurePosixPath
from tempfile import TemporaryDirectory

from rescheduler import InputError
from rescheduler.common.storage import MAX_BYTES, read_bytes
from rescheduler.common.wording import first_few
from scenarios.day.feed_excerpt import WEEKDAYS, FeedExcerpt
from scenarios.tables.archive import UNREADABLE, Archive
from scenarios.tables.cells import whole
from scenarios.tables.day_layout import entries
from scenarios.tables.table import Row, read_table
from scenarios.tods.events import FILE, folded

_SHOWN = 12

_BESIDE = (
    *("calendar.txt", "calendar_supplement.txt"),
    *("calendar_dates.txt", "calendar_dates_supplement.txt"),
    *("stops.txt", "stops_supplement.txt"),
    *("routes_supplement.txt", "trips_supplement.txt", "stop_times_supplement.txt"),
)
_DELETE = "tods_delete"
_OTHER_FORMATS = {"runcut.txt": "an older extension of GTFS", "runs_pieces.txt": "of TODS 1"}


class Notes:
    def __init__(self) -> None:
        self.left_out: dict[str, str] = {}
        """For each run that gives no duty, the cause."""
        self.faults: list[str] = []
        self._groups: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, what: str, name: str) -> None:
        self._groups[what][name] = None

    def skip(self, run: str, cause: str) -> None:
        """Leave out a run that is no train driver's on this day."""
        self.left_out[run] = cause
        self.add(f"runs left out, {cause}", run)

    def refuse(self, run: str, error: InputError) -> None:
        """Leave out a run that cannot be used."""
        self.left_out[run] = _without_file(error)
        self.fault(f"run {run} is left out", error)

    def fault(self, outcome: str, error: InputError) -> None:
        self.faults.append(f"{outcome}: {_without_file(error)}")

    def lines(self) -> tuple[str, ...]:
        groups = (f"{what}: {first_few(names, _SHOWN)}" for what, names in self._groups.items())
        return (*groups, *self.faults)


def _without_file(error: InputError) -> str:
    return str(InputError(error.cause, error.place))


def is_deleted(row: Row) -> bool:
    return whole(row[_DELETE]) == "1"


@dataclass(frozen=True)
class Package:
    events: Path
    feed: FeedExcerpt
    """The feed that the supplements change, as far as the day remembers it."""

    def services_on(self, date: datetime.date, *, supplemented: bool = True) -> dict[str, bool]:
        """For each service with a weekly calendar or an exception on the date, whether it runs."""
        today, weekday = f"{date:%Y%m%d}", WEEKDAYS[date.weekday()]
        period = ("start_date", "end_date")
        weeks = self._merged("calendar", ("service_id",), (*WEEKDAYS, *period), supplemented)
        running = {
            service: week[weekday] == "1" and week["start_date"] <= today <= week["end_date"]
            for (service,), week in weeks.items()
            if all(week[field] for field in (weekday, *period))
        }
        for (service, when), entry in self._exceptions(supplemented).items():
            if when == today:
                running[service] = entry["exception_type"] == "1"
        return running

    def dated_services(self) -> set[str]:
        """The services that are added on some date."""
        dates = self._exceptions(supplemented=True).items()
        return {service for (service, _), entry in dates if entry["exception_type"] == "1"}

    @cached_property
    def parent_stations(self) -> dict[str, str]:
        stops = self._merged("stops", ("stop_id",), ("parent_station",), supplemented=True)
        return {stop: entry["parent_station"] for (stop,), entry in stops.items()}

    @cached_property
    def deleted_stops(self) -> set[str]:
        return {row["stop_id"] for row in self._supplement("stops", "stop_id") if is_deleted(row)}

    @cached_property
    def routes(self) -> dict[str, Row]:
        """The rows of the routes' supplement, by id."""
        fields = ("route_type", "route_short_name", "route_long_name")
        return {row["route_id"]: row for row in self._supplement("routes", "route_id", *fields)}

    @cached_property
    def trips(self) -> dict[str, Row]:
        """The rows of the trips' supplement, by id."""
        fields = ("route_id", "service_id", "block_id", "tods_trip_type")
        return {row["trip_id"]: row for row in self._supplement("trips", "trip_id", *fields)}

    @cached_property
    def stop_times(self) -> dict[str, list[Row]]:
        """The rows of the stop times' supplement, by trip."""
        fields = ("stop_sequence", "stop_id", "arrival_time", "departure_time")
        rows = defaultdict(list)
        for row in self._supplement("stop_times", "trip_id", *fields):
            rows[row["trip_id"]].append(row)
        return dict(rows)

    def is_empty_run(self, trip: str) -> bool:
        """Whether a trip has a ``TODS_trip_type``, other than one for a passenger train."""
        kind = folded(self.trips[trip]["tods_trip_type"]) if trip in self.trips else ""
        return bool(kind) and not kind.startswith(("revenue", "passenger"))

    def _exceptions(self, supplemented: bool) -> dict[tuple[str, ...], dict[str, str]]:
        key = ("service_id", "date")
        return self._merged("calendar_dates", key, ("exception_type",), supplemented)

    def _merged(
        self, table: str, key: Sequence[str], fields: Sequence[str], supplemented: bool
    ) -> dict[tuple[str, ...], dict[str, str]]:
        """A table of the feed, with the package's own copy of it and its supplement applied."""
        entries = {
            tuple(row.get(column, "") for column in key): dict.fromkeys(fields, "") | row
            for row in getattr(self.feed, table, ())
        }
        for name in [f"{table}.txt"] + [f"{table}_supplement.txt"] * supplemented:
            for row in self._rows(name, key, (*fields, _DELETE)):
                own = tuple(_cell(row, column) for column in key)
                entry = entries.setdefault(own, dict.fromkeys(fields, ""))
                entry.update({field: _cell(row, field) for field in fields if row[field]})
                if is_deleted(row):
                    del entries[own]
        return entries

    def _supplement(self, table: str, key: str, *fields: str) -> list[Row]:
        return self._rows(f"{table}_supplement.txt", (key,), (*fields, _DELETE))

    def _rows(self, name: str, columns: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
        path = self.events.with_name(name)
        if not path.is_file() or not read_bytes(path).strip(b"\xef\xbb\xbf \r\n"):
            return []
        return read_table(path, columns, optional)


def _cell(row: Row, column: str) -> str:
    text = row[column] if column.endswith(("_id", "_station")) else whole(row[column])
    if column.endswith("date") and not re.fullmatch(r"[0-9]{8}", text):
        raise row.fault(f"expected a date such as 20250917, got {row[column][:40]!r}", column)
    return text


@contextmanager
def opened(source: Path, feed: FeedExcerpt) -> Iterator[Package]:
    """The package of a folder, a zip, or the table of run events itself."""
    if source.suffix.lower() != ".zip" or not source.is_file():
        _refuse_other_formats(entries(source) if source.is_dir() else [source], source)
        yield Package(source / FILE if source.is_dir() else source, feed)
        return
    with TemporaryDirectory() as scratch:
        try:
            _unpack(source, Path(scratch))
            yield Package(Path(scratch, FILE), feed)
        except InputError as error:
            file = error.file.replace(scratch, str(source), 1) or source
            raise InputError(error.cause, error.place, file) from None


def _refuse_other_formats(files: Iterable[PurePath], source: Path) -> None:
    names = {file.name.lower() for file in files}
    for name, kind in _OTHER_FORMATS.items():
        if name in names and FILE not in names:
            cause = f"{name} is {kind}, and only the {FILE} of TODS 2 is read"
            raise InputError(f"{cause}; export that, or write a duties table", file=source)


def _unpack(source: Path, folder: Path) -> None:
    """Unpack only the files that are read. No path in the archive is used for writing."""
    try:
        with Archive(source) as archive:
            members = {PurePosixPath(name): name for name in archive.sizes}
            found = [path for path in members if path.name == FILE]
            _refuse_other_formats(members, source)
            if len(found) != 1:
                raise InputError(f"must hold one {FILE}, and holds {len(found)}")
            for name in (FILE, *_BESIDE):
                if member := members.get(found[0].with_name(name)):
                    if archive.sizes[member] > MAX_BYTES:
                        raise InputError(f"unpacks past the limit of {MAX_BYTES >> 20} MiB", name)
                    (folder / name).write_bytes(archive.unpacked(member))
    except UNREADABLE as error:
        raise InputError(f"cannot be unpacked: {error}") from None

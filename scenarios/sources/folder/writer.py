"""Writing a day folder, without losing anything that a person wrote there."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import count
from pathlib import Path

from rescheduler import Duty, InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import in_file
from rescheduler.common.spreadsheet import csv_text, shielded
from rescheduler.common.storage import MAX_BYTES, FilePath, read_bytes, write_atomically
from scenarios.day import Count, Day, Staffing, feed_excerpt
from scenarios.day.passengers import counted_trains
from scenarios.day.relief import ENDS, passed_uncut
from scenarios.sources.folder.duties import duty_records
from scenarios.sources.folder.settings import (
    OPTIONAL_RULES_FORMAT,
    STAFFING_FILE,
    format_for,
    read_settings,
    set_format,
    settings_text,
    write_staffing,
)
from scenarios.sources.folder.timetable import Stations
from scenarios.sources.folder.track import TRACK, TrackGuess, correct_track, guess_records
from scenarios.tables import cells
from scenarios.tables.day_layout import (
    DAY_FILE,
    DUTIES,
    PASSENGERS,
    RULE_COLUMNS,
    RUN_EVENTS,
    STATIONS,
    STOPS,
    TASKS,
    TAXIS,
    TRIP_COLUMNS,
    TableSpec,
    entries,
)
from scenarios.tables.table import MAX_ROWS, RowValues
from scenarios.tables.workbook import as_workbook

_DIGEST_FILE = ".generated-duties"
"""Holds the digest of the duties table as the planner wrote it, so that edits are noticed."""
_ONLY_IF_USED = {*RULE_COLUMNS, *TRIP_COLUMNS, "order"}


def write_day(
    day: Day,
    folder: FilePath,
    *,
    force: bool = False,
    xlsx: bool = False,
    guesses: Sequence[TrackGuess] = (),
) -> None:
    """Write a day to a new or empty folder. With ``force`` it replaces the day that is there.

    ``guesses`` are those that an import made about the track, for the user to correct.
    """
    folder, suffix = Path(folder), ".xlsx" if xlsx else ".csv"
    require_room_for_day(folder, force=force)
    records = _timetable(day)
    if guesses:
        records[TRACK] = list(guess_records(guesses))
    if day.duties:
        records[DUTIES] = list(duty_records(day.duties))
    if day.passengers:
        records[PASSENGERS] = list(_counts(day.passengers))
    with in_file(folder):
        contents = {table: _content(table, own, suffix) for table, own in records.items()}
    # The settings are removed first and written last, so half a folder is never read as a day.
    stale = (DAY_FILE, _DIGEST_FILE, STAFFING_FILE, feed_excerpt.FILE)
    _remove([*(folder / name for name in stale), *DUTIES.files(folder), *TRACK.files(folder)])
    # An import cannot make the passenger counts again, so they are kept like the TODS file.
    _set_aside([folder / RUN_EVENTS, *([] if day.passengers else PASSENGERS.files(folder))])
    for table, content in contents.items():
        _store(table, folder, suffix, content)
    if day.generated:
        write_staffing(folder, day.duties, day.generated.staffing)
    if day._feed:
        write_atomically(folder / feed_excerpt.FILE, day._feed)
    version = format_for(day.rules, day.schematic, any(map(_states_rules, records.values())))
    write_atomically(folder / DAY_FILE, settings_text(day, version))


def require_room_for_day(folder: FilePath, *, force: bool = False) -> None:
    """Raise `InputError` if `write_day` would refuse, before any work is spent on the day."""
    held = [path.name for path in entries(Path(folder)) if not path.name.startswith(".")]
    if held and not force:
        cause = f"holds {held[0]} already; choose another folder, or replace its day with --force"
        raise InputError(cause, file=folder)


def write_duties(
    folder: FilePath, duties: Sequence[Duty], *, generated: Staffing | None, force: bool = False
) -> Path:
    """Write a folder's duties. Replacing them needs ``force`` unless they are as generated."""
    folder = Path(folder)
    require_room_for_duties(folder, force=force)
    suffix = _suffix(DUTIES, folder)
    records = list(duty_records(duties))
    content = _content(DUTIES, records, suffix)
    # The format is raised first and lowered last, so that it is never too low for the table.
    if optional := _states_rules(records):
        set_format(folder / DAY_FILE, OPTIONAL_RULES_FORMAT)
    path = _store(DUTIES, folder, suffix, content)
    if not optional and (folder / DAY_FILE).is_file():
        set_format(folder / DAY_FILE, _format_without_duties(folder))
    _set_aside([folder / RUN_EVENTS])  # TODS holds more than the duties of one day.
    if generated:
        write_atomically(folder / _DIGEST_FILE, _digest(content))
        write_staffing(folder, duties, generated)
    else:
        _remove([folder / _DIGEST_FILE, folder / STAFFING_FILE])
    return path


def amend_timetable(folder: FilePath, old: Day, new: Day) -> list[Path]:
    """Write the tables in which the folder's day has changed. Returns copies of the old ones."""
    folder, before, after = Path(folder), _timetable(old), _timetable(new)
    if old.passengers:  # A count at a call that is gone would make the folder unreadable.
        kept = (one for _, _, counts in counted_trains(new) for one in counts)
        before[PASSENGERS], after[PASSENGERS] = list(_counts(old.passengers)), list(_counts(kept))
    changed = {table for table in after if after[table] != before[table]}
    if changed - {TAXIS}:
        changed |= {STATIONS, TASKS, STOPS}  # The day's tasks may be parts of those in the table.
    with in_file(folder):
        contents = {t: _content(t, after[t], _suffix(t, folder)) for t in after if t in changed}
    copies = [_keep_copy(path) for table in contents for path in table.files(folder)]
    for table, content in contents.items():
        _store(table, folder, _suffix(table, folder), content)
    try:
        correct_track(new, TRACK.rows(folder), Stations(new.places))
    except InputError:  # It names a deleted train. Its other corrections are in the stops table.
        copies += _set_aside(TRACK.files(folder))
    return copies


def require_room_for_duties(folder: FilePath, *, force: bool = False) -> None:
    """Raise `InputError` if `write_duties` would refuse, before any work is spent on a plan."""
    if force:
        return
    runs = Path(folder) / RUN_EVENTS
    path = runs if runs.is_file() else DUTIES.file(Path(folder))
    if path and (path == runs or not is_generated(Path(folder))):
        cause = "holds duties that were written, edited or imported; replace them with --force"
        raise InputError(cause, file=path)


def is_generated(folder: Path) -> bool:
    """Whether the duties table is as the planner wrote it."""
    digest, path = folder / _DIGEST_FILE, DUTIES.file(folder)
    return bool(path and digest.is_file() and read_bytes(digest) == _digest(read_bytes(path)))


def _states_rules(records: Iterable[RowValues]) -> bool:
    return any(record.get(column) is not None for record in records for column in RULE_COLUMNS)


def _format_without_duties(folder: Path) -> int:
    rows = (row for table in (STATIONS, TASKS) for row in table.rows(folder))
    settings = read_settings(folder / DAY_FILE)
    rule_columns = any(row[column] for row in rows for column in RULE_COLUMNS)
    return format_for(settings.rules.build(), settings.schematic, rule_columns)


def _set_aside(paths: Iterable[Path]) -> list[Path]:
    """Move those of the files that exist to names that end in ``.old``, and return these."""
    found = list(filter(Path.is_file, paths))
    copies = list(map(_keep_copy, found))
    _remove(found)
    return copies


def _keep_copy(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.old{number or ''}") for number in count())
    copy = next(name for name in names if not name.exists())
    write_atomically(copy, read_bytes(path))
    return copy


def _suffix(table: TableSpec, folder: Path) -> str:
    """A table keeps its file type, and a new table gets that of the tasks table."""
    model = table.files(folder) or TASKS.files(folder)
    return ".xlsx" if model and model[0].suffix.lower() == ".xlsx" else ".csv"


def _digest(content: bytes) -> bytes:
    return sha256(content).hexdigest().encode()


def _content(table: TableSpec, records: Sequence[RowValues], suffix: str) -> bytes:
    header = [
        column
        for column in (*table.columns, *table.optional)
        if column not in _ONLY_IF_USED or any(row.get(column) is not None for row in records)
    ]
    rows: list[Sequence[object]] = [header]
    rows += ([_cell(record.get(column)) for column in header] for record in records)
    if len(rows) > MAX_ROWS:
        raise InputError(f"would have more than the limit of {MAX_ROWS:,} rows", table.name)
    # Without the byte order mark, Excel garbles other scripts.
    data = (
        as_workbook(table.name, rows) if suffix == ".xlsx" else csv_text(rows).encode("utf-8-sig")
    )
    if len(data) > MAX_BYTES:
        raise InputError(f"would hold more than the limit of {MAX_BYTES >> 20} MiB", table.name)
    return data


def _cell(value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shielded(value) if isinstance(value, str) else value


def _store(table: TableSpec, folder: Path, suffix: str, content: bytes) -> Path:
    path = folder / f"{table.name}{suffix}"
    write_atomically(path, content)
    _remove(other for other in table.files(folder) if not other.samefile(path))
    return path


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot be replaced: {error.strerror}", file=path) from None


def _timetable(day: Day) -> dict[TableSpec, Sequence[RowValues]]:
    taxis = ({"from": t.origin, "to": t.destination, "minutes": t.minutes} for t in day.taxis)
    tables = {STATIONS: _stations(day), TASKS: _tasks(day), STOPS: _stops(day), TAXIS: taxis}
    return {table: list(records) for table, records in tables.items()}


def _stations(day: Day) -> Iterator[RowValues]:
    uncut = passed_uncut(day)
    for place in day.places.values():
        plain = ("name", "latitude", "longitude", "canteen", "base", "min_connection")
        relief = ENDS if place.id in uncut else place.relief
        named = {"station": place.id, "relief": relief, "turns": cells.listed(place.turns)}
        yield named | {column: getattr(place, column) for column in plain}


def _tasks(day: Day) -> Iterator[RowValues]:
    for task in day.tasks:
        service, trip = day.services[task.train], day.trips.get(task.id)
        yield {
            "task": task.id,
            "train": task.train,
            "from": task.origin,
            "departs": format_time(task.departs),
            "to": task.destination,
            "arrives": format_time(task.arrives),
            "series": service.series,
            "category": service.category,
            "next": task.next or "",
            "min_turn": task.min_turn,
            "requires": cells.listed(task.requires),
            "cancel_cost": task.cancel_cost,
            **{column: getattr(trip, column) for column in TRIP_COLUMNS if trip},
            "coupled": cells.listed(trip.coupled) if trip else None,
        }


def _counts(counts: Iterable[Count]) -> Iterator[RowValues]:
    """A number with three decimals gets a fourth, so that its point is not read as thousands."""
    for one in counts:
        on, off = (re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(n))) for n in (one.on, one.off))
        numbers = {"on": on.removesuffix(".0"), "off": off.removesuffix(".0")}
        yield {"train": one.train, "station": one.station} | numbers


def _stops(day: Day) -> Iterator[RowValues]:
    for task in day.tasks:
        between = day.stops[task.id][1:-1]
        times = Counter((stop.arrives, stop.departs) for stop in between)
        for order, stop in enumerate(between, 1):
            yield {
                "task": task.id,
                "station": stop.station,
                "arrives": format_time(stop.arrives),
                "departs": format_time(stop.departs),
                "calls": stop.calls,
                **({"order": order} if times[stop.arrives, stop.departs] > 1 else {}),
            }

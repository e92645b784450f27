"""Duties in TODS, the Transit Operational Data Standard. See ``docs/how-to/duties.md``.

This module reads the runs of a package as the duties of a day, and `writer` writes a package.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rescheduler import Duty, InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.storage import FilePath
from rescheduler.common.validation import refuse_oversized
from rescheduler.common.wording import first_few
from scenarios.day import Day
from scenarios.day.feed_excerpt import excerpt_of
from scenarios.day.relief import Parts
from scenarios.day.station_names import label
from scenarios.tables import cells
from scenarios.tables.table import Row, read_table
from scenarios.tods import events as words
from scenarios.tods.amendments import amended
from scenarios.tods.duties import DriverRun, DutyMaker, StepReader, span
from scenarios.tods.events import RunEvent, read_run
from scenarios.tods.package import Notes, Package, opened
from scenarios.tods.timetable import TimetableIndex, trip_of
from scenarios.tods.writer import write_tods

__all__ = ["Runs", "read_tods", "write_tods"]

_DRIVER = re.compile(
    r"driver|operator|engine(er|man)\b|motor(man|woman|person)|machinist|ma(qu|cch)inista"
    r"|(lok|fahrzeug)f(ü|ue)hrer"
)
_OF_SOMETHING_ELSE = re.compile(
    r"\b(bus|coach|ferry|van|taxi|shuttle bus|tower|signal|station|control|room|cent(er|re)|track"
    r"|maintenance|power|radio|crane)\W(operator|driver|engineer)"
)
_OTHER_STAFF = re.compile(
    r"conductor|guard|attendant|collector|inspector|steward|cleaner|brakem|dispatcher|agent"
    r"|supervisor|controller|signall?(er|man)|mechanic\b|technician|clerk|manager|security|cashier"
    r"|porter|\bhost(ess)?\b|customer|ticket|schaffner|zugbegleit"
)


@dataclass(frozen=True, slots=True, repr=False)
class Runs:
    """The duties of the runs, whether or not they keep the labour rules."""

    duties: tuple[Duty, ...]
    notes: tuple[str, ...]
    """What was left out, changed or taken for something else."""
    day: Day | None = None
    """The day with these duties, and with the trains, relief points and taxis that they need."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """For each run that gave no duty, the cause."""
    faults: tuple[str, ...] = ()
    """The notes on runs and trips that could not be used as they are written."""

    def __repr__(self) -> str:
        return f"<Runs: {len(self.duties)} duties, {len(self.left_out)} runs left out>"


def read_tods(
    source: FilePath, day: Day, *, services: Collection[str] = (), jobs: Collection[str] = ()
) -> Runs:
    """The drivers' runs on a day, from ``run_events.txt`` or the folder or zip that holds it.

    ``services`` chooses the runs where the calendars do not, and ``jobs`` the job types that drive.
    """
    with opened(Path(source), excerpt_of(day)) as package:
        rows = read_table(package.events, words.COLUMNS, words.OPTIONAL)
        trips = {trip_of(day, task).trip_id for task in day.tasks}.union(package.trips)
        trips.update(*(trip.coupled for trip in day.trips.values()))
        with in_file(package.events):
            return _read(package, [_with_trip(row, trips) for row in rows], day, services, jobs)


def _with_trip(row: Row, trips: Collection[str]) -> Row:
    """The row with a trip id such as 114.0 read as 114, unless 114.0 is a trip too."""
    if (trip := row["trip_id"]) in trips or cells.whole(trip) not in trips:
        return row
    return replace(row, cells=[cells.whole(c) if c == trip else c for c in row.cells])


def _read(
    package: Package, rows: list[Row], day: Day, services: Collection[str], jobs: Collection[str]
) -> Runs:
    notes, running = Notes(), _running(package, day)
    grouped = _by_run(rows, notes)
    chosen = _services(day, sorted({service for service, _ in grouped}), running, services)
    runs = _runs(grouped, chosen, running, notes)
    events = [event for run in runs.values() for event in run]
    # A trip on a service that no calendar knows is running if one of the day's runs works it.
    worked = {package.trips[e.trip]["service_id"] for e in events if e.trip in package.trips}
    running = dict.fromkeys(worked, True) | running | dict.fromkeys(chosen, True)
    day, blocks = amended(day, package, running, events, notes)
    timetable = TimetableIndex(day, package, blocks)
    drivers = list(_driver_runs(runs, timetable, jobs, notes))
    if cut := _with_relief_points(timetable, drivers, notes):
        timetable = TimetableIndex(cut, package, blocks)
    maker = DutyMaker(timetable, StepReader(timetable, package, notes).steps(drivers), notes)
    duties = tuple(maker.duties())
    if not duties:
        causes = first_few(notes.faults or notes.lines(), 5, "; ")
        raise InputError(f"holds no driver's run on this day's trains; {causes}".rstrip("; "))
    day = replace(timetable.day, duties=duties, taxis=maker.taxis())
    return Runs(duties, notes.lines(), day, notes.left_out, tuple(notes.faults))


def _running(package: Package, day: Day) -> dict[str, bool]:
    """Whether each known service runs. Only a supplement can stop one of the day's trains."""
    own = {trip.service_id for trip in day.trips.values()}
    if not day.date:
        return dict.fromkeys(own, True)
    public, after = (package.services_on(day.date, supplemented=s) for s in (False, True))
    stopped = {s for s in own if public.get(s, True) and not after.get(s, s not in public)}
    dated = dict.fromkeys(package.dated_services(), False)
    return dated | after | {service: service not in stopped for service in own}


def _services(
    day: Day, listed: Sequence[str], running: Mapping[str, bool], asked: Collection[str]
) -> Collection[str]:
    for service in asked:
        if service not in listed:
            raise InputError(unknown("service", service, listed), "--service")
    if asked or not listed:
        return asked
    if chosen := {service for service in listed if running.get(service, len(listed) == 1)}:
        return chosen
    cause = f"none of its services is known to run on {day.date or 'this day'}"
    raise InputError(f"{cause}; choose with import-tods --service from {first_few(listed, 5)}")


def _by_run(rows: Iterable[Row], notes: Notes) -> dict[tuple[str, str], list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        try:
            grouped[row.need("service_id", cells.name), row.need("run_id", cells.name)].append(row)
        except InputError as error:
            notes.fault("an event of no run is left out", error)
    return grouped


def _runs(
    grouped: Mapping[tuple[str, str], Sequence[Row]],
    chosen: Collection[str],
    running: Mapping[str, bool],
    notes: Notes,
) -> dict[str, list[RunEvent]]:
    """The events of the chosen services' runs, by a name that no other run has."""
    today = Counter(run for service, run in grouped if service in chosen)
    refuse_oversized({"duties": today.total()})
    runs = {}
    for (service, run), own in grouped.items():
        if service not in chosen:
            which = "of other days" if service in running else "that no calendar has"
            which = "that were not chosen" if running.get(service) else which
            notes.skip(f"{run} ({service})", f"on services {which}")
            continue
        name = run if today[run] == 1 else f"{run} ({service})"
        try:
            span(events := read_run(own))
            runs[name] = events
        except InputError as error:
            notes.refuse(name, error)
    return runs


def _is_driver(text: str) -> bool | None:
    """Whether a job's name means a train driver, or None if the name is not recognised."""
    if _OF_SOMETHING_ELSE.search(text):
        return False
    if _DRIVER.search(text):
        return True
    return False if _OTHER_STAFF.search(text) else None


def _trade(event: RunEvent) -> str:
    """An event's job without the words for standing by, so that a spare guard is a guard."""
    return " ".join(re.findall(r"\w+", words.RESERVE.sub("", event.job)))


def _driver_runs(
    runs: Mapping[str, list[RunEvent]], index: TimetableIndex, jobs: Collection[str], notes: Notes
) -> Iterator[DriverRun]:
    """The runs of the chosen ``jobs``, or else of the jobs whose name or work shows a driver."""
    events = [event for run in runs.values() for event in run]
    chosen, listed = set(map(words.folded, jobs)), sorted({event.job for event in events})
    if chosen and chosen.isdisjoint(listed):
        raise InputError(unknown("job type", min(jobs), filter(None, listed)), "--job")
    guessed = [] if chosen else _drivers_by_their_work(events, index)
    for job in guessed:
        notes.add("job types taken for drivers, unless --job names others", job)
    for name, run in runs.items():
        driving = [e for e in run if e.job in chosen] if chosen else _driving(run, guessed)
        if driving:
            yield DriverRun(name, run, driving)
        else:
            job = f" ({run[0].job})" if run[0].job else ""
            notes.skip(name, f"of other jobs than driving trains{job}")


def _driving(run: Sequence[RunEvent], guessed: Collection[str]) -> list[RunEvent]:
    """The events in which a run's employee is a train driver. The ``guessed`` jobs drive too."""
    # The type of the work itself may name the job too, as in "collector" or "Guard standby".
    work = [event for event in run if event.trip or event.block or event.stands_by]
    others = {e for e in work if _is_driver(e.kind) is False and not words.DRIVING.match(e.kind)}
    if others and others.issuperset(work):
        return []
    trades = ((event, _trade(event)) for event in run if event not in others)
    return [event for event, trade in trades if not trade or _is_driver(trade) or trade in guessed]


def _drivers_by_their_work(events: Iterable[RunEvent], timetable: TimetableIndex) -> list[str]:
    """The unrecognised jobs for which most of their tasks have no recognised driver on board."""
    tasks: dict[str, set[str]] = defaultdict(set)
    for event in events:
        if not words.TRAVEL.search(event.kind):
            tasks[_trade(event)].update(
                task.id
                for train in timetable.trains(event)
                for task in train
                if event.starts <= task.arrives and task.departs <= event.ends
            )
    driven = {task for trade, own in tasks.items() if _is_driver(trade) for task in own}
    unknown_trades = (trade for trade in tasks if trade and _is_driver(trade) is None)
    return sorted(t for t in unknown_trades if 2 * len(tasks[t] - driven) > len(tasks[t]))


def _with_relief_points(index: TimetableIndex, runs: list[DriverRun], notes: Notes) -> Day | None:
    """The day cut wherever a driver boards or leaves in the middle of a task. None if none does."""
    day = index.day
    wanted = {s for run in runs for event in run.driving for s in index.changes_in_mid_task(event)}
    for station in sorted(wanted):
        notes.add("relief points added where drivers change", label(day.places[station]))
    places = {n: replace(p, relief=True) if n in wanted else p for n, p in day.places.items()}
    return Parts(replace(day, places=places), wanted).day if wanted else None

"""Writing a day's duties as a TODS package."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from rescheduler import Drive, Duty, InputError, Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.spreadsheet import as_cell, csv_text, shielded
from rescheduler.common.storage import FilePath, write_atomically
from scenarios.day import Day, Stop
from scenarios.day.feed_excerpt import WEEKDAYS, excerpt_of
from scenarios.tables.day_layout import DAY_FILE, entries
from scenarios.tables.table import RowValues
from scenarios.tods.amendments import EMPTY, series_of_routes
from scenarios.tods.events import FILE, SERVICE, job_type, sign_off
from scenarios.tods.timetable import trains_of, trip_of, way_of

_TABLES = ("calendar", "calendar_dates", "stops", "routes", "trips", "stop_times")
_SUPPLEMENTS = tuple(f"{table}_supplement.txt" for table in _TABLES)
_RAIL = 2

_FEED_IDS = ("trip_id", "stop_id", "start_location", "end_location")


class _EventRow(NamedTuple):
    """A run event, without the fields that its whole run shares."""

    event_type: str
    start_location: str
    start_time: int
    end_location: str
    end_time: int
    trip_id: str = ""
    start_mid_trip: str = ""
    end_mid_trip: str = ""


def write_tods(day: Day, folder: FilePath, *, force: bool = False) -> list[Path]:
    """Write ``run_events.txt``, and the supplements that define what the day's feed does not."""
    folder = Path(folder)
    held = [path.name for path in entries(folder)]
    if DAY_FILE in held:
        raise InputError("is a day folder; choose another for the TODS files", file=folder)
    earlier = [name for name in (FILE, *_SUPPLEMENTS) if name in held]
    if earlier and not force:
        cause = f"holds {earlier[0]} already; choose another folder, or replace it with --force"
        raise InputError(cause, file=folder)
    writer = _Writer(day)
    tables = _supplements(day, writer.stops) | {FILE: list(writer.records())}
    bare = set(bare_ids(day))
    for name, records in tables.items():
        if records:
            rows = ([_cell(*item, bare) for item in record.items()] for record in records)
            write_atomically(folder / name, csv_text([records[0], *rows]))
        elif name in earlier:
            (folder / name).unlink()
    return [folder / name for name, records in tables.items() if records]


def bare_ids(day: Day) -> list[str]:
    """The feed's ids that a spreadsheet would take for formulas, and that a shield would break."""
    trips = (trip_of(day, task) for task in day.tasks if task.id in day.trips)
    ids = {text for trip in trips for text in (trip.trip_id, trip.first_stop_id, trip.last_stop_id)}
    return sorted(text for text in ids if shielded(text) != text)


def _cell(column: str, value: object, bare: Collection[str]) -> str:
    return str(value) if column in _FEED_IDS and value in bare else as_cell(value)


class _Writer:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.tasks = {task.id: task for task in day.tasks}
        self.taxis = {(taxi.origin, taxi.destination): taxi.minutes for taxi in day.taxis}
        self.trains = trains_of(day)
        self.pieces: Mapping[str, tuple[tuple[str, str], int]] = {
            task.id: (train, index)
            for train, tasks in self.trains.items()
            for index, task in enumerate(tasks)
        }
        self.stops = {name: name for name in day.places}
        """For each station, a stop that the feed knows."""
        self.stops |= {station: stop for stop, station in excerpt_of(day).stations.items()}
        for task in day.tasks:
            trip = trip_of(day, task)
            self.stops |= {task.origin: trip.first_stop_id, task.destination: trip.last_stop_id}
        self.canteens = {self.stops[name] for name, place in day.places.items() if place.canteen}
        self.canteens |= {
            trip_of(day, task).last_stop_id
            for task in day.tasks
            if day.places[task.destination].canteen
        }

    def records(self) -> Iterator[RowValues]:
        for duty in self.day.duties:
            for number, step in enumerate(self._run(duty), start=1):
                run = {"service_id": SERVICE, "run_id": duty.id}
                place = {"event_sequence": 10 * number, "job_type": job_type(duty)}
                times = {key: _gtfs_time(getattr(step, key)) for key in ("start_time", "end_time")}
                yield run | place | step._asdict() | times

    def _run(self, duty: Duty) -> Iterator[_EventRow]:
        home, away = self.stops[duty.base], self.stops[duty.end_station]
        standby = _EventRow("Reserve", home, duty.starts, home, duty.ends)
        work = list(self._movements(duty)) or [standby] * duty.reserve
        steps = [
            _EventRow("Sign-on", home, duty.starts, home, duty.starts),
            *work,
            _EventRow(sign_off(duty), away, duty.ends, away, duty.ends),
        ]
        yield steps[0]
        for step, following in pairwise(steps):
            yield from self._pause(step, following)
            yield following

    def _pause(self, step: _EventRow, following: _EventRow) -> Iterator[_EventRow]:
        """A break, or the walk to another platform, so that each event begins where one ended."""
        here, there = step.end_location, following.start_location
        starts, ends = step.end_time, max(step.end_time, following.start_time)
        if here in self.canteens and ends - starts >= max(1, self.day.rules.min_break):
            yield _EventRow("Break", here, starts, there, ends)
        elif here != there:
            yield _EventRow("Change of platform", here, starts, there, ends)

    def _movements(self, duty: Duty) -> Iterator[_EventRow]:
        def stint(position: int) -> object:
            """The same for legs that follow each other along one trip, in one role."""
            leg = duty.legs[position]
            if isinstance(leg, TaxiTrip):
                return position
            train, index = self.pieces[leg.task]
            return type(leg), train, index - position

        for _, positions in groupby(range(len(duty.legs)), stint):
            legs = [duty.legs[position] for position in positions]
            if isinstance(legs[0], TaxiTrip):
                yield self._taxi(legs[0])
            else:
                tasks = [self.tasks[leg.task] for leg in legs if not isinstance(leg, TaxiTrip)]
                yield self._trip("Drive" if isinstance(legs[0], Drive) else "Ride", tasks)

    def _taxi(self, leg: TaxiTrip) -> _EventRow:
        arrives = leg.departs + self.taxis.get((leg.origin, leg.destination), 0)
        origin, destination = self.stops[leg.origin], self.stops[leg.destination]
        return _EventRow("Taxi", origin, leg.departs, destination, arrives)

    def _trip(self, kind: str, tasks: Sequence[Task]) -> _EventRow:
        first, last = tasks[0], tasks[-1]
        train = self.trains[self.pieces[first.id][0]]
        start, end = trip_of(self.day, first), trip_of(self.day, last)
        # A blank flag claims nothing: a trip that was merged may reach further than its train.
        flags = "" if first is train[0] else "1", "" if last is train[-1] else "1"
        times_and_places = start.first_stop_id, first.departs, end.last_stop_id, last.arrives
        return _EventRow(kind, *times_and_places, start.trip_id, *flags)


def _supplements(day: Day, stops: Mapping[str, str]) -> dict[str, list[RowValues]]:
    """The rows of each of `_SUPPLEMENTS`. ``stops`` has the stop id to use for each station."""
    feed = excerpt_of(day)
    trains = {
        trip: tasks
        for (trip, _), tasks in trains_of(day).items()
        if tasks[0].id not in day.trips or (feed.trips and trip not in feed.trips)
    }
    calls = {trip: _calls(day, tasks, stops) for trip, tasks in trains.items()}
    used = {stop for own in calls.values() for stop, _ in own}.difference(feed.stations)
    places = [place for place in day.places.values() if place.id in used or not day.trips]
    known = {series: route for route, series in series_of_routes(day, feed).items()}
    services = {trip: day.services[tasks[0].train] for trip, tasks in trains.items()}
    routes = {trip: known.get(s.series, s.series or SERVICE) for trip, s in services.items()}
    always = dict.fromkeys(WEEKDAYS, 1) | {"start_date": 20000101, "end_date": 20991231}
    service: dict[str, object] = {"service_id": SERVICE}
    tables: list[list[RowValues]] = [
        [] if day.date else [service | always],
        [service | {"date": f"{day.date:%Y%m%d}", "exception_type": 1}] if day.date else [],
        [
            {
                "stop_id": place.id,
                "stop_name": place.name,
                "stop_lat": place.latitude,
                "stop_lon": place.longitude,
            }
            for place in places
        ],
        [
            {"route_id": route, "route_short_name": route, "route_type": _RAIL}
            for route in dict.fromkeys(routes.values())
            if route not in known.values()
        ],
        [
            {
                "route_id": route,
                **service,
                "trip_id": trip,
                "TODS_trip_type": "deadhead" if services[trip].category == EMPTY else "",
            }
            for trip, route in routes.items()
        ],
        [
            {
                "trip_id": trip,
                "stop_sequence": number,
                "stop_id": name,
                "arrival_time": _gtfs_time(stop.arrives),
                "departure_time": _gtfs_time(stop.departs),
            }
            for trip, own in calls.items()
            for number, (name, stop) in enumerate(own, start=1)
        ],
    ]
    return dict(zip(_SUPPLEMENTS, tables, strict=True))


def _calls(day: Day, tasks: Sequence[Task], stops: Mapping[str, str]) -> list[tuple[str, Stop]]:
    """A train's calls, each with its stop id. At its tasks' ends that is the one of the events."""
    names = dict(stops) if tasks[0].id in day.trips else {}
    for task in tasks:
        trip = trip_of(day, task)
        names |= {task.origin: trip.first_stop_id, task.destination: trip.last_stop_id}
    return [(names.get(s.station, s.station), s) for s in way_of(day, tasks) if s.calls]


def _gtfs_time(minutes: int) -> str:
    return f"{format_time(minutes)}:00"

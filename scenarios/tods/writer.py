"""Writing a day's duties as a TODS package."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

from rescheduler import Drive, Duty, InputError, Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.spreadsheet import as_cell, csv_text, shielded
from rescheduler.common.storage import FilePath, write_atomically
from scenarios.day import Day, Stop
from scenarios.day.feed_excerpt import WEEKDAYS, excerpt_of
from scenarios.tables.day_layout import DAY_FILE, entries
from scenarios.tods.amendments import EMPTY, series_of_routes
from scenarios.tods.events import FILE, SERVICE, job_type, sign_off
from scenarios.tods.timetable import trains_of, trip_of, way_of

_Rows: TypeAlias = list[tuple[object, ...]]

_RAIL = 2
_TIMES = ("arrival_time", "departure_time")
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


_COLUMNS = {
    FILE: ("service_id", "run_id", "event_sequence", "job_type", *_EventRow._fields),
    "calendar_supplement.txt": ("service_id", *WEEKDAYS, "start_date", "end_date"),
    "calendar_dates_supplement.txt": ("service_id", "date", "exception_type"),
    "stops_supplement.txt": ("stop_id", "stop_name", "stop_lat", "stop_lon"),
    "routes_supplement.txt": ("route_id", "route_short_name", "route_type"),
    "trips_supplement.txt": ("route_id", "service_id", "trip_id", "TODS_trip_type"),
    "stop_times_supplement.txt": ("trip_id", "stop_sequence", "stop_id", *_TIMES),
}


def write_tods(day: Day, folder: FilePath, *, force: bool = False) -> list[Path]:
    """Write ``run_events.txt``, and the supplements that define what the day's feed does not."""
    folder = Path(folder)
    held = [path.name for path in entries(folder)]
    if DAY_FILE in held:
        raise InputError("is a day folder; choose another for the TODS files", file=folder)
    earlier = [name for name in _COLUMNS if name in held]
    if earlier and not force:
        cause = f"holds {earlier[0]} already; choose another folder, or replace it with --force"
        raise InputError(cause, file=folder)
    writer = _Writer(day)
    tables = _supplements(day, writer.stops) | {FILE: writer.records()}
    bare = set(bare_ids(day))
    for name, records in tables.items():
        if records:
            rows = (map(partial(_cell, bare), _COLUMNS[name], record) for record in records)
            write_atomically(folder / name, csv_text([_COLUMNS[name], *rows]))
        elif name in earlier:
            (folder / name).unlink()
    return [folder / name for name, records in tables.items() if records]


def bare_ids(day: Day) -> list[str]:
    """The feed's ids that look like formulas. They are not escaped, so that they still match."""
    trips = (trip_of(day, task) for task in day.tasks if task.id in day.trips)
    ids = {text for trip in trips for text in (trip.trip_id, trip.first_stop_id, trip.last_stop_id)}
    return sorted(text for text in ids if shielded(text) != text)


def _cell(bare: Collection[str], column: str, value: object) -> str:
    if column.endswith("_time"):
        return f"{format_time(cast(int, value))}:00"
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

    def records(self) -> _Rows:
        return [
            (SERVICE, duty.id, 10 * number, job_type(duty), *event)
            for duty in self.day.duties
            for number, event in enumerate(self._run(duty), start=1)
        ]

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


def _supplements(day: Day, stops: Mapping[str, str]) -> dict[str, _Rows]:
    """The rows of each supplement file. ``stops`` has the stop id to use for each station."""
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
    new = [route for route in dict.fromkeys(routes.values()) if route not in known.values()]
    always = (SERVICE, *[1] * len(WEEKDAYS), 20000101, 20991231)
    return {
        "calendar_supplement.txt": [] if day.date else [always],
        "calendar_dates_supplement.txt": [(SERVICE, f"{day.date:%Y%m%d}", 1)] if day.date else [],
        "stops_supplement.txt": [(p.id, p.name, p.latitude, p.longitude) for p in places],
        "routes_supplement.txt": [(route, route, _RAIL) for route in new],
        "trips_supplement.txt": [
            (route, SERVICE, trip, "deadhead" if services[trip].category == EMPTY else "")
            for trip, route in routes.items()
        ],
        "stop_times_supplement.txt": [
            (trip, number, name, stop.arrives, stop.departs)
            for trip, own in calls.items()
            for number, (name, stop) in enumerate(own, start=1)
        ],
    }


def _calls(day: Day, tasks: Sequence[Task], stops: Mapping[str, str]) -> list[tuple[str, Stop]]:
    """A train's calls, each with its stop id. At its tasks' ends that is the one of the events."""
    names = dict(stops) if tasks[0].id in day.trips else {}
    for task in tasks:
        trip = trip_of(day, task)
        names |= {task.origin: trip.first_stop_id, task.destination: trip.last_stop_id}
    return [(names.get(s.station, s.station), s) for s in way_of(day, tasks) if s.calls]

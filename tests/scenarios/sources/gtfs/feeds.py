"""Small feeds, written from timetables such as ``"A 7:00, B 7:10/7:12, C 7:20"``."""

from datetime import date
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from rescheduler.common.clock import format_time
from scenarios import import_gtfs

WEDNESDAY = date(2026, 3, 18)
CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20260302,20260327\n"
)
LINE = {name: (7 * number, 0) for number, name in enumerate("ABCDEF")}
"""Kilometres north and east."""
TRIPS = {"1": "A 7:00, B 7:10, C 7:20", "2": "C 7:30, B 7:40, A 7:50"}


def tables(trips=TRIPS, stations=LINE, routes=None, blocks=None, **files):
    """The text of each file. A trip is on route ``r`` unless ``routes`` says otherwise."""
    stops = [
        f"{s},{s} town,{n / 111.2:.6f},{10 + e / 111.2:.6f}\n" for s, (n, e) in stations.items()
    ]
    listed = [f"{(routes or {}).get(t, 'r')},week,{t},{(blocks or {}).get(t, '')}\n" for t in trips]
    times = []
    for trip, calls in trips.items():
        for number, call in enumerate(calls.split(", ")):
            stop, _, time = call.partition(" ")
            arrives, departs = time.split("/")[0], time.split("/")[-1]
            times.append(f"{trip},{arrives},{departs},{stop},{5 * number}\n")
    made = {
        "agency": "agency_id,agency_name\nx,Example Rail\n",
        "calendar": CALENDAR,
        "routes": "route_id,agency_id,route_short_name,route_type\nr,x,R1,2\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(stops),
        "trips": "route_id,service_id,trip_id,block_id\n" + "".join(listed),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "".join(times),
    }
    return made | files


def zipped(folder, files, prefix="", encoding="utf-8"):
    """A file whose text is None is left out."""
    with ZipFile(folder / "feed.zip", "w", ZIP_DEFLATED) as archive:
        for name, text in files.items():
            if text is not None:
                archive.writestr(f"{prefix}{name}.txt", text.encode(encoding))
    return folder / "feed.zip"


def imported(folder, files, day=WEDNESDAY, **choice):
    return import_gtfs(zipped(folder, files), day, **choice)


def timetable(day, train):
    """A train's stations and departures, in brackets where it runs through."""
    tasks = [task for task in day.tasks if task.train == train]
    stops = [stop for task in tasks for stop in day.stops[task.id][:-1]]
    return ", ".join(
        ("{} {}" if stop.calls else "({} {})").format(stop.station, format_time(stop.departs))
        for stop in [*stops, day.stops[tasks[-1].id][-1]]
    )


def turns(day):
    trains = {task.id: task.train for task in day.tasks}
    return {t.train: trains[t.next] for t in day.tasks if t.next and trains[t.next] != t.train}


def case(name):
    """The files of one of the small feeds in ``cases``."""
    return {
        path.stem: path.read_text() for path in (Path(__file__).parent / "cases" / name).iterdir()
    }


def with_shapes(files, shapes):
    """Give each trip that is named a shape of its own, through points in kilometres."""
    rows = (
        f"{trip},{north / 111.2:.6f},{10 + east / 111.2:.6f},{10 * number}\n"
        for trip, points in shapes.items()
        for number, (north, east) in enumerate(points)
    )
    header, *trips = files["trips"].splitlines()
    named = (f"{row},{trip if (trip := row.split(',')[2]) in shapes else ''}" for row in trips)
    return files | {
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + "".join(rows),
        "trips": "\n".join([f"{header},shape_id", *named]),
    }


def lines(trips, stations, route_type=2):
    """A feed in which each trip has a route of its own."""
    rows = "".join(f"{trip},x,{trip},{route_type}\n" for trip in trips)
    routes = "route_id,agency_id,route_short_name,route_type\n" + rows
    return tables(trips, stations, {trip: trip for trip in trips}) | {"routes": routes}


def passed(day):
    """The stations that each series runs through without a call."""
    found = {service.series: set() for service in day.services.values()}
    for task in day.tasks:
        stations = (stop.station for stop in day.stops[task.id] if not stop.calls)
        found[day.services[task.train].series].update(stations)
    return {series: "".join(sorted(stations)) for series, stations in found.items() if stations}

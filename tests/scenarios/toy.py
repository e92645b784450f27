"""A small generated railway with a legal crew plan: 160 tasks, 24 duties and 6 reserves.

::

    W -- a -- M -- b -- c -- d -- E
              |
              f -- N

Capitals are relief points, where every train can turn. Intercities can also turn at b, and
stopping trains at a, b, c and d. Three hourly lines run from 06:00 until after midnight.
"""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from rescheduler import Drive, Duty, Task, Taxi
from scenarios import Day, Disruption, Place, Service, Stop, Study, TwoPoint

BOTH, STOPPING = frozenset({"intercity", "stopping"}), frozenset({"stopping"})
PLACES = (
    Place("W", "Westhaven", 52.0, 4.0, relief=True, canteen=True, base=True, turns=BOTH),
    Place("a", "Aldmere", 52.0, 4.3, turns=STOPPING),
    Place("M", "Midford", 52.0, 4.6, relief=True, canteen=True, base=True, turns=BOTH),
    Place("b", "Birchley", 52.0, 4.8, turns=BOTH),
    Place("c", "Coldbrook", 52.0, 5.0, turns=STOPPING),
    Place("d", "Dunwick", 52.0, 5.2, turns=STOPPING),
    Place("E", "Eastgate", 52.0, 5.4, relief=True, canteen=True, base=True, turns=BOTH),
    Place("f", "Fenside", 52.1, 4.6),
    Place("N", "Northend", 52.2, 4.6, relief=True, turns=BOTH),
)
TAXI_MINUTES = {"WM": 40, "ME": 50, "MN": 30, "WE": 85, "WN": 60, "EN": 70}
DWELL = 2


class Line(NamedTuple):
    """An hourly line. ``out`` and ``back`` are its departures, in minutes after the hour."""

    series: int
    category: str
    stations: tuple[str, ...]
    minutes: tuple[int, ...]
    out: int
    back: int
    units: int


LINES = (
    Line(100, "intercity", tuple("WaMbcdE"), (15, 15, 10, 10, 10, 10), 0, 90, units=3),
    Line(200, "stopping", tuple("MbcdE"), (12, 13, 12, 13), 15, 75, units=2),
    Line(300, "stopping", tuple("WaMfN"), (17, 18, 12, 13), 20, 95, units=3),
)
HOURS = range(6, 22)


def _train(number, stations, minutes, departs, relief):
    """A train's tasks, each with its stops."""
    stops, time, letters = [Stop(stations[0], departs, departs)], departs, iter("abcdefgh")
    for station, running in zip(stations[1:], minutes, strict=True):
        time += running
        stops.append(Stop(station, time, time))
        if station in relief:
            name, first = f"{number}/{next(letters)}", stops[0]
            yield Task(name, str(number), first.station, station, first.departs, time), tuple(stops)
            time += DWELL
            stops = [Stop(station, time, time)]


def timetable_day(name, places, lines):
    """A day without a crew plan. A line's trains are numbered twice the hour, and one more back."""
    relief = {place.id for place in places if place.relief}
    tasks, stops, services = [], {}, {}
    for line in lines:
        rotations = [[] for _ in range(line.units)]
        for hour in HOURS:
            for number, way, offset in ((2 * hour, 1, line.out), (2 * hour + 1, -1, line.back)):
                train, departs = line.series + number, 60 * hour + offset
                services[str(train)] = Service(str(line.series), line.category)
                route = line.stations[::way], line.minutes[::way]
                for task, its_stops in _train(train, *route, departs, relief):
                    rotations[hour % line.units].append(task)
                    stops[task.id] = its_stops
        for rotation in rotations:
            tasks += [replace(task, next=onward.id) for task, onward in pairwise(rotation)]
            tasks.append(rotation[-1])
    tasks.sort(key=lambda task: (task.departs, task.id))
    return Day(name, {place.id: place for place in places}, tuple(tasks), stops, services)


def _duties(day):
    """Each duty is two trips out and back, four hours apart."""
    for line in LINES:
        for hour in (*HOURS[:4], *HOURS[8:12]):
            trains = {str(line.series + 2 * hour + later) for later in (0, 1, 8, 9)}
            tasks = [task for task in day.tasks if task.train in trains]
            base, legs = line.stations[0], tuple(Drive(task.id) for task in tasks)
            starts, ends = tasks[0].departs - 10, tasks[-1].arrives + 10
            yield Duty(f"{base} {line.series + hour}", base, starts, ends, legs)
    for base in "WME":
        for number, hour in enumerate((6, 14), start=1):
            yield Duty(f"{base} R{number}", base, 60 * hour, 60 * (hour + 8), reserve=True)


@cache
def toy_day():
    day = timetable_day("toy", PLACES, LINES)
    taxis = (Taxi(*pair[::way], time) for pair, time in TAXI_MINUTES.items() for way in (1, -1))
    return replace(day, taxis=tuple(taxis), duties=tuple(_duties(day)))


def toy_study(**changes):
    """Two or three hours without trains between c and d, from 09:00."""
    disruption = Disruption((("c", "d"),), 540, 120, 180, 30, 0.0, TwoPoint(120, 180, 0.5))
    return replace(Study("toy", toy_day(), ("es", "wqr", "sqr"), 4, 1, (disruption,)), **changes)

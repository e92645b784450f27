"""A day's tasks and stations by the ids that GTFS and TODS use for them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from rescheduler import InputError, Task
from rescheduler.common.clock import format_time
from scenarios.day import Day, Stop, Trip, can_follow
from scenarios.day.station_names import label
from scenarios.tables.cells import whole
from scenarios.tods import events as words
from scenarios.tods.events import RunEvent
from scenarios.tods.package import Package

ENDS = ("start", "end")

_TOLERANCE = 60  # Minutes by which an event may differ from its train: it includes preparation.
_BLOCK_TOLERANCE = 15  # Less, since a block's next train may call at the same station soon after.


def trip_of(day: Day, task: Task) -> Trip:
    """A task's trip. Without a feed, the train's id is the trip's and station ids are stop ids."""
    trip = day.trips.get(task.id) or Trip(task.train)
    first, last = trip.first_stop_id or task.origin, trip.last_stop_id or task.destination
    return replace(trip, first_stop_id=first, last_stop_id=last)


def trains_of(day: Day) -> dict[tuple[str, str], list[Task]]:
    """The tasks of each trip and train, in order. A trip with a frequency has many trains."""
    trains = defaultdict(list)
    for task in _in_order(day.tasks):
        trains[trip_of(day, task).trip_id, task.train].append(task)
    return dict(trains)


def _in_order(tasks: Iterable[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: (task.departs, task.arrives))


def _journeys(day: Day) -> dict[str, list[list[Task]]]:
    """For each trip, the tasks of each of its departures, with those of trains that carry it."""
    journeys: dict[str, list[list[Task]]] = defaultdict(list)
    for task in _in_order(day.tasks):
        trip = trip_of(day, task)
        for name in {trip.trip_id, *trip.coupled}:
            begun = journeys[name][::-1]
            same = (tasks for tasks in begun if tasks[-1].train == task.train)
            met = (tasks for tasks in begun if can_follow(tasks[-1], task))
            if journey := next(same, None) or next(met, None):
                journey.append(task)
            else:
                journeys[name].append([task])
    return dict(journeys)


def way_of(day: Day, tasks: Sequence[Task]) -> list[Stop]:
    """A train's stops. Where one task ends and the next begins there is a single one."""
    way: list[Stop] = []
    for task in tasks:
        first, *rest = day.stops[task.id]
        if way and way[-1].station == first.station:
            first = Stop(first.station, way.pop().arrives, first.departs)
        way += [first, *rest]
    return way


def stations_of_stops(day: Day, package: Package) -> dict[str, str]:
    """For each stop id that a package may use, its station in the day."""
    stations = {name: name for name in day.places}
    stations |= {stop: name for stop, name in package.feed.stations.items() if name in day.places}
    for task in day.tasks:
        trip = trip_of(day, task)
        stations[trip.first_stop_id], stations[trip.last_stop_id] = task.origin, task.destination
    for stop, parent in package.parent_stations.items():
        if parent in stations:
            stations.setdefault(stop, stations[parent])
    return stations


class TimetableIndex:
    """Finds the stations and the tasks that run events speak of."""

    def __init__(self, day: Day, package: Package, blocks: Mapping[str, str]) -> None:
        """``blocks`` has the block of each trip."""
        self.day = day
        self.trips = _journeys(day)
        self.blocks: dict[str, list[list[Task]]] = {}
        for trip, block in blocks.items():
            if trip in self.trips:
                self.blocks.setdefault(block, []).extend(self.trips[trip])
        self._stations = stations_of_stops(day, package)
        self._leaving: dict[tuple[str | None, int], list[list[Task]]] = defaultdict(list)
        for tasks in trains_of(day).values():
            for index, task in enumerate(tasks):
                self._leaving[task.origin, task.departs].append(tasks[index:])

    def station(self, event: RunEvent, end: str) -> str | None:
        """Where an event has its ``start`` or its ``end``, if that is a station of the day."""
        return self._stations.get(event.row[f"{end}_location"])

    def relief_point(self, event: RunEvent, end: str) -> str | None:
        station = self.station(event, end)
        return station if station and self.day.places[station].relief else None

    def stays(self, event: RunEvent) -> bool:
        """Whether an event ends where it starts."""
        start, end = (self.station(event, e) or event.row[f"{e}_location"] for e in ENDS)
        return start == end

    def trains(self, event: RunEvent) -> Sequence[Sequence[Task]]:
        """The trains of an event's trip, or else of a block that it may work."""
        if event.trip:
            return self.trips.get(event.trip, ())
        waits = event.stands_by and not words.AS_DIRECTED.search(event.kind)
        if waits or words.ON_THE_ROAD.search(event.kind):
            return ()
        if event.is_ancillary and not words.DRIVING.search(event.kind):
            return ()
        return self.blocks.get(event.block, ())

    def tasks(self, event: RunEvent) -> Sequence[Task]:
        """The tasks on which an event has the driver on board."""
        trains = self.trains(event)
        if not trains:
            return self._same_train(event) if event.trip or words.DRIVING.search(event.kind) else ()
        if event.trip:
            return self._of_trip(event, trains)
        tasks = {task.id: task for train in trains for task in train if _covers(event, [task])}
        return _in_order(tasks.values())

    def changes_in_mid_task(self, event: RunEvent) -> Iterator[str]:
        """The stations at which an event has the driver board or leave, though no task is cut."""
        if event.trip and self.stays(event):
            return
        tolerance = _TOLERANCE if event.trip else _BLOCK_TOLERANCE
        start, end = self.station(event, "start"), self.station(event, "end")
        for task in (task for train in self.trains(event) for task in train):
            stops = self.day.stops[task.id]
            for before, stop, after in zip(stops, stops[1:], stops[2:], strict=False):
                boards = stop.station == start and event.ends >= after.arrives
                leaves = stop.station == end and event.starts <= before.departs
                if stop.calls and (
                    (boards and abs(stop.departs - event.starts) <= tolerance)
                    or (leaves and abs(stop.arrives - event.ends) <= tolerance)
                ):
                    yield stop.station

    def _of_trip(self, event: RunEvent, trains: Sequence[Sequence[Task]]) -> Sequence[Task]:
        """The tasks of an event's trip, or none if it only prepares, awaits or travels to it."""
        ancillary = event.is_ancillary or self.stays(event)
        try:
            tasks = self._between_its_places(event, trains)
        except InputError:
            meets = any(event.overlaps(train[0].departs, train[-1].arrives) for train in trains)
            if ancillary or not (meets or words.DRIVING.search(event.kind)):
                return ()
            raise
        if ancillary and not _covers(event, tasks):
            return ()
        departs, arrives = tasks[0].departs, tasks[-1].arrives
        if departs < event.starts - _TOLERANCE or arrives > event.ends + _TOLERANCE:
            times = f"from {format_time(departs)} to {format_time(arrives)}"
            raise event.row.fault(f"trip {event.trip!r} runs there {times}, outside this event")
        return tasks

    def _between_its_places(
        self, event: RunEvent, trains: Sequence[Sequence[Task]]
    ) -> Sequence[Task]:
        starts = [(t, i) for t in trains for i in self._cuts(event, "start", t)]
        if not starts:
            raise self._no_relief(event, "start")
        train, first = min(starts, key=lambda s: abs(s[0][s[1]].departs - event.starts))
        rest = train[first:]
        if not (ends := self._cuts(event, "end", rest)):
            raise self._no_relief(event, "end")
        return rest[: 1 + min(ends, key=lambda last: abs(rest[last].arrives - event.ends))]

    def _cuts(self, event: RunEvent, end: str, train: Sequence[Task]) -> list[int]:
        """The tasks of a train with which an event may have its ``start`` or its ``end``."""
        here, flag = self.relief_point(event, end), whole(event.row[f"{end}_mid_trip"])
        places = [task.origin if end == "start" else task.destination for task in train]
        if cuts := [index for index, place in enumerate(places) if place == here]:
            return cuts
        # Where a relief point has cut a task, the day does not know the feed's platform.
        if event.row[f"{end}_location"] not in self._stations:
            times = [task.departs if end == "start" else task.arrives for task in train]
            if (time := event.starts if end == "start" else event.ends) in times:
                return [times.index(time)]
        # The event may reach beyond the train, for instance to a yard.
        if end == "start":
            return [0] if flag != "1" and event.starts <= train[0].departs else []
        return [len(train) - 1] if flag != "1" and event.ends >= train[-1].arrives else []

    def _same_train(self, event: RunEvent) -> Sequence[Task]:
        """The tasks with the event's places and times, for a coupled trip that is not listed."""
        goal = self.relief_point(event, "end"), event.ends
        for tasks in self._leaving.get((self.relief_point(event, "start"), event.starts), ()):
            for index, task in enumerate(tasks):
                if (task.destination, task.arrives) == goal:
                    return tasks[: index + 1]
        return ()

    def _no_relief(self, event: RunEvent, end: str) -> InputError:
        station, stop = self.station(event, end), event.row[f"{end}_location"]
        where = label(self.day.places[station]) if station else f"the stop {stop!r}"
        verb = "board" if end == "start" else "leave"
        cause = f"trip {event.trip!r} has no call at {where} at which to {verb} it"
        return event.row.fault(cause, f"{end}_location")


def _covers(event: RunEvent, tasks: Sequence[Task]) -> bool:
    """Whether an event lasts for more than half of the tasks' time."""
    departs, arrives = tasks[0].departs, tasks[-1].arrives
    shared = min(event.ends, arrives) - max(event.starts, departs)
    return 2 * shared > arrives - departs or shared == arrives - departs

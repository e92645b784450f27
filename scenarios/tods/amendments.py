"""The day after a package's supplement files have deleted, changed and added trips."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, groupby, pairwise

from rescheduler import InputError, Task
from rescheduler.common.clock import format_time
from scenarios.day import MIN_TURN, Day, Service, Stop, Trip, can_follow, in_order
from scenarios.day.feed_excerpt import FeedExcerpt, FeedTrip
from scenarios.day.geography import distance_marks, interpolate, spot
from scenarios.day.network import network_of
from scenarios.day.relief import as_task_stops, cuts_at_stations, passed_uncut, task_name
from scenarios.tables import cells
from scenarios.tables.table import Row
from scenarios.tods.events import RunEvent, minute, ordinal
from scenarios.tods.package import Notes, Package, is_deleted
from scenarios.tods.timetable import stations_of_stops, trains_of, trip_of, way_of

_LONGEST_WAIT = 120  # Minutes, as in the import of a feed.

EMPTY = "empty"
"""The category of a train without passengers."""

_RAIL = re.compile(r"(1|2|12|[14][0-9][0-9])(\.0)?")  # Route types, with the extended ones.


@dataclass(frozen=True, slots=True)
class NumberedCall:
    stop: Stop
    stop_id: str = ""
    sequence: int | None = None
    """Its ``stop_sequence``, if the day knows it."""


def series_of_routes(day: Day, feed: FeedExcerpt) -> dict[str, str]:
    """For each route that was imported, the series of its trains."""
    return {
        feed.trips[trip.trip_id].route_id: day.services[task.train].series
        for task in day.tasks
        if (trip := day.trips.get(task.id)) and trip.trip_id in feed.trips
    }


def amended(
    day: Day, package: Package, running: Mapping[str, bool], events: list[RunEvent], notes: Notes
) -> tuple[Day, dict[str, str]]:
    """The day with the package's supplements and blocks applied, and the block of each trip.

    ``running`` says for each service whether it runs on the day.
    """
    public = {name: trip.block_id for name, trip in package.feed.trips.items() if trip.block_id}
    stated = dict(sorted((e.trip, e.block) for e in events if e.trip and e.block))
    supplemented = {name: row["block_id"] for name, row in package.trips.items() if row["block_id"]}
    blocks = stated | public | supplemented
    editor = _DayEditor(day, package)
    own_blocks = {blocks[trip] for trip in editor.trains if trip in blocks}
    for trip in sorted({*editor.trains, *editor.carried, *package.trips}):
        try:
            if trip not in editor.trains and trip not in editor.carried:
                row = package.trips[trip]
                is_train = editor.is_rail(row["route_id"], blocks.get(trip) in own_blocks)
                if is_train and running.get(row["service_id"]) and editor.add(trip, row):
                    notes.add("trips that the supplements add", trip)
            elif editor.is_withdrawn(trip, running):
                editor.delete(trip)
                notes.add("trips that the supplements delete", trip)
            elif editor.change(trip):
                notes.add("trips that the supplements change", trip)
        except InputError as error:
            notes.fault(f"the stop times of trip {trip} are not applied", error)
    restated = sorted({block for trip, block in blocks.items() if public.get(trip) != block})
    return _follow_blocks(editor.finished(), blocks, restated, notes), blocks


class _DayEditor:
    """A day whose trains are being changed."""

    def __init__(self, day: Day, package: Package) -> None:
        self.day, self.package = day, package
        self.tasks = {task.id: task for task in day.tasks}
        self.places, self.services = dict(day.places), dict(day.services)
        self.stops, self.trips = dict(day.stops), dict(day.trips)
        self.trains: dict[str, list[list[Task]]] = defaultdict(list)
        for (trip, _), tasks in trains_of(day).items():
            self.trains[trip].append(tasks)
        self.carried: dict[str, list[str]] = defaultdict(list)
        """For each trip that runs coupled to another, the tasks that carry it."""
        for task, own in day.trips.items():
            for trip in own.coupled:
                self.carried[trip].append(task)
        self._stations = stations_of_stops(day, package)
        self._series = series_of_routes(day, package.feed)
        self._changing = {station.id for station in day.stations} - passed_uncut(day)

    def is_withdrawn(self, trip: str, running: Mapping[str, bool]) -> bool:
        """Whether the trip or its route is deleted, or its service no longer runs on the day."""
        route, service = self._route_and_service(trip)
        rows = self.package.trips.get(trip), self.package.routes.get(route)
        return any(row and is_deleted(row) for row in rows) or not running.get(service, True)

    def is_rail(self, route: str, in_a_block_of_trains: bool) -> bool:
        row = self.package.routes.get(route)
        if route in self._series or (row and _RAIL.fullmatch(row["route_type"])):
            return True
        # Without an excerpt of the feed, the day cannot tell its routes from the others.
        return in_a_block_of_trains or bool(route and not row and not self.package.feed.trips)

    def delete(self, trip: str) -> None:
        """Remove a trip's tasks. A task that also carries a coupled trip is kept for that trip."""
        own = [task.id for train in self.trains.get(trip, ()) for task in train]
        for task in (*own, *self.carried.get(trip, ())):
            piece = self.trips.get(task)
            others = {piece.trip_id, *piece.coupled} - {trip} if piece else set()
            if piece and others:
                name = piece.trip_id if piece.trip_id in others else min(others)
                self.trips[task] = replace(piece, trip_id=name, coupled=frozenset(others - {name}))
            else:
                self._remove(task)

    def change(self, trip: str) -> bool:
        """Apply the supplements to a trip of the day. Returns whether that changed it."""
        listed, rows = self.package.feed.trips.get(trip), self.package.stop_times.get(trip, [])
        if not rows and (not listed or self.package.deleted_stops.isdisjoint(listed.stops)):
            return False
        trains = self.trains.get(trip, [])
        pieces = [self.trips[t.id] for train in trains for t in train if t.id in self.trips]
        if len(trains) != 1 or trip in self.carried or any(piece.coupled for piece in pieces):
            raise InputError("it runs coupled to another trip, or has a frequency")
        before = _numbered(way_of(self.day, old := trains[0]), listed, self._stations)
        calls = _supplemented(before, rows, self._stations, self.package.deleted_stops)
        if [call.stop for call in calls] == [call.stop for call in before]:
            return False
        for task in old:
            self._remove(task.id)
        if len(calls) > 1:
            self._make_tasks(old[0].train, calls, pieces[0] if pieces else None, old)
        return True

    def add(self, trip: str, row: Row) -> bool:
        """Add a trip if it calls at two stations of the day. Returns whether it does."""
        route = self.package.routes.get(row["route_id"])
        if is_deleted(row) or (route and is_deleted(route)):
            return False
        rows = self.package.stop_times.get(trip, [])
        calls = _supplemented([], rows, self._stations, self.package.deleted_stops)
        if len(calls) < 2:
            return False
        stem = trip[: cells.MAX_NAME // 2]
        names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
        train = next(name for name in names if name not in self.services)
        empty = self.package.is_empty_run(trip)
        self.services[train] = Service(train, EMPTY) if empty else self._service(row["route_id"])
        self._make_tasks(train, calls, Trip(trip, service_id=row["service_id"]), [])
        return True

    def finished(self) -> Day:
        if not self.tasks:
            raise InputError("its supplements leave no train on this day")
        tasks, trains = tuple(self.tasks.values()), {task.train for task in self.tasks.values()}
        services = {train: kind for train, kind in self.services.items() if train in trains}
        day = replace(self.day, places=self.places, tasks=tasks, services=services)
        day = replace(day, stops=self.stops, trips=self.trips)
        return day if tasks == self.day.tasks else _repair_turns(self.day, day)

    def _route_and_service(self, trip: str) -> tuple[str, str]:
        listed, row = self.package.feed.trips.get(trip), self.package.trips.get(trip)
        route, service = (listed.route_id, listed.service_id) if listed else ("", "")
        if not listed and (trains := self.trains.get(trip)):
            if not (piece := self.day.trips.get(trains[0][0].id)):
                return route, service  # A train that came from no feed is on no calendar.
            service = piece.service_id
        return (row and row["route_id"]) or route, (row and row["service_id"]) or service

    def _service(self, route: str) -> Service:
        """The series of a route, and the category of most of its trains or else of the day's."""
        row = self.package.routes.get(route)
        name = row and (row["route_short_name"] or row["route_long_name"])
        series = self._series.get(route) or (name or route)[: cells.MAX_NAME]
        kinds = list(self.day.services.values())
        alike = [kind for kind in kinds if kind.series == series] or kinds
        return Service(series, Counter(sorted(k.category for k in alike)).most_common(1)[0][0])

    def _remove(self, task: str) -> None:
        for table in (self.tasks, self.stops, self.trips):
            table.pop(task, None)

    def _make_tasks(
        self, train: str, calls: Sequence[NumberedCall], trip: Trip | None, old: Sequence[Task]
    ) -> None:
        """Make the tasks of a train. They take over the ids and the terms of its ``old`` ones."""
        way = list(self._along_the_track(calls, [stop.station for stop in way_of(self.day, old)]))
        for end in (way[0], way[-1]):
            self.places[end.stop.station] = replace(self.places[end.stop.station], relief=True)
        changing = self._changing | {task.origin for task in old[1:]}
        stops = [call.stop for call in way]
        cuts, taken = cuts_at_stations(stops, changing), self.stops.keys() | self.day.stops.keys()
        fresh = (name for n in count(1) if (name := task_name(train, n)) not in taken)
        names = [old[n].id if n < len(old) else next(fresh) for n in range(len(cuts) - 1)]
        onward = [(name, 0) for name in names[1:]]
        last = (old[-1].next, old[-1].min_turn) if old else (None, 0)
        for n, ((i, j), turn) in enumerate(zip(pairwise(cuts), [*onward, last], strict=True)):
            here, there, model = stops[i], stops[j], old[min(n, len(old) - 1)] if old else None
            ends = here.station, there.station, here.departs, there.arrives
            terms = (model.requires, model.cancel_cost) if model else (frozenset[str](), None)
            self.tasks[names[n]] = Task(names[n], train, *ends, terms[0], *turn, terms[1])
            self.stops[names[n]] = as_task_stops(stops[i : j + 1])
            if trip:
                first, final = way[i].stop_id, way[j].stop_id
                self.trips[names[n]] = replace(trip, first_stop_id=first, last_stop_id=final)

    def _along_the_track(
        self, calls: Sequence[NumberedCall], former: list[str]
    ) -> Iterator[NumberedCall]:
        """The calls and the stations between them, on the train's former way or another train's."""
        yield calls[0]
        for left, reached in pairwise(calls):
            route = self._route(left.stop.station, reached.stop.station, former)
            marks = distance_marks(spot(self.places[name]) for name in route)
            times = interpolate(left.stop.departs, reached.stop.arrives, marks)
            for station, time in zip(route[1:-1], times, strict=True):
                yield NumberedCall(Stop(station, time, time, calls=False))
            yield reached

    def _route(self, one: str, other: str, former: list[str]) -> Sequence[str]:
        with suppress(ValueError):
            last = former.index(other, former.index(one))
            return former[max(n for n in range(last) if former[n] == one) : last + 1]
        with suppress(InputError):
            return network_of(self.day).route(one, other)
        return one, other


def _numbered(
    way: Iterable[Stop], trip: FeedTrip | None, stations: Mapping[str, str]
) -> list[NumberedCall]:
    """The stops of a train at which it calls or which its feed lists."""
    listed = list(zip(trip.stops, trip.sequences, strict=False)) if trip else []
    calls = []
    for stop in way:
        here = (n for n, (name, _) in enumerate(listed) if stations.get(name) == stop.station)
        if (index := next(here, None)) is not None and (stop.calls or index == 0):
            calls.append(NumberedCall(stop, *listed[index]))
            del listed[: index + 1]
        elif stop.calls:
            calls.append(NumberedCall(stop))
    return calls


def _supplemented(
    calls: Sequence[NumberedCall],
    rows: Sequence[Row],
    stations: Mapping[str, str],
    deleted_stops: Collection[str],
) -> list[NumberedCall]:
    """The calls after the supplement's rows. Rows at yards and unknown stops are ignored."""
    own, is_numbered = list(calls), any(call.sequence is not None for call in calls)
    for sequence, row in _in_sequence(rows):
        station = stations.get(row["stop_id"])
        index = _index(own, sequence, station)
        if index is not None and is_deleted(row):
            del own[index]
        elif index is not None:
            own[index] = replace(_changed(own[index], row, station), sequence=sequence)
        elif not row["stop_id"] and calls and not is_numbered:
            cause = "the day does not know this trip's stop_sequence; import its feed again"
            raise row.fault(cause, "stop_sequence")
        elif station and not is_deleted(row) and (row["arrival_time"] or row["departure_time"]):
            time = row.need("arrival_time" if row["arrival_time"] else "departure_time", minute)
            call = _changed(NumberedCall(Stop(station, time, time)), row, station)
            own.insert(_position(own, sequence, time), replace(call, sequence=sequence))
    return _checked([call for call in own if call.stop_id not in deleted_stops])


def _in_sequence(rows: Sequence[Row]) -> list[tuple[int, Row]]:
    """Without a ``stop_sequence`` the rows count in order of time, and match none of the feed's."""
    if all(row["stop_sequence"] for row in rows):
        return sorted(((r.need("stop_sequence", ordinal), r) for r in rows), key=lambda r: r[0])
    timed = sorted(
        rows, key=lambda r: r.get("arrival_time", minute, r.get("departure_time", minute, 0))
    )
    return list(enumerate(timed, -len(rows)))


def _index(calls: Sequence[NumberedCall], sequence: int, station: str | None) -> int | None:
    """The call with this ``sequence``, or else the first unnumbered call at the station."""
    by_number = (n for n, call in enumerate(calls) if call.sequence == sequence)
    by_station = (
        n
        for n, call in enumerate(calls)
        if call.stop.station == station and (call.sequence is None or sequence < 0 <= call.sequence)
    )
    return next(by_number, next(by_station, None))


def _position(calls: Sequence[NumberedCall], sequence: int, time: int) -> int:
    return sum(
        call.stop.departs <= time
        if call.sequence is None or sequence < 0
        else call.sequence < sequence
        for call in calls
    )


def _changed(call: NumberedCall, row: Row, station: str | None) -> NumberedCall:
    """The call with a row's stop and times. An unknown stop counts as the same station."""
    old = call.stop
    departs = row.get("departure_time", minute, None)
    arrives = row.get("arrival_time", minute, None)
    if arrives is None:
        arrives = old.arrives if departs is None else min(old.arrives, departs)
    if departs is None:
        departs = max(old.departs, arrives)
    stop = Stop(station or old.station, arrives, departs, old.calls)
    return replace(call, stop=stop, stop_id=row["stop_id"] if station else call.stop_id)


def _checked(calls: Sequence[NumberedCall]) -> list[NumberedCall]:
    """Refuse times that run backwards, merge calls at a station, and give each end one time."""
    times = [(c.stop.station, time) for c in calls for time in (c.stop.arrives, c.stop.departs)]
    for (_, earlier), (station, time) in pairwise(times[1:-1]):
        if time < earlier:
            raise InputError(f"its time would run backwards to {format_time(time)} at {station}")
    merged = []
    for _, group in groupby(calls, key=lambda call: call.stop.station):
        first, *_ = here = list(group)
        merged.append(replace(first, stop=replace(first.stop, departs=here[-1].stop.departs)))
    if len(merged) > 1:
        for end, time in ((0, merged[0].stop.departs), (-1, merged[-1].stop.arrives)):
            merged[end] = replace(merged[end], stop=Stop(merged[end].stop.station, time, time))
    return merged


def _repair_turns(old: Day, new: Day) -> Day:
    """Drop the stock turns that can no longer be made, and link the freed and new trains."""
    before, tasks = {task.id: task for task in old.tasks}, {task.id: task for task in new.tasks}
    for task in new.tasks:
        if task.next and not _can_turn_to(task, tasks.get(task.next)):
            tasks[task.id] = replace(task, next=None, min_turn=0)
        elif task.next and task.min_turn > (wait := tasks[task.next].departs - task.arrives):
            tasks[task.id] = replace(task, min_turn=wait)
    was_fed, fed = {task.next for task in old.tasks}, {task.next for task in tasks.values()}
    ordered = in_order(tasks.values())
    waiting = [t for t in ordered if not t.next and (t.id not in before or before[t.id].next)]
    waiting.sort(key=lambda task: task.arrives)
    unfed = (t for t in ordered if t.id not in fed and (t.id in was_fed or t.id not in before))
    for onward in unfed:
        there = (task for task in waiting if _can_turn_to(task, onward))
        if first := next((t for t in there if onward.departs - t.arrives <= _LONGEST_WAIT), None):
            waiting.remove(first)
            tasks[first.id] = _turning(first, onward)
    return replace(new, tasks=tuple(tasks.values()))


def _follow_blocks(day: Day, blocks: Mapping[str, str], restated: list[str], notes: Notes) -> Day:
    """The day in which the stock of each ``restated`` block goes from one trip to its next."""
    trains: dict[str, list[Sequence[Task]]] = defaultdict(list)
    for (trip, _), own in trains_of(day).items():
        if trip in blocks:
            trains[blocks[trip]].append(own)
    turns = {
        one[-1].id: other[0]
        for block in restated
        for one, other in pairwise(trains[block])
        if _can_turn_to(one[-1], other[0]) and not trip_of(day, other[0]).coupled
    }
    taken = {onward.id for onward in turns.values()}
    tasks = list(day.tasks)
    for index, task in enumerate(day.tasks):
        onward = turns.get(task.id)
        if onward and task.next != onward.id:
            tasks[index] = _turning(task, onward)
        elif not onward and task.next in taken:
            tasks[index] = replace(task, next=None, min_turn=0)
        if tasks[index] != task:
            notes.add("tasks whose stock now follows the package's blocks", task.id)
    return replace(day, tasks=tuple(tasks))


def _can_turn_to(task: Task, onward: Task | None) -> bool:
    if onward is None or not can_follow(task, onward):
        return False
    return task.next == onward.id or task.departs < onward.arrives  # No circle of no minutes.


def _turning(task: Task, onward: Task) -> Task:
    return replace(task, next=onward.id, min_turn=min(MIN_TURN, onward.departs - task.arrives))

"""From the tables of tasks and stops to a consistent timetable."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple
from unicodedata import normalize

from rescheduler import Drive, InputError, Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown
from rescheduler.common.schema import MAX_COST
from scenarios.day import Day, Place, Service, Stop, Trip
from scenarios.day.geography import metres, spot
from scenarios.day.station_names import label, station_in
from scenarios.tables import cells
from scenarios.tables.table import MAX_ROWS, Row, stated

DEFAULT_CATEGORY = "train"

_ONLY_BETWEEN = "list only the stations between a task's two ends, each visit once"


def by_id(rows: Iterable[Row], column: str) -> dict[str, Row]:
    """The rows by the id in a column, which none may share."""
    found: dict[str, Row] = {}
    for row in rows:
        first = found.setdefault(row.need(column, cells.name), row)
        if first is not row:
            raise row.fault(f"{row[column]!r} stands in row {first.line} already", column)
    return found


def _task_id(row: Row, column: str, tasks: Collection[str]) -> str:
    text = row.need(column, cells.name)
    if text not in tasks and (text := cells.whole(text)) not in tasks:
        raise row.fault(unknown_id("task", text, tasks), column)
    return text


def unknown_id(what: str, text: str, known: Collection[str]) -> str:
    return _lost_zeros(what, text, known) or unknown(what, text, known)


class Stations:
    """Parsers for cells that name a station, by id or by name."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        self._places = places
        self._found = dict(places)

    def place(self, text: str) -> Place:
        if text not in self._found:
            try:
                self._found[text] = self._places[station_in(self._places, cells.whole(text))]
            except InputError as error:
                cause = _lost_zeros("station", text, self._places) or error.cause
                raise ValueError(cause) from None
        return self._found[text]

    def relief_point(self, rule: str) -> Callable[[str], str]:
        """A parser for a cell that must name a relief point, as the rule says."""

        def parse(text: str) -> str:
            place = self.place(text)
            if not place.relief:
                raise ValueError(f"{rule} at a relief point, which {label(place)} is not")
            return place.id

        return parse


def _lost_zeros(what: str, text: str, known: Iterable[str]) -> str | None:
    for name in known if text.isdigit() else ():
        if name.lstrip("0") == text.lstrip("0"):
            cause = f"unknown {what} {text!r}; did you mean {name!r}?"
            return f"{cause} A spreadsheet drops leading zeros unless the column is text"
    return None


def read_tasks(rows: Mapping[str, Row], stations: Stations) -> dict[str, Task]:
    tasks = {name: _task(row, rows, stations) for name, row in rows.items()}
    for task in tasks.values():
        if task.next and (cause := _turn_fault(task, tasks[task.next])):
            raise rows[task.id].fault(cause, "next")
    _refuse_circles(tasks, rows)
    _refuse_overlaps(tasks.values(), rows)
    return tasks


def _task(row: Row, rows: Mapping[str, Row], stations: Stations) -> Task:
    departs, arrives = row.need("departs", cells.clock), row.need("arrives", cells.clock)
    if arrives < departs:
        raise row.fault(backwards(arrives, "the departure", departs), "arrives")
    return Task(
        row["task"],
        row.need("train", cells.name),
        row.need("from", stations.relief_point("a task must begin")),
        row.need("to", stations.relief_point("a task must end")),
        departs,
        arrives,
        row.get("requires", cells.names, frozenset[str]()),
        _task_id(row, "next", rows) if row["next"] else None,
        row.get("min_turn", cells.minutes, 0),
        row.get("cancel_cost", _cost, None),
    )


def _cost(text: str) -> int:
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(f"{text} may have decimals or thousands; write it with digits only")
    found = re.fullmatch(r"\+?([0-9]{1,10})([.,]0*)?", re.sub(r"\s(?=[0-9]{3})", "", text))
    if found is None or int(found[1]) > MAX_COST:
        raise ValueError(f"expected a whole number from 0 to {MAX_COST}, got {text[:40]!r}")
    return int(found[1])


def backwards(time: int, what: str, earlier: int) -> str:
    cause = f"time runs backwards: {format_time(time)} is before {what} at {format_time(earlier)}"
    if earlier - time > 12 * 60:
        return f"{cause}; past midnight, write {format_time(time + 24 * 60)}"
    return cause


def _turn_fault(task: Task, onward: Task) -> str | None:
    if onward.origin != task.destination:
        return f"{onward.id} leaves from {onward.origin}, but this task ends at {task.destination}"
    if onward.departs < task.arrives:
        times = format_time(onward.departs), format_time(task.arrives)
        return f"{onward.id} leaves at {times[0]}, before this task arrives at {times[1]}"
    return None


def _refuse_circles(tasks: Mapping[str, Task], rows: Mapping[str, Row]) -> None:
    """Refuse a cycle of ``next`` links, which tasks of no minutes can form."""
    reached_from: dict[str, str] = {}
    for first in tasks:
        name: str | None = first
        while name and name not in reached_from:
            reached_from[name], name = first, tasks[name].next
            if name and reached_from.get(name) == first:
                raise rows[name].fault("leads back to this task", "next")


def _refuse_overlaps(tasks: Iterable[Task], rows: Mapping[str, Row]) -> None:
    for one, other in pairwise(sorted(tasks, key=lambda t: (t.train, t.departs, t.arrives))):
        if one.train == other.train and other.departs < one.arrives:
            busy = f"train {one.train} is on task {one.id} (row {rows[one.id].line})"
            raise rows[other.id].fault(f"{busy} until {format_time(one.arrives)}", "departs")


def read_services(rows: Iterable[Row]) -> dict[str, Service]:
    trains = defaultdict(list)
    spellings: dict[str, Row] = {}
    for row in rows:
        trains[row["train"]].append(row)
        # A second spelling would be a category of its own, which can turn nowhere.
        category = row["category"]
        first = spellings.setdefault(normalize("NFKC", category).casefold().rstrip("."), row)
        if first["category"] != category:
            cause = f"{category[:40]!r} is spelt {first['category'][:40]!r} in row {first.line}"
            raise row.fault(cause, "category")
    return {
        train: Service(
            stated(own, "series", cells.name) or train,
            stated(own, "category", cells.name) or DEFAULT_CATEGORY,
        )
        for train, own in trains.items()
    }


def read_trip(row: Row) -> Trip:
    ends = row["first_stop_id"], row["last_stop_id"]
    return Trip(row["trip_id"], *ends, row["service_id"], cells.items(row["coupled"]))


class _StopRow(NamedTuple):
    task: str
    stop: Stop
    rank: tuple[int, int, float]
    """Its arrival, its departure, and its ``order`` among those of the same times."""
    row: Row


def read_stops(
    rows: Iterable[Row], tasks: Mapping[str, Task], stations: Stations
) -> dict[str, tuple[Stop, ...]]:
    """Each task's stops: its origin, those that the table lists, and its destination."""
    visits = [_visit(row, tasks, stations) for row in rows]
    by_task = defaultdict(list)
    for visit in visits:
        by_task[visit.task].append(visit)
    # The order of the rows is used only if they are grouped by task and sorted by time.
    runs = sum(1 for _ in groupby(visit.task for visit in visits))
    as_listed = runs == len(by_task) and all(
        one.rank <= other.rank for one, other in pairwise(visits) if one.task == other.task
    )
    return {
        name: _way(task, by_task[name] if as_listed else _in_order(task, by_task[name], stations))
        for name, task in tasks.items()
    }


def _visit(row: Row, tasks: Mapping[str, Task], stations: Stations) -> _StopRow:
    task, stop = tasks.get(row["task"]) or tasks[_task_id(row, "task", tasks)], _stop(row, stations)
    order = row.get("order", partial(cells.number, most=MAX_ROWS), 0.0)
    return _StopRow(task.id, stop, (stop.arrives, stop.departs, order), row)


def _in_order(task: Task, visits: Iterable[_StopRow], stations: Stations) -> list[_StopRow]:
    """By time and ``order``. Where those tie, the train goes to the nearest station first."""
    way: list[_StopRow] = []
    for _, group in groupby(sorted(visits, key=lambda v: v.rank), key=lambda v: v.rank):
        tied = sorted(group, key=lambda visit: visit.stop.station)
        while len(tied) > 1:
            here = spot(stations.place(way[-1].stop.station if way else task.origin))
            distances = [metres(here, spot(stations.place(v.stop.station))) for v in tied]
            way.append(tied.pop(distances.index(min(distances))))
        way += tied
    return way


def _way(task: Task, visits: Sequence[_StopRow]) -> tuple[Stop, ...]:
    way = [Stop(task.origin, task.departs, task.departs)]
    for _, stop, _, row in visits:
        if stop.arrives < way[-1].departs:
            before = f"the departure of {task.id} from {way[-1].station}"
            raise row.fault(backwards(stop.arrives, before, way[-1].departs), "arrives")
        if stop.departs > task.arrives:
            end = f"{task.id} arrives at {task.destination} at {format_time(task.arrives)}"
            raise row.fault(f"{format_time(stop.departs)} is after {end}", "departs")
        if stop.station == way[-1].station:
            raise row.fault(f"{task.id} is at {stop.station} already; {_ONLY_BETWEEN}", "station")
        way.append(stop)
    if visits and way[-1].station == task.destination:
        raise visits[-1].row.fault(f"{task.id} ends here; {_ONLY_BETWEEN}", "station")
    return (*way, Stop(task.destination, task.arrives, task.arrives))


def _stop(row: Row, stations: Stations) -> Stop:
    departs = row.get("departs", cells.clock, None)
    if departs is None:
        arrives = departs = row.need("arrives", cells.clock)
    else:
        arrives = row.get("arrives", cells.clock, departs)
    if departs < arrives:
        raise row.fault(backwards(departs, "the arrival", arrives), "departs")
    station = row.need("station", stations.place).id
    return Stop(station, arrives, departs, row.get("calls", cells.flag, True))


def follow_drivers(day: Day) -> Day:
    """The day in which a dividing train's ``next`` is the portion that its driver stays with.

    A task has one ``next``, and a feed does not say which portion has the driver's cab.
    """
    if not any(trip.coupled for trip in day.trips.values()):
        return day
    tasks = {task.id: task for task in day.tasks}
    for duty in day.duties:
        for leg, following in pairwise(duty.legs):
            if isinstance(leg, Drive) and not isinstance(following, TaxiTrip):
                task, onward = tasks[leg.task], tasks[following.task]
                if _stays_on_board(day, task, onward):
                    tasks[task.id] = replace(task, next=onward.id, min_turn=0)
    return replace(day, tasks=tuple(tasks.values()))


def _stays_on_board(day: Day, task: Task, onward: Task) -> bool:
    """Whether ``onward`` is a portion of the task's train, and leaves too soon for a change."""
    trip, portion = day.trips.get(task.id), day.trips.get(onward.id)
    if not trip or not portion or task.next == onward.id or task.destination != onward.origin:
        return False
    shared = {trip.trip_id, *trip.coupled} & {portion.trip_id, *portion.coupled}
    divides = bool(trip.coupled and shared)
    return divides and 0 <= onward.departs - task.arrives < day.min_connection(onward.origin)

"""Cutting the blocked part out of each train's run, and turning the train back before it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from rescheduler import Task
from scenarios.day import MIN_TURN, Stop
from scenarios.day.network import TrackNetwork
from scenarios.emergency.closure import ClosedTracks, Obstacle

Stops: TypeAlias = tuple[Stop, ...]
Waits: TypeAlias = tuple[tuple[int, int], ...]
"""Where a task is held on its way, by the position of the stop, and for how many minutes."""

MAX_TURN = 60 + MIN_TURN
"""The longest wait for a path back: enough to catch the next one of an hourly line."""


def with_wait(stops: Stops, index: int, minutes: int) -> Stops:
    """The stops of a task that leaves one of them later, or reaches the last one later."""
    later = tuple(stop.delayed(minutes) for stop in stops[index:])
    if index in (0, len(stops) - 1):
        return (*stops[:index], *later)
    return (*stops[:index], replace(later[0], arrives=stops[index].arrives), *later[1:])


@dataclass(slots=True)
class TimetableDraft:
    """The planned timetable with the changes so far."""

    network: TrackNetwork
    now: int
    changes: dict[str, Task | None]
    changed_stops: dict[str, Stops]
    takeovers: dict[str, str]
    delays: dict[str, int]
    waits: dict[str, Waits]
    failed: set[str]
    """The tasks whose units have failed, and work nothing more."""
    standing: dict[str, int]
    """For each task that failed or was stopped on its way, when it can move again."""

    def task(self, name: str | None) -> Task | None:
        """The task with the changes so far, or None if it is cancelled."""
        if name is None:
            return None
        return self.changes[name] if name in self.changes else self.network.tasks.get(name)

    def stops(self, name: str) -> Stops:
        return self.changed_stops.get(name) or self.network.stops[name]

    def own_path(self, name: str) -> Stops:
        """A task's planned stops, as late as the task runs."""
        path = self.network.stops[name]
        if late := self.delays.get(name):
            path = with_wait(path, 0, late)
        for index, minutes in self.waits.get(name, ()):
            path = with_wait(path, index, minutes)
        return path

    def keeps_its_path(self, name: str) -> bool:
        return name not in self.changes or self.changed_stops.get(name) == self.own_path(name)

    def has_left(self, task: Task) -> bool:
        return task.departs < self.now

    def cancel(self, task: Task) -> None:
        self.changes[task.id] = None
        self.changed_stops.pop(task.id, None)
        self.takeovers.pop(task.id, None)

    def reroute(self, task: Task, stops: Stops) -> None:
        """Give a task other stops. Its stock is then free for another ``next``."""
        last = stops[-1]
        self.changes[task.id] = replace(
            task, destination=last.station, arrives=last.arrives, next=None
        )
        self.changed_stops[task.id] = stops

    def hold(self, task: Task, index: int, minutes: int) -> Task:
        """Have a task wait at one of its stops. At the first, the whole task is delayed."""
        if index == 0:
            self.delays[task.id] = self.delays.get(task.id, 0) + minutes
        elif self.keeps_its_path(task.id):
            self.waits[task.id] = (*self.waits.get(task.id, ()), (index, minutes))
        stops = self.changed_stops[task.id] = with_wait(self.stops(task.id), index, minutes)
        late = replace(task, departs=stops[0].departs, arrives=stops[-1].arrives)
        self.changes[task.id] = late
        return late

    def link(self, task: Task, onward: Task) -> None:
        self.changes[task.id] = replace(task, next=onward.id)
        self.changed_stops[task.id] = self.stops(task.id)


class ShortTurn(NamedTuple):
    """A task that goes no further than its stop at this position."""

    task: Task
    stop: int


class RunPosition(NamedTuple):
    """A departure on a train's run, by the positions of its task and its stop."""

    task: int
    stop: int


def cut_trains(draft: TimetableDraft, closures: ClosedTracks) -> list[ShortTurn]:
    """Cancel the tasks that begin in a cut, and return those that must turn where one begins."""
    turns: list[ShortTurn] = []
    for train in dict.fromkeys(task.train for task in closures.nearby):
        for run in _runs(draft, train):
            turns += _cut(draft, closures, run)
    return turns


def _runs(draft: TimetableDraft, train: str) -> list[list[Task]]:
    """The unbroken pieces of a train's run that still follow their planned path."""
    runs: list[list[Task]] = []
    reached = None
    for planned in draft.network.trains[train]:
        task = draft.task(planned.id)
        if task is None or not draft.keeps_its_path(task.id):
            reached = None
            continue
        if task.origin != reached:
            runs.append([])
        runs[-1].append(task)
        reached = task.destination
    return runs


def _cut(draft: TimetableDraft, closures: ClosedTracks, run: Sequence[Task]) -> Iterator[ShortTurn]:
    while blocked := _first_blocked(draft, closures, run):
        position, obstacle = blocked
        entry = RunPosition(position, obstacle.stop)
        start = _cut_start(draft, run, entry)
        resumes = _resumes(draft, run, entry, obstacle)
        if start.stop:
            yield ShortTurn(run[start.task], start.stop)
        for task in run[start.task + bool(start.stop) : resumes]:
            draft.cancel(task)
        run = run[resumes:]


def _first_blocked(
    draft: TimetableDraft, closures: ClosedTracks, run: Sequence[Task]
) -> tuple[int, Obstacle] | None:
    for position, task in enumerate(run):
        if obstacle := closures.obstacle(task.train, draft.stops(task.id)):
            return position, obstacle
    return None


def _cut_start(draft: TimetableDraft, run: Sequence[Task], entry: RunPosition) -> RunPosition:
    """The last turning station that the train has yet to leave before the blockage.

    A train that is past it ends at a relief point, or else reverses in front of the blockage.
    """
    relief = None
    for point in _yet_to_leave(draft, run, entry):
        if point == (0, 0) or _turns_at(draft, run, point):
            return point
        if relief is None and point.stop == 0:
            relief = point
    return relief or entry


def _yet_to_leave(
    draft: TimetableDraft, run: Sequence[Task], entry: RunPosition
) -> Iterator[RunPosition]:
    """The departures that are still to come, from the entry backwards."""
    for position in range(entry.task, -1, -1):
        stops = draft.stops(run[position].id)
        for index in range(entry.stop if position == entry.task else len(stops) - 2, -1, -1):
            if stops[index].departs >= draft.now:
                yield RunPosition(position, index)


def _resumes(
    draft: TimetableDraft, run: Sequence[Task], entry: RunPosition, obstacle: Obstacle
) -> int:
    """The position of the first task from the first turning station beyond the blockage on."""
    for point, step in _departures_after(draft, run, entry):
        if step not in obstacle.closure.track and _turns_at(draft, run, point):
            return point.task + bool(point.stop)
    return len(run)


def _departures_after(
    draft: TimetableDraft, run: Sequence[Task], entry: RunPosition
) -> Iterator[tuple[RunPosition, tuple[str, str]]]:
    for position in range(entry.task, len(run)):
        stops = draft.stops(run[position].id)
        for index in range(entry.stop + 1 if position == entry.task else 0, len(stops) - 1):
            yield RunPosition(position, index), (stops[index].station, stops[index + 1].station)


def _turns_at(draft: TimetableDraft, run: Sequence[Task], point: RunPosition) -> bool:
    task, network = run[point.task], draft.network
    place = network.places[draft.stops(task.id)[point.stop].station]
    return network.services[task.train].category in place.turns


class VacantPaths:
    """The last parts of planned tasks that no train runs."""

    def __init__(self, draft: TimetableDraft, turns: Sequence[ShortTurn]) -> None:
        self._network = network = draft.network
        vacant_from = {name: last_planned_stop(draft, name) for name in draft.changes}
        vacant_from |= {turn.task.id: turn.stop for turn in turns}
        self._taken = set(draft.takeovers.values())
        self._paths: dict[tuple[str, str], list[tuple[str, Stops]]] = defaultdict(list)
        for name, stop in vacant_from.items():
            task = network.tasks[name]
            path = network.stops[name][stop:]
            self._paths[network.series(task), task.destination].append((name, path))

    def back(self, task: Task, outward: Stops, ready: int) -> list[tuple[str, Stops]]:
        """The opposite tasks of its series that a task can become, with their stops, by time."""
        stations = [stop.station for stop in reversed(outward)]
        found = []
        for name, path in self._paths[self._network.series(task), task.origin]:
            tail = path[-len(stations) :]
            in_time = ready <= tail[0].departs <= outward[-1].arrives + MAX_TURN
            if in_time and name not in self._taken and [s.station for s in tail] == stations:
                found.append((name, tail))
        return sorted(found, key=lambda path: (path[1][0].departs, path[0]))

    def take(self, name: str) -> None:
        self._taken.add(name)


def turn_trains(draft: TimetableDraft, closures: ClosedTracks, turns: Sequence[ShortTurn]) -> None:
    """Make a round trip of each task that turns, first come first served."""
    for name in list(draft.changed_stops):
        # A task that was turned or held earlier may meet a new or a longer blockage.
        task = draft.task(name)
        blocked = task and closures.obstacle(task.train, draft.stops(name))
        if task and blocked and not draft.keeps_its_path(name):
            _cancel_or_wait(draft, closures, task)
    vacant = VacantPaths(draft, turns)
    for turn in sorted(turns, key=lambda t: (draft.stops(t.task.id)[t.stop].arrives, t.task.id)):
        _turn(draft, closures, vacant, turn)


def _turn(
    draft: TimetableDraft, closures: ClosedTracks, vacant: VacantPaths, turn: ShortTurn
) -> None:
    task = turn.task
    outward = draft.stops(task.id)[: turn.stop + 1]
    ready = max(outward[-1].arrives + MIN_TURN, draft.now, draft.standing.get(task.id, 0))
    ways: list[tuple[str | None, Stops]] = [*vacant.back(task, outward, ready)]
    if draft.has_left(task):
        ways.append((None, tuple(_retraced(outward, ready))))
    for opposite, back in ways:
        reversal = Stop(back[0].station, outward[-1].arrives, back[0].departs)
        stops = (*outward[:-1], reversal, *back[1:])
        if not closures.obstacle(task.train, stops):
            draft.reroute(task, stops)
            if opposite:
                vacant.take(opposite)
                draft.takeovers[task.id] = opposite
            return
    _cancel_or_wait(draft, closures, task)


def _cancel_or_wait(draft: TimetableDraft, closures: ClosedTracks, task: Task) -> None:
    """Cancel a task that has no way back. If it has left, it waits for the track instead."""
    if not draft.has_left(task):
        draft.cancel(task)
        return
    stops = draft.stops(task.id)
    while obstacle := closures.obstacle(task.train, stops):
        late = obstacle.closure.ends - stops[obstacle.stop].departs
        stops = with_wait(stops, obstacle.stop, late)
    draft.reroute(task, stops)


def _retraced(outward: Stops, departs: int) -> Iterator[Stop]:
    """The way back in a path of the train's own, at the running times of the way out."""
    mirror = departs + outward[-1].arrives
    yield Stop(outward[-1].station, departs, departs)
    for stop in reversed(outward[1:-1]):
        yield replace(stop, arrives=mirror - stop.departs, departs=mirror - stop.arrives)
    home = mirror - outward[0].departs
    yield Stop(outward[0].station, home, home)


def last_planned_stop(draft: TimetableDraft, name: str) -> int:
    """The position of the last stop that a changed task reaches as planned."""
    planned, actual = draft.own_path(name), draft.changed_stops.get(name, ())
    for index, (plan, stop) in enumerate(zip(planned, actual, strict=False)):
        if plan is not stop and plan != stop:
            return index
    return max(len(actual) - 1, 0)

"""The rolling stock in an emergency timetable: holding it, relinking it and counting spares."""

from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import accumulate
from typing import NamedTuple

from rescheduler import Changes, Task
from scenarios.day import MIN_TURN, can_follow
from scenarios.day.network import TrackNetwork
from scenarios.emergency.closure import ClosedTracks
from scenarios.emergency.cuts import MAX_TURN, TimetableDraft


class Holding(NamedTuple):
    """A task before and after it was made to wait at a station."""

    before: Task
    after: Task
    station: str
    until: int | None
    """The end of the blockage that it waits for, or None if it waits for its stock."""


def hold_trains(
    draft: TimetableDraft, closures: ClosedTracks, driverless: Container[str]
) -> list[Holding]:
    """Hold each task that still meets a blockage, now that the others are cut or turned."""
    if not closures.hold_trains:
        return []
    names = {task.id for task in closures.nearby} | draft.changed_stops.keys()
    tasks = filter(None, map(draft.task, names))
    return [
        holding
        for task in sorted(tasks, key=lambda task: (task.departs, task.arrives, task.id))
        for holding in _with_stock(draft, closures, task.id, driverless)
    ]


def _with_stock(
    draft: TimetableDraft, closures: ClosedTracks, name: str, driverless: Container[str]
) -> Iterator[Holding]:
    """Hold a task, and delay its stock's next tasks until the slack has absorbed it."""
    task, ready, seen = draft.task(name), 0, set()
    while task and task.id not in driverless and task.id not in seen:
        seen.add(task.id)
        holdings = list(_waits(draft, closures, task, ready))
        if not holdings:
            return
        yield from holdings
        late = holdings[-1].after
        task, ready = draft.task(late.next), late.arrives + late.min_turn


def _waits(
    draft: TimetableDraft, closures: ClosedTracks, task: Task, ready: int
) -> Iterator[Holding]:
    """A task's wait for stock that is ready at this minute, and then for each blockage."""
    if ready > task.departs >= draft.now:
        before, task = task, draft.hold(task, 0, ready - task.departs)
        yield Holding(before, task, task.origin, None)
    while obstacle := closures.obstacle(task.train, draft.stops(task.id), brief=True):
        stop, until = draft.stops(task.id)[obstacle.stop], obstacle.closure.ends
        before, task = task, draft.hold(task, obstacle.stop, until - stop.departs)
        yield Holding(before, task, stop.station, until)


def link_stock(draft: TimetableDraft) -> None:
    """Link each task whose ``next`` no longer runs to a task whose stock no longer arrives.

    Links that still hold are kept. A task that is left over runs with spare stock.
    """
    waiting = _without_stock(draft)
    for name, opposite in draft.takeovers.items():
        task, onward = draft.task(name), waiting.get(draft.network.tasks[opposite].next or "")
        if name in draft.failed:
            continue
        if task and onward and not draft.task(task.next) and can_follow(task, onward):
            draft.link(task, waiting.pop(onward.id))
    queues: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for task in sorted(waiting.values(), key=lambda task: (task.departs, task.id)):
        queues[task.origin, draft.network.series(task)].append(task)
    for task in _without_work(draft):
        queue = queues[task.destination, draft.network.series(task)]
        earliest, latest = task.arrives + max(MIN_TURN, task.min_turn), task.arrives + MAX_TURN
        if onward := next((t for t in queue if earliest <= t.departs <= latest), None):
            queue.remove(onward)
            draft.link(task, onward)


def _without_stock(draft: TimetableDraft) -> dict[str, Task]:
    """The tasks yet to leave whose planned stock does not come."""
    tasks = map(draft.task, _unserved(draft.network, draft.changes))
    return {task.id: task for task in tasks if task and not draft.has_left(task)}


def _unserved(network: TrackNetwork, changes: Changes) -> set[str]:
    """The tasks that were to get stock from others, and get none. A join needs one portion."""
    served = {task.next for task in changes.values() if task}
    planned = filter(None, {network.tasks[name].next for name in changes} - served)
    return {name for name in planned if all(one in changes for one in network.feeders[name])}


def _without_work(draft: TimetableDraft) -> list[Task]:
    """The tasks whose stock has lost its next task, in order of arrival."""
    cancelled = (name for name, task in draft.changes.items() if task is None)
    feeders = (feeder for name in cancelled for feeder in draft.network.feeders.get(name, ()))
    tasks = map(draft.task, {*feeders, *draft.changed_stops} - draft.failed)
    idle = (task for task in tasks if task and not draft.task(task.next))
    # A task that is only late, and was its stock's last, has lost nothing.
    released = (task for task in idle if task.next or not draft.keeps_its_path(task.id))
    return sorted(released, key=lambda task: (task.arrives, task.id))


def spare_units(draft: TimetableDraft) -> int:
    """The fewest train units that must be brought in for the tasks that lost their stock."""
    return sum(counts[-1][1] for counts in spares_over_time(draft).values())


def spares_over_time(draft: TimetableDraft) -> dict[tuple[str, str], list[tuple[int, int]]]:
    """For each station and fleet, how many spare units have been brought in by each minute.

    A unit that lost its work serves its fleet at that station, however long it has stood there.
    """
    network, moves = draft.network, defaultdict(list)
    for task, station, minute, need in _stock_moves(network, draft.changes):
        if need > 0 or task.id not in draft.failed:
            moves[station, network.fleet(task)].append((minute, need))
    counts = {}
    for pool, own in moves.items():
        minutes, needs = zip(*sorted([(-1, 0), *own]), strict=True)
        counts[pool] = list(zip(minutes, accumulate(accumulate(needs), max), strict=True))
    return counts


def _stock_moves(network: TrackNetwork, changes: Changes) -> Iterator[tuple[Task, str, int, int]]:
    """Where and when a task lacks a unit (1), or leaves one without work (-1)."""
    timetable = {**network.tasks, **changes}
    feeders = {feeder for name in changes for feeder in network.feeders.get(name, ())}
    for task in map(timetable.get, _unserved(network, changes)):
        if task:
            yield task, task.origin, task.departs, 1
    for name in feeders | changes.keys():
        planned, task = network.tasks[name], timetable[name]
        if task is None and name not in network.feeders:
            yield planned, planned.origin, planned.departs, -1
        elif task and not timetable.get(task.next or "") and _had_work(planned, task):
            yield task, task.destination, task.arrives + max(MIN_TURN, task.min_turn), -1


def _had_work(planned: Task, task: Task) -> bool:
    """Whether a task's unit was to go on, and not to end its day where it now does."""
    return planned.next is not None or task.destination != planned.destination

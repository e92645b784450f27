"""Running trains again when a blockage ends earlier than the emergency timetable assumes."""

from bisect import bisect_right
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from scenarios.day.network import Track
from scenarios.emergency.closure import ClosedTracks
from scenarios.emergency.cuts import TimetableDraft, cut_trains, last_planned_stop, turn_trains
from scenarios.emergency.stock import link_stock, spares_over_time

_Spares = Mapping[tuple[str, str], Sequence[tuple[int, int]]]


def restart_trains(
    new_draft: Callable[[], TimetableDraft],
    closures: ClosedTracks,
    track: Track,
    earliest: int,
    excluded: Container[str],
) -> TimetableDraft:
    """Give the trains of a track their planned paths back, from ``earliest`` on.

    All are tried at first. Wherever a station would then need a spare unit that it does not need
    otherwise, the task that takes the unit is left as it was, and the rest are tried again.
    """
    before = new_draft()
    allowed, names = spares_over_time(before), set(_candidates(before, track, earliest, excluded))
    while names:
        draft = new_draft()
        _restore(draft, names)
        turn_trains(draft, closures, cut_trains(draft, closures))
        link_stock(draft)
        if not (without_stock := set(_first_without_stock(draft, names, allowed))):
            return draft
        names -= without_stock
    return before


def _candidates(
    draft: TimetableDraft, track: Track, earliest: int, excluded: Container[str]
) -> Iterator[str]:
    """The punctual tasks that are withdrawn or turned, and have yet to leave their planned path."""
    network = draft.network
    for train in {task.train for task in network.tasks_on(track)}:
        for name in (task.id for task in network.trains[train]):
            late = draft.delays.get(name) or name in draft.waits or name in draft.standing
            if late or name in excluded or draft.keeps_its_path(name):
                continue
            stop = last_planned_stop(draft, name)
            own = draft.changed_stops.get(name, network.stops[name])
            if min(own[stop].departs, network.stops[name][stop].departs) >= earliest:
                yield name


def _restore(draft: TimetableDraft, names: set[str]) -> None:
    """Put tasks back as planned, with their planned stock unless that is late or has gone."""
    network = draft.network
    for name in sorted(names):
        draft.changes[name], draft.changed_stops[name] = network.tasks[name], network.stops[name]
        draft.takeovers.pop(name, None)
    served_again = {network.tasks[name].next for name in names} - {None}
    for name, task in list(draft.changes.items()):
        if task is None or name in names or name in draft.failed:
            continue
        planned, onward = network.tasks[name].next, draft.task(task.next)
        if task.next != planned and onward and draft.has_left(onward):
            continue
        if planned in names and draft.keeps_its_path(name):
            in_time = task.arrives + task.min_turn <= network.tasks[planned].departs
            draft.changes[name] = replace(task, next=planned if in_time else None)
        elif task.next != planned and task.next in served_again | names:
            draft.changes[name] = replace(task, next=None)


def _first_without_stock(draft: TimetableDraft, names: set[str], allowed: _Spares) -> Iterator[str]:
    """At each station that needs more spare units than before, the restored task to give up."""
    network = draft.network
    for pool, counts in spares_over_time(draft).items():
        before = allowed.get(pool, [(-1, 0)])
        short = (m for m, n in counts if n > before[bisect_right(before, (m, inf)) - 1][1])
        if (minute := next(short, None)) is None:
            continue
        # The last one to leave from there by then, or else the nearest that could be the cause.
        tasks = (network.tasks[name] for name in names)
        yield min(
            (
                (t.origin, network.fleet(t)) != pool,
                t.departs > minute,
                abs(t.departs - minute),
                t.id,
            )
            for t in tasks
        )[-1]

"""Cutting runs into tasks.

Drivers board and leave a train only at the ends of a task. At a station where only a few trains
end, only those passing trains are cut that can carry their drivers. Cutting every train there would
multiply the tasks, and cutting none would leave these drivers to the taxis.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from rescheduler import Task
from scenarios.day import MIN_TURN, Stop, Trip
from scenarios.day.geography import Spot
from scenarios.day.relief import cut_at, task_name
from scenarios.sources.gtfs.runs import FeedRun
from scenarios.sources.gtfs.stock import StockTurn
from scenarios.sources.gtfs.track import TrackLayout, stops_along

_SHORTEST_WAIT, _LONGEST_WAIT = 16 * 60, 120 * 60  # Seconds. The first allows a change of train.
_ARRIVAL = attrgetter("arrives")


class FeedTask(NamedTuple):
    """A task, with its track and its place in the feed."""

    task: Task
    stops: tuple[Stop, ...]
    trip: Trip


class _Part(NamedTuple):
    """A task's id, and its first and last call in its run."""

    name: str
    first: int
    last: int


def cut_runs(
    runs: Sequence[FeedRun],
    changing_points: Collection[str],
    turns: Mapping[FeedRun, StockTurn],
    layout: TrackLayout,
    spots: Mapping[str, Spot],
) -> list[FeedTask]:
    """The tasks in order of departure, lettered along each train."""
    parts = _parts(runs, changing_points, turns)
    carrying = {
        (trip, call.stop, call.departs): part.name
        for run, own in parts.items()
        for part in own
        for call in [run.calls[part.first]]
        for trip in call.coupled
    }
    pieces = []
    for run, own in parts.items():
        onward = [(part.name, 0) for part in own[1:]]
        final: tuple[str | None, int] = None, 0
        if run.joins:
            final = carrying.get((run.trip.id, run.calls[-1].stop, run.calls[-1].departs)), 0
        elif turn := turns.get(run):
            final = _after_turn(run, turn, parts[turn.onward])
        ways = layout.ways(run)
        for (name, first, last), (following, wait) in zip(own, [*onward, final], strict=True):
            calls = run.calls[first : last + 1]
            stops = stops_along(calls, ways[first:last], spots)
            ends = stops[0].station, stops[-1].station, stops[0].departs, stops[-1].arrives
            task = Task(name, run.train, *ends, next=following, min_turn=wait)
            coupled = frozenset(trip for call in calls[:-1] for trip in call.coupled)
            trip = Trip(run.trip.id, calls[0].stop, calls[-1].stop, run.trip.service, coupled)
            pieces.append(FeedTask(task, stops, trip))
    return sorted(pieces, key=lambda piece: (piece.task.departs, piece.task.id))


def _parts(
    runs: Sequence[FeedRun], changing_points: Collection[str], turns: Mapping[FeedRun, StockTurn]
) -> dict[FeedRun, list[_Part]]:
    further = defaultdict(set)
    for run, call in (*turns.values(), *_connecting_calls(runs, changing_points, turns)):
        further[run].add(call)
    numbers: Counter[str] = Counter()
    parts: dict[FeedRun, list[_Part]] = {run: [] for run in runs}
    for run in runs:
        between = enumerate(run.calls[1:-1], start=1)
        wanted = {
            index for index, call in between if call.halts and call.station in changing_points
        }
        wanted.update(run.couplings, further[run] - {0})
        times = [(call.arrives // 60, call.departs // 60) for call in run.calls]
        for first, last in pairwise(cut_at(times, sorted(wanted))):
            numbers[run.train] += 1
            parts[run].append(_Part(task_name(run.train, numbers[run.train]), first, last))
    return parts


def _after_turn(run: FeedRun, turn: StockTurn, parts: Sequence[_Part]) -> tuple[str | None, int]:
    """The task that the stock runs next, and the minutes that it needs first."""
    wait = turn.onward.calls[turn.call].departs // 60 - run.arrives // 60
    names = (part.name for part in parts if part.first == turn.call)
    return next(((name, min(MIN_TURN, wait)) for name in names), (None, 0))


class _Passing(NamedTuple):
    arrives: int
    run: FeedRun
    call: int


def _connecting_calls(
    runs: Sequence[FeedRun], changing_points: Collection[str], turns: Mapping[FeedRun, StockTurn]
) -> Iterator[tuple[FeedRun, int]]:
    """Per direction, the last call before stock starts its day, and the first after it ends."""
    fed = {turn.onward for turn in turns.values() if not turn.call}
    begins = [run for run in runs if run not in fed and not run.splits_off]
    ends = [run for run in runs if run not in turns and not run.joins]
    stations = {run.origin for run in begins} | {run.destination for run in ends}
    passing = _passing(runs, stations.difference(changing_points))
    for run in begins:
        for calls in passing[run.origin].values():
            last = bisect_right(calls, run.departs - _SHORTEST_WAIT, key=_ARRIVAL) - 1
            if last >= 0 and run.departs - calls[last].arrives <= _LONGEST_WAIT:
                yield calls[last].run, calls[last].call
    for run in ends:
        for calls in passing[run.destination].values():
            first = bisect_left(calls, run.arrives + _SHORTEST_WAIT, key=_ARRIVAL)
            if first < len(calls) and calls[first].arrives - run.arrives <= _LONGEST_WAIT:
                yield calls[first].run, calls[first].call


def _passing(runs: Sequence[FeedRun], stations: set[str]) -> dict[str, dict[str, list[_Passing]]]:
    """The trains that halt at each station on their way, by their call before, in order of time."""
    found: dict[str, dict[str, list[_Passing]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(runs, key=lambda run: (run.train, run.departs)):
        for index, call in enumerate(run.calls[1:-1], start=1):
            if call.halts and call.station in stations:
                before = run.calls[index - 1].station
                found[call.station][before].append(_Passing(call.arrives, run, index))
    for directions in found.values():
        for calls in directions.values():
            calls.sort(key=_ARRIVAL)
    return found

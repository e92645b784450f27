"""Cutting runs into tasks."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import NamedTuple

from rescheduler.model import Task
from scenarios.day import Stop, Trip
from scenarios.gtfs.runs import Call, Run
from scenarios.gtfs.stock import MIN_TURN
from scenarios.gtfs.track import Layout


class Piece(NamedTuple):
    """A task, with its track and its place in the feed."""

    task: Task
    stops: tuple[Stop, ...]
    trip: Trip


def cut_runs(
    runs: Sequence[Run],
    changing_points: Collection[str],
    turns: Mapping[Run, Run],
    layouts: Mapping[str, Layout],
) -> list[Piece]:
    """The tasks in order of departure, lettered along each train."""
    numbers: Counter[str] = Counter()
    parts: dict[Run, list[tuple[str, Sequence[Call]]]] = {run: [] for run in runs}
    for run in runs:
        for calls in _parts(run.calls, changing_points):
            numbers[run.train] += 1
            parts[run].append((f"{run.train}/{_letters(numbers[run.train])}", calls))
    pieces = []
    for run, own in parts.items():
        onward = [(name, 0) for name, _ in own[1:]]
        last: tuple[str | None, int] = None, 0
        if later := turns.get(run):
            last = parts[later][0][0], min(MIN_TURN, later.departs // 60 - run.arrives // 60)
        for (name, calls), (following, turn) in zip(own, [*onward, last], strict=True):
            stops = layouts[run.trip.route.mode].stops(calls)
            ends = stops[0].station, stops[-1].station, stops[0].departs, stops[-1].arrives
            task = Task(name, run.train, *ends, next=following, min_turn=turn)
            trip = Trip(run.trip.id, calls[0].stop, calls[-1].stop, run.trip.service)
            pieces.append(Piece(task, stops, trip))
    return sorted(pieces, key=lambda piece: (piece.task.departs, piece.task.id))


def _parts(calls: Sequence[Call], changing_points: Collection[str]) -> Iterator[Sequence[Call]]:
    cuts = [0]
    for index, call in enumerate(calls[1:-1], start=1):
        # No cut is made that would leave a task of no minutes.
        after_start = calls[cuts[-1]].departs // 60 < call.arrives // 60
        before_end = call.departs // 60 < calls[-1].arrives // 60
        if call.halts and call.station in changing_points and after_start and before_end:
            cuts.append(index)
    for first, last in pairwise([*cuts, len(calls) - 1]):
        yield calls[first : last + 1]


def _letters(number: int) -> str:
    """a to z, then aa. A spreadsheet would take an id such as 12/1 for a date."""
    rest, last = divmod(number - 1, len(ascii_lowercase))
    return (_letters(rest) if rest else "") + ascii_lowercase[last]

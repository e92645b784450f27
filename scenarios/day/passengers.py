"""Who travels from where to where, as estimated from the counts of those who get on and off."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rescheduler import Task
from rescheduler.common.wording import counted
from scenarios.day import Count, Day
from scenarios.day.network import network_of


class Call(NamedTuple):
    """A train's halt. ``inward`` and ``outward`` index the tasks that arrive and leave there."""

    station: str
    arrives: int
    departs: int
    inward: int
    outward: int


class Flow(NamedTuple):
    """The passengers who plan to ride one train from one of its calls to a later one."""

    train: str
    boards: Call
    alights: Call
    passengers: float


def calls_of(day: Day, run: Sequence[Task]) -> list[Call]:
    calls: list[Call] = []
    for number, task in enumerate(run):
        for index, stop in enumerate(day.stops[task.id]):
            if index == 0 and calls and calls[-1].station == stop.station:
                calls[-1] = calls[-1]._replace(departs=stop.departs, outward=number)
            elif stop.calls:
                calls.append(Call(stop.station, stop.arrives, stop.departs, number, number))
    return calls


def counted_trains(day: Day) -> Iterator[tuple[str, list[Call], list[Count]]]:
    """The trains with their calls and counts, except those that have lost a counted call."""
    runs = network_of(day).trains
    for train, counts in _by_train(day.passengers).items():
        calls = calls_of(day, runs.get(train, ()))
        if {count.station for count in counts} <= {call.station for call in calls}:
            yield train, calls, counts


def flows(day: Day) -> Iterator[Flow]:
    """The day's flows. A train that has lost a counted call to ``day.left_out`` has none."""
    for train, calls, counts in counted_trains(day):
        yield from _train_flows(train, calls, counts)


def _train_flows(train: str, calls: Sequence[Call], counts: Sequence[Count]) -> Iterator[Flow]:
    """Alighting passengers come in proportion from each boarding call. All alight at the last."""
    # At a station with two calls, people get on at the first and off at the last.
    first = {call.station: call for call in reversed(calls[:-1])}
    last = {call.station: call for call in calls[1:]}
    on = {first[one.station]: one.on for one in counts if one.station in first}
    off = {last[one.station]: one.off for one in counts if one.station in last}
    scale, on_board = sum(on.values()) / (sum(off.values()) or 1), dict[Call, float]()
    for call in calls:
        load = sum(on_board.values())
        leaving = load if call is calls[-1] else min(load, scale * off.get(call, 0))
        for boards, passengers in on_board.items() if leaving else ():
            on_board[boards] = passengers * (1 - leaving / load)
            if passengers:
                yield Flow(train, boards, call, passengers * leaving / load)
        on_board[call] = on.get(call, 0)


def task_loads(day: Day) -> dict[str, float]:
    """For each task, the passengers who ride any part of it."""
    runs, loads = network_of(day).trains, defaultdict[str, float](float)
    for train, boards, alights, passengers in flows(day):
        for task in runs[train][boards.outward : alights.inward + 1]:
            loads[task.id] += passengers
    return dict(loads)


def scaling_note(counts: Iterable[Count]) -> str | None:
    """Which trains' counts do not add up, if any."""
    totals = {
        train: (sum(one.on for one in own), sum(one.off for one in own))
        for train, own in _by_train(counts).items()
    }
    gaps = {train: abs(on - off) for train, (on, off) in totals.items() if abs(on - off) > 1e-6}
    if not gaps:
        return None
    on, off = totals[worst := max(gaps, key=gaps.__getitem__)]
    return (
        f"the counts of {counted(len(gaps), 'train')} do not add up, so off is scaled to match on;"
        f" train {worst} differs most, with {on:g} on and {off:g} off"
    )


def _by_train(counts: Iterable[Count]) -> dict[str, list[Count]]:
    own = defaultdict(list)
    for count in sorted(counts):
        own[count.train].append(count)
    return own

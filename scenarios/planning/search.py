"""The search for a valuable legal duty in one base's shift, and the cover that it adds to.

The search is a heuristic labelling algorithm, with one pass over time. A label is a duty so far:
its value, and what it has used of each resource. The resources are divided into buckets, and each
task keeps the most valuable label of each bucket. So every duty found is legal, but more buckets
may find a better one. Taxis come first or last in a duty only.

`Cover` holds the duties found so far, and the prices of the tasks for the next search.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rescheduler.common.compiled import NONE, Ints, Records, borrowed, inlined, record
from scenarios.planning.graph import (
    DEPARTURE,
    FAR,
    READY,
    SIGN_OFF,
    SIGN_ON,
    Graph,
    Home,
    Ints32,
    Limits,
    SearchNetwork,
    compiled_with_graph,
)

# Values are counted in hundredths of a driver's minute.
MINUTE = 100
_RIDE_MINUTE = 100
_CHANGE_OF_TRAIN = 150
_TAXI_MINUTE = 150
_PAID_MINUTE = 30

_SLOTS = 3
"""Rested labels are kept by time of arrival, so that some remain when one has waited too long."""

NOTHING = -(2**60)

TAXI = 40 * MINUTE
_PROHIBITIVE = 2**50  # More than any duty is worth.


class ShiftWindow(NamedTuple):
    """The time within which a duty's legs must lie."""

    opens: int
    closes: int


class Buckets(NamedTuple):
    """Into how many parts the range of each resource is divided."""

    stretch: int
    breaks: int
    """Either 1 or 3: a duty has had all the breaks that it may need, half of them, or less."""
    driving: int


class Prices(NamedTuple):
    """A task without a driver earns its price. Any other is ridden, at a cost."""

    tasks: Ints
    drivers: Ints
    taxi: int
    """What a taxi costs before its first minute."""
    stays: Ints
    """For each task, how many drafts could drive both it and the next task of its train."""
    stay: int
    """What the first such draft earns, since the train then keeps its driver."""


class DutyDraft(NamedTuple):
    """A duty before it is decided whether it drives or rides the tasks that others cover too."""

    base: int
    network: SearchNetwork
    tasks: Ints
    drives: Ints
    """The tasks that it could drive, all of them together."""
    stays: Ints
    """Those of them after which it could drive on with the same train."""
    taxis: int
    paid: int
    """In minutes."""
    expenses: int
    """The cost of its paid minutes, its changes of train and its minutes by taxi."""


class Cover:
    """The drafts found so far, and the prices of the tasks for the next search."""

    def __init__(self, graph: Graph, homes: Sequence[Home], limits: Limits, stay: int) -> None:
        self.graph, self.homes, self.limits = graph, homes, limits
        self.minutes = (graph.arrives - graph.departs).astype(np.int64)
        self.worth = (self.minutes + 5) * MINUTE
        self.prices = 2 * self.worth
        self.taxi_price = TAXI
        self.drivers = np.zeros_like(self.prices)
        """For each task, how many drafts could drive it."""
        self.stays, self.stay_price = np.zeros_like(self.prices), stay
        self.drafts: list[DutyDraft] = []
        self._rides = _RIDE_MINUTE * (self.minutes + 1)

    def add(self, draft: DutyDraft) -> None:
        self.drafts.append(draft)
        self.drivers[draft.drives] += 1
        self.stays[draft.stays] += 1

    def release_each(self, drafts: Sequence[DutyDraft]) -> Iterator[DutyDraft]:
        """Remove all drafts in the order given. Each counts as a driver until its turn comes."""
        self.drafts = []
        for draft in drafts:
            self.drivers[draft.drives] -= 1
            self.stays[draft.stays] -= 1
            yield draft

    def restore(self, drafts: Sequence[DutyDraft]) -> None:
        self.drafts, self.drivers[:], self.stays[:] = [], 0, 0
        for draft in drafts:
            self.add(draft)

    def search(
        self,
        base: int,
        network: SearchNetwork,
        *shifts: ShiftWindow,
        finely: bool = False,
        taxis: bool = True,
    ) -> tuple[int, DutyDraft | None]:
        """The best duty found in any of the shifts, with its value."""
        taxi = self.taxi_price if taxis else 2 * _PROHIBITIVE
        prices = Prices(self.prices, self.drivers, taxi, self.stays, self.stay_price)
        found = (
            _best_duty(network, self.limits, shift, self._buckets(shift, finely), prices)
            for shift in dict.fromkeys(shifts)
        )
        value, tasks = max(found, key=itemgetter(0))
        if value < -_PROHIBITIVE:
            return value, None
        out, back = self.taxi_minutes(base, tasks)
        drives, graph, taken = self._drives(base, tasks), self.graph, (out > 0) + (back > 0)
        minutes = out + int(graph.arrives[tasks[-1]] - graph.departs[tasks[0]]) + back
        paid = max(self.limits.least_paid, SIGN_ON + minutes + SIGN_OFF)
        stays = drives[graph.through[drives] & (graph.onward[drives, None] == drives).any(axis=1)]
        parts = base, network, tasks, drives, stays, taken, paid
        return value, DutyDraft(*parts, self.value(DutyDraft(*parts, 0)) - value)

    def value(self, draft: DutyDraft) -> int:
        """The value, as the search computes it, of adding a draft that is not in the cover."""
        needed = draft.drives[self.drivers[draft.drives] == 0]  # It rides its other tasks.
        rides = self._rides[draft.tasks].sum() - self._rides[needed].sum()
        gain = int(self.prices[needed].sum() - rides)
        stays = len(draft.stays) - int(np.count_nonzero(self.stays[draft.stays]))
        return gain + stays * self.stay_price - draft.expenses - draft.taxis * self.taxi_price

    def taxi_minutes(self, base: int, tasks: Ints) -> tuple[int, int]:
        """The minutes by taxi before the first of a duty's tasks, and after the last."""
        home, graph = self.homes[base], self.graph
        first, last = graph.origin[tasks[0]], graph.destination[tasks[-1]]
        return int(home.taxi_out[first]), int(home.taxi_back[last])

    def _drives(self, base: int, tasks: Ints) -> Ints:
        """The tasks that licences and ``max_driving`` let a duty drive, driverless ones first."""
        tasks = tasks[self.homes[base].licensed[tasks]]
        if self.limits.max_driving >= self.limits.longest:
            return tasks
        tasks = tasks[np.argsort(self.drivers[tasks], kind="stable")]
        return tasks[self.minutes[tasks].cumsum() <= self.limits.max_driving]

    def _buckets(self, shift: ShiftWindow, finely: bool) -> Buckets:
        """A resource gets several buckets only if its rule can bind in the shift."""
        breaks = 3 if self.limits.owed[-1] else 1
        driving = 4 if self.limits.max_driving < shift.closes - shift.opens else 1
        return Buckets(max(4, 12 // driving) if finely else 2, breaks, driving)


class _DutyLabel(NamedTuple):
    value: int
    previous: int
    deadline: int
    """When the current stretch must end."""
    starts: int
    breaks: int
    driven: int


_STORED = record(value=np.int64, **dict.fromkeys((*_DutyLabel._fields[1:], "until"), np.int32))
"""A label that waits at a station must leave by ``until``."""


class _Search(NamedTuple):
    """One search's input and its labels."""

    limits: Limits
    shift: ShiftWindow
    buckets: Buckets
    first: int
    """The first task of the shift."""
    on_board: Records
    """For each task of the shift and each bucket."""
    waiting: Records
    """For each station and each bucket, the best duty that can change trains there."""
    rested: Records
    """Likewise for duties that are having a break, by slot. Their ``breaks`` count from 00:00."""
    slots: Ints
    """The slot for each minute of the shift, since dividing is slow."""


@compiled_with_graph
def _best_duty(
    network: SearchNetwork, limits: Limits, shift: ShiftWindow, buckets: Buckets, prices: Prices
) -> tuple[int, Ints]:
    """The value of the best duty found, or `NOTHING`, and the day's numbers of its tasks."""
    graph, stations = network.graph, len(network.home.taxi_out)
    first, end = _rank(graph.departs, shift.opens), _rank(graph.departs, shift.closes + 1)
    width = buckets.stretch * buckets.breaks * buckets.driving
    on_board, waiting = _blank(max(0, end - first) * width), _blank(stations * width)
    rested = _blank(stations * buckets.breaks * buckets.driving * _SLOTS)
    slots = np.arange(shift.opens, shift.closes + 1) // (limits.wait // (_SLOTS - 1) + 1) % _SLOTS
    search = _Search(limits, shift, buckets, first, on_board, waiting, rested, slots)
    value, last = _scan(*borrowed((network, prices, search)))
    # Reading ``search`` here keeps the borrowed arrays alive during the scan.
    return value, _trace(graph.number[first:], search.on_board, last, width)


@inlined
def _scan(network: SearchNetwork, prices: Prices, search: _Search) -> tuple[int, int]:
    graph, events, home = network
    best, last, closes, width = NOTHING, NONE, search.shift.closes, _width(search)
    for event in range(_rank(events.time, search.shift.opens), _rank(events.time, closes + 1)):
        task = events.task[event]
        there, arrives = graph.destination[task], graph.arrives[task]
        if task < search.first or arrives + home.least_back[there] > closes:
            continue
        row = (task - search.first) * width
        if events.kind[event] != DEPARTURE:
            _alight(search, row, there, arrives, events.time[event], events.kind[event])
            continue
        if not home.licensed[task] and prices.drivers[graph.number[task]] == 0:
            for place in range(row, row + width):  # Nobody rides a driverless train.
                search.on_board[place].value = NOTHING
            continue
        _gather(network, prices, search, task)
        gain, onward, taxi = _gain(graph, prices, task), graph.onward[task], home.taxi_back[there]
        stays = (onward != NONE) & (graph.departs[onward] - arrives <= search.limits.wait)
        stay = _stay_gain(network, prices, task)
        for place in range(row, row + width):
            if search.on_board[place].value == NOTHING:
                continue
            search.on_board[place].value += gain
            label = _extended(search.on_board, place, 0, place)
            ends = max(arrives + taxi + SIGN_OFF, label.starts + search.limits.least_paid)
            value = label.value - _taxi_cost(prices, taxi) - _PAID_MINUTE * ends
            if value > best and _may_end(search.limits, label, arrives + taxi):
                best, last = value, place
            if stays:
                label = _extended(search.on_board, place, -stay, place)
                _board(
                    search, label, onward, graph.arrives[onward], _driving(graph, prices, onward)
                )
    return best, last


@inlined
def _may_end(limits: Limits, label: _DutyLabel, time: int) -> bool:
    return time <= label.deadline and label.breaks >= limits.owed[time - label.starts]


@inlined
def _alight(search: _Search, row: int, station: int, arrives: int, now: int, kind: int) -> None:
    """Leave a task's duties at its destination, now that they are ready or rested."""
    width, rested_width = _width(search), search.buckets.breaks * search.buckets.driving
    until = arrives + search.limits.wait
    for bucket in range(width):
        if search.on_board[row + bucket].value == NOTHING:
            continue
        label = _extended(search.on_board, row + bucket, _CHANGE_OF_TRAIN, row + bucket)
        if kind == READY:
            place = station * width + bucket
            _keep_waiting(search.waiting, place, label, now, min(until, label.deadline - 1))
        else:
            value, previous, _, starts, breaks, driven = label
            place = station * rested_width + _bucket(search, starts, breaks + now - arrives, driven)
            label = _DutyLabel(value, previous, FAR, starts, breaks - arrives, driven)
            slot = search.slots[arrives - search.shift.opens]
            _keep_waiting(search.rested, place * _SLOTS + slot, label, now, until)


@inlined
def _keep_waiting(labels: Records, place: int, label: _DutyLabel, now: int, until: int) -> None:
    """Keep a label that must leave by ``until``, unless a better one is still waiting."""
    held = labels[place]
    if (held.until < now) | (label.value + (until > held.until) > held.value):
        held.value, held.previous, held.deadline, held.starts, held.breaks, held.driven = label
        held.until = until


@inlined
def _gather(network: SearchNetwork, prices: Prices, search: _Search, task: int) -> None:
    """Label a task with a duty that begins with it, and extend the labels at its origin."""
    graph, stretch = network.graph, search.limits.max_stretch
    here, now, arrives = graph.origin[task], graph.departs[task], graph.arrives[task]
    taxi, driving = network.home.taxi_out[here], _driving(graph, prices, task)
    if now - taxi >= search.shift.opens:
        starts = now - taxi - SIGN_ON
        value = _PAID_MINUTE * starts - _taxi_cost(prices, taxi)  # Its end is charged likewise.
        label = _DutyLabel(value, NONE, starts + stretch, starts, 0, 0)
        _board(search, label, task, arrives, driving)
    width = search.buckets.breaks * search.buckets.driving
    for bucket in range(here * width, (here + 1) * width):
        best, place = NOTHING, NONE
        for slot in range(_SLOTS):
            held = search.rested[np.uint64(bucket * _SLOTS + slot)]
            value = held.value if held.until >= now else NOTHING
            best, place = max(best, value), bucket * _SLOTS + slot if value > best else place
        if place != NONE:
            value, previous, _, starts, breaks, driven = _read(search.rested, place)
            label = _DutyLabel(value, previous, now + stretch, starts, breaks + now, driven)
            _board(search, label, task, arrives, driving)
    width = _width(search)
    for place in range(here * width, (here + 1) * width):
        if search.waiting[place].until >= now:
            _board(search, _read(search.waiting, place), task, arrives, driving)


@inlined
def _board(search: _Search, label: _DutyLabel, task: int, arrives: int, driving: int) -> None:
    """Extend a label to a task. The last stretch bucket is for duties that need no more break."""
    value, previous, deadline, starts, breaks, driven = label
    (opens, closes), buckets = search.shift, search.buckets
    deadline, driven = min(deadline, closes), driven + driving
    if arrives > deadline or driven > search.limits.max_driving:
        return
    stretch = (buckets.stretch - 1) * (deadline == closes)
    if buckets.stretch > 2:  # Dividing is slow, and two buckets do without.
        stretch = (buckets.stretch - 1) * (deadline - opens) // (closes - opens)
    row = ((task - search.first) * buckets.stretch + stretch) * buckets.breaks * buckets.driving
    label = _DutyLabel(value, previous, deadline, starts, breaks, driven)
    _keep_better(search.on_board, row + _bucket(search, starts, breaks, driven), label)


@inlined
def _bucket(search: _Search, starts: int, breaks: int, driven: int) -> int:
    """The bucket of a label's breaks and driving."""
    bucket, buckets = 0, search.buckets
    if buckets.breaks > 1:
        owed = search.limits.owed[search.shift.closes - starts]
        bucket = (int(breaks < owed) + int(2 * breaks < owed)) * buckets.driving
    if buckets.driving > 1:
        bucket += buckets.driving * driven // (search.limits.max_driving + 1)
    return bucket


@inlined
def _width(search: _Search) -> int:
    return search.buckets.stretch * search.buckets.breaks * search.buckets.driving


@inlined
def _read(labels: Records, place: int) -> _DutyLabel:
    return _extended(labels, place, 0, labels[place].previous)


@inlined
def _extended(labels: Records, place: int, cost: int, previous: int) -> _DutyLabel:
    held = labels[place]
    return _DutyLabel(
        held.value - cost, previous, held.deadline, held.starts, held.breaks, held.driven
    )


@inlined
def _keep_better(labels: Records, place: int, label: _DutyLabel) -> None:
    held = labels[place]
    if label.value > held.value or (label.value == held.value and label.deadline > held.deadline):
        held.value, held.previous, held.deadline, held.starts, held.breaks, held.driven = label


@inlined
def _gain(graph: Graph, prices: Prices, task: int) -> int:
    number = graph.number[task]
    ride = _RIDE_MINUTE * (graph.arrives[task] - graph.departs[task] + 1)
    return int(prices.tasks[number] if prices.drivers[number] == 0 else -ride)


@inlined
def _stay_gain(network: SearchNetwork, prices: Prices, task: int) -> int:
    graph, licensed = network.graph, network.home.licensed
    wanted = graph.through[task] & (prices.stays[graph.number[task]] == 0)
    return int(prices.stay * (wanted & licensed[task] & licensed[graph.onward[task]]))


@inlined
def _driving(graph: Graph, prices: Prices, task: int) -> int:
    idle = prices.drivers[graph.number[task]] == 0
    return int(idle * (graph.arrives[task] - graph.departs[task]))


@inlined
def _taxi_cost(prices: Prices, minutes: int) -> int:
    return prices.taxi + _TAXI_MINUTE * minutes if minutes else 0


@compiled_with_graph
def _rank(times: Ints32, time: int) -> int:
    return int(np.searchsorted(times, time))


@compiled_with_graph
def _blank(size: int) -> Records:
    labels = np.empty(size, _STORED)
    for place in range(size):
        labels[place].value, labels[place].deadline, labels[place].until = NOTHING, 0, -1
    return labels


@compiled_with_graph
def _trace(numbers: Ints32, labels: Records, last: int, width: int) -> Ints:
    size, place = 0, last
    while place != NONE:
        size, place = size + 1, labels[place].previous
    tasks = np.empty(size, np.int64)
    for leg in range(size - 1, -1, -1):
        tasks[leg], last = numbers[last // width], labels[last].previous
    return tasks

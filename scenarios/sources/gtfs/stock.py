"""The rolling stock: which trips share a train, and which trip each train runs next."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

import polars as pl

from rescheduler.common.wording import counted
from scenarios.day import MIN_TURN, Service
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, report
from scenarios.sources.gtfs.runs import FeedRun
from scenarios.tables.batches import LINE, number

_TimedHop: TypeAlias = tuple[str, int, str, int]

# On parallel tracks, two trains may well keep the same times over fewer hops and seconds.
_SURE_HOPS, _SURE_SECONDS = 4, 15 * 60

_TYPE, _FROM, _TO = "transfer_type", "from_trip_id", "to_trip_id"
_TYPES, _LINKING = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0], [4.0, 5.0]

_LONGEST_WAIT = 120  # Minutes. Stock that waits longer may as well be other stock.
_HALF_DAY = 12 * 3600


def merge_coupled(runs: Sequence[FeedRun], account: Account) -> list[FeedRun]:
    """The runs without the parts that an earlier one makes too, since one driver drives both."""
    carriers: dict[_TimedHop, FeedRun] = {}
    coupled_trains: dict[tuple[str, _TimedHop], set[str]] = defaultdict(set)
    merged, whole, partly = [], list[str](), list[str]()
    for run in sorted(runs, key=lambda run: (run.departs, -run.arrives, run.train)):
        hops = _hops(run)
        alone = _alone(run, [carriers.get(hop) for hop in hops])
        for first, last in _stretches(alone):
            calls = run.calls[first : last + 1]
            merged.append(replace(run, calls=calls, splits_off=first > 0, joins=last < len(hops)))
        for hop, own in zip(hops, alone, strict=True):
            if own:
                carriers.setdefault(hop, run)
            else:
                coupled_trains[carriers[hop].train, hop].add(run.trip.id)
        if not all(alone):
            (partly if any(alone) else whole).append(run.train)
    report(account.guessed, whole, "trip", "merged into a train with the same stops and times")
    report(account.guessed, partly, "trip", "cut back where another trip is the same train")
    carrying = {train for train, _ in coupled_trains}
    return [
        _with_coupled_trains(run, coupled_trains) if run.train in carrying else run
        for run in merged
    ]


def _hops(run: FeedRun) -> list[_TimedHop]:
    return [(a.stop, a.departs, b.stop, b.arrives) for a, b in pairwise(run.calls)]


def _with_coupled_trains(
    run: FeedRun, coupled_trains: Mapping[tuple[str, _TimedHop], set[str]]
) -> FeedRun:
    calls = (
        call._replace(coupled=frozenset(coupled_trains.get((run.train, hop), ())))
        for call, hop in zip(run.calls, _hops(run), strict=False)
    )
    return replace(run, calls=(*calls, run.calls[-1]))


def _alone(run: FeedRun, carriers: Sequence[FeedRun | None]) -> list[bool]:
    """For each hop, whether the run makes it as a train of its own."""
    alone: list[bool] = []
    for carrier, group in groupby(carriers):
        hops = len(list(group))
        alone += [carrier is None or not _is_coupled(run, carrier, len(alone), hops)] * hops
    return alone


def _is_coupled(run: FeedRun, carrier: FeedRun, first: int, hops: int) -> bool:
    """Whether a run that keeps the carrier's times for some hops is part of that train."""
    if run.trip.block and run.trip.block == carrier.trip.block:
        return True
    if run.trip.route.is_urban or carrier.trip.route.is_urban:
        # Metros follow each other so closely that a feed may give two of them the same times.
        return run.trip.route == carrier.trip.route and _hops(run) == _hops(carrier)
    seconds = run.calls[first + hops].arrives - run.calls[first].departs
    return hops >= min(_SURE_HOPS, len(run.calls) - 1) or seconds >= _SURE_SECONDS


def _stretches(alone: Sequence[bool]) -> Iterator[tuple[int, int]]:
    """The first and last call of each stretch of hops that are made alone."""
    for own, group in groupby(range(len(alone)), key=alone.__getitem__):
        if own:
            hops = list(group)
            yield hops[0], hops[-1] + 1


def _linked_runs(
    feed: Feed, runs: Sequence[FeedRun], account: Account
) -> list[tuple[FeedRun, FeedRun]]:
    """The pairs of linked runs, given all runs in order of departure.

    A trip that is coupled to another is linked by the train that carries it.
    """
    carriers: dict[str, list[FeedRun]] = defaultdict(list)
    for run in runs:
        for trip in {run.trip.id}.union(*(call.coupled for call in run.calls)):
            carriers[trip].append(run)
    pairs: list[tuple[FeedRun, FeedRun]] = []
    for one, other in _linked_trips(feed, list(carriers), account):
        arriving, leaving = carriers[one], carriers.get(other, [])
        if any(run.trip.repeated for run in (*arriving, *leaving)):
            pairs += _first_in_first_out(arriving, leaving)
        elif leaving:
            last = max(arriving, key=lambda run: _carried(one, run)[-1])
            pairs.append((last, min(leaving, key=lambda run: _carried(other, run)[0])))
    return [(run, onward) for run, onward in dict.fromkeys(pairs) if run is not onward]


def _linked_trips(feed: Feed, trips: list[str], account: Account) -> list[tuple[str, str]]:
    links = number(_TYPE).is_in(_LINKING).fill_null(False)
    unknown = (pl.col(_TYPE) != "") & ~number(_TYPE).is_in(_TYPES).fill_null(False)
    ours = pl.col(_FROM).is_in(trips)
    faulty = (ours & unknown) | (links & ((pl.col(_FROM) == "") | (pl.col(_TO) == "")))
    wanted = faulty | (links & (ours | pl.col(_TO).is_in(trips)))
    rows = feed.table("transfers.txt", [], [_TYPE, _FROM, _TO], wanted)
    lines = [f"line {line}" for line in rows.filter(faulty)[LINE]]
    report(account.dropped, lines, "transfer", "of an unknown type, or linking without two trips")
    rows = rows.filter(~faulty)
    lacking = _not_in_feed(feed, {*rows[_FROM], *rows[_TO]}.difference(trips))
    report(account.dropped, lacking, "linked trip", "that trips.txt lacks")
    return sorted(set(rows.filter(ours).select(_FROM, _TO).iter_rows()))


def _not_in_feed(feed: Feed, trips: set[str]) -> list[str]:
    """The trips that trips.txt lacks. A link to a trip of another day or mode is no fault."""
    if not trips:
        return []
    known = feed.table("trips.txt", ["trip_id"], where=pl.col("trip_id").is_in(list(trips)))
    return sorted(trips.difference(known["trip_id"]))


def _carried(trip: str, run: FeedRun) -> list[int]:
    """The times at which the trip leaves a station in this run."""
    return [call.departs for call in run.calls[:-1] if trip == run.trip.id or trip in call.coupled]


def _first_in_first_out(
    arriving: Sequence[FeedRun], leaving: Sequence[FeedRun]
) -> Iterator[tuple[FeedRun, FeedRun]]:
    """A link of trips with frequencies holds for each of their departures."""
    waiting = deque(sorted(arriving, key=lambda run: run.arrives))
    for onward in leaving:
        if waiting and waiting[0].arrives <= onward.departs:
            yield waiting.popleft(), onward


class StockTurn(NamedTuple):
    """The run that a train's rolling stock makes next."""

    onward: FeedRun
    call: int = 0
    """The index of the call at which the stock enters it. A portion may join a train on its way."""


def stock_turns(
    feed: Feed, runs: Sequence[FeedRun], services: Mapping[str, Service], account: Account
) -> dict[FeedRun, StockTurn]:
    """For each run, the next of its stock: as the feed says, or else first in, first out."""
    runs = sorted(runs, key=_order)
    blocks, stock = _blocks(runs), _Stock()
    for carrier, portion in _last_portions(runs):
        stock.turn(carrier, portion)
    stock.follow_links(_linked_runs(feed, runs, account))
    stock.follow_blocks(blocks)
    if given := len(stock.turns):
        account.kept.append(f"{counted(given, 'stock turn')} from blocks and linked trips")
    report(account.kept, stock.portions, "train", "split from a linked trip whose next is another")
    report(account.dropped, stock.broken, "stock turn", "between trips that overlap or do not meet")
    settled = {run for block in blocks if _is_working(block) for run in block}
    free = [run for run in runs if run not in settled]
    stock.infer(free, lambda run: (_fleet(run), services[run.train].series))
    stock.infer(free, _fleet)
    if inferred := len(stock.turns) - given:
        rule = f"first in, first out after {MIN_TURN} to {_LONGEST_WAIT} min"
        account.guessed.append(f"{counted(inferred, 'stock turn')}, {rule}")
    return stock.turns


class _Stock:
    """The turns found so far. A later source never replaces the turn of an earlier one."""

    def __init__(self) -> None:
        self.turns: dict[FeedRun, StockTurn] = {}
        self.broken: list[str] = []
        self.portions: list[str] = []
        self._busy: set[FeedRun] = set()
        """The runs whose stock has further work."""
        self._fed: set[FeedRun] = set()
        """The runs whose stock is known."""

    def turn(self, run: FeedRun, onward: FeedRun, call: int = 0) -> None:
        self.turns[run] = StockTurn(onward, call)
        self._busy.add(run)
        if not call:
            self._fed.add(onward)

    def _is_idle(self, run: FeedRun) -> bool:
        return run not in self._busy and not run.joins

    def _lacks_stock(self, run: FeedRun) -> bool:
        return run not in self._fed and not run.splits_off

    def follow_links(self, links: Sequence[tuple[FeedRun, FeedRun]]) -> None:
        """Joining trains get the same onward run. After a split it is the one on the same route."""
        links = sorted(
            links, key=lambda pair: (pair[0].trip.route != pair[1].trip.route, _order(pair[1]))
        )
        for run, onward in links:
            if self._is_idle(run) and self._lacks_stock(onward) and _can_follow(run, onward):
                self.turn(run, onward)
        for run, onward in links:
            call = _joining_call(run, onward)
            if call is not None and self._is_idle(run):
                self.turn(run, onward, call)
            elif call == 0 or _splits_from(run, onward):
                if self._lacks_stock(onward):
                    self.portions.append(onward.train)
                self._fed.add(onward)
            elif call is None and run.destination == onward.origin and _is_next_day(run, onward):
                self._busy.add(run)
                self._fed.add(onward)
            elif call is None:
                self.broken.append(f"{run.train} to {onward.train}")

    def follow_blocks(self, blocks: Sequence[Sequence[FeedRun]]) -> None:
        for run, onward in (pair for block in blocks for pair in pairwise(block)):
            if not (self._is_idle(run) and self._lacks_stock(onward)):
                continue
            if _can_follow(run, onward):
                self.turn(run, onward)
            elif run.train != onward.train:
                self.broken.append(f"{run.train} to {onward.train}")

    def infer(self, runs: Sequence[FeedRun], pool: Callable[[FeedRun], Hashable]) -> None:
        waiting: dict[Hashable, deque[FeedRun]] = defaultdict(deque)
        for run in sorted(filter(self._is_idle, runs), key=lambda run: run.arrives):
            waiting[run.destination, pool(run)].append(run)
        for onward in filter(self._lacks_stock, runs):
            queue, leaves = waiting[onward.origin, pool(onward)], onward.departs // 60
            while queue and queue[0].arrives // 60 < leaves - _LONGEST_WAIT:
                queue.popleft()
            if queue and queue[0].arrives // 60 <= leaves - MIN_TURN:
                self.turn(queue.popleft(), onward)


def _order(run: FeedRun) -> tuple[int, int, str]:
    return run.departs, run.arrives, run.train


def _fleet(run: FeedRun) -> Hashable:
    return run.trip.route.agency, run.trip.route.mode


def _last_portions(runs: Sequence[FeedRun]) -> Iterator[tuple[FeedRun, FeedRun]]:
    """Each train that ends where a trip that it carried goes on, with that trip."""
    ending = {(t, run.destination, run.arrives): run for run in runs for t in run.calls[-2].coupled}
    for run in runs:
        if carrier := ending.get((run.trip.id, run.origin, run.calls[0].arrives)):
            yield carrier, run


def _blocks(runs: Sequence[FeedRun]) -> list[list[FeedRun]]:
    blocks = defaultdict(list)
    for run in runs:
        if run.trip.block:
            blocks[run.trip.route.agency, run.trip.block].append(run)
    return list(blocks.values())


def _is_working(block: Sequence[FeedRun]) -> bool:
    """Whether a block is a vehicle's day. Some feeds use blocks only for through trains."""
    return len(block) > 2 or (len(block) == 2 and block[0].origin == block[1].destination)


def _can_follow(run: FeedRun, onward: FeedRun) -> bool:
    in_time = run.arrives // 60 <= onward.departs // 60 and _order(run) < _order(onward)
    return in_time and run.destination == onward.origin


def _joining_call(run: FeedRun, onward: FeedRun) -> int | None:
    """The call of the onward run, its first or a later one, at which the run ends in time."""
    if _can_follow(run, onward):
        return 0
    for index, call in enumerate(onward.calls[1:-1], 1):
        if call.station == run.destination and run.arrives // 60 <= call.departs // 60:
            return index
    return None


def _splits_from(run: FeedRun, onward: FeedRun) -> bool:
    """Whether the onward run begins where the run has called on its way."""
    calls = run.calls[1:-1]
    return any(
        c.station == onward.origin and c.arrives // 60 <= onward.departs // 60 for c in calls
    )


def _is_next_day(run: FeedRun, onward: FeedRun) -> bool:
    """A link may lead to the onward trip of the following service day."""
    return run.arrives - onward.departs > _HALF_DAY

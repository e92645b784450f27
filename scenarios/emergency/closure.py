"""Which trains the blockages stop, and where."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor
from typing import NamedTuple

from rescheduler import Task
from scenarios.day import Stop
from scenarios.day.network import Blockage, Track, TrackNetwork, entries


@dataclass(frozen=True, slots=True)
class ClosedTrack:
    """A blockage, with the steps of track that it closes and the trains that may pass."""

    track: Track
    starts: int
    ends: int
    share: float
    let_through: frozenset[str]
    hold: int

    def overlaps(self, stops: Sequence[Stop]) -> bool:
        """Whether a task with these stops is under way at some time while the track is closed."""
        return stops[0].departs < self.ends and stops[-1].departs >= self.starts


class Permit(NamedTuple):
    """Permission for a train to pass one partial blockage."""

    train: str
    track: Track
    share: float


class Obstacle(NamedTuple):
    """A closure, and the position of the stop from which a task would enter it."""

    stop: int
    closure: ClosedTrack


class ClosedTracks:
    """All the blockages, from ``now`` on."""

    def __init__(
        self,
        network: TrackNetwork,
        blockages: Sequence[Blockage],
        now: int,
        delays: Mapping[str, int],
    ) -> None:
        self._closures: list[ClosedTrack] = []
        self.nearby: list[Task] = []
        """The planned tasks that use a blocked track and may run while it is blocked."""
        for blockage in blockages:
            track, starts = network.track(blockage.sections), max(blockage.starts, now)
            users = network.tasks_on(track)
            passing = _let_through(network, blockage, track, users)
            closure = ClosedTrack(
                track, starts, blockage.ends, blockage.share, passing, blockage.hold
            )
            self._closures.append(closure)
            self.nearby += [
                t
                for t in users
                if t.arrives + delays.get(t.id, 0) >= starts and t.departs < blockage.ends
            ]

    @property
    def permits(self) -> frozenset[Permit]:
        return frozenset(
            Permit(train, closure.track, closure.share)
            for closure in self._closures
            for train in closure.let_through
        )

    @property
    def hold_trains(self) -> bool:
        return any(closure.hold for closure in self._closures)

    def obstacle(self, train: str, stops: Sequence[Stop], brief: bool = False) -> Obstacle | None:
        """The first closure that keeps a train from making these stops.

        One that ends soon enough for the train to be held counts only with ``brief``.
        """
        first = None
        for closure in self._closures:
            if train in closure.let_through or not closure.overlaps(stops):
                continue
            until = closure.ends if brief else closure.ends - closure.hold
            for index in entries(stops, closure.track):
                blocked = closure.starts <= stops[index].departs < until
                if blocked and (first is None or index < first.stop):
                    first = Obstacle(index, closure)
        return first


def _let_through(
    network: TrackNetwork, blockage: Blockage, track: Track, users: Sequence[Task]
) -> frozenset[str]:
    """The trains that pass a partial blockage, evenly spread over each series and direction.

    Trains are counted off from the blockage's start, so a later end changes no earlier choice.
    """
    if not blockage.share:
        return frozenset()
    all_series = sorted({network.series(task) for task in users})
    # Each series starts its count elsewhere, so that rounding does not favour or hit them all.
    phases = {series: (rank + 0.5) / len(all_series) for rank, series in enumerate(all_series)}
    counts: Counter[tuple[str, str, str]] = Counter()
    passing = set()
    for train, step in _first_entries(network, blockage, track, users).items():
        series = network.services[train].series
        before = phases[series] + counts[series, *step] * blockage.share
        counts[series, *step] += 1
        if floor(phases[series] + counts[series, *step] * blockage.share) > floor(before):
            passing.add(train)
    return frozenset(passing)


def _first_entries(
    network: TrackNetwork, blockage: Blockage, track: Track, users: Sequence[Task]
) -> dict[str, tuple[str, str]]:
    """The step by which each train is planned to enter the blockage, in order of time."""
    planned = []
    for task in users:
        if task.arrives >= blockage.starts and task.departs < blockage.ends:
            stops = network.stops[task.id]
            planned += [
                (stops[index].departs, task.train, stops[index].station, stops[index + 1].station)
                for index in entries(stops, track)
                if blockage.starts <= stops[index].departs < blockage.ends
            ]
    first: dict[str, tuple[str, str]] = {}
    for _, train, here, ahead in sorted(planned):
        first.setdefault(train, (here, ahead))
    return first

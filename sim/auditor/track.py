"""Following each train's stops through the log, to see whether it kept off blocked track."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from operator import attrgetter

from scenarios.blockage import Track
from scenarios.day import Stop
from sim.auditor.finding import Fault
from sim.events import Closure

_STATION = attrgetter("station")


@dataclass(frozen=True, slots=True)
class _Period:
    closure: Closure
    stations: frozenset[str]
    starts: int
    ends: float = inf


class TrackAudit:
    """The blockages' side of the audit. It goes by the true ends, not by what was announced."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self.let_through: set[tuple[str, Closure]] = set()
        """Each permit holds for one train at one blockage."""
        self.clear_from: float = -inf
        """From when on all the blockages so far are repaired."""
        self._find = find
        self._periods: list[_Period] = []

    def block(self, time: int, closure: Closure) -> None:
        stations = frozenset(station for station, _ in closure.track)
        self._periods.append(_Period(closure, stations, time))
        self.clear_from = inf

    def repair(self, time: int, closure: Closure) -> None:
        for index, period in enumerate(self._periods):
            if period.closure == closure and period.ends == inf:
                self._periods[index] = replace(period, ends=time)
                self.clear_from = max(period.ends for period in self._periods)
                return

    def ran(self, train: str, task: str, stops: tuple[Stop, ...]) -> None:
        for period in self._periods:
            if stops[0].departs >= period.ends or period.stations.isdisjoint(map(_STATION, stops)):
                continue
            if period.closure.share and (train, period.closure) in self.let_through:
                continue
            for stop in _entries(stops, period.closure.track):
                if period.starts <= stop.departs < period.ends:
                    cause = f"{task} enters the blocked track at {stop.station}"
                    self._find(stop.departs, "through_blockage", cause)


def _entries(stops: tuple[Stop, ...], track: Track) -> Iterator[Stop]:
    """Where a task goes onto the track. One that is on it may clear it, but not reverse."""
    came_from = None
    for here, ahead in pairwise(stops):
        on_track = (here.station, ahead.station) in track
        if on_track and came_from in (None, ahead.station):
            yield here
        came_from = here.station if on_track else None

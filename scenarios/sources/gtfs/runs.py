"""A train's way from its first station to its last."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from scenarios.sources.gtfs.trips import FeedRoute, RailTrip

TrackPath: TypeAlias = tuple[str, ...]
CallPair: TypeAlias = tuple[str, str]
"""Two successive calls, in the order of their ids."""


class Pattern(NamedTuple):
    """What decides the track that a train takes."""

    route: FeedRoute
    shape: str
    stations: TrackPath


class RunCall(NamedTuple):
    """A train at a station that its trip lists, in seconds since midnight."""

    station: str
    stop: str
    """The feed's stop, which may be a platform."""
    arrives: int
    departs: int
    halts: bool
    coupled: frozenset[str] = frozenset()
    """The other trips that leave from here in the same train."""
    sequence: int = 0
    """The feed's stop_sequence."""


@dataclass(frozen=True, slots=True, eq=False)
class FeedRun:
    """A trip, one departure of a trip with a frequency, or the part where it runs by itself."""

    train: str
    trip: RailTrip
    calls: tuple[RunCall, ...]
    splits_off: bool = False
    """Whether its trip came to its origin in another train."""
    joins: bool = False
    """Whether its trip goes on from its destination in another train."""

    @property
    def origin(self) -> str:
        return self.calls[0].station

    @property
    def destination(self) -> str:
        return self.calls[-1].station

    @property
    def departs(self) -> int:
        return self.calls[0].departs

    @property
    def arrives(self) -> int:
        return self.calls[-1].arrives

    @property
    def way(self) -> TrackPath:
        return tuple([call.station for call in self.calls])

    @property
    def pattern(self) -> Pattern:
        return Pattern(self.trip.route, self.trip.shape, self.way)

    @property
    def couplings(self) -> list[int]:
        """The calls on its way at which another trip joins or leaves it."""
        pairs = enumerate(pairwise(self.calls[:-1]), start=1)
        return [index for index, (before, call) in pairs if before.coupled != call.coupled]

    @property
    def halts(self) -> list[RunCall]:
        """The calls at which the train stands still."""
        return [self.calls[0], *(c for c in self.calls[1:-1] if c.halts), self.calls[-1]]

"""A train's way from its first station to its last."""

from dataclasses import dataclass
from typing import NamedTuple

from scenarios.gtfs.trips import Trip


class Call(NamedTuple):
    """A train at a station that its trip lists, in seconds since midnight."""

    station: str
    stop: str
    """The feed's stop, which may be a platform."""
    arrives: int
    departs: int
    halts: bool


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """A trip, one departure of a trip with a frequency, or the part where it runs by itself."""

    train: str
    trip: Trip
    calls: tuple[Call, ...]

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
    def way(self) -> tuple[str, ...]:
        return tuple(call.station for call in self.calls)

    @property
    def halts(self) -> list[Call]:
        """The calls at which the train stands still."""
        return [self.calls[0], *(c for c in self.calls[1:-1] if c.halts), self.calls[-1]]

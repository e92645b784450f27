"""What can go wrong on a day. Each kind of event has an event source in a module of its own."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from rescheduler import Task


def stream(seed: int, replication: int, name: str) -> np.random.Generator:
    """The random numbers of one source of chance on one day. No other source can shift them."""
    key = (replication, *name.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class DayToDraw(NamedTuple):
    """The replication that an event source draws for, and what its events can strike."""

    seed: int
    replication: int
    tasks: Sequence[Task]
    reserves: Sequence[str]
    """The ids of the reserve duties."""

    def stream(self, name: str) -> np.random.Generator:
        return stream(self.seed, self.replication, name)


class EventSource(Protocol):
    """Draws one day's events from the value of a study key, on random streams of its own.

    Each source has its own type of event, which `sim.model.sources` announces to the agents.
    """

    def __call__(self, setting: Any, day: DayToDraw, /) -> Iterable[object]: ...

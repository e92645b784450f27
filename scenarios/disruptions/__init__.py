"""What can go wrong on a day. Each kind of event has an event source in a module of its own."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from rescheduler import Duty
from rescheduler.common.values import plain
from scenarios.day import Day
from scenarios.durations import Duration


def stream(seed: int, replication: int, name: str) -> np.random.Generator:
    """The random numbers of one source of chance on one day. No other source can shift them."""
    key = (replication, *name.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class DayToDraw(NamedTuple):
    """The replication that an event source draws for, and what its events can strike."""

    seed: int
    replication: int
    day: Day
    """The timetable. Its own duties may be those of another crew plan."""
    duties: Sequence[Duty]
    """The duties of the replication's crew plan and roster, sorted by id."""

    def stream(self, name: str) -> np.random.Generator:
        return stream(self.seed, self.replication, name)


class EventSource(Protocol):
    """Draws one day's events from the value of a study key, on random streams of its own.

    Each source has its own type of event, which `sim.model.sources` announces to the agents.
    """

    def __call__(self, setting: Any, day: DayToDraw, /) -> Iterable[object]: ...


def stored_duration(duration: Duration) -> Any:
    """A distribution's settings as JSON gives them back."""
    return json.loads(json.dumps(duration.settings(), default=plain))

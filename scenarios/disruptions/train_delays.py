"""The event source of small random delays, which become known when a train is due to leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from rescheduler import InputError, Task
from rescheduler.common.schema import Number, Strict, Whole
from rescheduler.common.values import freeze_fields
from scenarios.disruptions import DayToDraw
from scenarios.durations import require_fraction

MAX_DELAY = 180


@dataclass(frozen=True, slots=True)
class TrainDelays:
    """Small delays that arise by themselves. All but ``probability`` count minutes."""

    probability: float
    """The chance that a departure is delayed."""
    mean: float
    """The mean of such a delay."""
    longest: int
    """The most that such a delay can be."""
    wait: int
    """How long a train waits for its driver."""

    def __post_init__(self) -> None:
        freeze_fields(self, "longest", "wait")
        require_fraction(self.probability, "probability")
        if not 1 <= self.longest <= MAX_DELAY:
            cause = f"must be from 1 to {MAX_DELAY} minutes, got {self.longest}"
            raise InputError(cause, "longest")
        if not (isfinite(self.mean) and 1 <= self.mean <= self.longest):
            limit = f"the longest delay of {self.longest} minutes"
            raise InputError(f"must be from 1 to {limit}, got {self.mean:g}", "mean")
        if not 0 <= self.wait <= MAX_DELAY:
            raise InputError(f"must be from 0 to {MAX_DELAY} minutes, got {self.wait}", "wait")


class TrainDelaysTable(Strict):
    probability: Number
    mean: Number = 3.0
    longest: Whole = 15
    wait: Whole = 10

    def build(self) -> TrainDelays:
        return TrainDelays(self.probability, self.mean, self.longest, self.wait)


class LateDepartures(NamedTuple):
    """The minutes by which each delayed task is late, and how long trains wait for a driver."""

    minutes: Mapping[str, int]
    wait: int


def draw_late_departures(law: TrainDelays | None, day: DayToDraw) -> list[LateDepartures]:
    if law is None:
        return []
    return [LateDepartures(draw_delays(law, day.day.tasks, day.stream("delays")), law.wait)]


def draw_delays(
    law: TrainDelays, tasks: Sequence[Task], random: np.random.Generator
) -> dict[str, int]:
    """The minutes of each task that is delayed. A higher probability only adds to these."""
    chances, sizes = random.random((2, len(tasks)))
    minutes = 1 + np.searchsorted(_shares_up_to(law)[:-1], sizes)
    struck = np.flatnonzero(chances < law.probability).tolist()
    return {tasks[n].id: int(minutes[n]) for n in struck}


def _shares_up_to(law: TrainDelays) -> np.ndarray:
    """The distribution function of a geometric law from 1 to ``longest``, with the mean asked."""
    minutes, low, high = np.arange(1, law.longest + 1), -40.0, 40.0
    for _ in range(60):
        slope = (low + high) / 2
        weights = np.exp(slope * minutes - np.max(slope * minutes))
        weights /= weights.sum()
        low, high = (slope, high) if weights @ minutes < law.mean else (low, slope)
    return np.cumsum(weights)

"""The event source of trains that break down on their way."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rescheduler import InputError
from rescheduler.common.errors import within
from rescheduler.common.schema import Number, Strict
from rescheduler.common.values import freeze_fields, whole
from scenarios.disruptions import DayToDraw, stored_duration
from scenarios.durations import MAX_DURATION, Duration, Uniform
from scenarios.durations.table import Context, read_duration, table_of

MAX_PER_DAY = 200


@dataclass(frozen=True, slots=True)
class TrainFailures:
    """Trains that fail under way. Every minute that a train runs is equally likely."""

    per_day: float
    """The mean number of failures on a day, which follows a Poisson distribution."""
    duration: Duration
    """How much later the train and its driver reach the next relief point."""

    def __post_init__(self) -> None:
        freeze_fields(self)
        if not 0 <= self.per_day <= MAX_PER_DAY:
            raise InputError(f"must be from 0 to {MAX_PER_DAY}, got {self.per_day:g}", "per_day")
        if not hasattr(self.duration, "sample"):
            raise InputError("expected a distribution, such as Uniform(20, 60)", "duration")

    def settings(self) -> dict[str, Any]:
        """The failures as values that JSON can hold."""
        return {"per_day": self.per_day, "duration": stored_duration(self.duration)}

    def _table(self) -> dict[str, Any]:
        duration = table_of(self.duration, Context(Path(), None, None))
        return {"per_day": self.per_day, "duration": duration}


class TrainFailuresTable(Strict):
    per_day: Number
    duration: Any

    def build(self, folder: Path) -> TrainFailures:
        given = {"kind": self.duration} if hasattr(self.duration, "sample") else self.duration
        if not isinstance(given, dict):
            minutes = whole(given, "duration", 1, MAX_DURATION)
            return TrainFailures(self.per_day, Uniform(minutes, minutes))
        with within("duration"):
            duration = read_duration(given, Context(folder, None, None))
        return TrainFailures(self.per_day, duration)


class TrainFailure(NamedTuple):
    """A train fails at a minute, if it is under way then, and is held up for so many minutes."""

    minute: int
    train: str
    minutes: int
    reported: bool = False
    """Whether it really happened. The train is then withdrawn even if it is not under way."""


def draw_failures(law: TrainFailures | None, day: DayToDraw) -> Iterator[TrainFailure]:
    """The failures are the first points of a Poisson process, so a higher rate only adds some."""
    if law is None:
        return
    tasks, random = day.day.tasks, day.stream("failures")
    ends = np.cumsum([task.arrives - task.departs for task in tasks])
    point, number = random.exponential(), 0
    while point < law.per_day and ends[-1]:
        running = int(random.random() * ends[-1]) + 1
        index = int(np.searchsorted(ends, running))
        minutes = int(law.duration.sample(day.stream(f"failure {number}")))
        task = tasks[index]
        yield TrainFailure(task.arrives - int(ends[index] - running), task.train, minutes)
        point, number = point + random.exponential(), number + 1

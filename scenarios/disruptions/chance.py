"""What else may be left to chance on a day: where a blockage lies, who is absent, who is late."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite
from typing import Any

import numpy as np
from numpy.random import Generator

from rescheduler import InputError
from rescheduler.common.values import freeze_fields
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.durations import brief_repr, pick, require_fraction, require_weights

MAX_DELAY = 180


@dataclass(frozen=True, slots=True)
class Places:
    """Where a blockage may lie: each choice is its sections, and is as likely as its weight."""

    choices: tuple[tuple[Section, ...], ...]
    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        freeze_fields(self)
        require_weights(self.weights, len(self.choices), "places")

    def __repr__(self) -> str:
        return brief_repr(self, len(self.choices), "places")

    @classmethod
    def uniform(cls, day: Day) -> "Places":
        """Any section between neighbouring stations that a train uses, all equally likely."""
        sections = network_of(day).traffic()
        return cls(tuple((section,) for section in sections), (1,) * len(sections))

    @classmethod
    def by_traffic(cls, day: Day) -> "Places":
        """The same sections, each as likely as the number of trains that use it."""
        return cls(cls.uniform(day).choices, tuple(network_of(day).traffic().values()))

    def sample(self, rng: Generator) -> tuple[Section, ...]:
        """The blocked sections of one place, drawn by the weights."""
        return self.choices[pick(self.weights, rng)]

    def settings(self) -> list[dict[str, Any]]:
        """The places as values that JSON can hold."""
        return [
            {"between": [list(section) for section in sections], "weight": weight}
            for sections, weight in zip(self.choices, self.weights, strict=True)
        ]


@dataclass(frozen=True, slots=True)
class Reserves:
    """The ``count`` or ``share`` of the reserves to keep, and each one's chance of absence."""

    count: int | None = None
    share: float | None = None
    absence: float = 0.0

    def __post_init__(self) -> None:
        freeze_fields(self, "count")
        if self.count is not None and self.share is not None:
            raise InputError("give either count or share, not both")
        if self.count is not None and self.count < 0:
            raise InputError(f"must be 0 or more, got {self.count}", "count")
        require_fraction(self.share or 0, "share")
        require_fraction(self.absence, "absence")

    def kept(self, planned: int) -> int:
        """How many of the planned reserves are kept, before any absence."""
        if self.share is not None:
            return floor(self.share * planned + 0.5)
        return planned if self.count is None else self.count

    def is_random(self, planned: int) -> bool:
        """Whether days differ in which reserves they have."""
        kept = self.kept(planned)
        return kept > 0 and self.absence < 1 and (kept < planned or self.absence > 0)

    def missing(
        self, planned: Sequence[str], keeping: Generator, luck: Generator
    ) -> frozenset[str]:
        """The reserves that a day lacks. Keeping fewer, or more absence, only adds to them."""
        dropped = keeping.permutation(len(planned))[self.kept(len(planned)) :]
        absent = np.flatnonzero(luck.random(len(planned)) < self.absence)
        return frozenset(planned[index] for index in (*dropped, *absent))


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

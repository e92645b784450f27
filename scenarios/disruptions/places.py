"""The places where a blockage may lie, each with its weight."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from numpy.random import Generator

from rescheduler.common.values import freeze_fields
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.durations import brief_repr, require_weights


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
        """The blocked sections of one place, drawn by the weights with one random number."""
        sums = list(accumulate(self.weights))
        return self.choices[bisect_right(sums, rng.random() * sums[-1], hi=len(sums) - 1)]

    def settings(self) -> list[dict[str, Any]]:
        """The places as values that JSON can hold."""
        return [
            {"between": [list(section) for section in sections], "weight": weight}
            for sections, weight in zip(self.choices, self.weights, strict=True)
        ]

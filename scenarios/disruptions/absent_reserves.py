"""The event source of reserves who are not kept, or who do not turn up."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from rescheduler import InputError
from rescheduler.common.schema import Number, Strict, Whole
from rescheduler.common.values import freeze_fields
from scenarios.disruptions import DayToDraw
from scenarios.durations import require_fraction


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


class ReservesTable(Strict):
    count: Whole | None = None
    share: Number | None = None
    absence: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _count_alone(cls, value: object) -> object:
        """``reserves = 45`` is short for a table with that count."""
        return value if isinstance(value, dict) else {"count": value}

    def build(self) -> Reserves:
        return Reserves(self.count, self.share, self.absence)


class AbsentReserves(NamedTuple):
    """The reserve duties that a day lacks. The dispatcher knows of them before the day begins."""

    duties: frozenset[str]


def draw_absence(reserves: Reserves, day: DayToDraw) -> list[AbsentReserves]:
    planned = [duty.id for duty in day.duties if duty.reserve]
    missing = reserves.missing(planned, day.stream("reserves"), day.stream("absence"))
    return [AbsentReserves(missing)]

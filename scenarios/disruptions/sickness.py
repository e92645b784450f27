"""The event source of drivers who call in sick, before their duty or during it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rescheduler import Duty, InputError, TaxiTrip
from rescheduler.common.schema import Number, Strict, Whole
from rescheduler.common.values import freeze_fields
from scenarios.day import Day
from scenarios.day.network import network_of
from scenarios.disruptions import DayToDraw
from scenarios.durations import require_fraction

MAX_NOTICE = 24 * 60
MAX_BATCH = 30
"""The most minutes that the dispatcher waits for further calls, and at most a third of notice."""


@dataclass(frozen=True, slots=True)
class Sickness:
    """How often drivers are sick, and when the dispatcher hears of it."""

    share: float = 0.0
    """The chance that a driver, reserve or not, misses the whole duty."""
    notice: int | None = None
    """How many minutes before the duty such a driver calls. None means before the day begins."""
    on_duty: float = 0.0
    """The chance that a driver stops work at a random stop during the duty."""

    def __post_init__(self) -> None:
        freeze_fields(self, "notice")
        require_fraction(self.share, "share")
        require_fraction(self.on_duty, "on_duty")
        if self.notice is not None and not 0 <= self.notice <= MAX_NOTICE:
            cause = f"must be from 0 to {MAX_NOTICE:,} minutes, got {self.notice}"
            raise InputError(cause, "notice")

    def __bool__(self) -> bool:
        return bool(self.share or self.on_duty)


class SicknessTable(Strict):
    share: Number = 0.0
    notice: Whole | None = None
    on_duty: Number = 0.0

    def build(self) -> Sickness:
        return Sickness(self.share, self.notice, self.on_duty)


class SickCall(NamedTuple):
    """From this minute on, a driver begins no further leg."""

    minute: int
    duty: str
    wait: int = 0
    """How long the dispatcher may wait, to decide this call together with later ones."""


def draw_sickness(law: Sickness, day: DayToDraw) -> Iterator[SickCall]:
    """Higher chances only add calls. Another roster of reserves changes no other driver's luck."""
    for standby in (False, True) if law else ():
        duties = [duty for duty in day.duties if (duty.reserve and not duty.legs) == standby]
        luck = day.stream("sick reserves" if standby else "sickness").random((len(duties), 3))
        for duty, (absent, stops, when) in zip(duties, luck.tolist(), strict=True):
            if absent < law.share:
                minute = 0 if law.notice is None else max(duty.starts - law.notice, 0)
                wait = min((duty.starts - minute) // 3, MAX_BATCH) if minute else 0
                yield SickCall(minute, duty.id, wait)
            elif stops < law.on_duty:
                moments = _arrivals(duty, day.day) or range(duty.starts + 1, duty.ends + 2)
                yield SickCall(moments[int(when * len(moments))], duty.id)


def _arrivals(duty: Duty, day: Day) -> list[int]:
    """When the driver is planned to reach a relief point with work still to do."""
    tasks = network_of(day).tasks
    return [tasks[leg.task].arrives for leg in duty.legs[:-1] if not isinstance(leg, TaxiTrip)]

"""The audit of a day. It reads the event log alone, and shares no code with agents or checker."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from rescheduler.common.clock import format_time

Fault: TypeAlias = Literal[
    "two_places",
    "no_driver",
    "through_blockage",
    "licences",
    "min_connection",
    "min_turn",
    "taxis",
    "max_stretch",
    "max_overtime",
    "max_duty",
    "latest_end",
    "ends_at",
    "max_driving",
    "break_totals",
    "off_duty",
    "decision_time",
    "wait_limit",
    "hold",
    "restart",
    "failure",
    "reduction",
    "timetable",
    "incomplete",
]


@dataclass(frozen=True, slots=True)
class Finding:
    """Something in a log that cannot or may not have happened."""

    time: int
    fault: Fault
    cause: str

    def __str__(self) -> str:
        return f"{format_time(self.time)} {self.cause} [{self.fault}]"

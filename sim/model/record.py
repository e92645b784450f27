"""The record of one simulated day, and its row in the table of runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import polars as pl

from rescheduler import Breakdown
from rescheduler.common.names import CAUSES
from rescheduler.common.wording import counted, html_table, shortened
from sim.events import Entry, Event, events_table
from sim.model.dispatcher import Stage
from sim.model.reserve_use import ReserveCall, ReserveShift

Row: TypeAlias = dict[str, int | float | str | None]


COUNTS = ("cancelled_tasks", "changed_duties", "taxi_trips", "stranded_drivers", "delay_minutes")

RUNS = pl.Schema(
    {
        "replication": pl.Int64(),
        "policy": pl.String(),
        **dict.fromkeys(("duration", "stage1_cost", "stage2_cost", "total_cost"), pl.Int64()),
        **dict.fromkeys(COUNTS, pl.Int64()),
        "lost_train_minutes": pl.Int64(),
        "long": pl.Boolean(),
        **dict.fromkeys(("stage1_gap", "stage2_gap"), pl.Float64()),
        **{f"{cause}_cost": pl.Int64() for cause in CAUSES},
        **dict.fromkeys(("solver_seconds", "simulation_seconds"), pl.Float64()),
    }
)
LAST_COLUMNS = pl.Schema(
    {
        **dict.fromkeys(("crew_plan", "best_found_cost", "proven_bound"), pl.Int64()),
        **dict.fromkeys(("lost_service_cost", "spare_units", "overtime_minutes"), pl.Int64()),
        **dict.fromkeys(("held_minutes", "reserves_present", "reserves_used"), pl.Int64()),
    }
)
"""The columns that follow those of the day's draw."""

_ALWAYS_SHOWN = {
    "duration": "Minutes of blockage",
    "total_cost": "Total cost",
    "stage1_cost": "Cost of the first stage",
    "stage2_cost": "Cost of the other stages",
    "changed_duties": "Changed duties",
    "withdrawn": "Tasks withdrawn by the emergency timetable",
    "cancelled_tasks": "Tasks cancelled for want of a driver",
    "lost_train_minutes": "Lost train minutes",
}
_SHOWN_IF_ANY = {
    "lost_service_cost": "Cost of the lost train minutes",
    "stranded_drivers": "Stranded drivers",
    "taxi_trips": "Taxi trips",
    "reserves_used": "Reserves used",
    "overtime_minutes": "Minutes of overtime",
    "held_minutes": "Minutes that trains were held",
    "spare_units": "Spare train units",
}


class CostBounds(NamedTuple):
    """What is known of the optimal cost of a day's problems, summed over its stages."""

    best_found: int | None = None
    """The cost of the schedules that ``full`` found, if it was asked."""
    proven_bound: int | None = None
    """No schedules of these problems cost less under the policy."""


@dataclass(frozen=True, repr=False)
class DayRecord:
    """What happened on one day of a study under one policy. It has passed the audit."""

    replication: int
    policy: str
    duration: int
    """The true length of the longest blockage in minutes, or 0 if there was none."""
    long: bool
    """Whether a blockage outlasted its optimistic estimate."""
    lost_train_minutes: int
    """The planned service that did not run, for want of track or of a driver."""
    stages: tuple[Stage, ...]
    first_stage: int | None
    """The position of the first stage that a blockage called for. Delays may call for earlier."""
    losses: tuple[Breakdown, ...]
    """For each stage, the tasks that had no driver while it was being decided."""
    seconds: float
    """The wall-clock time of the day, with its audit and its stages."""
    _log: Sequence[Entry]
    crew_plan: int = 0
    """Which of the study's crew plans the day began with, counted from 0."""
    _reference: CostBounds = field(default_factory=CostBounds)
    spare_units: int = 0
    """The train units that the emergency timetable needs beside the planned ones."""
    overtime_minutes: int = 0
    """By how much the drivers' last arrivals lie after their duties' planned ends, in all."""
    reserve_calls: tuple[ReserveCall, ...] = ()
    """The reserves who were used."""
    reserve_roster: tuple[ReserveShift, ...] = ()
    """The reserves who stood by, used or not."""
    lost_service_cost: int = 0
    """The lost train minutes at the study's ``lost_minute_cost``. It is part of ``cost``."""
    held_minutes: int = 0
    """How long trains waited for a blockage to end, under a disruption's ``hold``."""
    _first_service_cost: int = 0

    def __repr__(self) -> str:
        policy = shortened(self.policy, 60)
        return f"<DayRecord: replication {self.replication}, {policy}, cost {self.cost}>"

    def _repr_html_(self) -> str:
        row = self.row | {"withdrawn": sum(entry[1] == "cancel" for entry in self._log)}
        shown = [(words, row[name]) for name, words in _ALWAYS_SHOWN.items()]
        shown += [(words, row[name]) for name, words in _SHOWN_IF_ANY.items() if row[name]]
        stages = counted(len(self.stages), "stage")
        return html_table(f"Replication {self.replication} under {self.policy}: {stages}", shown)

    @property
    def cost(self) -> int:
        return sum(stage.result.cost for stage in self.stages) + self._beside_schedules

    @property
    def best_found_cost(self) -> int | None:
        """The cost with the schedules of ``full`` for the same problems, on a sampled day."""
        return self._with_losses(self._reference.best_found)

    @property
    def proven_bound(self) -> int | None:
        """No schedules for the same problems give a lower cost. None if that is not known."""
        return self._with_losses(self._reference.proven_bound)

    def _with_losses(self, cost: int | None) -> int | None:
        return None if cost is None else cost + self._beside_schedules

    @property
    def _beside_schedules(self) -> int:
        return sum(loss.total for loss in self.losses) + self.lost_service_cost

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The event log, in the order of happening."""
        return tuple(map(Event._make, self._log))

    def events_table(self) -> pl.DataFrame:
        """The event log as ``events.csv`` holds it."""
        return events_table(self._log)

    @property
    def row(self) -> Row:
        """The day's row of ``runs.csv``. All but the first blockage's first stage is the second."""
        results = [stage.result for stage in self.stages]
        later, first, first_cost = list(results), None, 0
        if self.first_stage is not None:
            first = later.pop(self.first_stage)
            first_cost = first.cost + self.losses[self.first_stage].total + self._first_service_cost
        parts = [*(result.breakdown for result in results), *self.losses]
        solver_seconds = sum(stage.seconds for stage in self.stages)
        return {
            "replication": self.replication,
            "policy": self.policy,
            "duration": self.duration,
            "stage1_cost": first_cost,
            "stage2_cost": self.cost - first_cost,
            "total_cost": self.cost,
            **{count: sum(getattr(part, count) for part in parts) for count in COUNTS},
            "lost_train_minutes": self.lost_train_minutes,
            "long": self.long,
            "stage1_gap": first.gap if first else None,
            "stage2_gap": max((r.gap for r in later if r.gap is not None), default=None),
            **{f"{cause}_cost": sum(getattr(part, cause) for part in parts) for cause in CAUSES},
            "solver_seconds": round(solver_seconds, 3),
            "simulation_seconds": round(self.seconds - solver_seconds, 3),
            "crew_plan": self.crew_plan,
            "best_found_cost": self.best_found_cost,
            "proven_bound": self.proven_bound,
            "lost_service_cost": self.lost_service_cost,
            "spare_units": self.spare_units,
            "overtime_minutes": self.overtime_minutes,
            "held_minutes": self.held_minutes,
            "reserves_present": sum(shift.reserves for shift in self.reserve_roster),
            "reserves_used": len(self.reserve_calls),
        }

"""The record of one simulated day, and the measures that make its row in the table of runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor, fsum
from operator import attrgetter
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

import rescheduler
from rescheduler import Breakdown, Result, Settings
from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, html_table, shortened
from scenarios import Study
from scenarios.disruptions.blockages import ReplayedDay, place_name
from scenarios.disruptions.train_failures import TrainFailure
from scenarios.study.sampling import SampledDay
from sim.errors import RunError
from sim.events import Entry, Event, events_table
from sim.model.dispatcher import RESTART, Stage
from sim.model.reserve_use import ReserveCall, ReserveShift, reserve_cells
from sim.model.service import LostService
from sim.policies import BuiltInPolicy, Policy

RunRow: TypeAlias = dict[str, int | float | str | None]
EARLY = 15
"""A blockage ends early if it is at least so many minutes shorter than first announced."""


_ALWAYS_SHOWN = (
    "duration",
    "total_cost",
    "stage1_cost",
    "stage2_cost",
    "changed_duties",
    "cancelled_tasks",
    "lost_train_minutes",
)
_SHOWN_IF_ANY = (
    "lost_service_cost",
    "stranded_drivers",
    "taxi_trips",
    "reserves_used",
    "overtime_minutes",
    "held_minutes",
    "spare_units",
    "sick_drivers",
    "restart_minutes",
    "cancelled_trains",
    "lost_train_km",
    "passenger_minutes",
)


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
    _sampled: SampledDay | None = None
    sick_drivers: int = 0
    """The drivers, reserves included, who missed their duty or stopped work during it."""
    restart_minutes: int = 0
    """The train minutes that were won back by restarting after an early end."""
    _causes: tuple[frozenset[str], ...] = ()
    _waived: tuple[Breakdown, ...] = ()
    _left_out: int = 0
    _draw: RunRow = field(default_factory=dict)
    duties: int = 0
    """The duties of the crew plan, without its reserves."""
    paid_hours: float = 0.0
    """From the start to the end of every duty, with reserves and the sick, and their overtime."""
    _lost: LostService = field(default_factory=LostService)

    def __repr__(self) -> str:
        policy = shortened(self.policy, 60)
        return f"<DayRecord: replication {self.replication}, {policy}, cost {self.cost}>"

    def _repr_html_(self) -> str:
        row, withdrawn = self.row, sum(entry[1] == "cancel" for entry in self._log)
        names = [*_ALWAYS_SHOWN, *(name for name in _SHOWN_IF_ANY if row[name])]
        shown = [(TITLES[name], row[name]) for name in names]
        shown.insert(5, ("Tasks withdrawn by the emergency timetable", withdrawn))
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
        waived = sum(part.total for part in self._waived)
        return sum(loss.total for loss in self.losses) - waived + self.lost_service_cost

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The event log, in the order of happening."""
        return tuple(map(Event._make, self._log))

    def events_table(self) -> pl.DataFrame:
        """The event log as ``events.csv`` holds it."""
        return events_table(self._log)

    @property
    def row(self) -> RunRow:
        """The day's row of ``runs.csv``, with a value for each measure."""
        values = {measure.name: measure.of(self) for measure in MEASURES}
        return {"replication": self.replication, "policy": self.policy, **values}


class Measure(NamedTuple):
    """A column of ``runs.csv``: one number that is taken of each simulated day."""

    name: str
    unit: Literal["cost", "minutes", "count", "seconds", "share", "flag", "hours", "km"]
    title: str
    of: Callable[[DayRecord], Any]
    role: Literal["cause", "consequence", "event", "service"] | None = None
    """The causes add up to ``total_cost``. A measure with any role is averaged over branches."""

    @property
    def dtype(self) -> str:
        if self.unit in ("seconds", "share", "hours", "km"):
            return "Float64"
        return "Boolean" if self.unit == "flag" else "Int64"


def _summed(name: str) -> Callable[[DayRecord], int]:
    """A field of `Breakdown`, over all stages and over the tasks lost while they were decided."""

    def total(day: DayRecord) -> int:
        parts = (*(stage.result.breakdown for stage in day.stages), *day.losses)
        return sum(map(attrgetter(name), parts)) - sum(map(attrgetter(name), day._waived))

    return total


def _charged(name: str, unit: Any, title: str) -> Measure:
    return Measure(name, unit, title, _summed(name), "consequence")


def _cause(name: str, title: str) -> Measure:
    return Measure(f"{name}_cost", "cost", title, _summed(name), "cause")


def _recorded(name: str, unit: Any, title: str, role: Any = None) -> Measure:
    return Measure(name, unit, title, attrgetter(name), role)


def _lost(name: str, unit: Any, title: str) -> Measure:
    return Measure(name, unit, title, attrgetter(f"_lost.{name}"), "service")


def _stage1_cost(day: DayRecord) -> int:
    if (first := day.first_stage) is None:
        return 0
    return day.stages[first].result.cost + day.losses[first].total + day._first_service_cost


def _stage1_gap(day: DayRecord) -> float | None:
    return None if day.first_stage is None else day.stages[day.first_stage].result.gap


def _stage2_gap(day: DayRecord) -> float | None:
    gaps = (stage.result.gap for n, stage in enumerate(day.stages) if n != day.first_stage)
    return max((gap for gap in gaps if gap is not None), default=None)


def _solver_seconds(day: DayRecord) -> float:
    return round(sum(stage.seconds for stage in day.stages), 3)


def _other_seconds(day: DayRecord) -> float:
    return round(day.seconds - _solver_seconds(day), 3)


def _reserves_present(day: DayRecord) -> int:
    return sum(shift.reserves for shift in day.reserve_roster)


def _failed_trains(day: DayRecord) -> int:
    drawn = day._sampled and day._sampled.of_type(TrainFailure)
    return sum(entry[1] == "failure" for entry in day._log) if drawn else 0


def _early_ends(day: DayRecord) -> int:
    blockages = day._sampled.blockages if day._sampled else ()
    return sum(one.minutes + EARLY <= one.disruption.optimistic for one in blockages)


def _restart_cost(day: DayRecord) -> int:
    stages = zip(day.stages, day._waived, day._causes, strict=False)
    return sum(s.result.cost - waived.total for s, waived, causes in stages if causes == {RESTART})


# In the order of the columns, which users rely on. A new measure goes at the end.
MEASURES = (
    _recorded("duration", "minutes", "Minutes of blockage"),
    Measure("stage1_cost", "cost", "First stage", _stage1_cost),
    Measure("stage2_cost", "cost", "Second stage", lambda day: day.cost - _stage1_cost(day)),
    Measure("total_cost", "cost", "Total cost", attrgetter("cost")),
    _charged("cancelled_tasks", "count", "Tasks cancelled for want of a driver"),
    _charged("changed_duties", "count", "Changed duties"),
    _charged("taxi_trips", "count", "Taxi trips"),
    _charged("stranded_drivers", "count", "Stranded drivers"),
    _charged("delay_minutes", "minutes", "Delay minutes"),
    _recorded("lost_train_minutes", "minutes", "Lost train minutes", "consequence"),
    _recorded("long", "flag", "A blockage outlasted its estimate"),
    Measure("stage1_gap", "share", "Gap of the first stage", _stage1_gap),
    Measure("stage2_gap", "share", "Largest gap of the later stages", _stage2_gap),
    _cause("changed_duty", "Changed duties"),
    _cause("new_task", "New tasks"),
    _cause("new_transfer", "New transfers"),
    _cause("taxi", "Taxis"),
    _cause("overtime", "Overtime"),
    _cause("stranded", "Stranded drivers"),
    _cause("cancel", "Cancelled for want of a driver"),
    _cause("delay", "Delays"),
    Measure("solver_seconds", "seconds", "Time in the solver", _solver_seconds),
    Measure("simulation_seconds", "seconds", "Time in the simulation", _other_seconds),
    _recorded("crew_plan", "count", "Crew plan"),
    _recorded("best_found_cost", "cost", "Best cost found"),
    _recorded("proven_bound", "cost", "Proven bound"),
    _recorded("lost_service_cost", "cost", "Lost service", "cause"),
    _recorded("spare_units", "count", "Spare units", "consequence"),
    _recorded("overtime_minutes", "minutes", "Overtime minutes", "consequence"),
    _recorded("held_minutes", "minutes", "Held minutes", "consequence"),
    Measure("reserves_present", "count", "Reserves present", _reserves_present),
    Measure(
        "reserves_used", "count", "Reserves used", lambda day: len(day.reserve_calls), "consequence"
    ),
    _recorded("sick_drivers", "count", "Sick drivers", "event"),
    Measure("failed_trains", "count", "Failed trains", _failed_trains, "event"),
    Measure("early_ends", "count", "Blockages that ended early", _early_ends, "event"),
    Measure("restart_cost", "cost", "Crew cost of restarting", _restart_cost, "event"),
    _recorded("restart_minutes", "minutes", "Train minutes won back by restarting", "event"),
    _recorded("duties", "count", "Duties", "service"),
    _recorded("paid_hours", "hours", "Paid hours", "service"),
    _lost("cancelled_trains", "count", "Cancelled trains"),
    _lost("cancelled_trains_no_driver", "count", "Trains cancelled for want of a driver"),
    _lost("lost_train_km", "km", "Lost train-km"),
    _lost("lost_train_km_no_driver", "km", "Train-km lost for want of a driver"),
    _lost("passenger_minutes", "minutes", "Passenger minutes"),
)
TITLES = {measure.name: measure.title for measure in MEASURES}
_AVERAGED = ("stage1_cost", "stage2_cost", "total_cost", *(m.name for m in MEASURES if m.role))
_BY_BRANCH = {
    "weight": "Float64",
    "duration": "Int64",
    "long": "Boolean",
    "total_cost": "Int64",
    "reserves_used": "Int64",
}


def branch_columns(branches: int) -> dict[str, str]:
    """The columns that keep a run's branches, with their types. None is text or a list."""
    each = {f"branch{k}_{name}": t for k in range(branches) for name, t in _BY_BRANCH.items()}
    return {f"mean_{name}": "Float64" for name in _AVERAGED} | each


def drawn_columns(study: Study, drawn: SampledDay) -> RunRow:
    """A day's draw as columns of its runs. With several disruptions, they are numbered."""
    columns: RunRow = {}
    blockages = {one.number: one for one in drawn.blockages}
    for number, stated in enumerate(study.disruptions):
        if stated.incidents and stated.incidents.dates:
            continue
        one = blockages.get(number)  # A record of a failed train has none.
        cells: RunRow = {
            "place": place_name(one.disruption.sections) if one else "no track",
            "start": format_time(one.disruption.starts) if one else "",
        }
        if len(study.disruptions) > 1:
            cells["duration"] = one.minutes if one else 0
            cells = {f"{name}_{number}": cell for name, cell in cells.items()}
        columns |= cells
    columns["absent_reserves"] = len(drawn.absent)
    for replayed in drawn.of_type(ReplayedDay):
        dated = study.incidents and study.incidents.dates
        columns |= {"incident": replayed.name} | ({"records": replayed.records} if dated else {})
    return columns


def stored_row(days: Sequence[DayRecord]) -> RunRow:
    """All that a study's journal keeps of a run: the day that was drawn, and its branches."""
    drawn = days[0]
    row = drawn.row | drawn._draw
    days = sorted(days, key=lambda day: (day.duration, day.long))
    weights = [day._sampled.weight if day._sampled else 1.0 for day in days]
    rows: list[dict[str, Any]] = [
        day.row | {"weight": w} for day, w in zip(days, weights, strict=True)
    ]
    for name in _AVERAGED:
        terms = [one["weight"] * one[name] for one in rows if one[name] is not None]
        row[f"mean_{name}"] = round(fsum(terms), 6) if terms else None
    for number, one in enumerate(rows):
        row |= {f"branch{number}_{name}": one[name] for name in _BY_BRANCH}
    calls = [(weight, day.reserve_calls) for weight, day in zip(weights, days, strict=True)]
    return row | reserve_cells(drawn.reserve_calls, drawn.reserve_roster, calls)


def cost_bounds(policy: Policy, stages: Sequence[Stage], *, measure: bool) -> CostBounds:
    """With ``measure``, solve each stage again by ``full``. Otherwise use the stages' own bounds.

    ``full`` says nothing of a user's own policy, which may minimise something else, or of one that
    may delay trains. Under `hedge` a stage's error is that of its expected cost.
    """
    if not isinstance(policy, BuiltInPolicy) or policy.settings.retime:
        return CostBounds()
    found = proven = 0
    for stage in stages:
        own = stage.result
        if own.policy == "hedge" and own.expected_cost is None:  # The time limit came first.
            return CostBounds()
        cost, bound = _objective(own)
        least, other = _objective(_solved_in_full(policy, stage)) if measure else (cost, None)
        if not measure and bound is None:
            return CostBounds()
        found += own.cost - floor(max(0, cost - least))
        proven += own.cost - ceil(cost - max(bound or 0, other or 0))
    return CostBounds(found if measure else None, proven)


def _objective(result: Result) -> tuple[float, float | None]:
    """What the policy minimises, and the bound on that."""
    if result.expected_cost is None:
        return result.cost, result.lower_bound
    return result.expected_cost, result.expected_bound or result.lower_bound


def _solved_in_full(policy: BuiltInPolicy, stage: Stage) -> Result:
    problem, own, _ = stage
    if own.status == "optimal":
        return own
    # No time limit, so that the measurement repeats.
    given = policy.settings
    settings = Settings(
        method="full", seed=given.seed, threads=given.threads, unrecoverable=given.unrecoverable
    )
    try:
        result = rescheduler.solve(problem, policy.solves_as, settings, start=own.solution)
    except Exception as error:
        cause = f"measuring the solver's error raised {type(error).__name__}: {error}"
        raise RunError(cause, problem) from error
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result

"""The page of one schedule, and its figure of cost by cause."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.pages.drawing import BLUE
from analysis.pages.gantt import draw_duties, duty_axes, station_key
from analysis.pages.revision import (
    DriverOrder,
    Revision,
    concerned,
    dropped,
    lateness,
    orders,
    revise,
)
from analysis.plots.style import COST_UNIT, INK, prepared, show_costs, show_reason, show_rows
from analysis.rendering.markup import Image, image, own_style, write_page
from analysis.stored import CAUSE_NAMES
from rescheduler import Breakdown, Problem, Solution, Task, Violation, check, explain
from rescheduler.common.clock import format_time
from rescheduler.common.names import policy_words
from rescheduler.common.storage import FilePath
from rescheduler.common.wording import first_few

_PER_CHART = 4
"""Duties in one chart: few enough to see its clock, its key and the orders together."""


def plot_schedule_cost(problem: Problem, solution: Solution, ax: Axes | None = None) -> Axes:
    """Bars of a schedule's cost by cause, as the checker computes it."""
    return _draw_cost(ax, check(problem, solution).breakdown)


def _costs_by_cause(breakdown: Breakdown) -> dict[str, int]:
    """The causes that cost anything, the most expensive first."""
    costs = sorted(breakdown.by_cause.items(), key=lambda item: -item[1])
    return {CAUSE_NAMES[cause]: cost for cause, cost in costs if cost}


def _draw_cost(ax: Axes | None, breakdown: Breakdown) -> Axes:
    ax, costs = prepared(ax, f"Cost ({COST_UNIT})"), _costs_by_cause(breakdown)
    if not costs:
        return show_reason(ax, "The schedule costs nothing.")
    bars = ax.barh(range(len(costs)), list(costs.values()), height=0.6, color=BLUE)
    ax.bar_label(bars, [f"{cost:,}" for cost in costs.values()], padding=4, color=INK)
    ax.margins(x=0.15)
    show_rows(ax, list(costs))
    show_costs(ax.xaxis)
    return ax


class Card(NamedTuple):
    """One driver's orders."""

    duty: str
    remarks: str
    orders: list[DriverOrder]
    dropped: list[str]


@dataclass(frozen=True)
class ScheduleView:
    """A solution with its verdict, and the reasons for its cancelled tasks and stranded drivers."""

    problem: Problem
    solution: Solution
    breakdown: Breakdown
    cancelled_because: Mapping[str, str]
    stranded_because: Mapping[str, str]
    violations: Sequence[Violation] = ()

    @property
    def facts(self) -> dict[str, str]:
        parts = self.breakdown
        counts = {
            "Cost": parts.total,
            "Changed duties": parts.changed_duties,
            "Withdrawn tasks": len(self.withdrawn),
            "Cancelled for want of a driver": parts.cancelled_tasks,
            "Stranded drivers": parts.stranded_drivers,
            "Taxi trips": parts.taxi_trips,
            "Delay minutes": parts.delay_minutes,
        }
        return {name: f"{count:,}" for name, count in counts.items()}

    def cost_chart(self) -> Image | None:
        if not (costs := _costs_by_cause(self.breakdown)):
            return None
        words = ", ".join(f"{cause.lower()} {cost:,}" for cause, cost in costs.items())
        figure = Figure(figsize=(5.4, 0.7 + 0.3 * len(costs)), layout="constrained")
        return image(_draw_cost(figure.add_subplot(), self.breakdown), f"Cost by cause: {words}")

    def rules(self) -> list[str]:
        """The optional rules that hold for every duty, in words."""
        rules, names = self.problem.rules, self.problem.station_names
        limits = {"A duty lasts": rules.max_duty, "A driver drives": rules.max_driving}
        words = [f"{what} at most {n} min." for what, n in limits.items() if n is not None]
        words += [
            f"A duty of over {total.over} min needs {total.minutes} min of breaks."
            for total in rules.break_totals
        ]
        own = (one for one in self.problem.stations if one.min_connection is not None)
        if changes := [f"{one.min_connection} at {names[one.id]}" for one in own]:
            usual = f"A change of train takes {rules.min_connection} min"
            words.append(f"{usual}, but {first_few(changes)}.")
        return words

    @cached_property
    def withdrawn(self) -> list[tuple[str, str, str]]:
        """Each task that the adjusted timetable drops, and its planned way."""
        gone = sorted(name for name, task in self.problem.changes.items() if task is None)
        return [(task.id, way(task, self.problem), "") for task in self._tasks(gone)]

    def late(self) -> list[tuple[str, str, str]]:
        """Each task that the adjusted timetable has arrive later, as a held train does."""
        problem = self.problem
        changed = self._tasks(sorted(name for name, task in problem.changes.items() if task))
        late = ((task, lateness(problem.planned[task.id], task)) for task in changed)
        return [(task.id, way(task, problem), f"{n} min late") for task, n in late if n]

    def cancelled(self) -> list[tuple[str, str, str]]:
        """Each task without a driver, its way, the reason, and any cost of its own."""
        rows = []
        for task in self._tasks(sorted(self.solution.cancelled)):
            cost = "" if task.cancel_cost is None else f" (cost {task.cancel_cost:,})"
            why = self.cancelled_because.get(task.id, "") + cost
            rows.append((task.id, way(task, self.problem), why.strip()))
        return rows

    def stranded(self) -> list[tuple[str, str, str]]:
        """Each stranded driver, where the driver is left, and the reason."""
        return [
            (one.duty.id, f"at {one.finish[0]}", self.stranded_because.get(one.duty.id, ""))
            for one in self.revisions
            if one.stranded
        ]

    def delayed(self) -> list[tuple[str, str, str]]:
        """Each delayed task, its way at the new times, and its delay."""
        delays = self.solution.delays
        held = (task.delayed(delays[task.id]) for task in self._tasks(sorted(delays)))
        return [(task.id, way(task, self.problem), f"held {delays[task.id]} min") for task in held]

    @cached_property
    def revisions(self) -> list[Revision]:
        """The duties that the schedule concerns, after any that break a rule."""
        at_fault = {violation.duty for violation in self.violations}
        duties = [duty for duty in self.problem.duties if duty.id in at_fault]
        duties = list(dict.fromkeys(duties + concerned(self.problem, self.solution)))
        return [revise(self.problem, self.solution, duty) for duty in duties]

    def contents(self) -> list[tuple[str, int]]:
        """The duties by name, each with the position of its group."""
        places = [(one.duty.id, n // _PER_CHART) for n, one in enumerate(self.revisions)]
        return sorted(places, key=lambda place: re.sub(r"\d+", lambda n: n[0].zfill(9), place[0]))

    def groups(self) -> Iterator[tuple[Image, dict[str, str], list[Card]]]:
        """A chart of a few duties, the names behind its station codes, and the orders."""
        revisions = self.revisions
        for first in range(0, len(revisions), _PER_CHART):
            group = revisions[first : first + _PER_CHART]
            ax = draw_duties(duty_axes(len(group), Figure()), self.problem, group)
            names = ", ".join(revision.duty.id for revision in group)
            chart = image(ax, f"Before and after: {names}")
            yield chart, station_key(group), list(map(self._card, group))

    def _card(self, revision: Revision) -> Card:
        duty, lines = revision.duty, orders(revision, self.problem.now)
        hours = f"planned {format_time(duty.starts)} to {format_time(duty.ends)}"
        remarks = ", ".join([*revision.remarks, hours, *revision.limits])
        return Card(duty.id, remarks, lines, dropped(revision))

    def _tasks(self, names: Sequence[str]) -> list[Task]:
        tasks = (self.problem.timetable.get(name) or self.problem.planned[name] for name in names)
        return sorted(tasks, key=lambda task: task.departs)


def way(task: Task, problem: Problem) -> str:
    departs, arrives = format_time(task.departs), format_time(task.arrives)
    origin, destination = (problem.station_names[end] for end in (task.origin, task.destination))
    onward = "and back at" if task.origin == task.destination else f"to {destination}"
    return f"{origin} {departs} {onward} {arrives}"


@own_style()
def write_schedule_page(
    problem: Problem,
    solution: Solution,
    path: FilePath,
    *,
    policy: str = "es",
    unrecoverable: int = 0,
    title: str = "Crew schedule",
    cancelled_because: Mapping[str, str] | None = None,
    stranded_because: Mapping[str, str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the page of ``railcrew show``, and return its path.

    The schedule is judged under ``policy`` and ``unrecoverable``. Reasons that are not given are
    worked out, if it is legal. A file that is not such a page is replaced only with ``overwrite``.
    """
    verdict = check(problem, solution, policy, unrecoverable)
    tasks, drivers = dict(cancelled_because or {}), dict(stranded_because or {})
    explained = solution.cancelled <= set(tasks) and solution.stranded <= set(drivers)
    if verdict.legal and not explained:
        found = explain(problem, solution, policy, unrecoverable, retiming=bool(solution.delays))
        tasks, drivers = found[0] | tasks, found[1] | drivers
    schedule = ScheduleView(
        problem, solution, verdict.breakdown, tasks, drivers, verdict.violations
    )
    under = policy_words(policy, unrecoverable)
    return write_page(path, "schedule", overwrite, title=title, policy=under, schedule=schedule)

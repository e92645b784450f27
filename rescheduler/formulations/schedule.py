"""A column for every duty, and the way from there to a solution and back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rescheduler.checker.cost import completion_cost
from rescheduler.colgen.columns import NO_TAXI, STRANDED, Columns
from rescheduler.common.compiled import Flags, Ints
from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.model import Drive, Ride, Solution
from rescheduler.pricing.tables import Tables


@dataclass(frozen=True, eq=False)
class Schedule:
    """One legal completion for each duty, in the order of the duties."""

    tables: Tables
    columns: Columns

    @classmethod
    def of(cls, tables: Tables, solution: Solution) -> "Schedule":
        problem, checker = tables.problem, DutyRuleChecker.of(tables.problem)
        numbers = {duty.id: number for number, duty in enumerate(problem.duties)}
        changed = [d for d in problem.duties if d.id in solution.completions]
        changed = [d for d in changed if d.id not in solution.stranded]
        columns = Columns.of(
            (numbers[duty.id] for duty in changed),
            (completion_cost(checker, duty, solution.completions[duty.id]) for duty in changed),
            [tables.hops(solution.completions[duty.id]) for duty in changed],
        )
        stranded = np.array(sorted(numbers[name] for name in solution.stranded), np.int64)
        return cls(tables, tables.plan).with_columns(columns + strandings(tables, stranded))

    @cached_property
    def drivers(self) -> Ints:
        """How many drive each task."""
        driven = self.columns.tasks[self.columns.drives]
        return np.bincount(driven, minlength=len(self.tables.tasks))

    @cached_property
    def uncovered(self) -> Flags:
        return np.asarray(self.drivers == 0)

    @cached_property
    def cost(self) -> float:
        return float(self.columns.costs.sum() + self.tables.cancel_costs[self.uncovered].sum())

    @property
    def changed(self) -> Ints:
        """The duties whose columns have a cost."""
        return np.flatnonzero(self.columns.costs)

    @cached_property
    def stuck_riders(self) -> Ints:
        """The duties that ride a task without a driver, which makes the schedule illegal."""
        return np.flatnonzero(self.columns.touching(self.uncovered, self.columns.rides))

    def with_columns(self, columns: Columns) -> "Schedule":
        which = np.arange(len(self.columns))
        which[columns.duties] = len(which) + np.arange(len(columns))
        return Schedule(self.tables, (self.columns + columns)[which])

    def legal(self) -> "Schedule":
        """With the stuck riders stranded, and those whom that leaves stuck."""
        schedule = self
        while len(schedule.stuck_riders):
            schedule = schedule.with_columns(strandings(self.tables, schedule.stuck_riders))
        return schedule

    def solution(self) -> Solution:
        tables, problem, stranded = self.tables, self.tables.problem, self.columns.stranded
        columns, completions = self._one_driver_each(), {}
        relieved = np.bincount(columns.owners, columns.drives != self.columns.drives, len(columns))
        for number in np.flatnonzero(~stranded & ((relieved > 0) | self._off_plan())).tolist():
            duty, legs = problem.duties[number], tables.legs(columns.hops_of(number))
            if legs != problem.planned_rest(duty):
                completions[duty.id] = legs
        return Solution(
            completions,
            frozenset(problem.duties[number].id for number in np.flatnonzero(stranded)),
            frozenset(tables.tasks[number].id for number in np.flatnonzero(self.uncovered)),
        )

    def _off_plan(self) -> Flags:
        # Where changing a duty is free, a cost of nothing does not show that it is unchanged.
        free = self.tables.problem.costs.changed_duty == 0
        return np.asarray((self.columns.costs > 0) | free)

    def _one_driver_each(self) -> Columns:
        """Of several drivers, the one whom riding would cost most stays at the controls."""
        columns, problem = self.columns, self.tables.problem
        hops = columns.hops.copy()
        for task in np.flatnonzero(self.drivers > 1):
            name = self.tables.tasks[task].id

            def claim(hop: int, name: str = name) -> tuple[bool, bool, bool]:
                duty = columns.owners[hop]
                rest = problem.planned_rest(problem.duties[duty])
                return Drive(name) in rest, columns.costs[duty] == 0, Ride(name) not in rest

            driving = np.flatnonzero(columns.drives & (columns.tasks == task))
            hops["drives"][driving] = driving == max(driving.tolist(), key=claim)
        return Columns(columns.duties, columns.costs, columns.lengths, hops)


def strandings(tables: Tables, duties: Ints) -> Columns:
    cost = tables.problem.costs.changed_duty + tables.problem.costs.stranded
    return Columns.of(duties, [cost] * len(duties), [[(STRANDED, NO_TAXI, 0, False)]] * len(duties))


def as_rides(tables: Tables, columns: Columns, driven: Ints) -> Columns:
    """The columns with one of their hops each, ``driven``, turned into a ride at its cost."""
    plan, count, hops = tables.plan, len(tables.tasks), columns.hops.copy()
    hops["drives"][driven] = False
    keys, own = plan.owners * count + plan.tasks, columns.duties * count + columns.tasks[driven]
    new = np.isin(own, keys[plan.drives]).astype(int) - np.isin(own, keys[plan.rides])
    return replace(columns, costs=columns.costs + new * tables.problem.costs.new_task, hops=hops)

"""Rescheduling as set covering (thesis 3.2): a row for each task, a column for each completion.

A task may get several drivers. That costs nothing in quality, since all but one can ride.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from rescheduler.colgen.columns import Columns, Pool, best_of_each
from rescheduler.colgen.master import Formulation, Price, Rows
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.model import Problem, Task
from rescheduler.pricing.network import Network, build_network
from rescheduler.pricing.pricer import Pricer, exposed_plans, pricing_is_exact, robust_plans
from rescheduler.pricing.tables import Tables
from rescheduler.result import Statistics

AFTERMATH = 60
"""The minutes after the last changed task in which its route still counts as disrupted."""
_WARM_COLUMNS = 20
"""The columns for each duty that a master takes from the pool."""


def initial_duties(tables: Tables, size: str = "small") -> Ints:
    """The duties of the first core, which are the same under every policy (thesis 6.4)."""
    affected = tables.flags(task.id for task in affected_tasks(tables.problem))
    # The duties of a plan that leaves a task without a driver, or gives it two, must change too.
    unsound = tables.plan.touching(Schedule(tables, tables.plan).drivers != 1)
    chosen = tables.plan.touching(affected, tables.plan.drives) | unsound
    chosen |= tables.broken | exposed_plans(tables)
    chosen |= _colleagues(tables, chosen, size)
    return np.union1d(np.flatnonzero(chosen), tables.reserves)


def _colleagues(tables: Tables, chosen: Flags, size: str) -> Flags:
    """The duties from the same bases that a medium or a large core adds (thesis 4.3.5)."""
    problem, bases = tables.problem, tables.drivers["base"]
    if size == "small" or not (changed := _changed_tasks(problem)):
        return np.zeros_like(chosen)
    first = max(problem.now, min(task.departs for task in changed))
    last = max(first, *(task.arrives for task in changed)) + AFTERMATH
    starts = np.array([max(problem.now, duty.starts) for duty in problem.duties])
    ends = tables.drivers["ends"]
    overlap = np.minimum(ends, last) - np.maximum(starts, first)
    at_work = overlap == last - first
    if size == "large":
        at_work |= (overlap > 0) & (2 * overlap >= ends - starts)
    return np.asarray(at_work & np.isin(bases, bases[chosen]))


def _changed_tasks(problem: Problem) -> list[Task]:
    return [problem.planned[name] for name in problem.critical | problem.changes.keys()]


def affected_tasks(problem: Problem) -> Iterable[Task]:
    """The changed tasks, the others on their routes at that time, and the trains of both."""
    spans: dict[tuple[str, str], tuple[int, int]] = {}
    for task in _changed_tasks(problem):
        first, last = spans.get((task.origin, task.destination), (task.departs, task.arrives))
        spans[task.origin, task.destination] = min(first, task.departs), max(last, task.arrives)

    def in_span(task: Task) -> bool:
        span = spans.get((task.origin, task.destination))
        return span is not None and span[0] <= task.departs <= span[1] + AFTERMATH

    trains = {task.train for task in problem.tasks if in_span(task)}
    return (task for task in problem.tasks if task.train in trains)


@dataclass(frozen=True, eq=False)
class Core:
    """A core problem: the duties that may change, and the tasks that they must see to."""

    duties: Ints
    tasks: Flags
    """Those that no other duty drives."""
    usable: Flags
    """The tasks, those that the duties hold or were planned to, and any others to ride."""
    no_rides: Flags

    @classmethod
    def of(cls, schedule: Schedule, duties: Ints, rides: Flags | bool = False) -> Self:
        own, tables = schedule.columns[duties], schedule.tables
        tasks = schedule.drivers == own.cover(len(tables.tasks))
        usable = tasks | rides | (own + tables.plan[duties]).held(len(tasks))
        return cls(duties, tasks, usable, np.zeros_like(tasks))

    def without(self, cancelled: Flags) -> Self:
        """The same with some tasks staying cancelled."""
        return replace(self, tasks=self.tasks & ~cancelled, no_rides=cancelled)

    def with_duties(self, schedule: Schedule, duties: Ints) -> Self:
        """The same for other duties. Cancelled tasks that this core leaves out stay out."""
        core = self.of(schedule, duties, self.usable)
        tasks = core.tasks & (self.tasks | ~self.no_rides)
        return replace(core, tasks=tasks, no_rides=self.no_rides)


class Covering:
    """One problem under one policy, with the duals and columns that its cores pass on."""

    def __init__(self, pricer: Pricer, statistics: Statistics) -> None:
        self.pricer, self.statistics = pricer, statistics
        self.tables = tables = pricer.tables
        self.exact = pricing_is_exact(tables, pricer.robust)
        """Whether pricing sees every legal completion, as a proven bound needs."""
        self.keepable = ~tables.broken & robust_plans(tables, pricer.robust & ~tables.broken)
        """The duties that may keep their planned rest."""
        lost = strandings(tables, np.flatnonzero(~self.keepable))
        self.start = Schedule(tables, tables.plan).with_columns(lost)
        """The plan, with the duties stranded that may not keep it. It may have stuck riders."""
        costs = tables.problem.costs
        self.unit = float(max(1, costs.new_task, costs.changed_duty / 8))
        """About what it costs to move a task between two changed duties: the duals' scale."""
        self.duals, self.pool = np.full(len(tables.tasks), self.unit), Pool()

    def formulation(self, around: Schedule, core: Core) -> Formulation:
        """The master problem of a core, with the other duties as they are in a schedule."""
        cancel_costs = self.tables.cancel_costs
        others = np.delete(around.columns.costs, core.duties).sum()
        return Formulation(
            Rows.covering(cancel_costs * core.tasks),
            self.pricing(core.duties, core.usable, core.no_rides),
            self.unit,
            self.pricer.checkpoint,
            float(others + cancel_costs[around.uncovered & ~core.tasks].sum()),
        )

    def pricing(self, duties: Ints, tasks: Flags, no_rides: Flags) -> Price:
        """For duties that may use the tasks."""
        network = self.network if tasks.all() else build_network(self.tables, duties, tasks)
        return partial(self._price, network, no_rides)

    def price_anywhere(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        return self._price(self.network, np.zeros(len(duals), np.bool_), duals, duties, limits)

    def _price(
        self, network: Network, no_rides: Flags, duals: Floats, duties: Ints, limits: Floats
    ) -> Columns:
        columns = self.pricer.price(network, duals, no_rides, duties, limits)
        self.statistics.count_round(len(duties), len(columns))
        return columns

    @cached_property
    def network(self) -> Network:
        """The network of all duties and tasks."""
        tables = self.tables
        return build_network(tables, tables.plan.duties, np.ones(len(tables.tasks), np.bool_))

    def unpriced_columns(self, duties: Ints) -> Columns:
        """The completions that pricing does not find: keeping the plan, and stranding."""
        return self.tables.plan[duties[self.keepable[duties]]] + strandings(self.tables, duties)

    def warm_columns(self, duties: Ints, usable: Flags) -> Columns:
        """The best of the pool's columns for some duties."""
        pooled = self.pool.of(duties)
        return best_of_each(pooled[~pooled.touching(~usable)], self.duals, _WARM_COLUMNS)

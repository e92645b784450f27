"""Exploring one core problem by a dive, with the other duties left as they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.dive import Dive
from rescheduler.master.lagrangian import Master
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

WARM_COLUMNS = 20
"""The columns for each duty that a master takes from the pool."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What column generation has found out about a core before any fixing."""

    duties: Ints
    multipliers: Floats
    bound: float
    """No schedule that changes only the core, with the core's trains, costs less."""


class CoreSearch(Protocol):
    def relax(self, on_bound: Callable[[float], None] | None = None) -> Relaxation: ...

    def dive(self) -> Schedule: ...


Explorer = Callable[[Search, Schedule, Core, Flags], CoreSearch]
"""`Exploration`, or another way to search a core."""


def reschedule(
    search: Search,
    around: Schedule,
    core: Core,
    on_bound: Callable[[float], None] | None = None,
    explorer: Explorer | None = None,
) -> Relaxation:
    """Explore a core, and again with any duties that then ride a task without a driver."""
    no_rides, explore = np.zeros_like(core.tasks), explorer or Exploration
    exploration = explore(search, around, core, no_rides)
    relaxation = exploration.relax(on_bound)
    while len((around := exploration.dive()).stuck_riders) and around.cost < search.best.cost:
        no_rides = no_rides | around.uncovered
        core = Core.of(around, np.union1d(core.duties, around.stuck_riders), core.usable)
        exploration = explore(search, around, core, no_rides)
        exploration.relax()
    return relaxation


def opening(
    search: Search, around: Schedule, core: Core, no_rides: Flags
) -> tuple[Columns, float, float]:
    """A core's first columns, the cost of the duties outside it, and its own cost to beat."""
    own = around.columns[core.duties]
    outside = around.columns.costs.sum() - own.costs.sum()
    columns = (
        own
        + search.unpriced_columns(core.duties)
        + search.warm_columns(core.duties, core.usable, WARM_COLUMNS)
    )
    allowed = ~columns.touching(no_rides, columns.rides)
    cost = around.cost - outside if allowed[: len(own)].all() else np.inf
    return columns[allowed], outside, cost


class Exploration:
    """The search of a core, with the other duties as they are in a schedule."""

    def __init__(self, search: Search, around: Schedule, core: Core, no_rides: Flags) -> None:
        self._search, self._core = search, core
        pricer = search.pricer(core.duties, core.usable, no_rides)
        columns, self._outside, cost = opening(search, around, core, no_rides)
        cancel_costs = search.tables.cancel_costs
        master = Master(columns, core.tasks, cancel_costs, search.multipliers, search.unit)
        self._best, self._dive = around, Dive(master, pricer, cost, self._take)

    def relax(self, on_bound: Callable[[float], None] | None = None) -> Relaxation:
        master, tasks = self._dive.master, self._core.tasks
        self._dive.relax(lambda bound: on_bound(self._outside + bound) if on_bound else None)
        self._search.multipliers[tasks] = master.centre[tasks]
        return Relaxation(self._core.duties, master.centre, self._outside + master.bound)

    def dive(self) -> Schedule:
        """The best schedule found. Some may ride a task in it that has no driver."""
        self._dive.descend()
        self._search.pool.add(self._dive.master.all_columns())
        return self._best

    def _take(self, choice: Columns) -> None:
        self._best = self._best.with_columns(choice)
        self._search.offer(self._best)

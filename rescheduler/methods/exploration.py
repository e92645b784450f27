"""Exploring one core problem (thesis Algorithm 2): generate columns, fix some, and go on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.lagrangian import Master
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

ROOT_ROUNDS, NODE_ROUNDS = 200, 5
PRECISION = 0.002
"""Generation ends once the master's value is this near to its bound."""
SURE = 0.8
"""The share above which a column is fixed together with others."""
MOST_FIXED = 0.1
"""The part of the core's duties that one step may fix."""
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


class Exploration:
    """The search of a core, with the other duties as they are in a schedule."""

    def __init__(self, search: Search, around: Schedule, core: Core, no_rides: Flags) -> None:
        self._search, self._core = search, core
        self._pricer = search.pricer(core.duties, core.usable, no_rides)
        own = around.columns[core.duties]
        self._outside = around.columns.costs.sum() - own.costs.sum()
        columns = (
            own
            + search.unpriced_columns(core.duties)
            + search.warm_columns(core.duties, core.usable, WARM_COLUMNS)
        )
        allowed = ~columns.touching(no_rides, columns.rides)
        cancel_costs = search.tables.cancel_costs
        self._master = Master(
            columns[allowed], core.tasks, cancel_costs, search.multipliers, search.unit
        )
        self._best = around
        self._cost = around.cost - self._outside if allowed[: len(own)].all() else np.inf

    def relax(self, on_bound: Callable[[float], None] | None = None) -> Relaxation:
        master, tasks, bounds = self._master, self._core.tasks, [-np.inf] * 3
        for _ in range(ROOT_ROUNDS):
            self._round()
            if on_bound:
                on_bound(self._outside + master.bound)
            stalled = master.bound - bounds[-3] < PRECISION / 2 * master.value
            if self._hopeless or (stalled and self._converged):
                break
            bounds.append(master.bound)
        self._search.multipliers[tasks] = master.centre[tasks]
        return Relaxation(self._core.duties, master.centre, self._outside + master.bound)

    def dive(self) -> Schedule:
        """The best schedule found. Some may ride a task in it that has no driver."""
        master = self._master
        while not self._hopeless and len(master.duties) > 1:
            master.optimise()
            master.fix(self._surest())
            for _ in range(NODE_ROUNDS):
                self._round()
                if self._hopeless or self._converged:
                    break
        master.optimise()
        self._try_greedy()
        self.fill_pool()
        return self._best

    def fill_pool(self) -> None:
        self._search.pool.add(self._master.all_columns())

    @property
    def _hopeless(self) -> bool:
        return bool(self._master.bound > self._cost - 1)

    @property
    def _converged(self) -> bool:
        master = self._master
        return not master.boxed_in and master.value - master.bound <= PRECISION * master.value

    def _round(self) -> None:
        self._search.watch.checkpoint()
        self._master.optimise()
        self._try_greedy()
        self._master.generate(self._pricer)

    def _try_greedy(self) -> None:
        cost, choice = self._master.greedy()
        if cost < self._cost:
            chosen = self._master.fixed + self._master.columns[choice]
            self._best, self._cost = self._best.with_columns(chosen), cost
            self._search.offer(self._best)

    def _surest(self) -> Ints:
        """Unchanged duties come last. Fixing them gains little, and the last steps need them."""
        master = self._master
        shares = np.where(master.columns.costs == 0, master.shares / 100, master.shares)
        most = min(int(MOST_FIXED * len(self._core.duties)), len(master.duties) - 1)
        order = np.argsort(-shares, kind="stable")
        return order[: max(1, int((shares[order[:most]] >= SURE).sum()))]

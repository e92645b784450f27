"""Exploring one core problem (thesis Algorithm 2): generate columns, fix some, and go on."""

import os
import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Ints
from rescheduler.master.lagrangian import Master, T
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

SURE = 0.7
MOST_FIXED = T("FIX", 0.1)
V = os.environ.get("V")


def reschedule(search: Search, around: Schedule, duties: Ints, initial: bool = False) -> None:
    """Explore the core of some duties until nobody rides a task that is left without a driver."""
    no_rides = np.zeros(len(search.tables.tasks), np.bool_)
    while True:
        if len(duties):
            exploration = Exploration(search, around, Core.of(around, duties), no_rides)
            around = exploration.run()
            if initial and search.core_bound is None:
                search.core_bound = exploration.outside + exploration.bound
        elif initial:
            search.core_bound = around.cost
        if not len(around.stuck_riders) or around.cost >= search.best.cost:
            return
        no_rides = no_rides | around.uncovered
        duties = np.union1d(duties, around.stuck_riders)


class Exploration:
    """The search of a core, with the other duties as they are in a schedule."""

    def __init__(self, search: Search, around: Schedule, core: Core, no_rides: Flags) -> None:
        self.search, self.around, self.core = search, around, core
        self.pricer = search.pricer(core.duties, core.usable, no_rides)
        self.no_rides = no_rides
        own = around.columns[core.duties]
        self.outside = around.columns.costs.sum() - own.costs.sum()
        columns = self._allowed(own + search.unpriced_columns(core.duties) + self._from_pool())
        self.master = Master(
            columns, core.tasks, search.tables.cancel_costs, search.multipliers, search.unit
        )
        self.best, self.cost = around, np.inf
        if len(self._allowed(own)) == len(own):
            self.cost = around.cost - self.outside

    def run(self) -> Schedule:
        master = self.master
        self.generate(int(T("ROOT", 200)), T("TOL", 0.002))
        self.bound, self.root = master.bound, master.centre
        self.search.multipliers[self.core.tasks] = self.root[self.core.tasks]
        self.t_root = self.search.watch.seconds
        self.rounds = self.search.counts["rounds"]
        while len(master.duties) and master.bound < self.cost - 1:
            master.optimise()
            master.fix(self._surest())
            if len(master.duties):
                self.generate(int(T("NODE", 3)), T("NTOL", 0.002))
        self.columns = master.all_columns()
        self.search.pool.append(self.columns)
        return self.best

    def generate(self, rounds: int, tolerance: float) -> None:
        master, bounds = self.master, []
        for _ in range(rounds):
            master.optimise()
            self._try(*master.greedy())
            new = master.generate(self.pricer)
            bounds.append(master.bound)
            if V:
                print(
                    len(master.duties),
                    len(master.columns),
                    len(new),
                    round(master.value),
                    round(master.bound),
                    self.cost,
                    round(master._box),
                    round(master._length, 1),
                    round(self.search.watch.seconds, 3),
                )
            stalled = len(bounds) > 3 and bounds[-1] - bounds[-4] < tolerance * master.value / 2
            if master.bound > self.cost - 1 or (
                stalled and master.value - master.bound < tolerance * master.value
            ):
                return

    def _try(self, cost, choice) -> None:
        if cost < self.cost:
            self.best, self.cost = self.around.with_columns(choice()), cost
            self.search.offer(self.best)

    def _surest(self) -> Ints:
        shares = self.master.shares
        most = max(1, int(MOST_FIXED * len(self.core.duties)))
        order = np.argsort(-shares, kind="stable")[:most]
        return order[: max(1, int((shares[order] >= SURE).sum()))]

    def _from_pool(self) -> Columns:
        in_core = np.zeros(len(self.around.columns), np.bool_)
        in_core[self.core.duties] = True
        columns = Columns.join([part[in_core[part.duties]] for part in self.search.pool])
        return columns[~columns.touching(~self.core.usable)].distinct()

    def _allowed(self, columns: Columns) -> Columns:
        return columns[~columns.touching(self.no_rides, columns.rides)]

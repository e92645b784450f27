"""Exploring one core problem by a dive, with the other duties left as they are."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.colgen.heuristics import Dive
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.params import DiveParams
from rescheduler.common.compiled import Floats
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.incumbent import Incumbent


@dataclass(frozen=True)
class Strategy:
    """How to dive, and with which master."""

    params: DiveParams = DiveParams()
    root: Callable[[Formulation, Columns, Floats], ColumnGeneration] = ColumnGeneration.lagrangian
    most_repeated: float = inf
    """A larger core is not solved again for its stuck riders. They are rescheduled alone."""


class Exploration:
    def __init__(
        self,
        model: Covering,
        incumbent: Incumbent,
        around: Schedule,
        core: Core,
        strategy: Strategy = Strategy(),
    ) -> None:
        self.model, self.incumbent, self.core, self.strategy = model, incumbent, core, strategy
        self.best, own = around, around.columns[core.duties]
        """The best schedule found. Unlike the incumbent, it may have stuck riders."""
        columns = own + model.unpriced_columns(core.duties)
        columns += model.warm_columns(core.duties, core.usable)
        allowed = ~columns.touching(core.no_rides, columns.rides)
        self.root = strategy.root(model.formulation(around, core), columns[allowed], model.duals)
        self.root.pool = model.pool
        cost = around.cost if allowed[: len(own)].all() else inf
        self.dive = Dive(self.root, cost, strategy.params, self._take)

    @property
    def bound(self) -> float:
        """No schedule that changes only the core, with the core's trains, costs less."""
        return self.dive.bound

    @property
    def duals(self) -> Floats:
        return self.dive.duals

    def of(self, core: Core) -> "Exploration":
        """The exploration of another core, from the best schedule and in the same way."""
        return Exploration(self.model, self.incumbent, self.best, core, self.strategy)

    def relax(
        self, on_bound: Callable[[float], None] = lambda _: None, rounds: int | None = None
    ) -> "Exploration":
        self.dive.relax(rounds, on_bound)
        self.model.duals = np.where(self.core.tasks, self.duals, self.model.duals)
        return self

    def descend(self) -> None:
        """Dive, and again with any duties that then ride a task without a driver."""
        self.dive.descend()
        best, core, statistics = self.best, self.core, self.model.statistics
        statistics.nodes += self.dive.nodes
        statistics.backtracks += self.dive.backtracks
        if len(duties := best.stuck_riders) and best.cost < self.incumbent.schedule.cost:
            if len(core.duties) <= self.strategy.most_repeated:
                duties = np.union1d(core.duties, duties)
            core = core.with_duties(best, duties)
            self.of(replace(core, no_rides=core.no_rides | best.uncovered)).relax().descend()

    def _take(self, choice: Columns) -> None:
        self.best = self.best.with_columns(choice)
        self.incumbent.update(self.best)


def reschedule(
    model: Covering, incumbent: Incumbent, core: Core, strategy: Strategy = Strategy()
) -> None:
    """Explore a core of the incumbent."""
    Exploration(model, incumbent, incumbent.schedule, core, strategy).relax().descend()


def bring_home(model: Covering, incumbent: Incumbent, strategy: Strategy = Strategy()) -> None:
    """Let the stranded drivers use every train that runs, and not only those of their cores."""
    best = incumbent.schedule
    if len(stranded := np.flatnonzero(best.columns.stranded)):
        reschedule(model, incumbent, Core.of(best, stranded, ~best.uncovered), strategy)

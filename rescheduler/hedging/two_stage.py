"""Schedules that do well in a model of both stages.

One master chooses the completions and their recoveries, so that the recoveries fit together too.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.hedging.pairs import Pairs, below
from rescheduler.master.dive import PRECISION, Dive
from rescheduler.master.integer import IntegerProgram
from rescheduler.master.lagrangian import Master, Pricer
from rescheduler.master.pool import best_of_each, most_promising
from rescheduler.master.regions import Regions
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.model import Scenario, Solution
from rescheduler.schedule import Schedule, strandings

ROOT_ROUNDS, REGION_ROUNDS, NODE_ROUNDS = 50, 10, 2
REGION, WARM_COLUMNS = 25, 30
DIVES, REGIONS = 3, 12
EFFORT = 10
"""The recoveries that may be priced for each pricing call of the first solve."""
AT_ROOT, AT_END = 1.4, 2.2
"""How many such budgets a dive may have spent by then, since half a dive is worth little."""
ASTRAY = 0.05
"""A choice this far above the estimate comes from a wrong turn, which a region may mend."""
POLISH_COLUMNS, POLISH_WORK = 1500, 0.5


def hedged_schedules(
    search: Search, around: Schedule, scenarios: Sequence[Scenario], duties: Ints, seeds: Columns
) -> Iterator[Solution]:
    """Schedules that change only these duties of another, the most promising first."""
    # About in step with the time of the first solve: its pricing, and its passes over all tasks.
    budget = EFFORT * (search.counts["pricing_calls"] + len(search.tables.tasks) / 3)
    core = Core.of(around, duties, seeds.held(len(around.uncovered)))
    pairs = Pairs(search, scenarios, core, around.uncovered, seeds)
    model = _Model(search, pairs, len(scenarios), budget)
    model.dive(firsts := search.unpriced_columns(duties) + seeds)
    failed = model.cost(model.best) > search.statistics["expected_cost"]
    if model.spent < (1 if failed else 1 / 4):
        model.recover_from(around.columns[duties])
    for _ in range(DIVES - 1):
        if model.spent < 1 / 2:
            model.dive(firsts)
    model.refine()
    if model.spent < 1 / 2:
        model.polish()
    for choice in sorted(model.choices, key=model.cost):
        yield around.with_columns(pairs.completions(choice)).legal().solution()


class _GuessingDive(Dive):
    """Gives up by the master's value, since guessed columns make its bound swing wildly."""

    @property
    def _hopeless(self) -> bool:
        return super()._hopeless or (len(self.master.fixed) > 0 and self.master.value > self.cost)


class _Model:
    def __init__(self, search: Search, pairs: Pairs, scenarios: int, budget: float) -> None:
        self._search, self._pairs, self._budget = search, pairs, budget
        self._losses = pairs.weights * np.tile(search.tables.cancel_costs, 1 + scenarios)
        self._multipliers = pairs.weights * search.unit
        known = np.minimum(search.multipliers, 4 * search.unit)
        self._multipliers[: len(known)] = known * pairs.rows[: len(known)]
        self._losses += pairs.deposits
        self._multipliers += pairs.deposits
        self._pool, self._estimate = Columns.join([]), 0.0
        self.choices: list[Columns] = []
        """The outcome of each dive that led anywhere."""

    @property
    def spent(self) -> float:
        """The part of the budget that is gone."""
        return self._pairs.work / self._budget

    @property
    def best(self) -> Columns:
        return min(self.choices, key=self.cost)

    @property
    def _settled(self) -> bool:
        return self.cost(self.best) <= (1 + PRECISION) * self._estimate

    def cost(self, choice: Columns) -> float:
        driven = np.bincount(choice.tasks[choice.drives], minlength=len(self._losses))
        return float(choice.costs.sum() + self._losses[driven == 0].sum())

    def dive(self, firsts: Columns) -> None:
        """Choose everything afresh. A later dive starts from other multipliers."""
        self._pairs.wake()
        master, found = self._master(self._pairs.paired(firsts, self._multipliers)), list[Columns]()
        dive = _GuessingDive(master, self._paced(len(master.duties)), np.inf, found.append)
        dive.relax(rounds=ROOT_ROUNDS)
        self._multipliers, self._estimate = master.centre, master.value
        dive.descend(NODE_ROUNDS)
        self._pool += master.all_columns()
        self.choices += found[-1:]

    def recover_from(self, firsts: Columns) -> None:
        """Choose the recoveries for given completions, which regions may then improve on."""

        def price(multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
            pairs = self._pairs.paired(firsts[np.isin(firsts.duties, duties)], multipliers)
            return below(pairs, multipliers, duties, limits)

        master, found = self._master(self._pairs.paired(firsts, self._multipliers)), list[Columns]()
        dive = Dive(master, price, np.inf, found.append)
        dive.relax(rounds=2 * REGION_ROUNDS)
        dive.descend(NODE_ROUNDS)
        self.choices += found[-1:]

    def refine(self) -> None:
        """Choose afresh in regions of the best choice."""
        regions = Regions(self._pool, self._multipliers, self._search.unit)
        for _ in range(REGIONS):
            best, found = self.best, list[Columns]()
            astray = self.cost(best) > (1 + ASTRAY) * self._estimate
            if self.spent > (AT_END if astray else 1) or self._settled:
                return
            region, _ = regions.draw(best, self._losses, REGION)
            pooled = self._pool[np.isin(self._pool.duties, region)]
            warm = best_of_each(pooled, self._multipliers, WARM_COLUMNS)
            lost = self._pairs.paired(strandings(self._search.tables, region), self._multipliers)
            master = self._master(best + warm + lost)
            master.fix(np.flatnonzero(~np.isin(master.columns.duties, region)))
            self._pairs.wake()
            dive = Dive(master, self._pairs.price, self.cost(best), found.append)
            dive.relax(rounds=REGION_ROUNDS)
            dive.descend(NODE_ROUNDS)
            self.choices += found[-1:]

    def polish(self) -> None:
        """Choose among the dives' columns by an integer program."""
        if self._settled:
            return
        pooled = most_promising(self._pool.distinct(), self._multipliers, POLISH_COLUMNS)
        others = Columns.join([*self.choices, pooled])
        program = IntegerProgram(self.best, others, self._pairs.rows, self._losses)
        choice = program.solve(POLISH_WORK, lambda: self._search.watch.due).columns
        if self.cost(choice) < self.cost(self.best):
            self.choices.append(choice)

    def _paced(self, count: int) -> Pricer:
        """A pricer for a dive over so many duties, which saves some work for its last steps."""

        def price(multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
            if self.spent > AT_END - (AT_END - AT_ROOT) * len(duties) / count:
                return Columns.join([])
            return self._pairs.price(multipliers, duties, limits)

        return price

    def _master(self, columns: Columns) -> Master:
        return Master(columns, self._pairs.rows, self._losses, self._multipliers, self._search.unit)

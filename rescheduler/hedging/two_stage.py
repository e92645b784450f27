"""Schedules that do well in a model of both stages.

One master chooses the completions and their recoveries, so that the recoveries fit together too.
"""

from collections.abc import Sequence

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.hedging.pairs import Pairs, below
from rescheduler.master.dive import PRECISION, Dive
from rescheduler.master.lagrangian import Master
from rescheduler.master.pool import best_of_each
from rescheduler.master.regions import Regions
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.model import Scenario
from rescheduler.schedule import Schedule, strandings

ROOT_ROUNDS, REGION_ROUNDS, NODE_ROUNDS = 50, 10, 2
REGION, WARM_COLUMNS = 25, 30
DIVES, REGIONS = 3, 12
"""For a single scenario. With more there are fewer, but always one dive."""
EFFORT = 10
"""The recoveries that may be priced for each pricing call of the first solve."""


def hedged_schedules(
    search: Search, around: Schedule, scenarios: Sequence[Scenario], duties: Ints, seeds: Columns
) -> list[Schedule]:
    """Schedules that change only these duties of another, the most promising first."""
    # About in step with the time of the first solve: its pricing, and its passes over all tasks.
    budget = EFFORT * (search.counts["pricing_calls"] + len(search.tables.tasks) / 3)
    core = Core.of(around, duties, seeds.held(len(around.uncovered)))
    pairs = Pairs(search, scenarios, core, around.uncovered, seeds)
    model = _Model(search, pairs, len(scenarios))
    model.dive(firsts := search.unpriced_columns(duties) + seeds)
    model.recover_from(around.columns[duties])
    for _ in range(DIVES // len(scenarios) - 1):
        if pairs.work < budget / 2:
            model.dive(firsts)
    model.refine(REGIONS // len(scenarios), budget)
    choices = (pairs.completions(choice) for choice in sorted(model.choices, key=model.cost))
    return [around.with_columns(choice).legal() for choice in choices]


class _Model:
    def __init__(self, search: Search, pairs: Pairs, scenarios: int) -> None:
        self._search, self._pairs = search, pairs
        self._losses = pairs.weights * np.tile(search.tables.cancel_costs, 1 + scenarios)
        self._multipliers = pairs.weights * search.unit
        known = np.minimum(search.multipliers, 4 * search.unit)
        self._multipliers[: len(known)] = known * pairs.rows[: len(known)]
        self._pool, self._estimate = Columns.join([]), 0.0
        self.choices: list[Columns] = []
        """The outcome of each dive that led anywhere."""

    def cost(self, choice: Columns) -> float:
        driven = np.bincount(choice.tasks[choice.drives], minlength=len(self._losses))
        return float(choice.costs.sum() + self._losses[driven == 0].sum())

    def dive(self, firsts: Columns) -> None:
        """Choose everything afresh. A later dive starts from other multipliers."""
        self._pairs.wake()
        master, found = self._master(self._pairs.paired(firsts, self._multipliers)), list[Columns]()
        dive = Dive(master, self._pairs.price, np.inf, found.append)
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

    def refine(self, count: int, budget: float) -> None:
        """Choose afresh in regions of the best choice."""
        regions = Regions(self._pool, self._multipliers, self._search.unit)
        for _ in range(count):
            best, found = min(self.choices, key=self.cost), list[Columns]()
            if self._pairs.work > budget or self.cost(best) <= (1 + PRECISION) * self._estimate:
                return
            region, _ = regions.draw(best, self._losses, REGION)
            pooled = self._pool[np.isin(self._pool.duties, region)]
            warm = best_of_each(pooled, self._multipliers, WARM_COLUMNS)
            master = self._master(best + warm + strandings(self._search.tables, region))
            master.fix(np.flatnonzero(~np.isin(master.columns.duties, region)))
            self._pairs.wake()
            dive = Dive(master, self._pairs.price, self.cost(best), found.append)
            dive.relax(rounds=REGION_ROUNDS)
            dive.descend(NODE_ROUNDS)
            self.choices += found[-1:]

    def _master(self, columns: Columns) -> Master:
        return Master(columns, self._pairs.rows, self._losses, self._multipliers, self._search.unit)

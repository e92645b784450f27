"""Exploring a core by a heuristic search tree, with a linear master at each node (thesis 4.3)."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats
from rescheduler.master.generation import Generation, Setting
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import WARM_COLUMNS, Relaxation
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

Root = Callable[[Setting, Columns, Flags, Floats], Generation]

ROOT_ROUNDS, NODE_ROUNDS = 500, 40
ROOT_PRECISION, NODE_PRECISION = 0.001, 0.003
"""Generation ends once the relaxation's value is this near to its bound."""
SURE, MOST_FIXED = 0.8, 0.1
"""Columns above this share are fixed together, for at most this part of the core's duties."""
SETBACK = 0.01
"""A fixing that makes the relaxation this much dearer is undone, and others are tried."""
BRANCHES, BACKTRACKS = 3, 12
"""The fixings that may be tried at one node, and those that may be undone in all."""


class Branching:
    """The search of a core, with the other duties as they are in a schedule."""

    def __init__(
        self, root: Root, search: Search, around: Schedule, core: Core, no_rides: Flags
    ) -> None:
        self._search, self._core = search, core
        own = around.columns[core.duties]
        self._outside = around.columns.costs.sum() - own.costs.sum()
        columns = (
            own
            + search.unpriced_columns(core.duties)
            + search.warm_columns(core.duties, core.usable, WARM_COLUMNS)
        )
        allowed = ~columns.touching(no_rides, columns.rides)
        setting = Setting(
            search.pricer(core.duties, core.usable, no_rides),
            search.tables.cancel_costs,
            search.unit,
            search.watch.checkpoint,
            search.statistics.setdefault("master_rows", []),
        )
        self.root = root(setting, columns[allowed].distinct(), core.tasks, search.multipliers)
        self._best, self._backtracks = around, 0
        self._cost = around.cost - self._outside if allowed[: len(own)].all() else np.inf

    def relax(self, on_bound: Callable[[float], None] | None = None) -> Relaxation:
        root, search = self.root, self._search
        for _ in self._rounds(root, ROOT_ROUNDS, ROOT_PRECISION):
            if on_bound:
                on_bound(self._outside + root.bound)
        search.statistics.setdefault("root_value", float(self._outside + root.value))
        search.statistics.setdefault("root_rounds", len(root.setting.rows))
        search.multipliers[root.tasks] = root.centre[root.tasks]
        search.pool.add(root.columns)
        return Relaxation(self._core.duties, root.centre, self._outside + root.bound)

    def dive(self) -> Schedule:
        """The best schedule found. Some may ride a task in it that has no driver."""
        node = self.root
        while not self._settled(node):
            node = self._best_child(node)
        return self._best

    def _best_child(self, node: Generation) -> Generation:
        children: list[Generation] = []
        for chosen in islice(self._fixings(node), BRANCHES):
            if children:
                self._backtracks += 1
                self._search.counts["backtracks"] += 1
            children.append(child := node.fixing(chosen))
            for _ in self._rounds(child, NODE_ROUNDS, NODE_PRECISION):
                pass
            if child.value <= (1 + SETBACK) * node.value or self._backtracks == BACKTRACKS:
                break
        return min(children, key=lambda child: (self._hopeless(child), child.value))

    def _fixings(self, node: Generation) -> Iterator[Columns]:
        """The largest fractional column with the sure ones, and then one column at a time.

        Unchanged duties come last. Fixing them gains little, and the last steps need them.
        """
        shares = np.where(node.used.costs == 0, node.shares / 100, node.shares)
        order = np.argsort(-shares, kind="stable")
        fractional = order[node.shares[order] < 1 - 1e-4]
        most = min(int(MOST_FIXED * len(self._core.duties)), len(node.duties) - 1)
        sure = order[:most][shares[order[:most]] >= SURE]
        if len(sure) > 1:
            yield node.used[sure]
        for column in fractional if len(fractional) else order:
            yield node.used[np.array([column])]

    def _rounds(self, node: Generation, most: int, precision: float) -> Iterator[None]:
        self._search.counts["nodes"] += 1
        for _ in range(most):
            node.step()
            self._consider(*node.rounded())
            if len(whole := node.used[node.shares > 0.5 + 1e-6]) == len(node.duties):
                self._consider(node.cost_of(whole, np.ones(len(whole))), node.fixed + whole)
            yield
            if self._hopeless(node) or node.value - node.bound <= precision * node.value:
                return

    def _consider(self, cost: float, chosen: Columns) -> None:
        if cost < self._cost:
            self._best, self._cost = self._best.with_columns(chosen), cost
            self._search.offer(self._best)

    def _hopeless(self, node: Generation) -> bool:
        return bool(node.bound > self._cost - 1)

    def _settled(self, node: Generation) -> bool:
        return self._hopeless(node) or len(node.duties) == 1 or self._cost < node.value + 1e-3

"""Exploring a core by a heuristic search tree, with a linear master at each node (thesis 4.3)."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.dive import fixing_order
from rescheduler.master.generation import Generation, Tree
from rescheduler.master.lagrangian import Master
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import Relaxation, opening
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

Root = Callable[[Tree, Columns, Flags, Floats], Generation]

ESTIMATE_ROUNDS, ROOT_ROUNDS, NODE_ROUNDS = 50, 500, 40
PRECISION = 0.002
"""Generation ends once the relaxation's value is this near to its bound."""
LENIENCE = 0.005
"""Below the root each round adds this to the gap that will do."""
SURE, MOST_FIXED = 0.7, 0.1
"""Columns above this share are fixed together, for at most this part of the core's duties."""
STRIDE = 25
"""With them go the largest fractional columns, one for so many free duties."""
SETBACK = 0.015
"""A fixing that makes the relaxation this much dearer is undone, and others are tried."""
BRANCHES, BACKTRACKS = 3, 6
"""The fixings that may be tried at one node, and those that may be undone in all."""


class Branching:
    """The search of a core, with the other duties as they are in a schedule."""

    def __init__(
        self, root: Root, search: Search, around: Schedule, core: Core, no_rides: Flags
    ) -> None:
        self._search, self._core = search, core
        columns, self._outside, self._cost = opening(search, around, core, no_rides)
        tree = Tree(
            search.pricer(core.duties, core.usable, no_rides),
            search.tables.cancel_costs,
            search.unit,
            search.watch.checkpoint,
            search.statistics.setdefault("master_rows", []),
        )
        first = columns.distinct()
        centre = _estimate(tree, first, core.tasks, search.multipliers)
        self.root = root(tree, first, core.tasks, centre)
        self._best, self._backtracks = around, 0

    def relax(self, on_bound: Callable[[float], None] | None = None) -> Relaxation:
        root, search = self.root, self._search
        for _ in self._rounds(root, ROOT_ROUNDS):
            if on_bound:
                on_bound(self._outside + root.bound)
        value = self._outside + min(root.value, self._cost)
        search.statistics.setdefault("root_value", float(value))
        search.statistics.setdefault("root_rounds", len(root.tree.rows))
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
            for done, _ in enumerate(self._rounds(child, NODE_ROUNDS), 1):
                if child.value <= (1 + done * LENIENCE) * child.bound:
                    break
            if _outlook(child) <= (1 + SETBACK) * _outlook(node) or self._backtracks == BACKTRACKS:
                break
        return min(children, key=lambda child: (self._hopeless(child), _outlook(child)))

    def _fixings(self, node: Generation) -> Iterator[Columns]:
        """The largest fractional column with the sure ones, and then one column at a time."""
        order, count = fixing_order(node.used, node.shares, SURE)
        fractional = order[node.shares[order] < 1 - 1e-4]
        sure = order[: min(count, int(MOST_FIXED * len(self._core.duties)), len(node.duties) - 1)]
        together = np.union1d(sure, _apart(node.used, fractional, len(node.duties) // STRIDE))
        together = together[np.unique(node.used.duties[together], return_index=True)[1]]
        if 1 < len(together) < len(node.duties):
            yield node.used[together]
        for column in fractional if len(fractional) else order:
            yield node.used[np.array([column])]

    def _rounds(self, node: Generation, most: int) -> Iterator[None]:
        self._search.counts["nodes"] += 1
        for _ in range(most):
            node.step()
            self._consider(*node.rounded())
            if len(whole := node.used[node.shares > 0.5 + 1e-6]) == len(node.duties):
                self._consider(node.cost_of(whole, np.ones(len(whole))), node.fixed + whole)
            yield
            if self._hopeless(node) or node.value - node.bound <= PRECISION * node.value:
                return

    def _consider(self, cost: float, chosen: Columns) -> None:
        if cost < self._cost:
            self._best, self._cost = self._best.with_columns(chosen), cost
            self._search.offer(self._best)

    def _hopeless(self, node: Generation) -> bool:
        return bool(node.bound > self._cost - 1)

    def _settled(self, node: Generation) -> bool:
        reached = self._cost < min(node.value + 1e-3, (1 + LENIENCE) * node.bound)
        return reached or self._hopeless(node) or len(node.duties) == 1


def _outlook(node: Generation) -> float:
    """A guess at the relaxation's optimum. The bound nears that much sooner than the value."""
    return node.bound + (node.value - node.bound) / 5


def _estimate(tree: Tree, columns: Columns, tasks: Flags, multipliers: Floats) -> Floats:
    """A first centre for the boxes, by subgradient steps. Their columns are dropped."""
    master = Master(columns, tasks, tree.cancel_costs, multipliers, tree.unit)
    for _ in range(ESTIMATE_ROUNDS):
        tree.checkpoint()
        master.optimise()
        master.generate(tree.pricer)
        if master.converged(PRECISION):
            break
    return master.centre


def _apart(columns: Columns, order: Ints, count: int) -> Ints:
    """The first of the columns that share no duty and no task: so many, and at least one."""
    chosen: dict[int, int] = {}
    taken: set[int] = set()
    for column in order.tolist():
        hops, duty = columns.hops_of(column), int(columns.duties[column])
        tasks = hops["task"][hops["drives"]].tolist()
        if duty not in chosen and taken.isdisjoint(tasks):
            chosen[duty] = column
            taken.update(tasks)
            if len(chosen) >= count:
                break
    return np.fromiter(chosen.values(), np.int64)

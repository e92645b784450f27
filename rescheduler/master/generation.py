"""Column generation with a linear master, stabilised by boxes and by smoothing."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats
from rescheduler.master.greedy import greedy
from rescheduler.master.lagrangian import TOLERANCE, Pricer
from rescheduler.master.linear import LinearMaster, Optimum
from rescheduler.master.matrix import least_by_duty, matrix_of
from rescheduler.master.pool import excess

SMOOTHING = 0.5
"""The centre's weight in the multipliers that are priced (Wentges 1997)."""
WIDEN, NARROW = 2.0, 0.85
"""For a box that holds its multiplier down as the bound rises, and for others."""
FIRST_BOX, SMALLEST_BOX, BOX_AFTER_FIXING = 0.2, 0.1, 0.3
KEPT_COLUMNS, MOST_COLUMNS = 1.5, 3.0
"""For each task and duty: the columns that are left after retiring, and those that prompt it."""


@dataclass(frozen=True, eq=False)
class Tree:
    """What all nodes of a search tree have in common."""

    pricer: Pricer
    cancel_costs: Floats
    unit: float
    """The size of a typical multiplier."""
    checkpoint: Callable[[], None]
    rows: list[int]
    """Gains the master's size at each solve."""


class Generation:
    """The linear relaxation of some duties and tasks, approached a round at a time.

    These masters are so degenerate that their duals leap about. So each dual is held in a box
    around the centre, the multipliers of the best bound so far.
    """

    def __init__(self, tree: Tree, columns: Columns, tasks: Flags, centre: Floats) -> None:
        """The columns must include each duty's plan, if it may be kept, and its stranding."""
        self.tree, self.fixed = tree, Columns.join([])
        self._begin(columns, tasks, centre, FIRST_BOX)

    def _begin(self, columns: Columns, tasks: Flags, centre: Floats, box: float) -> None:
        self.columns, self.tasks, self.duties = columns, tasks, np.unique(columns.duties)
        """The columns at hand, and the tasks and duties that are not fixed."""
        self.centre = np.minimum(centre, self.tree.cancel_costs) * tasks
        self.bound = -np.inf
        """With the fixed columns, no choice among those that the pricer can find costs less."""
        self.value = np.inf
        """What the best fractional choice so far costs, with the fixed columns."""
        self.used, self.shares = Columns.join([]), np.zeros(0)
        """That choice."""
        self._boxes = np.full(len(tasks), box * self.tree.unit)
        self._smoothing = SMOOTHING
        self._master: LinearMaster | None = None

    def step(self) -> None:
        """Solve the master, price once, and take in the new columns."""
        self.tree.checkpoint()
        master = self._master = self._master or self._new_master()
        floor = np.maximum(0, self.centre - self._boxes)
        ceiling = np.minimum(self.tree.cancel_costs, self.centre + self._boxes) * self.tasks
        optimum = self._solve(master, floor, ceiling)
        self.tree.rows.append(master.rows)
        used = master.columns[optimum.shares > TOLERANCE]
        self._note(used, optimum.shares[optimum.shares > TOLERANCE])
        multipliers = optimum.multipliers + self._smoothing * (self.centre - optimum.multipliers)
        new, bound = self._price(multipliers)
        self._recentre(multipliers, bound, optimum.multipliers - self.centre)
        self.columns += new
        self._smoothing = SMOOTHING if self._admit(master, new, optimum) else 0.0
        if len(self.columns) > MOST_COLUMNS * (self.tasks.sum() + len(self.duties)) + 500:
            self.columns, self._master = self._promising(self.used + used), None

    def fixing(self, chosen: Columns) -> Self:
        """The relaxation in which some duties, not all, have these columns for good."""
        child, tasks = copy(self), self.tasks.copy()
        tasks[chosen.tasks[chosen.drives]] = False
        columns = self._promising(self.used)
        child.fixed = self.fixed + chosen
        free = columns[~np.isin(columns.duties, chosen.duties)]
        child._begin(free, tasks, self.centre, BOX_AFTER_FIXING)
        self._master = None
        return child

    def rounded(self) -> tuple[float, Columns]:
        """A greedy choice of one column for each duty, fixed ones included, and its cost."""
        columns = self.columns[np.argsort(self.columns.duties, kind="stable")]
        matrix = matrix_of(columns, self.tasks, self.tree.cancel_costs)
        order = np.argsort(least_by_duty(matrix, columns.reduced_costs(self.centre)), kind="stable")
        choice = np.empty(len(order), np.int64)
        cost = greedy(matrix, self.centre[self.tasks], order, choice)
        return cost + self.fixed.costs.sum(), self.fixed + columns[choice]

    def cost_of(self, columns: Columns, shares: Floats) -> float:
        """With the fixed columns, and with the shares of tasks that are left cancelled."""
        drives = columns.drives
        cover = np.bincount(columns.tasks[drives], shares[columns.owners[drives]], len(self.tasks))
        cancelled = np.where(self.tasks & (cover < 1 - 1e-9), 1 - cover, 0)
        paid = self.fixed.costs.sum() + (columns.costs * shares).sum()
        return float(paid + (cancelled * self.tree.cancel_costs).sum())

    def _new_master(self) -> LinearMaster:
        tree = self.tree
        return LinearMaster(self.columns, self.tasks, tree.cancel_costs, tree.checkpoint)

    def _solve(self, master: LinearMaster, floor: Floats, ceiling: Floats) -> Optimum:
        return master.solve(floor, ceiling)

    def _admit(self, master: LinearMaster, new: Columns, optimum: Optimum) -> bool:
        """Add columns to the master, and say whether any of them improves it."""
        master.add(new)
        return bool((optimum.reduced_costs(new) < -TOLERANCE).any())

    def _note(self, used: Columns, shares: Floats) -> None:
        if (value := self.cost_of(used, shares)) <= self.value:
            self.value, self.used, self.shares = value, used, shares

    def _price(self, multipliers: Floats) -> tuple[Columns, float]:
        """The columns that beat those at hand, and the Lagrangian bound."""
        limits = self.columns.least(multipliers, self.duties) - TOLERANCE
        new = self.tree.pricer(multipliers, self.duties, limits)
        least = np.minimum(limits, new.least(multipliers, self.duties))
        return new, float(self.fixed.costs.sum() + multipliers.sum() + least.sum())

    def _recentre(self, multipliers: Floats, bound: float, moves: Floats) -> None:
        """Narrow boxes make quick solves, so only those stay wide that hold a multiplier back."""
        factors = np.full(len(moves), NARROW)
        if bound > self.bound:
            self.bound, self.centre = bound, multipliers
            factors[moves > 0.9 * self._boxes] = WIDEN
            factors[moves < -0.9 * self._boxes] = 1
        self._boxes = np.maximum(self._boxes * factors, self.tree.unit * SMALLEST_BOX)

    def _promising(self, needed: Columns) -> Columns:
        """The needed columns, and those that the centre likes best."""
        columns = self.columns
        order = np.argsort(excess(columns, self.centre), kind="stable")
        # The plan and the stranding stay, since pricing cannot bring them back.
        kept = (columns.costs == 0) | columns.stranded
        kept[order[: int(KEPT_COLUMNS * (self.tasks.sum() + len(self.duties)))]] = True
        return (needed + columns[kept]).distinct()

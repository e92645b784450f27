"""Multi-phase dynamic constraint aggregation (thesis Algorithm 5)."""

from dataclasses import replace

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats
from rescheduler.master.generation import Generation, Tree
from rescheduler.master.lagrangian import TOLERANCE
from rescheduler.master.linear import LinearMaster, Optimum
from rescheduler.master.partition import Partition

PHASES = (0, 1, 2, np.inf)
"""The incompatibility that each phase accepts."""
TAIL = 0.25
"""A phase ends once its best column gains at most this part of the best of all."""
THRESHOLD = 0.67
"""Clusters are split if the best compatible column gains at most this part of the best other."""
SPLITTERS = 20
"""The columns that one update of the partition is made for."""


class Aggregation(Generation):
    """Column generation whose master has a row for each cluster, and only compatible columns."""

    def __init__(
        self, tree: Tree, columns: Columns, tasks: Flags, centre: Floats, initial: Partition
    ) -> None:
        super().__init__(tree, columns, tasks, centre)
        self.partition, self.phase = initial, 0

    def _new_master(self) -> LinearMaster:
        self.partition = partition = self.partition.within(self.tasks)
        compatible, tree = partition.incompatibility(self.columns) == 0, self.tree
        self._waiting = self.columns[~compatible]
        rows = self.tasks & partition.firsts
        return LinearMaster(self.columns[compatible], rows, tree.cancel_costs, tree.checkpoint)

    def _solve(self, master: LinearMaster, floor: Floats, ceiling: Floats) -> Optimum:
        """With the clusters' duals disaggregated."""
        partition = self.partition
        optimum = master.solve(partition.totals(floor), partition.totals(ceiling))
        shared = partition.shared_out(optimum.multipliers, floor, ceiling)
        reduced = replace(optimum, multipliers=shared).reduced_costs(self._waiting)
        shifts = partition.shifts(self._waiting, reduced, shared - floor, ceiling - shared)
        return replace(optimum, multipliers=(shared + shifts).clip(floor, ceiling))

    def _admit(self, master: LinearMaster, new: Columns, optimum: Optimum) -> bool:
        waiting = self._waiting + new
        reduced, scores = optimum.reduced_costs(waiting), self.partition.incompatibility(waiting)
        attractive = (reduced < -TOLERANCE) & (scores <= PHASES[self.phase])
        others = np.flatnonzero(attractive & (scores > 0))
        if reduced[attractive].min(initial=0) >= TAIL * reduced.min(initial=0):
            self.phase = min(self.phase + 1, len(PHASES) - 1)
        if len(others) and (
            reduced[scores == 0].min(initial=0) / reduced[others].min() <= THRESHOLD
        ):
            others = others[np.argsort(reduced[others], kind="stable")]
            _, best = np.unique(waiting.duties[others], return_index=True)
            coarse = self.partition
            self.partition = coarse.split_for(waiting[others[np.sort(best)[:SPLITTERS]]])
            master.require(self.partition.firsts & ~coarse.firsts)
            scores = self.partition.incompatibility(waiting)
        master.add(waiting[scores == 0])
        self._waiting = waiting[scores > 0]
        return bool(attractive.any())

"""Multi-phase dynamic constraint aggregation (thesis Algorithm 5)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.colgen.lp import LinearMaster, LinearProgram
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.params import TOLERANCE
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, compiled

_PHASES = (0, 1, 2, np.inf)
"""The incompatibility that each phase accepts."""
_TAIL = 0.25
"""A phase ends once its best column gains at most this part of the best of all."""
_THRESHOLD = 0.67
"""Clusters are split if the best compatible column gains at most this part of another's."""
_SPLITTERS = 20
"""The columns that one update of the partition is made for."""


@dataclass(frozen=True, eq=False)
class Partition:
    """Each cluster is a chain of tasks. A task with one before it stands for the link to that."""

    before: Ints
    """The task before each in its cluster, or `NONE`."""

    @cached_property
    def after(self) -> Ints:
        after, linked = np.full(len(self.before), NONE), np.flatnonzero(self.before != NONE)
        after[self.before[linked]] = linked
        return after

    @cached_property
    def firsts(self) -> Flags:
        return np.asarray(self.before == NONE)

    @cached_property
    def clusters(self) -> Ints:
        """The first task of each task's cluster."""
        clusters = np.where(self.firsts, np.arange(len(self.before)), self.before)
        while not self.firsts[clusters].all():
            clusters = clusters[clusters]
        return clusters

    def within(self, tasks: Flags) -> "Partition":
        """With each of the other tasks on its own."""
        return Partition(np.where(tasks & tasks[self.before], self.before, NONE))

    def totals(self, values: Floats) -> Floats:
        """Each cluster's sum, at its first task."""
        return np.asarray(np.bincount(self.clusters, values, len(values)), np.float64)

    def incompatibility(self, columns: Columns) -> Ints:
        """The further clusters that each column needs, to drive only whole ones."""
        joins, leaves = self._breaks(columns)
        return np.bincount(columns.owners[np.append(joins, leaves)], minlength=len(columns))

    def split_for(self, columns: Columns) -> "Partition":
        """With the links cut that keep the columns from being compatible."""
        (joins, leaves), before = self._breaks(columns), self.before.copy()
        before[columns.tasks[joins]] = before[self.after[columns.tasks[leaves]]] = NONE
        return Partition(before)

    def shared_out(self, duals: Floats, floor: Floats, ceiling: Floats) -> Floats:
        """Each cluster's dual among its tasks, all equally far from floor to ceiling."""
        room = self.totals(ceiling - floor)
        filled = (duals - self.totals(floor)) / np.where(room > 0, room, 1)
        return np.asarray(floor + filled.clip(0, 1)[self.clusters] * (ceiling - floor))

    def shifts(self, columns: Columns, reduced: Floats, down: Floats, up: Floats) -> Floats:
        """Moves of dual value within clusters, that make incompatible columns unattractive.

        Let each link's potential be what the tasks before it gain. A column that joins at most one
        cluster midway, and leaves at most one, gains the difference of two potentials. So does
        each task, by at most ``down`` and ``up``. Shortest paths keep such differences in bounds.
        """
        count, linked = len(self.before), np.flatnonzero(~self.firsts)
        node = np.zeros(count + 1, np.int64)  # All ends of clusters are node 0, and so is NONE.
        node[linked] = 1 + np.arange(len(linked))
        into, out_of = node[:count], node[self.after]
        joins, leaves = self._breaks(columns)
        tails, heads = np.zeros((2, len(columns)), np.int64)
        tails[columns.owners[joins]] = into[columns.tasks[joins]]
        heads[columns.owners[leaves]] = out_of[columns.tasks[leaves]]
        simple = tails != heads
        for hops in (joins, leaves):
            simple &= np.bincount(columns.owners[hops], minlength=len(columns)) <= 1
        # The arcs that hold already come first, and then the most attractive columns.
        arcs = np.flatnonzero(simple)
        arcs = arcs[np.lexsort((reduced[arcs], reduced[arcs] < 0))]
        tied = np.flatnonzero(into != out_of)
        potentials = _potentials(
            np.concatenate((into[tied], out_of[tied], tails[arcs])),
            np.concatenate((out_of[tied], into[tied], heads[arcs])),
            np.concatenate((up[tied], down[tied], reduced[arcs])),
            len(linked) + 1,
        )
        return potentials[out_of] - potentials[into]

    def _breaks(self, columns: Columns) -> tuple[Ints, Ints]:
        """The hops at which the columns join a cluster midway, and those at which they leave."""
        hops = np.flatnonzero(columns.drives)
        tasks, owners = columns.tasks[hops], columns.owners[hops] * len(self.before)
        driven = np.sort(owners + tasks)

        def without(neighbours: Ints) -> Ints:
            keys = owners + neighbours[tasks]
            found = driven.take(driven.searchsorted(keys), mode="clip") == keys
            return np.asarray(hops[(neighbours[tasks] != NONE) & ~found])

        return without(self.before), without(self.after)


@compiled
def _potentials(tails: Ints, heads: Ints, lengths: Floats, count: int) -> Floats:
    """Bellman-Ford, as the arcs come in one by one. One that closes a negative cycle stays out."""
    potentials, held = np.zeros(count), np.ones(len(tails), np.bool_)
    for new in range(len(tails)):
        if potentials[heads[new]] <= potentials[tails[new]] + lengths[new] + 1e-9:
            continue
        trial, moved = potentials.copy(), True
        trial[heads[new]] = trial[tails[new]] + lengths[new]
        while moved and held[new]:
            moved = False
            for arc in range(new):
                reached = trial[tails[arc]] + lengths[arc]
                if held[arc] and reached < trial[heads[arc]] - 1e-9:
                    trial[heads[arc]], moved = reached, True
            held[new] = trial[tails[new]] == potentials[tails[new]]
        if held[new]:
            potentials = trial
    return potentials


class AggregatedMaster(LinearMaster):
    """Its linear program has a row for each cluster, and only compatible columns."""

    def __init__(
        self, columns: Columns, formulation: Formulation, sizes: list[int], partition: Partition
    ) -> None:
        super().__init__(columns, formulation, sizes)
        self._partition, self._phase = partition, 0

    def _new_program(self) -> LinearProgram:
        self._partition = partition = self._partition.within(self._rows.active)
        compatible = partition.incompatibility(self.columns) == 0
        self._waiting, rows = self.columns[~compatible], self._rows.active & partition.firsts
        return LinearProgram(self.columns[compatible], self._rows.demand, rows)

    def _solve(
        self, program: LinearProgram, floor: Floats, ceiling: Floats
    ) -> tuple[Floats, Floats, Floats] | None:
        """With the clusters' duals disaggregated."""
        partition, waiting = self._partition, self._waiting
        found = super()._solve(program, partition.totals(floor), partition.totals(ceiling))
        if found is None:
            return None
        duals, duty_duals, shares = found
        shared = partition.shared_out(duals, floor, ceiling)
        reduced = waiting.reduced_costs(shared) - duty_duals[waiting.duties]
        shifts = partition.shifts(waiting, reduced, shared - floor, ceiling - shared)
        return shared + shifts, duty_duals, shares

    def _admit(self, program: LinearProgram, new: Columns) -> bool:
        waiting = self._waiting + new
        reduced, scores = self._reduced_costs(waiting), self._partition.incompatibility(waiting)
        attractive = (reduced < -TOLERANCE) & (scores <= _PHASES[self._phase])
        others = np.flatnonzero(attractive & (scores > 0))
        if reduced[attractive].min(initial=0) >= _TAIL * reduced.min(initial=0):
            self._phase = min(self._phase + 1, len(_PHASES) - 1)
        if len(others) and (
            reduced[scores == 0].min(initial=0) / reduced[others].min() <= _THRESHOLD
        ):
            others = others[np.argsort(reduced[others], kind="stable")]
            _, best = np.unique(waiting.duties[others], return_index=True)
            coarse = self._partition
            self._partition = coarse.split_for(waiting[others[np.sort(best)[:_SPLITTERS]]])
            program.require(self._partition.firsts & ~coarse.firsts)
            scores = self._partition.incompatibility(waiting)
        program.add(waiting[scores == 0])
        self._waiting = waiting[scores > 0]
        return bool(attractive.any())

"""From multipliers to a choice of columns that agree on their copies (thesis Algorithm 7)."""

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats
from rescheduler.retiming.program import Program


def greedy(program: Program, multipliers: Floats) -> Columns:
    """A column for each duty. Some may ride a task without a driver."""
    tables, reduced = program.options.tables, program.reduced_costs(multipliers)
    order = np.argsort(program.least_by_duty(reduced), kind="stable").tolist()
    picks = _Picks(program)
    picks.worth[program.covers] = multipliers[: len(program.covers)]
    # What is left of the reduced cost is the column's own cost and the price of its seats.
    costs = reduced + program.columns.costs - program.columns.reduced_costs(picks.worth[:-2])
    for duty in order:
        picks.pick(duty, costs)
    options = program.options
    lost = options.covered & ~np.isin(tables.originals, tables.originals[picks.driven])
    picks.worth[:-2] = lost * (options.cancel_costs - options.delay_costs)
    for duty in tables.reserves.tolist():
        if (program.columns.hops_of(picks.chosen[duty])["task"] < 0).all():
            picks.pick(duty, costs)
    return program.columns[picks.chosen]


class _Picks:
    def __init__(self, program: Program) -> None:
        self._program, self._tables = program, program.options.tables
        count = len(self._tables.tasks)
        self.chosen = np.zeros(len(self._tables.drivers), np.int64)
        self.driven = np.zeros(count, np.bool_)
        # Two more places at the end serve the last hops, whose tasks are negative.
        self.worth, self._barred = np.zeros(count + 2), np.zeros(count + 2, np.bool_)
        self._rivals: dict[int, list[int]] = {}
        for late, early in self._tables.turns:
            for copy in late + early:
                self._rivals.setdefault(copy, []).extend(early if copy in late else late)

    def pick(self, duty: int, costs: Floats) -> None:
        """The duty's best column on copies that are still allowed. Stranding always is."""
        columns, tables = self._program.columns, self._tables
        first, stop = self._program.matrix.first_variable[duty : duty + 2]
        hops = slice(columns.starts[first], columns.starts[stop])
        tasks = columns.tasks[hops]
        prices = np.where(self._barred[tasks], np.inf, -self.worth[tasks] * columns.drives[hops])
        totals = costs[first:stop] + np.bincount(columns.owners[hops] - first, prices)
        self.chosen[duty] = first + totals.argmin()
        for copy, _, _, drives in columns.hops_of(self.chosen[duty]).tolist():
            if drives:
                self.worth[copy], self.driven[copy] = 0, True
            if copy >= 0 and tables.retimable[copy]:
                self._barred[:-2] |= tables.originals == tables.originals[copy]
                self._barred[self._rivals.get(copy, [])] = True
                self._barred[copy] = False

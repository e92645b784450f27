"""The master problem with copies (thesis 5.7 to 5.16), as a sparse matrix.

Each duty picks one of its columns, and each task one of its options: a copy, or its cancellation.
The rows tie the two together:

- cover: a copy has a driver if it is picked, and a retimable task's other copies have none;
- turn: a late copy rules out the early copies of the stock's next task;
- seat: a duty rides only a copy that is picked.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Flags, Floats, Ints
from rescheduler.retiming.copies import CopyTables


class SignedMatrix(NamedTuple):
    """The variables of each duty and of each task lie together, and so do their entries."""

    first_variable: Ints
    first_entry: Ints
    rows: Ints
    signs: Floats
    costs: Floats
    least: Floats
    """What each row must add up to at least."""


class Options:
    """What can become of the tasks that the core must see to."""

    def __init__(self, tables: CopyTables, tasks: Flags, cancel_costs: Floats) -> None:
        """``tasks`` flags the originals."""
        self.tables, self.cancel_costs = tables, cancel_costs
        self.originals = np.flatnonzero(tasks)
        self.covered: Flags = tasks[tables.originals] & ~tables.seats
        copies = np.flatnonzero(self.covered)
        owners = np.concatenate((tables.originals[copies], self.originals))
        order = np.argsort(owners, kind="stable")
        self.delay_costs = tables.delays.astype(np.float64) * tables.problem.costs.delay_minute
        self.tasks = owners[order]
        self.costs = np.concatenate((self.delay_costs[copies], cancel_costs[tasks]))[order]
        self.of_copy = np.full(len(tasks), NONE)
        self.of_copy[copies] = np.argsort(order)[: len(copies)]

    def cost_of(self, columns: Columns) -> float:
        """With a column for each duty. It is infinite if one rides a task without a driver."""
        driven = np.zeros(len(self.covered), np.bool_)
        driven[columns.tasks[columns.drives]] = True
        if columns.touching(self.covered & ~driven, columns.rides).any():
            return np.inf
        lost = np.setdiff1d(self.originals, self.tables.originals[driven])
        return float(
            columns.costs.sum() + self.delay_costs[driven].sum() + self.cancel_costs[lost].sum()
        )


class Program:
    """The variables are the columns and then the options. The rows are covers, turns and seats."""

    def __init__(self, options: Options, columns: Columns) -> None:
        self.options, self.columns = options, columns[np.argsort(columns.duties, kind="stable")]
        columns, tables = self.columns, options.tables
        self.covers = np.flatnonzero(options.covered)
        held = (columns.tasks >= 0) & options.covered[np.maximum(columns.tasks, 0)]
        drives, rides = held & columns.drives, held & columns.rides
        wanted = columns.duties[columns.owners[rides]] * len(tables.tasks) + columns.tasks[rides]
        self.seats, seat_of_ride = np.unique(wanted, return_inverse=True)
        """Each pair of a duty and a copy that it may ride, as one number."""
        self.first_seat = len(self.covers) + len(tables.turns)
        option = len(columns) + options.of_copy
        turns = [(c, row) for row, (late, early) in enumerate(tables.turns) for c in late + early]
        turning, turn_rows = np.array(turns, np.int64).reshape(len(turns), 2).T
        seat_rows = self.first_seat + np.arange(len(self.seats))
        self.matrix = self._matrix(
            (columns.owners[drives], np.searchsorted(self.covers, columns.tasks[drives]), 1),
            (option[self.covers], np.arange(len(self.covers)), -1),
            (option[turning], len(self.covers) + turn_rows, -1),
            (columns.owners[rides], seat_rows[seat_of_ride], -1),
            (option[self.seats % len(tables.tasks)], seat_rows, 1),
        )
        self.exact: Flags = np.zeros(len(self.matrix.least), np.bool_)
        """The rows that are equations."""
        self.exact[: len(self.covers)] = tables.retimable[self.covers]

    def reduced_costs(self, multipliers: Floats) -> Floats:
        """Of the columns."""
        matrix = self.matrix
        owners = np.repeat(np.arange(len(matrix.costs)), np.diff(matrix.first_entry))
        earned = np.bincount(owners, matrix.signs * multipliers[matrix.rows], len(matrix.costs))
        return np.asarray(matrix.costs - earned)[: len(self.columns)]

    def least_by_duty(self, values: Floats) -> Floats:
        firsts = self.matrix.first_variable[: len(self.options.tables.drivers)]
        return np.asarray(np.minimum.reduceat(values, firsts))

    def _matrix(self, *entries: tuple[Ints, Ints, int]) -> SignedMatrix:
        columns, options = self.columns, self.options
        variables = np.concatenate([variables for variables, _, _ in entries])
        order = np.argsort(variables, kind="stable")
        groups = np.concatenate((columns.duties, len(options.tables.drivers) + options.tasks))
        least = np.zeros(self.first_seat + len(self.seats))
        least[len(self.covers) : self.first_seat] = -1
        return SignedMatrix(
            np.flatnonzero(np.diff(groups, prepend=NONE, append=NONE)),
            np.concatenate(([0], np.cumsum(np.bincount(variables, minlength=len(groups))))),
            np.concatenate([rows for _, rows, _ in entries])[order],
            np.concatenate([np.full(len(rows), float(sign)) for _, rows, sign in entries])[order],
            np.concatenate((columns.costs, options.costs)),
            least,
        )

"""The restricted master problem: its rows, its matrix, and the interface of its solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rescheduler.colgen.columns import Columns
from rescheduler.common.compiled import Flags, Floats, Ints, compiled

Price: TypeAlias = Callable[[Floats, Ints, Floats], Columns]
"""From duals, duties and a limit for each to columns whose reduced cost is below the limit."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row asks to be covered ``demand`` times, and has a dual from ``floor`` to ``ceiling``.

    So a missing cover costs the ceiling, and a spare one minus the floor. A covering row has a
    floor of 0, a packing row a ceiling of 0, and a row with both is not in the master.
    """

    demand: Floats
    floor: Floats
    ceiling: Floats

    @classmethod
    def covering(cls, penalties: Floats) -> "Rows":
        return cls(np.ones(len(penalties)), np.zeros(len(penalties)), penalties)

    @cached_property
    def active(self) -> Flags:
        return np.asarray((self.floor != 0) | (self.ceiling != 0))

    @cached_property
    def numbers(self) -> Ints:
        """Each row's place among the active ones, or -1."""
        return np.where(self.active, np.cumsum(self.active) - 1, -1)

    def with_row(self, demand: float, floor: float, ceiling: float) -> "Rows":
        old, new = (self.demand, self.floor, self.ceiling), (demand, floor, ceiling)
        return Rows(*map(np.append, old, new))

    def after(self, fixed: Columns) -> "Rows":
        """What is left for the other duties to do."""
        demand = self.demand - fixed.cover(len(self.demand))
        ceiling = np.where((demand <= 0) & (self.floor == 0), 0, self.ceiling)
        return Rows(demand, self.floor, ceiling)

    def cost(self, columns: Columns, shares: Floats | None = None) -> float:
        """That of the columns, whole or in shares, with the penalties of the rows."""
        short = (self.demand - columns.cover(len(self.demand), shares)).round(9)
        paid = columns.costs.sum() if shares is None else (columns.costs * shares).sum()
        return float(paid + np.maximum(short * self.ceiling, short * self.floor).sum())


@dataclass(frozen=True, eq=False)
class Formulation:
    rows: Rows
    price: Price
    unit: float
    """The size of a typical dual."""
    checkpoint: Callable[[], None]
    """It raises to end the work."""
    offset: float = 0.0
    """What every choice of columns costs besides."""


class Optimum(NamedTuple):
    """A solution of the restricted master."""

    value: float
    duals: Floats
    columns: Columns
    shares: Floats
    boxed: bool
    """Whether the value holds only for duals within the boxes."""


class Master(Protocol):
    """The linear relaxation over the columns at hand, which it keeps in the order of the duties."""

    columns: Columns
    matrix: "Matrix"

    def solve(self, floor: Floats, ceiling: Floats, start: Floats) -> Optimum:
        """With each dual held between a floor and a ceiling."""

    def add(self, new: Columns, excess: Floats) -> bool:
        """Take in columns, and say whether any improves the last optimum.

        Those at hand may retire by their ``excess`` over the least reduced cost of their duty.
        """

    def child(self, columns: Columns, rows: Rows) -> "Master":
        """A master of the same kind, for what is left after a fixing."""


class Matrix(NamedTuple):
    """Each duty's columns lie together, and so do each column's rows. Only active rows count."""

    first_column: NDArray[np.uint32]
    first_entry: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    costs: Floats

    def least(self, values: Floats) -> Floats:
        """For each duty, the least of its columns' values."""
        return np.asarray(np.minimum.reduceat(values, self.first_column[:-1]))

    def spread(self, by_duty: Floats) -> Floats:
        """A value for each duty, repeated for each of its columns."""
        return np.repeat(by_duty, np.diff(self.first_column))


def matrix_of(columns: Columns, rows: Rows) -> Matrix:
    """The columns must be in the order of their duties."""
    arrays = _entries(columns.duties, columns.starts, columns.hops, rows.numbers)
    return Matrix(*arrays, columns.costs)


@compiled
def _entries(
    duties: Ints, starts: Ints, hops: NDArray[np.void], numbers: Ints
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32]]:
    # Unsigned indices spare the inner loops a test for negative ones.
    first_column = np.empty(len(duties) + 1, np.uint32)
    first_entry, rows = np.empty(len(duties) + 1, np.uint32), np.empty(len(hops), np.uint32)
    groups = entries = 0
    for column in range(len(duties)):
        if column == 0 or duties[column] != duties[column - 1]:
            first_column[groups], groups = column, groups + 1
        first_entry[column] = entries
        for hop in hops[starts[column] : starts[column + 1]]:
            if hop.drives and numbers[hop.task] >= 0:
                rows[entries], entries = numbers[hop.task], entries + 1
    first_column[groups], first_entry[-1] = len(duties), entries
    return first_column[: groups + 1], first_entry, rows[:entries]

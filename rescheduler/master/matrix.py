"""Columns and the tasks that they must cover, as a sparse matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Flags, Floats, Ints, inlined


class Matrix(NamedTuple):
    """Each duty's columns lie together, and so do each column's rows."""

    first_column: NDArray[np.uint32]
    first_entry: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    costs: Floats
    cancel_costs: Floats


def matrix_of(columns: Columns, tasks: Flags, cancel_costs: Floats) -> Matrix:
    """The columns must be in the order of their duties. The tasks become the rows."""
    row_of = np.where(tasks, np.cumsum(tasks) - 1, NONE)
    driven = np.flatnonzero(columns.drives)
    rows = row_of[columns.tasks[driven]]
    entries = np.bincount(columns.owners[driven[rows != NONE]], minlength=len(columns))
    # Unsigned indices spare the compiled loops a test for negative ones.
    return Matrix(
        np.flatnonzero(np.diff(columns.duties, prepend=NONE, append=NONE)).astype(np.uint32),
        np.concatenate(([0], np.cumsum(entries))).astype(np.uint32),
        rows[rows != NONE].astype(np.uint32),
        columns.costs,
        cancel_costs[tasks],
    )


def least_by_duty(matrix: Matrix, values: Floats) -> Floats:
    return np.asarray(np.minimum.reduceat(values, matrix.first_column[:-1]))


def spread(matrix: Matrix, by_duty: Floats) -> Floats:
    """A value for each duty, repeated for each of its columns."""
    return np.repeat(by_duty, np.diff(matrix.first_column))


@inlined
def cheapest(matrix: Matrix, duty: int, multipliers: Floats) -> tuple[int, float]:
    """The duty's column of least reduced cost, and that cost."""
    best, least = matrix.first_column[duty], np.inf
    for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
        cost = matrix.costs[column]
        for entry in range(matrix.first_entry[column], matrix.first_entry[column + np.uint32(1)]):
            cost -= multipliers[matrix.rows[entry]]
        if cost < least:
            best, least = column, cost
    return best, least


@inlined
def add_cover(matrix: Matrix, column: int, cover: Ints, times: int) -> None:
    for entry in range(matrix.first_entry[column], matrix.first_entry[column + 1]):
        cover[matrix.rows[entry]] += times

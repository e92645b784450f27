"""From multipliers to a choice of columns (thesis Algorithm 1)."""

import numpy as np

from rescheduler.compiled import Floats, Ints, compiled, inlined
from rescheduler.master.matrix import Matrix, add_cover, cheapest


@compiled
def greedy(matrix: Matrix, multipliers: Floats, order: Ints, choice: Ints) -> float:
    """Choose a column for each duty in turn, write the choice and give its cost."""
    worth, cover = multipliers.copy(), np.zeros(len(multipliers), np.int64)
    for duty in order:
        choice[duty], _ = cheapest(matrix, duty, worth)
        add_cover(matrix, choice[duty], cover, 1)
        for entry in range(matrix.first_entry[choice[duty]], matrix.first_entry[choice[duty] + 1]):
            worth[matrix.rows[entry]] = 0
    for row in range(len(worth)):
        worth[row] = 0.0 if cover[row] else matrix.cancel_costs[row]
    # The thesis offers the uncovered tasks to idle reserves. Offering them to all costs little.
    for _ in range(2):
        for duty in order:
            _move(matrix, choice[duty], cover, worth, -1)
            choice[duty], _ = cheapest(matrix, duty, worth)
            _move(matrix, choice[duty], cover, worth, 1)
    cost = 0.0
    for column in choice:
        cost += matrix.costs[column]
    for loss in worth:
        cost += loss
    return cost


@inlined
def _move(matrix: Matrix, column: int, cover: Ints, worth: Floats, times: int) -> None:
    for entry in range(matrix.first_entry[column], matrix.first_entry[column + 1]):
        row = matrix.rows[entry]
        cover[row] += times
        worth[row] = 0.0 if cover[row] else matrix.cancel_costs[row]

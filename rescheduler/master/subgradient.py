"""Subgradient steps on the Lagrangian dual (thesis 3.4.1), in the manner of the volume algorithm.

Each step starts from the best multipliers so far, and goes along an average of past subgradients.
The same average over the chosen columns comes close to the solution of the linear program.
"""

import numpy as np

from rescheduler.compiled import Floats, Ints, compiled, inlined, inner
from rescheduler.master.matrix import Matrix, add_cover, cheapest

STEPS = 150
NOVELTY = 0.05
"""The weight of the newest subgradient in the average."""
LONGER, SHORTER, MISSES = 1.1, 0.7, 5
"""Steps grow while they gain, and shrink after so many in a row that do not."""


@inner
def _evaluate(matrix: Matrix, multipliers: Floats, choice: Ints, cover: Ints) -> float:
    value = 0.0
    for row in range(len(multipliers)):
        value += multipliers[row]
        cover[row] = 0
    for duty in range(len(choice)):
        choice[duty], cost = cheapest(matrix, duty, multipliers)
        add_cover(matrix, choice[duty], cover, 1)
        value += cost
    return value


@inlined
def _step(best: Floats, shortfall: Floats, ceiling: Floats, length: float, trial: Floats) -> bool:
    """Move by a length within the box. False if there is no direction left."""
    norm = 0.0
    for row in range(len(best)):
        free = best[row] < ceiling[row] if shortfall[row] > 0 else best[row] > 0
        norm += free * shortfall[row] * shortfall[row]
    scale = length / np.sqrt(max(norm, 1e-12))
    for row in range(len(best)):
        trial[row] = min(max(best[row] + scale * shortfall[row], 0.0), ceiling[row])
    return norm > 1e-12


@compiled
def ascend(
    matrix: Matrix, best: Floats, ceiling: Floats, shares: Floats, length: float
) -> tuple[float, float]:
    """Improve ``best`` in place, and write each column's share. Gives the value and step length."""
    choice = np.empty(len(matrix.first_column) - 1, np.int64)
    cover, trial = np.empty(len(best), np.int64), np.empty(len(best))
    shortfall = np.zeros(len(best))
    value, misses, weight = -np.inf, 0, 1.0
    _copy(best, trial)
    for step in range(STEPS):
        reached, agreement = _evaluate(matrix, trial, choice, cover), 0.0
        novelty = max(NOVELTY, 1 / (step + 1))
        for row in range(len(best)):
            agreement += (trial[row] - best[row]) * (1 - cover[row])
            shortfall[row] += novelty * (1 - cover[row] - shortfall[row])
        # Letting new weight grow spares a pass over all columns to shrink the old.
        weight /= 1 - novelty if step else 1.0
        for column in choice:
            shares[column] += novelty * weight
        if reached > value:
            value, misses = reached, 0
            _copy(trial, best)
            length *= LONGER if agreement > 0 else 1.0
        elif (misses := misses + 1) >= MISSES:
            length, misses = length * SHORTER, 0
        if not _step(best, shortfall, ceiling, length, trial):
            break
    for index in range(len(shares)):
        shares[index] /= weight
    return value, length


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        target[row] = source[row]

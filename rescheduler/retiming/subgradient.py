"""The Lagrangian dual of the master with copies (thesis 5.17, 5.18), by the volume algorithm."""

import numpy as np

from rescheduler.compiled import Floats, Ints, compiled
from rescheduler.master.subgradient import LONGER, MISSES, NOVELTY, SHORTER, STEPS
from rescheduler.retiming.program import SignedMatrix


@compiled
def _relaxed(matrix: SignedMatrix, multipliers: Floats, choice: Ints, shortfall: Floats) -> float:
    """Each duty takes its column of least reduced cost.

    Each task takes its copy of least reduced cost, or is cancelled if that is less (Algorithm 6).
    """
    value = 0.0
    for row in range(len(multipliers)):
        value += multipliers[row] * matrix.least[row]
        shortfall[row] = matrix.least[row]
    for group in range(len(choice)):
        best, least = 0, np.inf
        for variable in range(matrix.first_variable[group], matrix.first_variable[group + 1]):
            cost = matrix.costs[variable]
            for entry in range(matrix.first_entry[variable], matrix.first_entry[variable + 1]):
                cost -= matrix.signs[entry] * multipliers[matrix.rows[entry]]
            if cost < least:
                best, least = variable, cost
        choice[group] = best
        value += least
        for entry in range(matrix.first_entry[best], matrix.first_entry[best + 1]):
            shortfall[matrix.rows[entry]] -= matrix.signs[entry]
    return value


@compiled
def ascend(
    matrix: SignedMatrix,
    best: Floats,
    floor: Floats,
    ceiling: Floats,
    shares: Floats,
    length: float,
) -> tuple[float, float]:
    """Improve ``best`` in place, and write each variable's share. Gives value and step length."""
    choice = np.empty(len(matrix.first_variable) - 1, np.int64)
    shortfall, direction, trial = np.empty(len(best)), np.zeros(len(best)), best.copy()
    value, misses = -np.inf, 0
    for step in range(STEPS):
        reached, agreement = _relaxed(matrix, trial, choice, shortfall), 0.0
        novelty = max(NOVELTY, 1 / (step + 1))
        for variable in range(len(shares)):
            shares[variable] *= 1 - novelty
        for chosen in choice:
            shares[chosen] += novelty
        norm = 1e-12
        for row in range(len(best)):
            agreement += (trial[row] - best[row]) * shortfall[row]
            direction[row] += novelty * (shortfall[row] - direction[row])
            if reached > value:
                best[row] = trial[row]
            free = best[row] < ceiling[row] if direction[row] > 0 else best[row] > floor[row]
            norm += free * direction[row] * direction[row]
        if reached > value:
            value, misses = reached, 0
            length *= LONGER if agreement > 0 else 1.0
        elif (misses := misses + 1) >= MISSES:
            length, misses = length * SHORTER, 0
        scale = length / np.sqrt(norm)
        for row in range(len(best)):
            trial[row] = min(max(best[row] + scale * direction[row], floor[row]), ceiling[row])
    return value, length

"""A Lagrangian master (thesis 3.4.1), solved by the volume algorithm (Barahona and Anbil 2000).

Each dual update starts from the best duals so far, and goes along an average of past subgradients.
The same average over the chosen columns comes close to the solution of the linear program.
"""

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.colgen.master import Matrix, Optimum, Rows, matrix_of
from rescheduler.colgen.params import VolumeParams
from rescheduler.common.compiled import Floats, Ints, borrowed, compiled, inlined


class VolumeMaster:
    def __init__(
        self, columns: Columns, rows: Rows, unit: float, params: VolumeParams = VolumeParams()
    ) -> None:
        self._rows, self._unit, self._length, self._params = rows, unit, unit, params
        self._take(columns, np.arange(len(columns)), np.zeros(len(columns)))

    def solve(self, floor: Floats, ceiling: Floats, start: Floats) -> Optimum:
        active, p = self._rows.active, self._params
        best, shares = start[active], np.zeros(len(self.columns))
        weights = np.maximum(1, p.scaled * best / self._unit)
        limits = self._rows.demand[active], floor[active], ceiling[active], weights
        length = max(2 * self._length, self._unit / 10)
        tuning = p.steps, p.novelty, p.longer, p.shorter, p.misses
        value, self._length = _ascend(self.matrix, limits, best, shares, length, tuning)
        duals = np.zeros(len(active))
        duals[active] = best
        return Optimum(value, duals, self.columns, shares, boxed=True)

    def add(self, new: Columns, excess: Floats) -> bool:
        excess = excess / self._unit
        idle = np.where(excess < 0.5, 0, self._idle + np.maximum(1, excess / 2))
        staying = (idle < self._params.patience) | self.columns.unpriced
        kept = np.flatnonzero(np.append(staying, np.ones(len(new), np.bool_)))
        self._take(self.columns + new, kept, np.append(idle, np.zeros(len(new))))
        return bool(len(new))

    def child(self, columns: Columns, rows: Rows) -> "VolumeMaster":
        child = VolumeMaster(columns, rows, self._unit, self._params)
        child._idle = self._idle[np.isin(self.columns.duties, columns.duties)]
        child._length = self._length
        return child

    def _take(self, columns: Columns, kept: Ints, idle: Floats) -> None:
        order = kept[np.argsort(columns.duties[kept], kind="stable")]
        self.columns, self._idle = columns[order], idle[order]
        self.matrix = matrix_of(self.columns, self._rows)


@inlined
def cheapest(matrix: Matrix, duty: int, duals: Floats) -> tuple[int, float]:
    """The duty's column of least reduced cost, and that cost."""
    best, least = matrix.first_column[duty], np.inf
    for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
        cost = matrix.costs[column]
        for entry in range(matrix.first_entry[column], matrix.first_entry[column + np.uint32(1)]):
            cost -= duals[matrix.rows[entry]]
        if cost < least:
            best, least = column, cost
    return best, least


@inlined
def _lagrangian(
    matrix: Matrix, demand: Floats, duals: Floats, choice: Ints, short: Floats
) -> float:
    """The Lagrangian function. Writes each duty's best column, and the subgradient."""
    value = 0.0
    for row in range(len(duals)):
        value += duals[row] * demand[row]
        short[row] = demand[row]
    for duty in range(len(choice)):
        column, cost = cheapest(matrix, duty, duals)
        for entry in range(matrix.first_entry[column], matrix.first_entry[column + 1]):
            short[matrix.rows[entry]] -= 1
        choice[duty], value = column, value + cost
    return value


@inlined
def _update_duals(
    best: Floats, direction: Floats, limits: tuple[Floats, ...], length: float, trial: Floats
) -> bool:
    """Move by a length within the boxes. False if there is no direction left."""
    (_, floor, ceiling, weights), norm = limits, 0.0
    for row in range(len(best)):
        rising = direction[row] > 0  # A branch on this would often be mispredicted.
        free = (rising & (best[row] < ceiling[row])) | ((not rising) & (best[row] > floor[row]))
        norm += free * weights[row] * direction[row] * direction[row]
    scale = length / np.sqrt(max(norm, 1e-12))
    for row in range(len(best)):
        step = scale * weights[row] * direction[row]
        trial[row] = min(max(best[row] + step, floor[row]), ceiling[row])
    return norm > 1e-12


@compiled
def _ascend(
    matrix: Matrix,
    limits: tuple[Floats, Floats, Floats, Floats],
    best: Floats,
    shares: Floats,
    length: float,
    tuning: tuple[int, float, float, float, int],
) -> tuple[float, float]:
    """Improve ``best`` in place, and write each column's share. Gives the value and step length."""
    demand, (steps, least_novelty, longer, shorter, most_misses) = limits[0], tuning
    choice = np.empty(len(matrix.first_column) - 1, np.int64)
    trial, short, direction = best.copy(), np.empty(len(best)), np.zeros(len(best))
    value, misses, weight = -np.inf, 0, 1.0
    for step in range(steps):
        reached = _lagrangian(borrowed(matrix), demand, borrowed(trial), choice, short)
        novelty = max(least_novelty, 1 / (step + 1))
        for row in range(len(best)):
            direction[row] += novelty * (short[row] - direction[row])
        # Letting new weight grow spares a pass over all columns to shrink the old.
        weight /= 1 - novelty if step else 1.0
        for column in choice:
            shares[column] += novelty * weight
        if reached > value:
            value, misses, agreement = reached, 0, 0.0
            for row in range(len(best)):
                agreement += (trial[row] - best[row]) * short[row]
                best[row] = trial[row]
            length *= longer if agreement > 0 else 1.0
        elif (misses := misses + 1) >= most_misses:
            length, misses = length * shorter, 0
        if not _update_duals(best, direction, borrowed(limits), length, trial):
            if reached == value:
                break
            length *= shorter  # The subgradients have cancelled out, since the step went too far.
    for index in range(len(shares)):
        shares[index] /= weight
    return value, length

"""Finding a few duties that could do better if they chose afresh together."""

from dataclasses import dataclass

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Floats, Ints
from rescheduler.master.pool import excess, most_promising

RIVALS = 20
"""The columns for each duty that show with whom it could swap."""


@dataclass
class Regions:
    """Draws by the multipliers of a relaxation, and the same way in every run."""

    rivals: Columns
    multipliers: Floats
    unit: float

    def __post_init__(self) -> None:
        count = RIVALS * len(np.unique(self.rivals.duties))
        self.rivals = most_promising(self.rivals, self.multipliers, count)
        self._random = np.random.default_rng(0)

    def draw(self, own: Columns, losses: Floats, size: int) -> tuple[Ints, Columns]:
        """Some of the duties of a choice, and the columns that they would like.

        ``losses`` is what each task costs if none of the choice's duties drives it.
        """
        columns = own + self.rivals
        excesses = excess(columns, self.multipliers)
        appeal = np.exp(-excesses / self.unit)
        waste = self._waste(own, columns, losses)
        waste[own.duties] += excesses[: len(own)] + 1e-3
        region = self._grow(own, columns, appeal, waste / (2 * self.unit), size)
        return region, columns[np.isin(columns.duties, region) & (appeal > 0.3)]

    def _waste(self, own: Columns, columns: Columns, losses: Floats) -> Floats:
        """Each duty's part in what second drivers and cancellations add to the bound."""
        tasks, owners = columns.tasks[columns.drives], columns.owners[columns.drives]
        drivers = np.bincount(own.tasks[own.drives], minlength=len(losses))[tasks]
        doubled = (owners < len(own)) * self.multipliers[tasks] * (1 - 1 / np.maximum(drivers, 1))
        # An uncovered task is shared among all who could drive it.
        lost = np.maximum(0, losses - self.multipliers)[tasks] / np.bincount(tasks)[tasks]
        parts = np.where(drivers == 0, lost, doubled)
        return np.bincount(columns.duties[owners], parts, own.duties.max() + 1).astype(np.float64)

    def _grow(
        self, own: Columns, columns: Columns, appeal: Floats, waste: Floats, size: int
    ) -> Ints:
        """From a wasteful duty on, draw those who would like to swap tasks with the ones drawn."""
        driver = own.driving_duties(len(self.multipliers))
        owners = columns.owners[columns.drives]
        takers, givers = columns.duties[owners], driver[columns.tasks[columns.drives]]
        swaps = (givers != NONE) & (givers != takers)
        one = np.append(takers[swaps], givers[swaps])
        other = np.append(givers[swaps], takers[swaps])
        strengths = np.tile(appeal[owners[swaps]], 2)

        pull, chosen = np.zeros(len(waste)), np.zeros(len(waste), np.bool_)
        for _ in range(min(size, len(own))):
            odds = np.where(chosen, 0, pull * (1 + waste) + 1e-9 * waste)
            duty = self._random.choice(len(odds), p=odds / odds.sum())
            chosen[duty] = True
            pull += np.bincount(other[one == duty], strengths[one == duty], len(pull))
        return np.flatnonzero(chosen)

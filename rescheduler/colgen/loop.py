"""The column generation loop: solve the master, price, and take in the new columns.

These masters are so degenerate that their duals leap about, and pricing would answer with useless
columns. So the loop smooths the duals, and holds each in a box around the centre, which is the
duals of the best bound so far (the boxstep method).
"""

from copy import copy

import numpy as np

from rescheduler.colgen.columns import Columns, Pool
from rescheduler.colgen.master import Formulation, Master, Optimum, Price, Rows
from rescheduler.colgen.params import TOLERANCE, BoxParams, VolumeParams
from rescheduler.colgen.volume import VolumeMaster
from rescheduler.common.compiled import Floats, Ints

_SLACK = 1e-3
"""A bound lies this far below the value even at the optimum, for the tolerance of pricing."""


class Boxes:
    def __init__(
        self, rows: Rows, centre: Floats, unit: float, params: BoxParams, size: float
    ) -> None:
        self._rows, self._unit, self._params = rows, unit, params
        self.centre, self.bound = centre.clip(rows.floor, rows.ceiling), -np.inf
        self.pressed = True
        """Whether some dual was last held down by its box."""
        self._sizes = np.full(len(centre), size * unit)

    def limits(self) -> tuple[Floats, Floats]:
        rows, lowest = self._rows, self.centre - self._sizes
        floor = np.maximum(rows.floor, lowest) if self._params.two_sided else rows.floor
        return floor, np.minimum(rows.ceiling, self.centre + self._sizes)

    def smoothed(self, duals: Floats) -> Floats:
        return np.asarray(duals + self._params.smoothing * (self.centre - duals))

    def update(self, priced: Floats, bound: float, wanted: Floats) -> None:
        """Move the centre if the priced duals give a better bound. The master ``wanted`` others."""
        params = self._params
        pressing = wanted - self.centre > params.pressing * self._sizes
        self.pressed = bool(pressing.any())
        if bound > self.bound:
            self.bound, self.centre = bound, priced
            self._sizes *= np.where(pressing, params.pressed, params.gained)
        else:
            self._sizes *= params.lost
        self._sizes = np.maximum(self._sizes, params.smallest * self._unit)

    def after_fixing(self, rows: Rows, centre: Floats) -> "Boxes":
        return Boxes(rows, centre, self._unit, self._params, self._params.after_fixing)


class ColumnGeneration:
    """The linear relaxation of a formulation, approached a round at a time."""

    optimum: Optimum
    """That of the latest round."""
    least: Floats
    """For each duty, the least reduced cost at the duals that were last priced."""

    def __init__(
        self, formulation: Formulation, master: Master, duals: Floats, params: BoxParams
    ) -> None:
        """The master's columns must include those that pricing does not find."""
        self.formulation, self.master, self.rows = formulation, master, formulation.rows
        self.price, self.fixed, self.pool = formulation.price, Columns.join([]), Pool()
        """The columns that are fixed, and all that were generated here or after a fixing."""
        self.boxes = Boxes(self.rows, duals, formulation.unit, params, params.first)
        self.duals = self.boxes.centre
        """Those that were last priced."""
        self._start()

    @classmethod
    def lagrangian(
        cls,
        formulation: Formulation,
        columns: Columns,
        duals: Floats,
        params: VolumeParams = VolumeParams(),
        boxes: BoxParams = BoxParams(),
    ) -> "ColumnGeneration":
        master = VolumeMaster(columns, formulation.rows, formulation.unit, params)
        return cls(formulation, master, duals, boxes)

    def _start(self) -> None:
        self.duties: Ints = self.master.columns.duties[self.master.matrix.first_column[:-1]]
        """Those that are not fixed."""
        self.paid = self.formulation.offset + float(self.fixed.costs.sum())
        self.value, self._stuck = np.inf, False

    @property
    def bound(self) -> float:
        """With the fixed columns, no choice among those that pricing can find costs less."""
        return self.boxes.bound

    def converged(self, precision: float) -> bool:
        """Whether the master's value is within this share of the bound."""
        rising = self.optimum.boxed and self.boxes.pressed
        return not rising and self.value - self.bound <= precision * abs(self.value) + _SLACK

    def optimise(self) -> None:
        """Solve the master over the columns at hand."""
        self.formulation.checkpoint()
        self.optimum = self.master.solve(*self.boxes.limits(), self.boxes.centre)
        self.value = self.paid + self.optimum.value
        # Where the smoothed duals have found nothing for the master, its own are priced.
        self.duals = self.optimum.duals if self._stuck else self.boxes.smoothed(self.optimum.duals)
        self._reduced = self.master.columns.reduced_costs(self.duals)
        self.least = self.master.matrix.least(self._reduced)

    def generate(self) -> float:
        """Price once, take in the new columns, and give the Lagrangian value at these duals."""
        duals, limits = self.duals, self.least - TOLERANCE
        new = self.price(duals, self.duties, limits)
        excess = self._reduced - self.master.matrix.spread(self.least)
        self.least = np.minimum(limits, new.least(duals, self.duties))
        bound = self.paid + float((duals * self.rows.demand).sum() + self.least.sum())
        self.boxes.update(duals, bound, self.optimum.duals)
        self._stuck = not self.master.add(new, excess)
        self.pool.add(new)
        return bound

    def fixing(self, chosen: Columns) -> "ColumnGeneration":
        """The relaxation in which some duties, not all, have these columns for good."""
        child, columns = copy(self), self.master.columns
        child.fixed, child.rows = self.fixed + chosen, self.rows.after(chosen)
        free = columns[~np.isin(columns.duties, chosen.duties)]
        child.master = self.master.child(free, child.rows)
        child.boxes = self.boxes.after_fixing(child.rows, self.duals)
        child._start()
        return child


class InexactGeneration(ColumnGeneration):
    """For pricing that may miss columns. Those that it finds later lower the centre's bound."""

    def optimise(self) -> None:
        centre, master = self.boxes.centre, self.master
        least = master.matrix.least(master.columns.reduced_costs(centre))
        bound = self.paid + float((centre * self.rows.demand).sum() + least.sum())
        self.boxes.bound = min(self.boxes.bound, bound)
        super().optimise()


class PartialPricing:
    """Pricing in which a duty that yields nothing is skipped, for more rounds each time."""

    def __init__(self, price: Price, duties: int, longest_pause: int) -> None:
        self._price, self._longest = price, longest_pause
        self._pauses, self._waits = np.zeros((2, duties), np.int64)
        self.partial, self.complete = True, False
        """Whether duties may be skipped, and whether the last round skipped none."""

    def __call__(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        self._waits[duties] -= 1
        due = (self._waits[duties] < 0) | (not self.partial)
        self.complete = bool(due.all())
        if not due.any():
            return Columns.join([])
        found = self._price(duals, duties := duties[due], limits[due])
        self._pauses[duties] = np.minimum(2 * self._pauses[duties] + 1, self._longest)
        self._pauses[found.duties] = 0
        self._waits[duties] = self._pauses[duties]
        return found

    def reset(self) -> None:
        """Let the next round price every duty."""
        self._waits[:] = 0

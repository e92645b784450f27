"""Column generation with a Lagrangian master (thesis 3.4.1)."""

from collections.abc import Callable

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.greedy import greedy
from rescheduler.master.matrix import least_by_duty, matrix_of, spread
from rescheduler.master.subgradient import ascend

Pricer = Callable[[Floats, Ints, Floats], Columns]
"""From multipliers, duties and a limit for each to the columns below those limits."""

PATIENCE = 15
"""The rounds for which a column may be unattractive before it retires. Poor ones go sooner."""
TOLERANCE = 1e-6

WIDEN, WIDEN_PRESSED, NARROW = 1.1, 2.0, 0.8
"""What a better bound, and a worse one, do to the boxes."""
SMALLEST_BOX, BOX_AFTER_FIXING = 0.1, 3.0


class Master:
    """The restricted master problem of some duties and tasks, and its best multipliers.

    Multipliers that the columns at hand do not hold down would soar, and pricing would answer with
    useless columns. So each may rise only by its box above the centre.
    """

    def __init__(
        self, columns: Columns, tasks: Flags, cancel_costs: Floats, multipliers: Floats, unit: float
    ) -> None:
        """The columns must include each duty's plan, if it may be kept, and its stranding.

        ``unit`` is the size of a typical multiplier.
        """
        self.tasks, self._cancel_costs, self._unit = tasks, cancel_costs, unit
        self.centre = self.multipliers = np.minimum(multipliers, cancel_costs) * tasks
        """The multipliers of the best bound, and the latest ones."""
        self.bound = -np.inf
        """With the fixed columns, no choice among those that the pricer can find costs less."""
        self.value = np.inf
        """What the latest multipliers would prove if there were no further columns."""
        self.boxed_in = True
        """Whether some multiplier is still on its way up."""
        self.fixed = Columns.join([])
        self._retired: list[Columns] = []
        self._boxes, self._length = np.full(len(tasks), unit), unit
        self._take(columns, np.zeros(len(columns)))

    @property
    def duties(self) -> Ints:
        """The duties that are not fixed."""
        return self.columns.duties[self._matrix.first_column[:-1]]

    def converged(self, precision: float) -> bool:
        """Whether the value is within this share of the bound, and no multiplier is rising."""
        return not self.boxed_in and self.value - self.bound <= precision * self.value

    def optimise(self) -> None:
        """Step towards the best multipliers for the columns at hand."""
        ceiling = np.minimum(self._cancel_costs, self.centre + self._boxes)[self.tasks]
        best, self.shares = self.centre[self.tasks], np.zeros(len(self.columns))
        length = max(2 * self._length, self._unit / 10)
        value, self._length = ascend(self._matrix, best, ceiling, self.shares, length)
        self.value = value + self.fixed.costs.sum()
        self.multipliers = np.zeros(len(self.tasks))
        self.multipliers[self.tasks] = best
        self._reduced = self.columns.reduced_costs(self.multipliers)
        self._least = least_by_duty(self._matrix, self._reduced)

    def generate(self, pricer: Pricer) -> Columns:
        """Price the free duties at the latest multipliers, and take in the new columns."""
        duties = self.duties
        new = pricer(self.multipliers, duties, self._least - TOLERANCE)
        least = np.minimum(self._least, new.least(self.multipliers, duties))
        self._recentre(self.value + (least - self._least).sum() - TOLERANCE * len(duties))
        self._renew(new)
        return new

    def greedy(self) -> tuple[float, Ints]:
        """A cost, and the choice of a column for each free duty that has it."""
        order = np.argsort(self._least, kind="stable")
        choice = np.empty(len(order), np.int64)
        cost = greedy(self._matrix, self.multipliers[self.tasks], order, choice)
        return cost + self.fixed.costs.sum(), choice

    def fix(self, chosen: Ints) -> None:
        """Give some duties these columns for good."""
        columns = self.columns[chosen]
        self.fixed += columns
        self.tasks = self.tasks.copy()
        self.tasks[columns.tasks[columns.drives]] = False
        self.centre, self.bound = self.multipliers * self.tasks, -np.inf
        self._boxes[:] = self._unit * BOX_AFTER_FIXING
        free = ~np.isin(self.columns.duties, columns.duties)
        self._retired.append(self.columns[~free])
        self._take(self.columns[free], self._idle[free])

    def all_columns(self) -> Columns:
        return Columns.join([*self._retired, self.columns])

    def _recentre(self, bound: float) -> None:
        pressing = self.multipliers - self.centre > self._boxes / 2
        self.boxed_in = bool(pressing.any())
        if bound > self.bound:
            self.bound, self.centre = bound, self.multipliers
            self._boxes *= np.where(pressing, WIDEN_PRESSED, WIDEN)
        else:
            self._boxes = np.maximum(self._boxes * NARROW, self._unit * SMALLEST_BOX)

    def _renew(self, new: Columns) -> None:
        excess = self._reduced - spread(self._matrix, self._least)
        idle = np.where(
            excess < self._unit / 2, 0, self._idle + np.maximum(1, excess / (2 * self._unit))
        )
        # The plan and the stranding stay, since pricing cannot bring them back.
        kept = (idle < PATIENCE) | (self.columns.costs == 0) | self.columns.stranded
        self._retired.append(self.columns[~kept])
        idle = np.concatenate((idle[kept], np.zeros(len(new))))
        self._take(self.columns[kept] + new, idle)

    def _take(self, columns: Columns, idle: Floats) -> None:
        order = np.argsort(columns.duties, kind="stable")
        self.columns, self._idle = columns[order], idle[order]
        self._matrix = matrix_of(self.columns, self.tasks, self._cancel_costs)

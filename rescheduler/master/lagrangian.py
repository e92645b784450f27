"""Column generation with a Lagrangian master (thesis 3.4.1)."""

import os
from collections.abc import Callable

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.greedy import greedy
from rescheduler.master.matrix import least_by_duty, matrix_of, spread
from rescheduler.master.subgradient import ascend

Pricer = Callable[[Floats, Ints, Floats], Columns]
"""From multipliers, duties and a limit for each to the columns below those limits."""


def T(name, default):
    return float(os.environ.get(name, default))


STEPS = int(T("STEPS", 150))
PATIENCE = T("PATIENCE", 15)
"""The rounds for which a column may be unattractive before it retires."""
TOLERANCE = 1e-6
TUNE = np.array([T("ALPHA", 0.05), T("GROW", 1.1), T("MISS", 5), T("SHRINK", 0.7)])


class Master:
    """The restricted master problem of some duties and tasks, and its best multipliers."""

    def __init__(
        self, columns: Columns, tasks: Flags, cancel_costs: Floats, multipliers: Floats, unit: float
    ) -> None:
        """The columns must include each duty's plan, if it may be kept, and its stranding."""
        self.tasks, self.cancel_costs, self.unit = tasks, cancel_costs, unit
        self.centre = np.minimum(multipliers, cancel_costs) * tasks
        """The multipliers of the best bound."""
        self.multipliers = self.centre
        self.bound = -np.inf
        """No choice of completions for the free duties costs less, the fixed ones included."""
        self.value = np.inf
        """The same for the columns at hand, as far as the last steps got."""
        self.fixed = Columns.join([])
        self.retired: list[Columns] = []
        self._box, self._length = T("BOX", 2) * unit, unit
        self._take(columns, np.zeros(len(columns), np.int64))
        self.shares = np.zeros(len(columns))

    @property
    def duties(self) -> Ints:
        """The duties that are not fixed."""
        return self.columns.duties[self.matrix.first_column[:-1]]

    def optimise(self, steps: int = STEPS) -> None:
        """Step towards the best multipliers for the columns at hand, near the centre."""
        ceiling = np.minimum(self.cancel_costs, self.centre + self._box)[self.tasks]
        best, self.shares = self.centre[self.tasks], np.zeros(len(self.columns))
        if T("WARM", 0):
            best = np.minimum(self.multipliers[self.tasks], ceiling)
        length = max(T("LMUL", 2) * self._length, self.unit * T("LMIN", 0.1))
        value, self._length = ascend(self.matrix, best, ceiling, self.shares, length, steps, TUNE)
        self.value = value + self.fixed.costs.sum()
        self.multipliers = np.zeros(len(self.tasks))
        self.multipliers[self.tasks] = best
        self._reduced = self.columns.reduced_costs(self.multipliers)
        self._least = least_by_duty(self.matrix, self._reduced)

    def generate(self, pricer: Pricer) -> Columns:
        """Price every free duty, which gives a bound, and take in the new columns."""
        duties = self.duties
        new = pricer(self.multipliers, duties, self._least - TOLERANCE)
        least = self._least.copy()
        np.minimum.at(
            least, np.searchsorted(duties, new.duties), new.reduced_costs(self.multipliers)
        )
        bound = self.value + (least - self._least).sum()
        if bound > self.bound:
            self.bound, self.centre = bound, self.multipliers
            self._box *= T("BG", 1.3)
        else:
            self._box = max(self._box * T("BS", 0.8), self.unit * T("BMIN", 0.1))
        self._renew(new)
        return new

    def greedy(self) -> tuple[float, Callable[[], Columns]]:
        """The cost of a choice of one column for each duty, and a way to get that choice."""
        order = np.argsort(self._least, kind="stable")
        choice, columns, fixed = np.empty(len(order), np.int64), self.columns, self.fixed
        cost = greedy(self.matrix, self.multipliers[self.tasks], order, choice)
        return cost + fixed.costs.sum(), lambda: fixed + columns[choice]

    def fix(self, chosen: Ints) -> None:
        """Give some duties these columns for good."""
        columns = self.columns[chosen]
        self.fixed += columns
        self.tasks = self.tasks.copy()
        self.tasks[columns.tasks[columns.drives]] = False
        self.centre, self.bound = self.multipliers * self.tasks, -np.inf
        free = ~np.isin(self.columns.duties, columns.duties)
        self.retired.append(self.columns[~free])
        self._take(self.columns[free], self._idle[free])

    def all_columns(self) -> Columns:
        return Columns.join([*self.retired, self.columns])

    def _renew(self, new: Columns) -> None:
        excess = self._reduced - spread(self.matrix, self._least)
        idle = np.where(excess < self.unit * T("ATTR", 0.5), 0, self._idle + 1)
        # The plan and the stranding stay, since pricing cannot bring them back.
        kept = (idle < PATIENCE) | (self.columns.costs == 0) | self.columns.stranded
        self.retired.append(self.columns[~kept])
        idle = np.concatenate((idle[kept], np.zeros(len(new), np.int64)))
        self._take(self.columns[kept] + new, idle)

    def _take(self, columns: Columns, idle: Ints) -> None:
        order = np.argsort(columns.duties, kind="stable")
        self.columns, self._idle = columns[order], idle[order]
        self.matrix = matrix_of(self.columns, self.tasks, self.cancel_costs)

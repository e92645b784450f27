"""Set covering with one more row, which limits the columns that are not quasi-robust.

Veelenturf, Potthoff, Huisman, Kroon, Maróti and Wagelmans (2013) proposed to require a recovery of
only so many duties. Here each column without one covers the row, if the policy names its duty. The
row is numbered past the tasks, and its dual is never above 0.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from rescheduler.colgen.columns import Columns, below
from rescheduler.colgen.master import Formulation, Price
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.schedule import Schedule
from rescheduler.pricing.pricer import RecoveryTest


class Allowance:
    """One problem in which at most ``most`` of the duties that a policy names lack a recovery."""

    def __init__(self, strict: Covering, most: int) -> None:
        self.strict, self.most, self.named = strict, most, strict.pricer.robust
        self.tables, self.row = strict.tables, len(strict.tables.tasks)
        self.free = self.exempting(np.flatnonzero(self.named))
        """The problem under ``es``. In `strict` every named duty must be quasi-robust."""
        self._recoveries = RecoveryTest(self.tables)

    def exempting(self, duties: Ints) -> Covering:
        """The problem in which all named duties but these must be quasi-robust."""
        robust = self.named.copy()
        robust[duties] = False
        return Covering(self.strict.pricer.for_tables(self.tables, robust), self.strict.statistics)

    def unrecoverable(self, columns: Columns) -> Flags:
        """Which columns use up the allowance. If pricing is inexact, a quasi-robust one may."""
        return ~self._recoveries.passed(columns, self.named[columns.duties])

    def left(self, schedule: Schedule, duties: Ints) -> int:
        """How many of these duties may lack a recovery, with the others as in the schedule."""
        return self.most - int(np.delete(self.unrecoverable(schedule.columns), duties).sum())

    def marked(self, columns: Columns) -> Columns:
        """The same columns, of which the unrecoverable ones also cover the allowance's row."""
        return columns.with_rows(np.flatnonzero(self.unrecoverable(columns)), self.row)

    def formulation(self, around: Schedule, core: Core) -> Formulation:
        """The master problem of a core. Exceeding the allowance costs more than the schedule."""
        plain = self.free.formulation(around, core)
        rows = plain.rows.with_row(self.left(around, core.duties), -around.cost - 1, 0)
        robust = self.strict.pricing(core.duties, core.usable, core.no_rides)
        return replace(plain, rows=rows, price=partial(self._price, plain.price, robust))

    def first_columns(self, around: Schedule, core: Core) -> Columns:
        columns = around.columns[core.duties] + self.free.unpriced_columns(core.duties)
        for model in (self.free, self.strict):
            columns += model.warm_columns(core.duties, core.usable)
        return self.marked(columns).distinct()

    def _price(
        self, free: Price, robust: Price, duals: Floats, duties: Ints, limits: Floats
    ) -> Columns:
        """Price without the recoveries, and again with them where the best column has none."""
        found = self.marked(free(duals[: self.row], duties, limits))
        without_row = np.append(duals[: self.row], 0)
        counts = found.touching(np.arange(len(duals)) == self.row)
        again = found[counts].least(without_row, duties) < found[~counts].least(without_row, duties)
        if again.any():
            found += robust(duals[: self.row], duties[again], limits[again])
        return below(found, duals, duties, limits)

"""Column generation over copies, with a Lagrangian master (thesis 5.5.3)."""

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.master.lagrangian import NARROW, SMALLEST_BOX, TOLERANCE, WIDEN, WIDEN_PRESSED
from rescheduler.methods.search import Search
from rescheduler.pricing.graph import build_graph
from rescheduler.pricing.kernel import Bench
from rescheduler.pricing.workspace import Offer
from rescheduler.retiming.program import Options, Program
from rescheduler.retiming.subgradient import ascend

COLUMNS_PER_DUTY = 30
"""The priced columns that stay in the master."""


class CopyMaster:
    """As in the master without copies, a multiplier may move only by its box from the centre."""

    def __init__(
        self, search: Search, bench: Bench, options: Options, columns: Columns, worth: Floats
    ) -> None:
        """``worth`` holds a first multiplier for each copy."""
        self._search, self._bench, self._tables = search, bench, options.tables
        self._duties = np.arange(len(self._tables.drivers))
        self._graph = build_graph(self._tables, self._duties, np.ones(len(worth), np.bool_))
        self.program = program = Program(options, columns)
        self._centre = np.zeros(len(program.exact))
        self._centre[: len(program.covers)] = worth[program.covers]
        self._boxes, self._length = np.full(program.first_seat, search.unit), search.unit
        self.estimate = -np.inf
        """The best Lagrangian value. It is no bound, as pricing puts a toll on unused copies."""
        self.settled = False
        """Whether the multipliers have come to rest inside their boxes."""
        self.optimise()

    def optimise(self) -> None:
        program, unit = self.program, self._search.unit
        boxes = np.append(self._boxes, np.full(len(program.seats), np.inf))
        boxes[len(program.covers) :] = np.inf
        floor = np.where(program.exact, -np.inf, 0)
        self.multipliers, shares = self._centre.copy(), np.zeros(len(program.matrix.costs))
        length = max(2 * self._length, unit)
        self.value, self._length = ascend(
            program.matrix, self.multipliers, floor, self._centre + boxes, shares, length
        )
        self.column_shares = shares[: len(program.columns)]
        self.copy_shares = np.zeros(len(self._tables.tasks))
        options = len(program.columns) + program.options.of_copy[program.covers]
        self.copy_shares[program.covers] = shares[options]
        reduced = program.reduced_costs(self.multipliers)
        self._least = program.least_by_duty(reduced)
        self.excess = reduced - self._least[program.columns.duties]
        """How far each column's reduced cost lies above the least of its duty."""

    def generate(self) -> None:
        """Price all duties, take in the new columns, and move the multipliers."""
        least, parts = self._least, []
        for duties, offer in self._offers():
            limits = least[duties] - TOLERANCE
            new = self._search.kernel(self._bench, self._graph, offer, duties, limits)
            least = np.minimum(least, new.least(offer.multipliers, self._duties))
            parts.append(new)
        new = self._tables.with_seats_as_rides(Columns.join(parts))
        self._search.counts.update(rounds=1, pricing_calls=len(least), columns=len(new))
        self._recentre(self.value + (least - self._least).sum())
        self._take(self.best_columns(COLUMNS_PER_DUTY) + new)
        self.optimise()

    def best_columns(self, each: int) -> Columns:
        """So many for each duty, with the plans and strandings that pricing cannot bring back."""
        columns = self.program.columns
        order = np.lexsort((self.excess, columns.costs == 0, columns.duties))
        ranks = np.arange(len(order)) - self.program.matrix.first_variable[columns.duties]
        return columns[order[(ranks < each) | ((columns.costs == 0) | columns.stranded)[order]]]

    def _offers(self) -> list[tuple[Ints, Offer]]:
        """One for each duty whose seats have a price, and one for all the others."""
        program, tables = self.program, self._tables
        worth = np.zeros(len(tables.tasks))
        worth[program.covers] = self.multipliers[: len(program.covers)]
        # A seat has no row before some column takes it. Until then it pays for an unwanted delay.
        tolls = (program.options.delay_costs * (1 - self.copy_shares))[tables.trains]
        riders, copies = np.divmod(program.seats, len(tables.tasks))
        prices = self.multipliers[program.first_seat :]
        priced = tables.retimable[copies] & (prices > tolls[copies] + self._search.unit / 10)
        groups = [np.setdiff1d(self._duties, riders[priced]), *np.unique(riders[priced])[:, None]]
        offers = []
        for duties in filter(len, groups):
            own, fares = priced & (riders == duties[0]), tolls.copy()
            fares[copies[own]] = prices[own]
            multipliers = np.where(tables.seats, -fares[tables.trains], worth)
            offers.append((duties, Offer(multipliers, tables.retimable)))
        return offers

    def _recentre(self, estimate: float) -> None:
        covers = len(self.program.covers)
        pressing = (self.multipliers - self._centre)[: len(self._boxes)] > self._boxes / 2
        self.settled = not pressing[:covers].any()
        if estimate > self.estimate:
            self.estimate, self._centre = estimate, self.multipliers
            self._boxes *= np.where(pressing, WIDEN_PRESSED, WIDEN)
        else:
            self._boxes = np.maximum(self._boxes * NARROW, self._search.unit * SMALLEST_BOX)

    def _take(self, columns: Columns) -> None:
        old, self.program = self.program, Program(self.program.options, columns)
        prices = np.zeros(len(self.program.seats))
        _, now, before = np.intersect1d(self.program.seats, old.seats, True, True)
        prices[now] = self._centre[old.first_seat + before]
        self._centre = np.concatenate((self._centre[: old.first_seat], prices))

"""Generating columns and fixing some, in turns (thesis Algorithm 2)."""

from collections.abc import Callable

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.master.lagrangian import Master, Pricer

ROOT_ROUNDS, NODE_ROUNDS = 200, 5
PRECISION = 0.002
"""Generation ends once the master's value is this near to its bound."""
SURE = 0.8
"""The share above which a column is fixed together with others."""
MOST_FIXED = 0.1
"""The part of the duties that one step may fix."""


class Dive:
    """Reports each choice of one column for every duty that beats the cost so far."""

    def __init__(
        self, master: Master, pricer: Pricer, cost: float, on_choice: Callable[[Columns], object]
    ) -> None:
        self.master, self._pricer, self.cost, self._on_choice = master, pricer, cost, on_choice
        self._most_fixed = int(MOST_FIXED * len(master.duties))

    def relax(
        self, on_bound: Callable[[float], None] = lambda _: None, rounds: int = ROOT_ROUNDS
    ) -> None:
        """Generate columns until the bound has settled."""
        master, bounds = self.master, [-np.inf] * 3
        for _ in range(rounds):
            self._round()
            on_bound(master.bound)
            stalled = master.bound - bounds[-3] < PRECISION / 2 * master.value
            if self._hopeless or (stalled and master.converged(PRECISION)):
                return
            bounds.append(master.bound)

    def descend(self, rounds: int = NODE_ROUNDS) -> None:
        """Fix the surest columns and generate again, until nothing cheaper can come."""
        master = self.master
        while not self._hopeless and len(master.duties) > 1:
            master.optimise()
            master.fix(self._surest())
            for _ in range(rounds):
                self._round()
                if self._hopeless or master.converged(PRECISION):
                    break
        master.optimise()
        self._try_greedy()

    @property
    def _hopeless(self) -> bool:
        return bool(self.master.bound > self.cost - 1)

    def _round(self) -> None:
        self.master.optimise()
        self._try_greedy()
        self.master.generate(self._pricer)

    def _try_greedy(self) -> None:
        cost, choice = self.master.greedy()
        if cost < self.cost:
            self.cost = cost
            self._on_choice(self.master.fixed + self.master.columns[choice])

    def _surest(self) -> Ints:
        master = self.master
        order, sure = fixing_order(master.columns, master.shares, SURE)
        return order[: max(1, min(sure, self._most_fixed, len(master.duties) - 1))]


def fixing_order(columns: Columns, shares: Floats, sure: float) -> tuple[Ints, int]:
    """The columns by falling share, and how many of the first have at least the ``sure`` one.

    Unchanged duties come last. Fixing them gains little, and the last steps need them.
    """
    shares = np.where(columns.costs == 0, shares / 100, shares)
    return np.argsort(-shares, kind="stable"), int((shares >= sure).sum())

"""The best legal schedule so far, its bounds, and what can stop a solve early."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, inf
from time import perf_counter
from typing import Literal

from rescheduler.formulations.covering import Covering
from rescheduler.formulations.schedule import Schedule
from rescheduler.model import Solution


class StoppedError(Exception):
    """Raised at a checkpoint. The incumbent stays."""


class Stopping:
    """The stopping criteria that do not depend on the work done."""

    def __init__(self, time_limit: float | None) -> None:
        self._started = perf_counter()
        self._limit = inf if time_limit is None else time_limit
        self.stopped: Literal["time limit", "interrupted"] | None = None

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    def checkpoint(self) -> None:
        if self.stopped or self.seconds >= self._limit:
            self.stopped = self.stopped or "time limit"
            raise StoppedError

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Let Ctrl-C wait for a checkpoint. A second one does not."""
        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        if self.stopped == "interrupted":
            raise KeyboardInterrupt
        self.stopped = "interrupted"


class Incumbent:
    """It is legal from the start, so a solve can be stopped at any time."""

    def __init__(self, model: Covering, on_change: Callable[[], None] = lambda: None) -> None:
        self._exact, self._on_change = model.exact, on_change
        self.contested = Schedule(model.tables, model.tables.plan).drivers > 1
        """The tasks that the plan gives to more than one driver."""
        self.schedule = self._legal(model.start)
        """The best without delays."""
        self._retimed: tuple[int, Solution] | None = None
        self.lower_bound: int | None = None
        self.core_bound: int | None = None
        self.core_cost: int | None = None

    @property
    def cost(self) -> int:
        """The cost of `solution`."""
        on_time = round(self.schedule.cost)
        return min(on_time, self._retimed[0]) if self._retimed else on_time

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound is not None and self.cost <= self.lower_bound

    def solution(self) -> Solution:
        """The best schedule, with or without delays."""
        if self._retimed and self._retimed[0] < round(self.schedule.cost):
            return self._retimed[1]
        return self.schedule.solution()

    def update(self, schedule: Schedule) -> bool:
        """Take a schedule, made legal, if it is the best so far."""
        best = self.schedule.cost
        if schedule.cost >= best or (legal := self._legal(schedule)).cost >= best:
            return False
        self.schedule = legal
        self._on_change()
        return True

    def update_retimed(self, solution: Solution, cost: int) -> None:
        """Take a legal schedule with delays, if it is the best so far."""
        if cost < self.cost:
            self._retimed = cost, solution
            self._on_change()

    def prove(self, bound: float) -> None:
        """Note a bound that pricing has proven for the whole problem."""
        self._raise_bounds(self._rounded(bound), None)

    def prove_for_core(self, bound: float) -> None:
        self._raise_bounds(None, self._rounded(bound))

    def take_bounds(self, relaxed: "Incumbent") -> None:
        """Note the bounds of a relaxation of this problem, which hold however exact this one is."""
        self._raise_bounds(relaxed.lower_bound, relaxed.core_bound)

    def _raise_bounds(self, whole: int | None, core: int | None) -> None:
        old = self.lower_bound, self.core_bound
        if whole is not None:
            self.lower_bound = max(self.lower_bound or 0, whole)
        if core is not None:
            self.core_bound = max(self.core_bound or 0, core)
        if (self.lower_bound, self.core_bound) != old:
            self._on_change()

    def _rounded(self, bound: float) -> int | None:
        """Costs are whole numbers, so a bound rounds up, once rid of rounding errors."""
        return ceil(bound - 1e-2 - 1e-9 * abs(bound)) if self._exact else None

    def _legal(self, schedule: Schedule) -> Schedule:
        legal = schedule.legal()
        # Where two were planned to drive a task, the one who has to ride pays for it.
        if (legal.drivers[self.contested] > 1).any():
            return Schedule.of(legal.tables, legal.solution())
        return legal

"""The state that all methods share: the problem's tables, the best schedule and the bounds."""

import os
from collections import Counter
from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np

from rescheduler.checker.completion import is_broken
from rescheduler.checker.schedule import check
from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.master.lagrangian import Pricer
from rescheduler.master.pool import Pool, best_of_each
from rescheduler.methods.watch import Watch
from rescheduler.model import PolicyName, Problem, Solution
from rescheduler.pricing.flow import price_by_flow
from rescheduler.pricing.graph import build_graph
from rescheduler.pricing.guard import guarded_duties, pricing_is_exact, robust_plans
from rescheduler.pricing.kernel import Bench, Kernel
from rescheduler.pricing.labels import price_by_labels
from rescheduler.pricing.tables import Tables
from rescheduler.pricing.workspace import Offer
from rescheduler.result import Progress
from rescheduler.schedule import Schedule, strandings
from rescheduler.settings import Settings

KERNELS: dict[str, Kernel] = {"labels": price_by_labels, "ortools": price_by_flow}


class Search:
    """It holds a legal schedule from the start, so it can be stopped at any time."""

    def __init__(
        self,
        problem: Problem,
        policy: PolicyName,
        settings: Settings,
        watch: Watch,
        listener: Callable[[Progress], None] | None = None,
        guarded: Flags | None = None,
    ) -> None:
        """``guarded`` overrides which duties the policy guards."""
        self.policy = policy
        self.settings, self.watch, self._listener = settings, watch, listener
        self.tables = tables = Tables(problem)
        self.broken = np.array([is_broken(problem, duty) for duty in problem.duties], np.bool_)
        if guarded is None:
            guarded = guarded_duties(problem, policy, self.broken)
        self.keepable = ~self.broken & robust_plans(tables, guarded & ~self.broken)
        """The duties that may keep their planned rest."""
        self.kernel = KERNELS[settings.pricing]
        self.bench = Bench(tables, guarded, settings.threads or _cores(), watch.checkpoint)
        lost = strandings(tables, np.flatnonzero(~self.keepable))
        self.start = Schedule(tables, tables.plan).with_columns(lost)
        """The plan, with the duties stranded that may not keep it. It may have stuck riders."""
        self.contested = Schedule(tables, tables.plan).drivers > 1
        """The tasks that the plan gives to more than one driver."""
        self.best = self._legal(self.start)
        self._retimed: tuple[int, Solution] | None = None
        self.unit = _unit(problem)
        self.multipliers = np.full(len(tables.tasks), self.unit)
        """The last good multiplier of each task, for the next master to start from."""
        self.pool = Pool()
        self.lower_bound: float | None = None
        self.core_bound: float | None = None
        self.core_cost: float | None = None
        self.counts: Counter[str] = Counter()
        self.statistics: dict[str, Any] = {}
        self._exact = pricing_is_exact(tables, guarded)

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound is not None and self.best.cost <= _whole(self.lower_bound)

    def start_from(self, solution: Solution) -> None:
        """Search on from a legal schedule, if that beats the best."""
        if any(solution.delays.values()):
            self.offer_retimed(solution)
        elif self.offer(Schedule.of(self.tables, solution)):
            self.pool.add(self.best.columns)

    @property
    def cost(self) -> int:
        """That of `solution`."""
        on_time = round(self.best.cost)
        return min(on_time, self._retimed[0]) if self._retimed else on_time

    def solution(self) -> Solution:
        """The best schedule, which is ``best`` unless retiming has found a cheaper one."""
        if self._retimed and self._retimed[0] < round(self.best.cost):
            return self._retimed[1]
        return self.best.solution()

    def offer_retimed(self, solution: Solution) -> bool:
        """Take a schedule that may have delays, if it is legal and the best so far."""
        verdict = check(self.tables.problem, solution, self.policy)
        if not verdict.legal or verdict.cost >= self.cost:
            return False
        self._retimed = verdict.cost, solution
        self._tell()
        return True

    def offer(self, schedule: Schedule) -> bool:
        """Take a schedule, made legal, if it is the best so far."""
        if (
            schedule.cost >= self.best.cost
            or (legal := self._legal(schedule)).cost >= self.best.cost
        ):
            return False
        self.best = legal
        self._tell()
        return True

    def offer_columns(self, columns: Columns) -> bool:
        """Offer the best schedule with these columns for their duties."""
        return self.offer(self.best.with_columns(columns))

    def prove(self, bound: float) -> None:
        """Note a bound that pricing has proven for the whole problem."""
        if self._exact and (self.lower_bound is None or bound > self.lower_bound):
            self.lower_bound = bound
            self._tell()

    def prove_for_core(self, bound: float) -> None:
        if self._exact and (self.core_bound is None or bound > self.core_bound):
            self.core_bound = bound
            self._tell()

    def progress(self) -> Progress:
        # The bounds hold only for schedules without delays.
        lower, core = (
            None if bound is None or self.settings.retime else _whole(bound)
            for bound in (self.lower_bound, self.core_bound)
        )
        return Progress(self.watch.seconds, self.cost, lower, core)

    def _tell(self) -> None:
        if self._listener:
            self._listener(self.progress())

    def _legal(self, schedule: Schedule) -> Schedule:
        legal = schedule.legal()
        # Where two were planned to drive a task, the one who has to ride pays for it.
        if (legal.drivers[self.contested] > 1).any():
            return Schedule.of(self.tables, legal.solution())
        return legal

    def unpriced_columns(self, duties: Ints) -> Columns:
        """The completions that pricing does not find: keeping the plan, and stranding."""
        return self.tables.plan[duties[self.keepable[duties]]] + strandings(self.tables, duties)

    def warm_columns(self, duties: Ints, usable: Flags, each: int) -> Columns:
        """The best of the pool's columns for some duties, so many for each."""
        pooled = self.pool.of(duties)
        return best_of_each(pooled[~pooled.touching(~usable)], self.multipliers, each)

    def pricer(self, duties: Ints, tasks: Flags, no_rides: Flags) -> Pricer:
        """Pricing for duties that may use the tasks."""
        graph, kernel = build_graph(self.tables, duties, tasks), self.kernel

        def price(multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
            columns = kernel(self.bench, graph, Offer(multipliers, no_rides), duties, limits)
            self.counts.update(rounds=1, pricing_calls=len(duties), columns=len(columns))
            return columns

        return price


def _whole(bound: float) -> int:
    """Costs are whole numbers, so a bound rounds up, once rid of rounding errors."""
    return max(0, ceil(bound - 1e-2 - 1e-9 * abs(bound)))


def _unit(problem: Problem) -> float:
    """About what it costs to move a task between two changed duties: the multipliers' scale."""
    costs = problem.costs
    return float(max(1, costs.new_task, costs.changed_duty / 8))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

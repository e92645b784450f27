"""Solving with the setting ``unrecoverable``, which lets some named duties lack a recovery.

A method solves the problem under ``es``. If that schedule does not fit, a master with a row for the
allowance chooses the duties to exempt, and the method solves the problem without their recoveries.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from rescheduler.checker.schedule import unrecoverable_duties
from rescheduler.colgen.columns import Columns, excess, most_promising
from rescheduler.colgen.heuristics import Dive
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.params import DiveParams, MipParams
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.allowance import Allowance
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.cgdds import cgdds
from rescheduler.methods.full import SMALL, close_gap, enumerated, exact_program
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.params import CgddsParams, FullParams
from rescheduler.methods.taxis import with_timely_taxis
from rescheduler.model import PolicyName, Solution
from rescheduler.settings import Settings

Method: TypeAlias = Callable[[Covering, Incumbent, Settings], None]

_MIP = MipParams(1_000, 0.3)
"""The choice among the columns of a dive."""


def apply_method(
    method: Method, model: Covering, incumbent: Incumbent, settings: Settings, policy: PolicyName
) -> Covering:
    """Run a method under any allowance. Gives a model in which the incumbent is legal."""
    if not (settings.unrecoverable and model.pricer.robust.any()):
        method(model, incumbent, settings)
        return model
    search = _Search(Allowance(model, settings.unrecoverable), incumbent, settings, policy)
    search.find(cgdds if settings.method == "full" else method)
    if settings.method == "full":
        search.prove(method)
    return search.exempting(incumbent.solution()) if settings.retime else model


class _Search:
    def __init__(
        self, allowance: Allowance, incumbent: Incumbent, settings: Settings, policy: PolicyName
    ) -> None:
        self._allowance, self._incumbent, self._settings = allowance, incumbent, settings
        self._policy, self._tables, self._free = policy, allowance.tables, allowance.free
        self._cheapest = self._robust = self._chosen = incumbent.schedule
        """The best schedules under ``es``, with no duty exempt, and with the row."""
        self._duals = np.append(self._free.duals, 0)

    def find(self, method: Method) -> None:
        """Under a time limit the strict problem comes first, since its schedules always fit."""
        strict, hurried = self._allowance.strict, bool(self._settings.time_limit)
        if hurried:
            self._robust = self._solve(method, strict)
        if self._solve_as_es(method):
            return
        if not hurried:
            self._robust = self._solve(method, strict)
        self._chosen = self._incumbent.schedule
        if self._settings.method != "manual":
            self._duals = self._first_duals()
            self._choose(initial_duties(self._tables, self._settings.core))
        self._solve(method, self.exempting(self._chosen.solution()))

    def prove(self, full: Method) -> None:
        """Bound the whole problem with the row, and improve where the bound shows room."""
        incumbent, named = self._incumbent, np.flatnonzero(self._allowance.named)
        # A fresh model has no duals or columns yet, so `full` repeats its result under ``es``.
        self._free = self._allowance.free = self._allowance.exempting(named)
        if self._solve_as_es(full):
            return
        self._duals = np.append(self._free.duals, self._duals[-1])
        whole = self._dive(incumbent.schedule.columns.duties, FullParams.whole)
        whole.relax(on_bound=incumbent.prove)
        self._duals, columns = whole.duals, whole.root.master.columns
        if not incumbent.is_optimal and len(self._tables.tasks) <= SMALL:
            self._close_gap()
        if not incumbent.is_optimal:
            near = excess(columns, whole.duals) < FullParams.tempted * self._free.unit
            self._choose(columns.duties[near & (columns.costs > 0)])
            self._solve(full, self.exempting(self._chosen.solution()))

    def exempting(self, solution: Solution) -> Covering:
        """The model that exempts a solution's unrecoverable duties.

        What is left of the allowance goes to those of the ``es`` schedule that save most by it.
        """
        cheapest, robust, named = self._cheapest.columns, self._robust, self._allowance.named
        lost = self._tables.cancel_costs * robust.uncovered
        savings = robust.columns.costs - cheapest.reduced_costs(lost)
        keys = savings, self._allowance.unrecoverable(cheapest), self._lacking(solution), named
        model = self._allowance.exempting(np.lexsort(keys)[::-1][: self._allowance.most])
        model.duals = self._free.duals.copy()
        return model

    def _lacking(self, solution: Solution) -> Flags:
        """The named duties for which the checker finds no recovery."""
        problem = self._tables.problem
        names = unrecoverable_duties(problem, solution, self._policy)
        return np.array([duty.id in names for duty in problem.duties], np.bool_)

    def _offer(self, schedule: Schedule) -> None:
        """Pass a schedule to the incumbent if pricing's quick test shows that it fits."""
        allowance, cheaper = self._allowance, schedule.cost < self._incumbent.schedule.cost
        if cheaper and allowance.unrecoverable(schedule.columns).sum() <= allowance.most:
            self._incumbent.update(schedule)

    def _offer_checked(self, schedule: Schedule) -> None:
        """Also ask the checker, which may find more recoveries, and try other taxi times."""
        self._offer(schedule)
        if schedule.cost >= self._incumbent.schedule.cost:
            return
        solution = schedule.solution()
        for version in (solution, with_timely_taxis(self._tables.problem, solution, "es")):
            if self._lacking(version).sum() <= self._allowance.most:
                self._incumbent.update(Schedule.of(self._tables, version))
                return

    def _solve(self, method: Method, model: Covering) -> Schedule:
        """Run a method in one model. Only the bounds of ``es`` hold under the allowance."""

        def pass_on() -> None:
            self._offer(own.schedule)
            if model is self._free:
                self._incumbent.take_bounds(own)

        own = Incumbent(model, pass_on)
        try:
            method(model, own, self._settings)
        finally:
            self._offer_checked(own.schedule)
        return own.schedule

    def _solve_as_es(self, method: Method) -> bool:
        """Solve under ``es``, and say whether the incumbent is now as cheap as that schedule."""
        self._cheapest = self._solve(method, self._free)
        return self._incumbent.schedule.cost <= self._cheapest.cost

    def _first_duals(self) -> Floats:
        """The row's dual starts at what an unrecoverable duty saves under ``es``, on average."""
        count = self._allowance.unrecoverable(self._cheapest.columns).sum()
        saving = max(0, self._robust.cost - self._cheapest.cost) / max(1, count)
        return np.append(self._free.duals, -saving)

    def _dive(self, duties: Ints, params: DiveParams) -> Dive:
        """A dive with the row on a core of the incumbent, whose duties may ride any train."""
        allowance, around = self._allowance, self._incumbent.schedule
        core, self._chosen = Core.of(around, duties, rides=True), around
        columns = allowance.first_columns(around, core) + self._known_columns(duties)
        formulation = allowance.formulation(around, core)

        def take(choice: Columns) -> None:
            self._chosen = around.with_columns(choice.without_rows(allowance.row))
            self._offer(self._chosen)

        root = ColumnGeneration.lagrangian(formulation, columns.distinct(), self._duals)
        return Dive(root, around.cost, params, take)

    def _known_columns(self, duties: Ints) -> Columns:
        return self._allowance.marked(self._cheapest.columns[duties] + self._robust.columns[duties])

    def _choose(self, duties: Ints) -> None:
        """Dive with the row among these duties and those that matter in the schedules so far."""
        lacking = self._allowance.unrecoverable(self._cheapest.columns)
        duties = np.union1d(duties, np.flatnonzero(lacking))
        for schedule in (self._cheapest, self._robust, self._incumbent.schedule):
            duties = np.union1d(duties, schedule.changed)
        dive = self._dive(duties, CgddsParams.dive)
        dive.relax()
        self._duals = dive.duals
        dive.descend()
        gap = self._incumbent.schedule.cost - dive.bound
        if gap >= max(1, CgddsParams.lns.gap * self._incumbent.schedule.cost):
            pooled = dive.root.master.columns + dive.root.pool.of(duties)
            pooled = most_promising(pooled, dive.duals, _MIP.columns + len(duties), gap)
            self._best_among(duties, pooled + self._known_columns(duties), _MIP.work)
        if self._incumbent.schedule.cost <= self._chosen.cost:
            self._chosen = self._incumbent.schedule

    def _best_among(self, duties: Ints, marked: Columns, work: float) -> float | None:
        """Offer the best legal choice among the columns. Gives its cost if that is proven."""
        allowance, best = self._allowance, self._incumbent.schedule
        known, row = best.columns[duties], allowance.row
        program = exact_program(self._free, self._incumbent, duties, marked.without_rows(row))
        counts = (allowance.marked(known) + marked).touching(np.arange(row + 1) == row)
        program.limit(np.flatnonzero(counts), allowance.left(best, duties))
        program.require_drivers()
        choice = program.solve(work)
        self._offer_checked(schedule := best.with_columns(choice.columns))
        return schedule.cost if choice.proven else None

    def _close_gap(self) -> None:
        """Column enumeration as in ``full``, with and without the recoveries."""
        allowance, incumbent, duals = self._allowance, self._incumbent, self._duals
        best, duties = incumbent.schedule, self._tables.plan.duties
        unpriced = allowance.marked(self._free.unpriced_columns(duties))
        whole = allowance.formulation(best, Core.of(best, duties))
        priced = whole.price(duals, duties, unpriced.least(duals, duties))
        least = (unpriced + priced).least(duals, duties)

        def within(margin: float) -> Columns:
            limits = least + margin + 0.01
            robust = enumerated(allowance.strict, incumbent, duals[:-1], limits)
            limits = np.where(allowance.named, limits + duals[-1], -np.inf)
            others = enumerated(self._free, incumbent, duals[:-1], limits)
            return unpriced + (robust + allowance.marked(others)).distinct()

        bound = float((duals * whole.rows.demand).sum() + least.sum())
        close_gap(incumbent, bound, self._free.unit, within, partial(self._best_among, duties))

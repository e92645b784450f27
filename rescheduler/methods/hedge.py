"""The ``hedge`` policy: the least first-stage cost plus expected second-stage cost.

Candidates come from ``es`` and from a model of both stages. They are judged by really solving their
second stages. The method ``full`` also bounds the expected cost, by a relaxation of that model.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import floor, inf
from typing import TypeAlias

import numpy as np

from rescheduler.colgen.columns import Columns, Pool, below, best_of_each, excess, most_promising
from rescheduler.colgen.heuristics import Dive, Neighbourhoods
from rescheduler.colgen.loop import ColumnGeneration, InexactGeneration
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.params import MipParams, VolumeParams
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.formulations.two_stage import second_stage
from rescheduler.formulations.two_stage.listing import TwoStageProgram, listed_columns
from rescheduler.formulations.two_stage.master import LegalPricing, RelaxedPricing, TwoStage
from rescheduler.methods.improvement import entering_duties
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.params import HedgeParams
from rescheduler.methods.taxis import with_timely_taxis
from rescheduler.model import PolicyName, Problem, Solution
from rescheduler.pricing.join_graph import join_is_relaxation
from rescheduler.result import Result
from rescheduler.settings import Settings

Solved: TypeAlias = Callable[[PolicyName, Problem | None, bool], Schedule]
"""Applies the method under a policy, to this problem or another. True makes ``full`` quick."""

_QUICK = HedgeParams()
_CAREFUL = replace(
    _QUICK.dive, root_rounds=40, node_rounds=6, setback=0.01, branches=3, backtracks=6
)
_THOROUGH = HedgeParams(
    dive=_CAREFUL,
    tempted=1,
    joins=30,
    dives=4,
    neighbourhoods=25,
    gap=0.001,
    mip=MipParams(2_000, 2.0),
    second_stages=4,
)
_SMALL = HedgeParams(
    joins=None, dive=_CAREFUL, neighbourhoods=0, mip=MipParams(3_000, 1.0), second_stages=8
)
_SMALL_THOROUGH = replace(_SMALL, dives=2, mip=MipParams(12_000, 5.0))
_BOUND_ROUNDS, _BOUND_PRECISION, _BOUND_VOLUME = 200, 0.002, VolumeParams(300, scaled=True)
_BOUND_WORK = 8e9
"""For the bound, the joins may visit about so many arcs."""
_COMPLETE_EVERY = 8
"""One round in so many joins every duty, and so proves a bound."""
_MOST_SCENARIOS = 4
"""The model holds only the likeliest. Its bound still holds, as no second stage costs below 0."""


class Hedge:
    """Replaces the incumbent by the schedule of least expected cost that it finds."""

    def __init__(
        self, model: Covering, incumbent: Incumbent, solved: Solved, settings: Settings
    ) -> None:
        self._model, self._incumbent, self._solved = model, incumbent, solved
        self._settings, self._full = settings, settings.method == "full"
        self._small = len(model.tables.tasks) <= HedgeParams.small
        outlook = model.tables.problem.outlook
        self._scenarios = [one for one in (outlook.weighted if outlook else ()) if one.changes]
        likeliest = sorted(self._scenarios, key=lambda one: -(one.probability or 0))
        self._modelled = likeliest[:_MOST_SCENARIOS]
        self._seeds: list[Schedule] = []
        """The schedules that the model starts from. The first is that of ``es``."""
        self._tried: list[Solution] = []
        self._helpers, self._wanted = set[str](), set[str]()
        """The duties that the solved second stages have changed, and their old and new tasks."""
        self._cost, self._bound = inf, -inf
        self.solution: Solution | None = None
        """The schedule of least expected cost among those whose second stages have been solved."""

    def run(self, start: Solution | None) -> None:
        if not self._scenarios:
            return
        incumbent, tables = self._incumbent, self._model.tables
        # A bound on the first stage's cost is one on the expected cost, which is what counts here.
        self._prove(-inf if incumbent.lower_bound is None else incumbent.lower_bound)
        incumbent.lower_bound = incumbent.core_bound = None
        self._seed("es", incumbent.schedule)
        if start:
            self._judge("start", start)
            self._seeds.append(Schedule.of(tables, start))
        if self._small or self._full:
            self._seed("wqr", self._solved("wqr", None, True))
        if tables.problem.duties and tables.tasks and self._cost > max(0, self._bound):
            self._improve()
        if self._full and not self._small and self.solution:
            self._judge(self._model.statistics.candidate or "es", self.solution, thoroughly=True)

    def stated(self, result: Result) -> Result:
        """The result with its expected cost and bound."""
        if self._scenarios:
            cost, bound = self._cost, self._bound
        else:
            cost, bound = result.cost, -inf if result.lower_bound is None else result.lower_bound
        if cost == inf:
            return result
        proven = result.status == "feasible" and cost <= bound + 1e-6
        return replace(
            result,
            status="optimal" if proven else result.status,
            expected_cost=float(cost),
            expected_bound=float(bound) if self._full and bound > -inf else None,
        )

    def _prove(self, bound: float) -> None:
        if self._full:
            self._bound = max(self._bound, bound)

    def _seed(self, policy: PolicyName, schedule: Schedule) -> None:
        self._seeds.append(schedule)
        self._judge(
            policy, with_timely_taxis(self._model.tables.problem, schedule.solution(), policy)
        )

    def _judge(self, name: str, solution: Solution, thoroughly: bool = False) -> None:
        """Solve the second stages, and take the schedule if it is the best so far."""
        if solution in self._tried and not thoroughly:
            return
        self._tried.append(solution)
        tables, statistics = self._model.tables, self._model.statistics
        cost = (schedule := Schedule.of(tables, solution)).cost
        for scenario in self._scenarios:
            if cost < self._cost:
                later = second_stage(tables.problem, solution, scenario)
                cost += (scenario.probability or 0) * self._recovery_cost(later, thoroughly)
        if cost < self._cost:
            self._incumbent.schedule, self.solution, self._cost = schedule, solution, cost
            statistics.expected_cost, statistics.candidate = cost, name

    def _recovery_cost(self, later: Problem, thoroughly: bool) -> float:
        recovery = self._solved("es", later, not (self._small or thoroughly))
        tables, changed = recovery.tables, recovery.changed
        held = (recovery.columns[changed] + tables.plan[changed]).held(len(tables.tasks))
        self._helpers.update(tables.problem.duties[duty].id for duty in changed)
        self._wanted.update(tables.tasks[task].id for task in np.flatnonzero(held))
        # Second drivers who ride instead may make a schedule cheaper than its columns.
        return Schedule.of(tables, recovery.solution()).cost

    @cached_property
    def _whole(self) -> TwoStage:
        core = Core.of(self._model.start, self._model.tables.plan.duties, True)
        return TwoStage(self._model, self._modelled, core, cancels=self._small or self._full)

    def _improve(self) -> None:
        tables = self._model.tables
        if self._small:
            firsts = Columns.join([seed.columns for seed in self._seeds])
            search = _Search(self._whole, firsts, _SMALL_THOROUGH if self._full else _SMALL)
            self._finish(search)
            self._relax(search)
            return
        search = self._search(initial_duties(tables, self._settings.core), False, _QUICK)
        search.relax(_QUICK.selection.rounds)
        self._finish(search := self._selected(search))
        if relaxed := self._relax(search):
            self._seeds.append(self._incumbent.schedule)
            columns, duals = relaxed.master.columns, relaxed.boxes.centre
            self._finish(self._among_tempted(columns, duals, search.pool, _THOROUGH))

    def _search(self, duties: Ints, rides: Flags | bool, params: HedgeParams) -> "_Search":
        """The search among these duties, and those that a solve of either stage has changed.

        The tasks that ``es`` cancels stay cancelled.
        """
        tables, cheapest = self._model.tables, self._seeds[0]
        helpers = np.array([duty.id in self._helpers for duty in tables.problem.duties])
        changed = np.flatnonzero(sum((seed.columns.costs for seed in self._seeds), helpers))
        duties = np.union1d(duties, changed if len(changed) else [0])  # A core needs a duty.
        firsts = Columns.join([seed.columns[duties] for seed in self._seeds])
        rides = rides | firsts.held(len(tables.tasks)) | tables.flags(self._wanted)
        core = Core.of(cheapest, duties, rides).without(cheapest.uncovered)
        return _Search(TwoStage(self._model, self._modelled, core, cancels=False), firsts, params)

    def _selected(self, search: "_Search") -> "_Search":
        """Bring in the duties that gain most at the duals, and drop those that gain nothing."""
        whole, params, unit = self._whole, _QUICK.selection, self._model.unit
        plan, duals = self._model.tables.plan, search.duals
        outside = np.setdiff1d(plan.duties, search.both.core.duties)
        duals = np.where(search.both.rows.active, duals, whole.shared_duals(unit))
        limits = plan.reduced_costs(whole.by_stage(duals).sum(axis=0)) - params.least_gain * unit
        found = whole.without_join(duals, outside, limits[outside])
        found = found.for_duties(entering_duties(found, duals, limits, unit, params))
        following = self._among_tempted(pool := search.pool + found, duals, pool, _QUICK)
        following.duals = whole.capped(duals, params.highest_dual)
        return following

    def _among_tempted(
        self, columns: Columns, duals: Floats, pool: Columns, params: HedgeParams
    ) -> "_Search":
        """The search among the duties and tasks of the changed columns of little excess."""
        whole, near = self._whole, excess(columns, duals) < params.tempted * self._model.unit
        tempting = columns[near & (columns.costs > 0) & (columns.duties < len(whole.core.duties))]
        rides = np.asarray(tempting.held(len(duals)).reshape(-1, len(whole.usable)).any(axis=0))
        search = self._search(tempting.duties, rides, params)
        barred = np.tile(~search.both.usable, 1 + len(self._modelled))
        search.pool = pool[np.isin(pool.duties, search.both.core.duties) & ~pool.touching(barred)]
        search.duals = duals
        return search

    def _finish(self, search: "_Search") -> None:
        """Judge the search's most promising schedules."""
        both, problem = search.both, self._model.tables.problem
        choices = search.run(self._incumbent.schedule.columns[both.core.duties])
        for choice in choices[: max(1, search.params.second_stages // len(self._scenarios))]:
            hedged = self._seeds[0].with_columns(both.completions(choice)).legal().solution()
            self._judge(f"hedged {len(self._tried)}", with_timely_taxis(problem, hedged, "hedge"))
            if self._small:
                self._judge(f"hedged {len(self._tried)}", hedged)

    def _relax(self, search: "_Search") -> ColumnGeneration | None:
        """Under ``full``, bound the whole problem by the relaxation that the join prices."""
        both = self._whole
        if not self._full or self._cost <= self._bound or not join_is_relaxation(both.tables):
            return None
        # The duals of a core would tempt hundreds of duties, and take twice as long to settle.
        duals = search.duals if self._small else both.shared_duals(self._model.unit)
        firsts = (both.unpriced + self._incumbent.schedule.columns).distinct()
        columns = both.paired(firsts, duals) + both.cancellations + search.best_columns()
        formulation = both.formulation(pricing := RelaxedPricing(both))
        root = InexactGeneration.lagrangian(
            formulation, columns, duals, _BOUND_VOLUME, _QUICK.boxes
        )
        for done in range(1, _BOUND_ROUNDS + 1):
            root.optimise()
            last = pricing.work > _BOUND_WORK or done == _BOUND_ROUNDS
            due = done % _COMPLETE_EVERY == 0 or root.converged(_BOUND_PRECISION)
            pricing.complete = last or due or self._small
            bound = root.generate()
            if pricing.complete:
                # Rounding down to a hundredth leaves room for the errors of floating point.
                self._prove(floor(100 * bound - 0.1) / 100)
                close = root.value - self._bound <= _BOUND_PRECISION * root.value + 0.02
                if last or (close and root.converged(_BOUND_PRECISION)):
                    break
        return root


class _HeuristicDive(Dive):
    """Prunes by the master's value, since pricing may miss columns and so proves no bound."""

    def hopeless(self, node: ColumnGeneration) -> bool:
        return len(node.fixed) > 0 and self.cost < node.value < np.inf


class _Search:
    """Dives, large neighbourhood search and an integer program on the model of both stages."""

    def __init__(self, both: TwoStage, seeds: Columns, params: HedgeParams) -> None:
        self.both, self.params, self._cost = both, params, both.rows.cost
        self._small = params.joins is None
        self._firsts = (both.unpriced + seeds[~seeds.touching(both.core.no_rides)]).distinct()
        self._formulation = both.formulation(LegalPricing(both, seeds, params.joins))
        self.duals = both.shared_duals(np.minimum(both.model.duals, 4 * both.model.unit))
        self.pool, self._estimate, self._choices = Columns.join([]), 0.0, list[Columns]()

    def relax(self, rounds: int | None = None, seed: int = 0) -> Dive:
        """Generate columns at the root, and give the dive that can go on from there."""
        columns = self.both.paired(self._firsts, self.duals) + self.both.cancellations
        root = self._root(self._formulation, columns + self.best_columns())
        dive = _HeuristicDive(root, inf, replace(self.params.dive, seed=seed))
        dive.relax(rounds)
        self.duals, self._estimate = root.boxes.centre, root.value
        self.pool, root.pool = self.pool + columns + root.pool.of(root.duties), Pool()
        return dive

    def best_columns(self) -> Columns:
        return best_of_each(self.pool, self.duals, self.params.warm_columns)

    def run(self, known: Columns) -> list[Columns]:
        """The best choice of each step of the search that found one, the most promising first.

        ``known`` is a first stage to improve on if the dives end above it.
        """
        for seed in range(self.params.dives):
            dive = self.relax(seed=seed)
            dive.descend()
            self._choices.append(dive.choices[-1])
            self.pool += dive.root.pool.of(dive.root.duties)
        failed = self._cost(self._best) > (self.both.model.statistics.expected_cost or 0)
        if failed and not self._small and not known.touching(self.both.core.no_rides).any():
            self._recover_from(known)
        self._search_neighbourhoods()
        exact = [self._by_program(self.params.mip)] if self.params.mip else []
        # In a small problem a dive may ride a cancelled train, and so only seem cheaper.
        if self._small:
            return exact + sorted(self._choices, key=self._cost)
        return sorted(exact + self._choices, key=self._cost)

    @property
    def _best(self) -> Columns:
        return min(self._choices, key=self._cost)

    def _root(self, formulation: Formulation, columns: Columns) -> ColumnGeneration:
        params = self.params
        return InexactGeneration.lagrangian(
            formulation, columns, self.duals, params.volume, params.boxes
        )

    def _recover_from(self, firsts: Columns) -> None:
        """Choose the endings for given completions."""

        def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            return below(self.both.paired(firsts.for_duties(duties), duals), duals, duties, limits)

        formulation = replace(self._formulation, price=price)
        root = self._root(formulation, self.both.paired(firsts, self.duals))
        self._dive(root, inf, 2 * self.params.rounds)

    def _dive(self, root: ColumnGeneration, cost: float, rounds: int) -> None:
        """Note the dive's best choice, if it beats the cost."""
        dive = Dive(root, cost, self.params.dive)
        dive.relax(rounds)
        dive.descend()
        self._choices += dive.choices[-1:]

    def _search_neighbourhoods(self) -> None:
        both, params = self.both, self.params
        if not params.neighbourhoods:
            return
        neighbourhoods = Neighbourhoods(self.pool, self.duals.clip(0), both.model.unit)
        for _ in range(params.neighbourhoods):
            if self._cost(best := self._best) <= (1 + params.gap) * self._estimate:
                return
            duties, _ = neighbourhoods.draw(best, both.rows.ceiling, params.size)
            warm = best_of_each(self.pool.for_duties(duties), self.duals, params.warm_columns)
            lost = both.paired(strandings(both.model.tables, duties), self.duals)
            root = self._root(self._formulation, best + warm + lost)
            others = best[~np.isin(best.duties, duties)]
            self._dive(root.fixing(others), self._cost(best), params.rounds)

    def _by_program(self, mip: MipParams) -> Columns:
        """The integer program's choice among the most promising columns."""
        both, pool = self.both, self.pool
        if self._small:  # The gap is to a judged schedule, since a dive may ride a cancelled train.
            gap = (both.model.statistics.expected_cost or 0) - self._estimate + both.model.unit
            pool += listed_columns(both, self.duals, max(gap, both.model.unit), mip.columns)
        others = most_promising(pool, self.duals, mip.columns) + both.cancellations
        others += both.paired(self._firsts, self.duals) + Columns.join(self._choices)
        chosen = TwoStageProgram(both, self._formulation, self._best, others).solve(mip.work)
        return chosen.columns

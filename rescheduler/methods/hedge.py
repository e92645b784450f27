"""The ``hedge`` policy: the least first-stage cost plus expected second-stage cost.

Candidates come from ``es`` and from a model of both stages. They are judged by really solving their
second stages. The method ``full`` also bounds the expected cost, by a relaxation of that model.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import floor, inf
from typing import TypeAlias

import numpy as np

from rescheduler.colgen.columns import Columns, below, best_of_each, excess, most_promising
from rescheduler.colgen.heuristics import Dive, Neighbourhoods
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.params import MipParams
from rescheduler.common.compiled import Floats, Ints
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.formulations.two_stage import second_stage
from rescheduler.formulations.two_stage.listing import TwoStageProgram, listed_columns
from rescheduler.formulations.two_stage.master import LegalPricing, RelaxedPricing, TwoStage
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
_THOROUGH = HedgeParams(dives=3, neighbourhoods=20, mip=MipParams(2_000, 2.0), second_stages=4)
_SMALL = HedgeParams(neighbourhoods=0, mip=MipParams(3_000, 1.0), second_stages=8)
_SMALL_THOROUGH = replace(_SMALL, dives=2, mip=MipParams(12_000, 5.0))
_MOST_SCENARIOS = 4
"""The model holds the likeliest so many. No second stage costs less than 0, so its bound holds."""
_HIGHEST_DUAL = 4
"""The duals that the relaxation starts from are cut off here."""
_TEMPTED = 0.5
"""A duty joins the core if the relaxation has a changed column for it of less excess than this."""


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
        self._latest: _Search | None = None
        self._tried: list[Solution] = []
        self._helpers, self._wanted = set[str](), set[str]()
        """The duties that the solved second stages have changed, and their old and new tasks."""
        self._cost, self._bound = inf, -inf
        self.solution: Solution | None = None
        """The best of those whose second stages have been solved."""

    def run(self, start: Solution | None) -> None:
        if not self._scenarios:
            return
        incumbent, problem = self._incumbent, self._model.tables.problem
        # A bound on the first stage's cost is one on the expected cost, which is what counts here.
        self._prove(-inf if incumbent.lower_bound is None else incumbent.lower_bound)
        incumbent.lower_bound = incumbent.core_bound = None
        seeds = [incumbent.schedule]
        self._judge("es", with_timely_taxis(problem, seeds[0].solution(), "es"))
        if start:
            self._judge("start", start)
        if self._small or self._full:
            seeds.append(self._solved("wqr", None, True))
            self._judge("wqr", with_timely_taxis(problem, seeds[1].solution(), "wqr"))
        if problem.duties and self._model.tables.tasks and self._cost > max(0, self._bound):
            self._improve(seeds)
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
        tables, changed = recovery.tables, np.flatnonzero(recovery.columns.costs)
        held = (recovery.columns[changed] + tables.plan[changed]).held(len(tables.tasks))
        self._helpers.update(tables.problem.duties[duty].id for duty in changed)
        self._wanted.update(tables.tasks[task].id for task in np.flatnonzero(held))
        # Second drivers who ride instead may make a schedule cheaper than its columns.
        return Schedule.of(tables, recovery.solution()).cost

    def _improve(self, seeds: list[Schedule]) -> None:
        tables = self._model.tables
        if self._small:
            self._search(seeds, tables.plan.duties, _SMALL_THOROUGH if self._full else _SMALL)
            self._relax(seeds)
            return
        changed = np.flatnonzero(sum(seed.columns.costs for seed in seeds))
        duties = np.union1d(initial_duties(tables, self._settings.core), changed)
        self._search(seeds, duties, _QUICK)
        if self._full:
            seeds = [*seeds, self._incumbent.schedule]
            self._search(seeds, np.union1d(duties, self._relax(seeds)), _THOROUGH)

    def _search(self, seeds: list[Schedule], duties: Ints, params: HedgeParams) -> None:
        """Solve the model for some duties. In a large problem the cancelled tasks stay so."""
        if not len(duties):
            return
        model, cheapest = self._model, seeds[0]
        helpers = [duty.id in self._helpers for duty in model.tables.problem.duties]
        duties, wanted = (
            np.union1d(duties, np.flatnonzero(helpers)),
            model.tables.flags(self._wanted),
        )
        firsts = Columns.join([seed.columns[duties] for seed in seeds])
        if self._small:
            both = TwoStage(model, self._modelled, Core.of(cheapest, duties, True), None)
        else:
            core = Core.of(cheapest, duties, wanted | firsts.held(len(wanted)))
            both = TwoStage(model, self._modelled, core.without(cheapest.uncovered), wanted)
        search = _Search(both, firsts, params, self._small)
        choices = search.run(self._incumbent.schedule.columns[duties])
        self._latest = search
        for choice in choices[: max(1, params.second_stages // len(self._scenarios))]:
            hedged = cheapest.with_columns(both.completions(choice)).legal().solution()
            timely = with_timely_taxis(model.tables.problem, hedged, "hedge")
            self._judge(f"hedged {len(self._tried)}", timely)
            if self._small:
                self._judge(f"hedged {len(self._tried)}", hedged)

    def _relax(self, seeds: Sequence[Schedule]) -> Ints:
        """Bound the whole problem, and give the duties that the relaxation would like to change."""
        model, duties = self._model, self._model.tables.plan.duties
        if not self._full or self._cost <= self._bound:
            return duties[:0]
        both = TwoStage(model, self._modelled, Core.of(seeds[0], duties, True), None)
        if not join_is_relaxation(both.tables):
            return duties[:0]
        duals, firsts = both.first_duals(), Columns.join([seed.columns for seed in seeds])
        columns = both.paired((both.unpriced + firsts).distinct(), duals) + both.cancellations
        if self._latest:
            known = np.minimum(self._latest.duals, _HIGHEST_DUAL * model.unit)
            duals = np.where(self._latest.rows.active, known, duals)
            columns += self._latest.best_columns()
        root = _relaxed(both, columns, duals, self._prove)
        columns = root.master.columns
        near = excess(columns, root.boxes.centre) < _TEMPTED * model.unit
        return np.intersect1d(columns.duties[near & (columns.costs > 0)], duties)


def _relaxed(
    both: TwoStage, columns: Columns, duals: Floats, prove: Callable[[float], None]
) -> ColumnGeneration:
    """Approach the relaxation by partial rounds, and then prove bounds by complete ones."""
    pricing, params = RelaxedPricing(both), HedgeParams.bound
    root = ColumnGeneration.lagrangian(both.formulation(pricing.partial), columns, duals)
    _Relaxation(root, inf, lambda _: None, params).relax()
    root.price, root.boxes.bound = both.formulation(pricing).price, -inf
    for _ in range(params.root_rounds):
        root.optimise()
        # Rounding down to a hundredth leaves room for the errors of floating point.
        prove(floor(100 * root.generate() - 0.1) / 100)
        if root.converged(params.precision) or pricing.work > HedgeParams.bound_work:
            break
    return root


class _Relaxation(Dive):
    """Its choices are no schedules, and so must not end the generation."""

    def hopeless(self, node: ColumnGeneration) -> bool:
        return False


class _HeuristicDive(Dive):
    """Gives up by the master's value, since pricing may miss columns and so proves no bound."""

    def hopeless(self, node: ColumnGeneration) -> bool:
        return len(node.fixed) > 0 and self.cost < node.value < np.inf


class _Search:
    """Dives, large neighbourhood search and an integer program on the model of both stages."""

    def __init__(self, both: TwoStage, seeds: Columns, params: HedgeParams, small: bool) -> None:
        self._both, self._params, self._small, self._cost = both, params, small, both.rows.cost
        self._firsts = (both.unpriced + seeds[~seeds.touching(both.core.no_rides)]).distinct()
        self._formulation = both.formulation(LegalPricing(both, seeds, small))
        self.duals, self._pool, self._estimate = both.first_duals(), Columns.join([]), 0.0
        self.rows, self._choices = both.rows, list[Columns]()

    def best_columns(self) -> Columns:
        return best_of_each(self._pool, self.duals, self._params.warm_columns)

    def run(self, known: Columns) -> list[Columns]:
        """The outcome of each step that led anywhere, the most promising first.

        ``known`` is a first stage to improve on if the dives end above it.
        """
        for seed in range(self._params.dives):
            self._dive(seed)
        to_beat = self._both.model.statistics.expected_cost or 0
        if (
            not self._small
            and self._cost(self._best) > to_beat
            and not known.touching(self._both.core.no_rides).any()
        ):
            self._recover_from(known)
        self._search_neighbourhoods()
        choices = sorted(self._choices, key=self._cost)
        return [self._by_program(self._params.mip), *choices]

    @property
    def _best(self) -> Columns:
        return min(self._choices, key=self._cost)

    def _dive(self, seed: int) -> None:
        """Choose everything afresh. A later dive starts from the duals of the one before."""
        columns = self._both.paired(self._firsts, self.duals) + self._both.cancellations
        root = ColumnGeneration.lagrangian(
            self._formulation, columns + self.best_columns(), self.duals
        )
        found: list[Columns] = []
        dive = _HeuristicDive(root, inf, found.append, replace(self._params.dive, seed=seed))
        dive.relax()
        self.duals, self._estimate = root.boxes.centre, root.value
        dive.descend()
        self._choices.append(found[-1])
        self._pool += columns + root.pool.of(root.duties)

    def _recover_from(self, firsts: Columns) -> None:
        """Choose the endings for given completions."""

        def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            pairs = self._both.paired(firsts[np.isin(firsts.duties, duties)], duals)
            return below(pairs, duals, duties, limits)

        columns, found = self._both.paired(firsts, self.duals), list[Columns]()
        formulation = replace(self._formulation, price=price)
        root = ColumnGeneration.lagrangian(formulation, columns, self.duals)
        dive = Dive(root, inf, found.append, self._params.dive)
        dive.relax(2 * self._params.rounds)
        dive.descend()
        self._choices.append(found[-1])

    def _search_neighbourhoods(self) -> None:
        both, params = self._both, self._params
        if not params.neighbourhoods:
            return
        neighbourhoods = Neighbourhoods(self._pool, self.duals.clip(0), both.model.unit)
        for _ in range(params.neighbourhoods):
            if self._cost(best := self._best) <= (1 + params.dive.precision) * self._estimate:
                return
            duties, _ = neighbourhoods.draw(best, both.rows.ceiling, params.size)
            pooled = self._pool[np.isin(self._pool.duties, duties)]
            warm = best_of_each(pooled, self.duals, params.warm_columns)
            lost = both.paired(strandings(both.model.tables, duties), self.duals)
            root = ColumnGeneration.lagrangian(self._formulation, best + warm + lost, self.duals)
            root, found = root.fixing(best[~np.isin(best.duties, duties)]), list[Columns]()
            dive = Dive(root, self._cost(best), found.append, params.dive)
            dive.relax(params.rounds)
            dive.descend()
            self._choices += found[-1:]

    def _by_program(self, mip: MipParams) -> Columns:
        """The gap is that of the judged schedules, since a dive may ride a cancelled train."""
        both, pool = self._both, self._pool
        if self._small:
            gap = (both.model.statistics.expected_cost or 0) - self._estimate + both.model.unit
            pool += listed_columns(both, self.duals, max(gap, both.model.unit), mip.columns)
        others = most_promising(pool, self.duals, mip.columns) + both.cancellations
        others += both.paired(self._firsts, self.duals) + Columns.join(self._choices)
        chosen = TwoStageProgram(both, self._formulation, self._best, others).solve(mip.work)
        return chosen.columns

"""The ``hedge`` policy: the least first-stage cost plus expected second-stage cost.

Candidates come from the other policies and from a model of both stages. They are judged by really
solving their second stages.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rescheduler.colgen.columns import Columns, below, best_of_each, most_promising
from rescheduler.colgen.heuristics import Dive, Neighbourhoods
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.master import Price
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.common.compiled import Floats, Ints
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.formulations.two_stage import second_stage
from rescheduler.formulations.two_stage.master import TwoStage
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.params import HedgeParams
from rescheduler.methods.taxis import with_timely_taxis
from rescheduler.model import PolicyName, Problem, Scenario, Solution

_PARAMS = HedgeParams()


def hedge(
    model: Covering,
    incumbent: Incumbent,
    solved: Callable[[PolicyName, Problem | None], Schedule],
    core_size: str,
    start: Solution | None,
) -> None:
    """Replace the cheapest schedule by the one of least expected cost.

    ``solved`` applies the method under a policy, to this problem or to another.
    """
    problem, to_beat, tried = model.tables.problem, np.inf, list[Solution]()
    weighted = problem.outlook.weighted if problem.outlook else ()
    if not (scenarios := [scenario for scenario in weighted if scenario.changes]):
        return
    # The bounds are for the first stage's cost, which is not what this policy minimises.
    incumbent.lower_bound = incumbent.core_bound = None
    known = {"es": incumbent.schedule, "wqr": solved("wqr", None)}
    for name, solution in _candidates(model, scenarios, known, core_size, start):
        if solution in tried:
            continue
        tried.append(solution)
        cost = (schedule := Schedule.of(model.tables, solution)).cost
        for scenario in scenarios:
            if cost < to_beat:
                recovery = solved("es", second_stage(problem, solution, scenario))
                # Second drivers who ride instead may make a schedule cheaper than its columns.
                true_cost = Schedule.of(recovery.tables, recovery.solution()).cost
                cost += (scenario.probability or 0) * true_cost
        if cost < to_beat:
            incumbent.schedule, to_beat = schedule, cost
            model.statistics.expected_cost, model.statistics.candidate = cost, name


def _candidates(
    model: Covering,
    scenarios: Sequence[Scenario],
    known: dict[str, Schedule],
    core_size: str,
    start: Solution | None,
) -> Iterator[tuple[str, Solution]]:
    cheapest, robust = known["es"], known["wqr"]
    problem = model.tables.problem
    yield "es", with_timely_taxis(problem, cheapest.solution(), "es")
    if start:
        yield "start", start
    yield "wqr", with_timely_taxis(problem, robust.solution(), "wqr")
    changed = np.flatnonzero(cheapest.columns.costs + robust.columns.costs)
    if not len(duties := np.union1d(initial_duties(model.tables, core_size), changed)):
        return
    seeds = cheapest.columns[duties] + robust.columns[duties]
    core = Core.of(cheapest, duties, seeds.held(len(cheapest.uncovered)))
    both = TwoStage(model, scenarios, core, cheapest.uncovered, seeds)
    firsts = model.unpriced_columns(duties) + seeds
    choices = _TwoStageSearch(model, both).run(firsts, cheapest.columns[duties])
    judged = max(2, _PARAMS.second_stages // len(scenarios))
    for number, choice in enumerate(choices[:judged], 1):
        hedged = cheapest.with_columns(both.completions(choice)).legal().solution()
        yield f"hedged {number}", with_timely_taxis(problem, hedged, "hedge")


class _HeuristicDive(Dive):
    """Gives up by the master's value, since heuristic pricing makes the bound swing wildly."""

    def hopeless(self, node: ColumnGeneration) -> bool:
        return super().hopeless(node) or (len(node.fixed) > 0 and self.cost < node.value < np.inf)


class _TwoStageSearch:
    def __init__(self, model: Covering, both: TwoStage) -> None:
        self._model, self._both, self._cost = model, both, both.formulation.rows.cost
        # About in step with the first solve's time: its pricing, and its passes over all tasks.
        self._budget = _PARAMS.effort * (
            model.statistics.pricing_calls + len(model.tables.tasks) / 3
        )
        self._duals, self._pool, self._estimate = both.duals, Columns.join([]), 0.0
        self._choices: list[Columns] = []

    def run(self, firsts: Columns, cheapest: Columns) -> list[Columns]:
        """The outcome of each dive that led anywhere, the best first."""
        self._dive(firsts)
        failed = self._cost(self._best) > (self._model.statistics.expected_cost or 0)
        if self._spent < (1 if failed else 1 / 4):
            self._recover_from(cheapest)
        for _ in range(_PARAMS.dives - 1):
            if self._spent < 1 / 2:
                self._dive(firsts)
        self._search_neighbourhoods()
        if self._spent < 1 / 2 and not self._within(_PARAMS.dive.precision):
            pooled = most_promising(self._pool, self._duals, _PARAMS.mip.columns)
            others = Columns.join([*self._choices, pooled])
            program = IntegerProgram(self._both.formulation, self._best, others)
            choice = program.solve(_PARAMS.mip.work).columns
            if self._cost(choice) < self._cost(self._best):
                self._choices.append(choice)
        return sorted(self._choices, key=self._cost)

    @property
    def _spent(self) -> float:
        """The part of the budget that is gone."""
        return self._both.work / self._budget

    @property
    def _best(self) -> Columns:
        return min(self._choices, key=self._cost)

    def _within(self, gap: float) -> bool:
        return self._cost(self._best) <= (1 + gap) * self._estimate

    def _dive(self, firsts: Columns) -> None:
        """Choose everything afresh. A later dive starts from other duals."""
        count = len(np.unique(firsts.duties))

        def paced(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            allowed = _PARAMS.at_end - (_PARAMS.at_end - _PARAMS.at_root) * len(duties) / count
            if self._spent > allowed:
                return Columns.join([])
            return self._both.price(duals, duties, limits)

        root = self._root(columns := self._both.paired(firsts, self._duals), paced)
        self._descend(root, np.inf, None, _HeuristicDive)
        self._duals, self._estimate = root.boxes.centre, root.value
        self._pool += columns + root.pool.of(root.duties)

    def _recover_from(self, firsts: Columns) -> None:
        """Choose the recoveries for given completions, which later search may improve on."""

        def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            pairs = self._both.paired(firsts[np.isin(firsts.duties, duties)], duals)
            return below(pairs, duals, duties, limits)

        root = self._root(self._both.paired(firsts, self._duals), price)
        self._descend(root, np.inf, 2 * _PARAMS.rounds)

    def _search_neighbourhoods(self) -> None:
        neighbourhoods = Neighbourhoods(self._pool, self._duals, self._model.unit)
        for _ in range(_PARAMS.neighbourhoods):
            allowed = 1 if self._within(_PARAMS.astray) else _PARAMS.at_end
            if self._spent > allowed or self._within(_PARAMS.dive.precision):
                return
            best, penalties = self._best, self._both.formulation.rows.ceiling
            duties, _ = neighbourhoods.draw(best, penalties, _PARAMS.size)
            pooled = self._pool[np.isin(self._pool.duties, duties)]
            warm = best_of_each(pooled, self._duals, _PARAMS.warm_columns)
            lost = self._both.paired(strandings(self._model.tables, duties), self._duals)
            root = self._root(best + warm + lost, self._both.price)
            others = best[~np.isin(best.duties, duties)]
            self._descend(root.fixing(others), self._cost(best), _PARAMS.rounds)

    def _root(self, columns: Columns, price: Price) -> ColumnGeneration:
        self._both.price.reset()
        formulation = replace(self._both.formulation, price=price)
        return ColumnGeneration.lagrangian(formulation, columns, self._duals)

    def _descend(
        self, root: ColumnGeneration, cost: float, rounds: int | None, kind: type[Dive] = Dive
    ) -> None:
        found: list[Columns] = []
        dive = kind(root, cost, found.append, _PARAMS.dive)
        dive.relax(rounds)
        dive.descend()
        self._choices += found[-1:]

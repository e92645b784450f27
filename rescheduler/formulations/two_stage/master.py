"""Both stages at once: a column is a completion together with its ending in each scenario.

Every task is a row once for the first stage, and once more for each scenario in which it runs
after the news. A task that the first stage cancels is charged once, so cancelling it is a column
that covers all of its rows. Such a column belongs to a stand-in duty, numbered past the real ones.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import combinations, cycle

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, below, best_of_each, ranks
from rescheduler.colgen.master import Formulation, Price, Rows
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.two_stage.recourse import Recourse, legal
from rescheduler.model import Outlook, Scenario
from rescheduler.pricing.join_graph import JoinPricer, Taxis, lasting_tasks
from rescheduler.pricing.tables import Tables

_SHARES = (0.5, 0.0, 0.5, 1.0)
"""The parts of ``new_task`` that the join charges to a scenario's ending, in turns."""
_BOUND_SHARE = 0.5
"""That part in the relaxation. Any from 0 to 1 gives a bound."""
_CANDIDATES = 4
"""For each duty and round, the completions from the pricing kernel that get their endings."""
_REMEMBERED = 3
"""For each duty, the old completions whose endings are priced again."""
_LONGEST_PAUSE = 8
"""The most rounds for which a duty skips the join."""
_FEW_JOINS = 12
"""The duties that a partial round of the relaxation joins."""
_NO_LIMIT = 1e12


class TwoStage:
    """The rows of both stages, and the columns that need no search of the first stage."""

    def __init__(
        self, model: Covering, scenarios: Sequence[Scenario], core: Core, wanted: Flags | None
    ) -> None:
        """A scenario changes only the broken duties, and those that drive certain tasks.

        These are the tasks that it affects and the ``wanted`` ones. With None the model is whole:
        a scenario may change every duty, and the first stage cancels by columns.
        """
        whole = wanted is None
        outlook = Outlook(model.tables.timetables.known_at, tuple(scenarios))
        self.model, self.core = model, core
        self.tables = tables = _with_outlook(model.tables, outlook)
        self.usable = core.usable & ~core.no_rides
        self.recourses = [
            Recourse(model.pricer, tables, n, self.usable, wanted) for n in range(len(scenarios))
        ]
        self._held = np.array([core.tasks, *(core.tasks & one.tasks for one in self.recourses)])
        self._weights = np.array([1.0, *(one.chance for one in self.recourses)])[:, None]
        self.rows = self._rows(whole)
        self.cancellations = self._cancellations(np.flatnonzero(core.tasks & whole))
        self.unpriced = model.unpriced_columns(core.duties)
        lasting = self.usable & lasting_tasks(tables)
        self._price_lasting = model.pricing(core.duties, lasting, core.no_rides)

    def _rows(self, whole: bool) -> Rows:
        """A spare driver in the first stage has a price, since only one can keep the task at t2.

        That price is the floor of the row's dual. A model that is not whole charges it only for
        the tasks of plans that may break, which makes its dives easier.
        """
        tables, costs = self.tables, self.tables.problem.costs
        ceiling = self._weights * self._held * [tables.cancel_costs, *self._later_cancel_costs()]
        floor, spare = np.zeros_like(ceiling), costs.changed_duty + costs.new_task
        floor[0] = -spare * (self._weights * self._held)[1:].sum(axis=0)
        if not whole:
            plans = tables.plan[self.core.duties[self.model.keepable[self.core.duties]]]
            fragile = plans[~np.all([one.intact(plans) for one in self.recourses], axis=0)]
            floor[0] *= fragile.cover(len(floor[0])) > 0
        ceiling[0] += whole * self.model.unit * self._held[0]
        return Rows(np.ones(ceiling.size), floor.ravel(), ceiling.ravel())

    def _later_cancel_costs(self) -> list[Floats]:
        tables, problem = self.tables, self.tables.problem
        later = [tables.cancel_costs.copy() for _ in problem.scenarios]
        for costs, scenario in zip(later, problem.scenarios, strict=True):
            for name, task in scenario.changes.items():
                if task and name in tables.task_number:
                    costs[tables.task_number[name]] = problem.cancel_cost(task)
        return later

    def _cancellations(self, tasks: Ints) -> Columns:
        """For each task the column that cancels it, and after those the ones that do not."""
        duties, ends = len(self.tables.drivers) + tasks, [[(HOME, NO_TAXI, 0, False)]] * len(tasks)
        stages, owners = np.nonzero(self._held[:, tasks])
        cancelling = Columns.of(duties, self.tables.cancel_costs[tasks], ends)
        cancelling = cancelling.with_rows(owners, stages * len(self.usable) + tasks[owners])
        return cancelling + Columns.of(duties, [0] * len(tasks), ends)

    def first_duals(self) -> Floats:
        """An estimate from the duals of the first stage alone."""
        duals, unit = self._weights * self._held * self.model.unit, self.model.unit
        duals[0] = np.minimum(self.model.duals, 4 * unit) * self._held[0]
        return np.asarray(duals.ravel())

    def by_stage(self, duals: Floats) -> Floats:
        return duals.reshape(self._held.shape)

    def paired(self, firsts: Columns, duals: Floats) -> Columns:
        """Each completion with its best ending in every scenario."""
        later = zip(self.recourses, self.by_stage(duals)[1:], strict=True)
        return self.joined(
            firsts, [one.cheapest(firsts, worth / one.chance) for one, worth in later]
        )

    def joined(self, firsts: Columns, endings: Sequence[Columns]) -> Columns:
        """The completions with one ending each for every scenario, as hops on that stage's rows."""
        costs, owners, hops = firsts.costs.copy(), [], []
        for stage, ending in enumerate(endings, 1):
            costs += self._weights[stage] * ending.costs
            hops.append(ending.hops[ending.tasks >= 0])
            hops[-1]["task"] += stage * len(self.usable)
            owners.append(ending.owners[ending.tasks >= 0])
        order = np.argsort(every := np.concatenate([*owners, firsts.owners]), kind="stable")
        merged = np.concatenate([*hops, firsts.hops], dtype=firsts.hops.dtype).take(order)
        return Columns(firsts.duties, costs, np.bincount(every, minlength=len(firsts)), merged)

    def completions(self, pairs: Columns) -> Columns:
        """The real duties' first stages, with the costs of both stages."""
        return pairs[pairs.duties < len(self.tables.drivers)].without_rows(len(self.usable))

    def join_pricer(self, kept: Sequence[int], taxis: Taxis) -> JoinPricer:
        return JoinPricer(self.tables, self.core.duties, self.usable, kept, taxis)

    def kept_completions(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """The kernel's best first stages for a duty that keeps its ending in every scenario."""
        always = self.by_stage(duals).sum(axis=0)
        return best_of_each(self._price_lasting(always, duties, limits), always, _CANDIDATES)

    def formulation(self, pricing: Price) -> Formulation:
        """``pricing`` is for the real duties."""

        def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            real = duties < len(self.tables.drivers)
            found = below(self.cancellations, duals, duties, limits)
            return pricing(duals, duties[real], limits[real]) + found if real.any() else found

        return Formulation(self.rows, price, self.model.unit, self.model.pricer.checkpoint)


def _with_outlook(tables: Tables, outlook: Outlook) -> Tables:
    """The tables for other scenarios. If only the probabilities differ, the arrays are shared."""
    other = copy(tables)
    other.problem = replace(tables.problem, outlook=outlook)
    if [one.changes for one in outlook.scenarios] != [
        one.changes for one in tables.problem.scenarios
    ]:
        return Tables(other.problem)
    return other


def _subsets(count: int) -> list[tuple[int, ...]]:
    """The sets of scenarios in which an ending may be kept. The last one holds them all."""
    return [kept for size in range(count + 1) for kept in combinations(range(count), size)]


class LegalPricing:
    """Finds first stages for each set of scenarios that keep the ending, and prices them exactly.

    The pricing kernel serves the set of all scenarios, with the duals of all stages added up. The
    join serves the others. It is the slow part, so a duty for which it finds nothing skips it for
    some rounds. Only a ``thorough`` pricing tries every set in every round. Otherwise an ending is
    kept in the scenarios with the fewest changes.
    """

    def __init__(self, both: TwoStage, seeds: Columns, thorough: bool) -> None:
        scenarios, core, model = both.tables.problem.scenarios, both.core, both.model
        mildest = sorted(range(len(scenarios)), key=lambda n: len(scenarios[n].changes))
        chain = [tuple(mildest[:size]) for size in range(len(mildest))]
        sets = _subsets(len(scenarios)) if thorough else chain
        self._both, self._remembered = both, seeds[~seeds.touching(core.no_rides)]
        self._joins = [both.join_pricer(kept, "any") for kept in sets]
        self._shares = cycle(_SHARES)
        self._longest_pause = 0 if thorough else _LONGEST_PAUSE
        self._pauses, self._waits = np.zeros((2, len(both.tables.drivers)), np.int64)
        self._price_any = model.pricing(core.duties, both.usable, core.no_rides)

    def __call__(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        both = self._both
        self._waits[duties] -= 1
        due = self._waits[duties] < 0
        joined = self._joined(both.by_stage(duals), duties[due], limits[due])
        kept = both.kept_completions(duals, duties, limits)
        known = both.unpriced + self._remembered
        firsts = joined + (known[np.isin(known.duties, duties)] + kept).distinct()
        pairs = both.paired(firsts, duals)
        gains = below(pairs[np.arange(len(joined))], duals, duties, limits)
        self._pause(duties[due], gains.duties)
        others = self._remembered[~np.isin(self._remembered.duties, duties)]
        self._remembered = others + firsts[ranks(pairs, duals) < _REMEMBERED]
        return below(pairs, duals, duties, limits)

    def _pause(self, duties: Ints, gaining: Ints) -> None:
        self._pauses[duties] = np.minimum(3 * self._pauses[duties] + 2, self._longest_pause)
        self._pauses[gaining] = 0
        self._waits[duties] = self._pauses[duties]

    def _joined(self, stages: Floats, duties: Ints, limits: Floats) -> Columns:
        """Where the join's best path breaks a rule that it relaxes, the kernel finds legal ones."""
        share = next(self._shares)
        joined = Columns.join(
            [one.completions(stages, duties, limits, share) for one in self._joins]
        )
        allowed = legal(self._both.tables, joined)
        if not len(failed := np.unique(joined.duties[~allowed])):
            return joined
        worth, room = (stages.sum(axis=0) + stages[0]) / 2, np.full(len(failed), _NO_LIMIT)
        return joined[allowed] + best_of_each(self._price_any(worth, failed, room), worth, 2)


class RelaxedPricing:
    """Gives each duty a column whose reduced cost is at most that of any legal one."""

    def __init__(self, both: TwoStage) -> None:
        *some, every = _subsets(len(both.recourses))
        kinds: tuple[Taxis, ...] = ("planned", "unplanned") if both.tables.taxis else ("planned",)
        self._both, self._joins = both, [both.join_pricer(every, "any")]
        self._joins += [both.join_pricer(kept, taxis) for kept in some for taxis in kinds]

    @property
    def work(self) -> int:
        return sum(one.work for one in self._joins)

    def __call__(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        return self._price(duals, duties, limits, self._joins, None)

    def partial(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """Much faster, since it joins only a few duties. It proves nothing."""
        return self._price(duals, duties, limits, self._joins[1::2], _FEW_JOINS)

    def _price(
        self, duals: Floats, duties: Ints, limits: Floats, joins: list[JoinPricer], most: int | None
    ) -> Columns:
        both, stages = self._both, self._both.by_stage(duals)
        kept = both.kept_completions(duals, duties, limits)
        firsts = both.unpriced[np.isin(both.unpriced.duties, duties)] + kept
        found = below(both.paired(firsts, duals), duals, duties, limits)
        for one in joins:
            both.model.pricer.checkpoint()
            limits = np.minimum(limits, found.least(duals, duties))
            found += one.relaxed(stages, duties, limits, _BOUND_SHARE, most)
        return found

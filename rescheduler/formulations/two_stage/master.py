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

from rescheduler.colgen.columns import HOME, HOP, NO_TAXI, Columns, below, best_of_each, ranks
from rescheduler.colgen.master import Formulation, Price, Rows
from rescheduler.common.compiled import Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.two_stage.recourse import Recourse, legal
from rescheduler.model import Outlook, Scenario
from rescheduler.pricing.join_graph import JoinPricer, Taxis, lasting_tasks
from rescheduler.pricing.tables import Tables

_SHARES = (1.0, 0.5, 1.0, 0.0)
"""The share of ``new_task`` that the join charges to a scenario's ending, round by round."""
_DEADLINES, _BOUND_DEADLINES = 4, 24
"""The values to which the join rounds the deadline for a break, in the search and for the bound."""
_RECENT = 5
"""A partial round of the relaxation joins the duties that got a column within so many rounds."""
_CANDIDATES = 4
"""For each duty and round, the completions from the pricing kernel that get their endings."""
_REMEMBERED = 3
"""For each duty, the old completions whose endings are priced again."""
_LONGEST_PAUSE = 8
"""The most rounds for which a duty skips the join."""
_NO_LIMIT = 1e12


class TwoStage:
    """The rows of both stages, and the columns that need no search of the first stage."""

    def __init__(
        self, model: Covering, scenarios: Sequence[Scenario], core: Core, cancels: bool
    ) -> None:
        """If the first stage ``cancels`` by columns, a cancelled task is charged only once."""
        outlook = Outlook(model.tables.timetables.known_at, tuple(scenarios))
        self.model, self.core = model, core
        self.tables = tables = _with_outlook(model.tables, outlook)
        self.usable = core.usable & ~core.no_rides
        self.recourses = [
            Recourse(model.pricer, tables, n, self.usable) for n in range(len(scenarios))
        ]
        self._held = np.array([core.tasks, *(core.tasks & one.tasks for one in self.recourses)])
        self._weights = np.array([1.0, *(one.chance for one in self.recourses)])[:, None]
        self.rows = self._rows(cancels)
        self.cancellations = self._cancellations(np.flatnonzero(core.tasks & cancels))
        self.unpriced = model.unpriced_columns(core.duties)
        lasting = self.usable & lasting_tasks(tables)
        self._price_lasting = model.pricing(core.duties, lasting, core.no_rides)

    def _rows(self, cancels: bool) -> Rows:
        """A spare driver in the first stage has a price, since only one can keep the task at t2.

        That price is the floor of the row's dual.
        """
        tables, problem = self.tables, self.tables.problem
        ceiling = np.tile(tables.cancel_costs, (len(self._held), 1))
        for stage, scenario in enumerate(problem.scenarios, 1):
            for name, task in scenario.changes.items():
                if task and name in tables.task_number:
                    ceiling[stage, tables.task_number[name]] = problem.cancel_cost(task)
        ceiling *= self._weights * self._held
        floor, spare = np.zeros_like(ceiling), problem.costs.changed_duty + problem.costs.new_task
        floor[0] = -spare * (self._weights * self._held)[1:].sum(axis=0)
        ceiling[0] += cancels * self.model.unit * self._held[0]
        return Rows(np.ones(ceiling.size), floor.ravel(), ceiling.ravel())

    def _cancellations(self, tasks: Ints) -> Columns:
        """For each task the column that cancels it, and after those the ones that do not."""
        duties, ends = len(self.tables.drivers) + tasks, [[(HOME, NO_TAXI, 0, False)]] * len(tasks)
        stages, owners = np.nonzero(self._held[:, tasks])
        cancelling = Columns.of(duties, self.tables.cancel_costs[tasks], ends)
        cancelling = cancelling.with_rows(owners, stages * len(self.usable) + tasks[owners])
        return cancelling + Columns.of(duties, [0] * len(tasks), ends)

    def shared_duals(self, worth: Floats | float) -> Floats:
        """Duals that add up to each task's ``worth``. A scenario gets chance times unit."""
        duals = self._weights * self._held * self.model.unit
        duals[0] = worth * self._held[0] - duals[1:].sum(axis=0)
        return np.asarray(duals.ravel())

    def capped(self, duals: Floats, units: float) -> Floats:
        """These duals, with no task worth more than so many units in all or in a scenario."""
        stages = self.by_stage(duals)
        capped = np.minimum(stages, units * self.model.unit * self._weights)
        capped[0] = np.minimum(stages.sum(axis=0), units * self.model.unit) - capped[1:].sum(axis=0)
        return np.asarray(capped.ravel())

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
        both = firsts.with_hops(np.concatenate(owners), np.concatenate(hops, dtype=HOP))
        return replace(both, costs=costs)

    def completions(self, pairs: Columns) -> Columns:
        """The real duties' first stages, with the costs of both stages."""
        return pairs[pairs.duties < len(self.tables.drivers)].without_rows(len(self.usable))

    def join_pricer(self, kept: Sequence[int], taxis: Taxis, deadlines: int) -> JoinPricer:
        return JoinPricer(self.tables, self.core.duties, self.usable, kept, taxis, deadlines)

    def kept_completions(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """The kernel's best first stages for a duty that keeps its ending in every scenario."""
        always = self.by_stage(duals).sum(axis=0)
        return best_of_each(self._price_lasting(always, duties, limits), always, _CANDIDATES)

    def without_join(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """Pricing among the columns that change a duty at only one stage, or strand it."""
        firsts = self.unpriced.for_duties(duties) + self.kept_completions(duals, duties, limits)
        return below(self.paired(firsts, duals), duals, duties, limits)

    def formulation(self, pricing: Price) -> Formulation:
        """The master problem, in which ``pricing`` serves the real duties."""

        def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
            real = duties < len(self.tables.drivers)
            found = below(self.cancellations, duals, duties, limits)
            return pricing(duals, duties[real], limits[real]) + found if real.any() else found

        return Formulation(self.rows, price, self.model.unit, self.model.pricer.checkpoint)


def _with_outlook(tables: Tables, outlook: Outlook) -> Tables:
    """The tables for other scenarios. If only the probabilities differ, the arrays are shared."""
    other = copy(tables)
    other.problem = replace(tables.problem, outlook=outlook)
    old, new = ([one.changes for one in some.problem.scenarios] for some in (tables, other))
    return other if old == new else Tables(other.problem)


def _subsets(count: int) -> list[tuple[int, ...]]:
    """The sets of scenarios in which an ending may be kept. The last one holds them all."""
    return [kept for size in range(count + 1) for kept in combinations(range(count), size)]


class LegalPricing:
    """Finds first stages for each set of scenarios that keep the ending, and prices them exactly.

    The pricing kernel serves the set of all scenarios, with the duals of all stages added up. The
    join serves the others. It is the slow part, so a duty for which it finds nothing skips it for
    some rounds. Only a thorough pricing tries every set in every round. Otherwise an ending is
    kept in the scenarios with the fewest changes.
    """

    def __init__(self, both: TwoStage, seeds: Columns, most: int | None) -> None:
        """A round joins at ``most`` so many duties. None makes the pricing thorough."""
        self._most, thorough = most, most is None
        scenarios, core, model = both.tables.problem.scenarios, both.core, both.model
        mildest = sorted(range(len(scenarios)), key=lambda n: len(scenarios[n].changes))
        chain = [tuple(mildest[:size]) for size in range(len(mildest))]
        sets = _subsets(len(scenarios)) if thorough else chain
        self._both, self._remembered = both, seeds[~seeds.touching(core.no_rides)]
        self._joins = [both.join_pricer(kept, "any", _DEADLINES) for kept in sets]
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
        firsts = joined + (known.for_duties(duties) + kept).distinct()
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
            [one.completions(stages, duties, limits, share, self._most) for one in self._joins]
        )
        allowed = legal(self._both.tables, joined)
        if not len(failed := np.unique(joined.duties[~allowed])):
            return joined
        worth, room = (stages.sum(axis=0) + stages[0]) / 2, np.full(len(failed), _NO_LIMIT)
        return joined[allowed] + best_of_each(self._price_any(worth, failed, room), worth, 2)


class RelaxedPricing:
    """A ``complete`` round gives each duty a column whose reduced cost bounds all legal ones."""

    def __init__(self, both: TwoStage) -> None:
        *some, every = _subsets(len(both.recourses))
        kinds: tuple[Taxis, ...] = ("planned", "unplanned") if both.tables.taxis else ("planned",)
        self._both, self._joins = both, [both.join_pricer(every, "any", _BOUND_DEADLINES)]
        self._joins += [both.join_pricer(k, t, _BOUND_DEADLINES) for k in some for t in kinds]
        self._idle = np.full((len(self._joins), len(both.tables.drivers)), _RECENT)
        self.complete = True

    @property
    def work(self) -> int:
        return sum(one.work for one in self._joins)

    def __call__(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        both = self._both
        found = both.without_join(duals, duties, limits)
        for one, idle in zip(self._joins, self._idle, strict=True):
            both.model.pricer.checkpoint()
            limits = np.minimum(limits, found.least(duals, duties))
            due = (idle[duties] < _RECENT) | self.complete
            found += (new := one.relaxed(both.by_stage(duals), duties[due], limits[due]))
            idle += 1
            idle[new.duties] = 0
        return found

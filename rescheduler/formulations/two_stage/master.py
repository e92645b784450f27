"""Both stages at once: a column is a completion together with its recoveries.

Every task is a row once for the first stage, and once more for each scenario in which it runs
after the news. A completion's recoveries are priced exactly. The completions themselves are found
by a heuristic, so nothing here is a bound.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescheduler.colgen.columns import Columns, below, best_of_each, ranks
from rescheduler.colgen.loop import PartialPricing
from rescheduler.colgen.master import Formulation, Rows
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.two_stage.recourse import Recourse, one_driver_each
from rescheduler.model import Outlook, Scenario
from rescheduler.pricing.tables import Tables

_CANDIDATES = 2
"""For each duty and round, the new completions of each kind whose recoveries are priced."""
_REMEMBERED = 3
"""For each duty, the old completions whose recoveries are priced again."""
_LONGEST_PAUSE = 4
"""The most rounds for which a duty that yields no columns is not priced."""
_NO_LIMIT = 1e12


class TwoStage:
    def __init__(
        self,
        model: Covering,
        scenarios: Sequence[Scenario],
        core: Core,
        uncovered: Flags,
        seeds: Columns,
    ) -> None:
        """The uncovered tasks are taken to stay so. ``seeds`` are completions to try first."""
        problem = model.tables.problem
        outlook = Outlook(model.tables.timetables.known_at, tuple(scenarios))
        tables, usable = Tables(replace(problem, outlook=outlook)), core.usable & ~uncovered
        self._recourses = [Recourse(model.pricer, tables, n, usable) for n in range(len(scenarios))]
        chances = [recourse.chance for recourse in self._recourses]
        self._tables, self._count = tables, len(core.tasks)
        rows = np.concatenate([core.tasks, *(core.tasks & r.tasks for r in self._recourses)])
        weights = np.repeat([1.0, *chances], self._count) * rows
        self.surcharges = self._surcharges(core.duties[model.keepable[core.duties]], rows)
        """For each row, what driving it adds to the cost. The duty that planned to is repaid."""
        self._refunds = tables.plan.reduced_costs(self.surcharges)
        self.price = PartialPricing(self._price, len(problem.duties), _LONGEST_PAUSE)
        penalties = weights * np.tile(tables.cancel_costs, 1 + len(chances)) + self.surcharges
        self.formulation = Formulation(
            Rows.covering(penalties), self.price, model.unit, model.pricer.checkpoint
        )
        self.duals = weights * model.unit + self.surcharges
        """An initial estimate."""
        self.duals[: self._count] += (
            np.minimum(model.duals, 4 * model.unit) - model.unit
        ) * core.tasks

        # Not every change breaks a duty: many tasks only get another ``next``.
        versions = tables.timetables.by_task
        moves = ("departs", "arrives", "origin", "destination")
        upset = np.any([versions[name] != tables.runs[name] for name in moves], axis=(0, 1))
        self._price_any = model.pricing(core.duties, core.usable, uncovered)
        self._price_safe = model.pricing(core.duties, core.usable & ~upset, uncovered)
        self._second_change = sum(chances) * problem.costs.changed_duty
        self._unpriced = model.unpriced_columns(core.duties)
        self._remembered = seeds[~seeds.touching(uncovered, seeds.rides)]
        self.work = 0
        """The recoveries priced so far."""

    def _surcharges(self, keepable: Ints, rows: Flags) -> Floats:
        """A cost on taking a task from a plan that stands now but may break.

        Covering lets two drive a task. Unchecked, a second driver would then get the task into the
        plan of the second stage for free, while the first one's duty still counted as unchanged.
        """
        plans, costs = self._tables.plan[keepable], self._tables.problem.costs
        fragile = plans[~np.all([recourse.intact(plans) for recourse in self._recourses], axis=0)]
        later = np.any([recourse.tasks for recourse in self._recourses], axis=0)
        surcharges, tasks = np.zeros(len(rows)), fragile.tasks[fragile.drives]
        surcharges[tasks[later[tasks] & rows[tasks]]] = costs.changed_duty + costs.new_task
        return surcharges

    def _price(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        known = self._unpriced + self._remembered
        firsts = known[np.isin(known.duties, duties)] + self._candidates(duals, duties, limits)
        pairs = self.paired(firsts := firsts.distinct(), duals)
        others = self._remembered[~np.isin(self._remembered.duties, duties)]
        self._remembered = others + firsts[ranks(pairs, duals) < _REMEMBERED]
        return below(pairs, duals, duties, limits)

    def paired(self, firsts: Columns, duals: Floats) -> Columns:
        """Each completion, with the rows that its best recoveries cover."""
        self.work += len(firsts) * len(self._recourses)
        costs = firsts.reduced_costs(-self.surcharges) + self._refunds[firsts.duties]
        owners, rows = [], []
        for stage, recourse in enumerate(self._recourses, 1):
            chance, first_row = recourse.chance, stage * self._count
            second = recourse.cheapest(firsts, duals[first_row:][: self._count] / chance)
            costs += chance * second.costs
            rows.append(first_row + second.tasks[second.drives])
            owners.append(second.owners[second.drives])
        return replace(firsts, costs=costs).with_rows(np.concatenate(owners), np.concatenate(rows))

    def completions(self, pairs: Columns) -> Columns:
        """The first stage alone, with one driver for each task, but with the costs of both."""
        firsts = pairs.without_rows(self._count)
        driven = np.zeros((len(pairs), len(self.duals)), np.bool_)
        driven[pairs.owners[pairs.drives], pairs.tasks[pairs.drives]] = True
        _, *later = np.hsplit(driven, 1 + len(self._recourses))
        outcomes = [r.outcome(firsts, one) for r, one in zip(self._recourses, later, strict=True)]
        return one_driver_each(self._tables, firsts, outcomes)

    def _candidates(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """The best completions if they are kept to the end, if repaired, and if wholly replaced."""
        stages = (duals - self.surcharges).reshape(1 + len(self._recourses), self._count)
        limits = limits - self._refunds[duties]
        always, at_first = stages.sum(axis=0), stages[0].copy()
        found = (
            (self._price_safe(always, duties, limits), always),
            (self._price_any(always, duties, limits - self._second_change / 2), always),
            (self._price_any(at_first, duties, np.full(len(duties), _NO_LIMIT)), at_first),
        )
        return Columns.join([best_of_each(columns, worth, _CANDIDATES) for columns, worth in found])

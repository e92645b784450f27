"""Pricing for both stages at once: a column is a completion together with its recoveries.

Every task is a row once for the first stage, and once more for each scenario in which it runs
after the news. A completion's recoveries are priced exactly. Which completions to try is a guess,
so nothing here is a bound.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescheduler.columns import HOP, Columns
from rescheduler.compiled import Flags, Floats, Ints
from rescheduler.hedging.recourse import Recourse
from rescheduler.hedging.roles import one_driver_each
from rescheduler.master.pool import best_of_each, ranks
from rescheduler.methods.core import Core
from rescheduler.methods.search import Search
from rescheduler.model import Outlook, Scenario
from rescheduler.pricing.tables import Tables

GUESSES, REMEMBERED = 2, 3
"""For each duty and round: the new completions of each kind, and the old ones priced again."""
LONGEST_NAP = 4
_NO_LIMIT = 1e12


class Pairs:
    def __init__(
        self,
        search: Search,
        scenarios: Sequence[Scenario],
        core: Core,
        uncovered: Flags,
        seeds: Columns,
    ) -> None:
        """The uncovered tasks are taken to stay so. ``seeds`` are completions to try first."""
        problem = search.tables.problem
        outlook = Outlook(search.tables.timetables.known_at, tuple(scenarios))
        tables, usable = Tables(replace(problem, outlook=outlook)), core.usable & ~uncovered
        self._recourses = [Recourse(search, tables, n, usable) for n in range(len(scenarios))]
        chances = [recourse.chance for recourse in self._recourses]
        self._tables, self._count = tables, len(core.tasks)
        self.rows = np.concatenate([core.tasks, *(core.tasks & r.tasks for r in self._recourses)])
        self.weights = np.repeat([1.0, *chances], self._count) * self.rows
        """For each row, the probability that its stage comes about."""
        self.deposits = self._deposits(core.duties[search.keepable[core.duties]])
        """For each row, what is paid for driving it. The duty that has it in its plan is repaid."""
        self._refunds = tables.plan.reduced_costs(self.deposits)

        # Not every change breaks a duty: many tasks only get another ``next``.
        versions = tables.timetables.by_task
        moves = ("departs", "arrives", "origin", "destination")
        upset = np.any([versions[name] != tables.runs[name] for name in moves], axis=(0, 1))
        self._price_any = search.pricer(core.duties, core.usable, uncovered)
        self._price_safe = search.pricer(core.duties, core.usable & ~upset, uncovered)
        self._second_change = sum(chances) * problem.costs.changed_duty
        self._unpriced = search.unpriced_columns(core.duties)
        self._remembered = seeds[~seeds.touching(uncovered, seeds.rides)]
        self._naps = np.zeros(len(problem.duties), np.int64)
        self._sleep = np.zeros_like(self._naps)
        self.work = 0
        """The recoveries priced so far."""

    def _deposits(self, keepable: Ints) -> Floats:
        """A cost on taking a task from a plan that stands now but may break.

        Covering lets two drive a task. Unchecked, a second driver would then get the task into the
        plan of the second stage for free, while the first one's duty still counted as unchanged.
        """
        plans, costs = self._tables.plan[keepable], self._tables.problem.costs
        fragile = plans[~np.all([recourse.intact(plans) for recourse in self._recourses], axis=0)]
        later = np.any([recourse.tasks for recourse in self._recourses], axis=0)
        deposits, tasks = np.zeros(len(self.rows)), fragile.tasks[fragile.drives]
        deposits[tasks[later[tasks] & self.rows[tasks]]] = costs.changed_duty + costs.new_task
        return deposits

    def price(self, multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
        """A duty that yields nothing sits out some rounds, and more each time."""
        self._sleep[duties] -= 1
        awake = self._sleep[duties] < 0
        if not awake.any():
            return Columns.join([])
        found = self._price(multipliers, duties[awake], limits[awake])
        self._naps[duties[awake]] = np.minimum(2 * self._naps[duties[awake]] + 1, LONGEST_NAP)
        self._naps[found.duties] = 0
        self._sleep[duties[awake]] = self._naps[duties[awake]]
        return found

    def wake(self) -> None:
        self._naps[:], self._sleep[:] = 0, 0

    def _price(self, multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
        known = self._unpriced + self._remembered
        firsts = known[np.isin(known.duties, duties)] + self._guesses(multipliers, duties, limits)
        firsts = firsts.distinct()
        pairs = self.paired(firsts, multipliers)
        others = self._remembered[~np.isin(self._remembered.duties, duties)]
        self._remembered = others + firsts[ranks(pairs, multipliers) < REMEMBERED]
        return below(pairs, multipliers, duties, limits)

    def paired(self, firsts: Columns, multipliers: Floats) -> Columns:
        """Each completion, after the tasks that its best recoveries drive."""
        self.work += len(firsts) * len(self._recourses)
        costs = firsts.reduced_costs(-self.deposits) + self._refunds[firsts.duties]
        owners, hops = [], []
        for stage, recourse in enumerate(self._recourses, 1):
            chance, first_row = recourse.chance, stage * self._count
            second = recourse.cheapest(firsts, multipliers[first_row:][: self._count] / chance)
            costs += chance * second.costs
            hops.append(second.hops[second.drives])
            hops[-1]["task"] += first_row
            owners.append(second.owners[second.drives])
        owner = np.concatenate([*owners, firsts.owners])
        merged = np.concatenate([*hops, firsts.hops], dtype=HOP)[np.argsort(owner, kind="stable")]
        return Columns(firsts.duties, costs, np.bincount(owner, minlength=len(firsts)), merged)

    def completions(self, pairs: Columns) -> Columns:
        """The first stage alone, with one driver for each task, but with the costs of both."""
        own = pairs.tasks < self._count
        lengths = np.bincount(pairs.owners[own], minlength=len(pairs))
        firsts = Columns(pairs.duties, pairs.costs, lengths, pairs.hops[own])
        driven = np.zeros((len(pairs), len(self.rows)), np.bool_)
        driven[pairs.owners[pairs.drives], pairs.tasks[pairs.drives]] = True
        _, *later = np.hsplit(driven, 1 + len(self._recourses))
        outcomes = [r.outcome(firsts, one) for r, one in zip(self._recourses, later, strict=True)]
        return one_driver_each(self._tables, firsts, outcomes)

    def _guesses(self, multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
        """The best completions if they are kept to the end, if mended, and if wholly replaced."""
        stages = (multipliers - self.deposits).reshape(-1, self._count)
        limits = limits - self._refunds[duties]
        always, at_first = stages.sum(axis=0), stages[0].copy()
        found = (
            (self._price_safe(always, duties, limits), always),
            (self._price_any(always, duties, limits - self._second_change / 2), always),
            (self._price_any(at_first, duties, np.full(len(duties), _NO_LIMIT)), at_first),
        )
        return Columns.join([best_of_each(columns, worth, GUESSES) for columns, worth in found])


def below(columns: Columns, multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
    """The columns whose reduced cost is below their duty's limit."""
    own_limits = limits[np.searchsorted(duties, columns.duties)]
    return columns[columns.reduced_costs(multipliers) < own_limits]

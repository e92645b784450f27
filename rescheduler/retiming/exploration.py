"""Exploring one core problem with retiming: which delays are worth having."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rescheduler.checker.completion import Situation
from rescheduler.checker.cost import completion_cost
from rescheduler.columns import Columns
from rescheduler.compiled import NONE
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import WARM_COLUMNS
from rescheduler.methods.search import Search
from rescheduler.model import Solution
from rescheduler.pricing.kernel import Bench
from rescheduler.retiming.copies import CopyTables
from rescheduler.retiming.greedy import greedy
from rescheduler.retiming.integer import best_choice
from rescheduler.retiming.master import CopyMaster
from rescheduler.retiming.plans import kept_plans
from rescheduler.retiming.program import Options, Program
from rescheduler.retiming.stock import Choices, carried_on
from rescheduler.schedule import Schedule, strandings

ROUNDS, PRECISION = 60, 0.005
GREEDY_EVERY = 5
WANTED = 0.15
"""The share from which the relaxation is taken to want a copy."""
INTEGER_COLUMNS, INTEGER_WORK = 1_000, 0.3


class CopyExploration:
    def __init__(self, search: Search, around: Schedule, core: Core, choices: Choices) -> None:
        """``around`` is the best schedule, without its delays."""
        self._search, self._core, self._solution = search, core, search.solution()
        whole, guarded = search.tables, search.bench.guarded[core.duties]
        duties = [whole.problem.duties[duty] for duty in core.duties]
        usable = [whole.tasks[task].id for task in np.flatnonzero(core.usable)]
        self._tables = tables = CopyTables(
            whole.problem, duties, usable, choices, self._solution.delays
        )
        self._in_whole = np.array([whole.task_number[copy.task] for copy in tables.copies])
        self._present = tables.originals == np.arange(len(tables.tasks))
        self._options = options = self._task_options(around)
        self._best = self._own(around)
        self._cost = options.cost_of(self._best)
        worth = search.multipliers[self._in_whole] - options.delay_costs * tables.retimable
        bench = Bench(tables, guarded, search.bench.threads, search.watch.checkpoint)
        self._master = CopyMaster(search, bench, options, self._first_columns(), worth)

    def proposals(self) -> Iterator[Solution]:
        """Schedules with other delays than the best one's. Their duties may need mending."""
        self._relax()
        if not self._hopeless and (self._master.copy_shares[~self._present] >= WANTED).any():
            self._try(self._integer_choice())
        best, present = self._as_solution(self._best), self._solution.delays
        if best.delays != present:
            yield best
        if not self._hopeless and (wanted := self._wanted_delays()) not in (present, best.delays):
            yield replace(best, delays=wanted)

    @property
    def _hopeless(self) -> bool:
        return bool(self._master.estimate > self._cost - 1)

    def _relax(self) -> None:
        master = self._master
        for number in range(1, ROUNDS + 1):
            self._search.watch.checkpoint()
            master.generate()
            close = master.value - master.estimate <= PRECISION * master.value
            if self._hopeless or (master.settled and close):
                break
            if number % GREEDY_EVERY == 0:
                self._try(greedy(master.program, master.multipliers))
        self._try(greedy(master.program, master.multipliers))

    def _try(self, columns: Columns | None) -> None:
        if columns is not None and (cost := self._options.cost_of(columns)) < self._cost:
            self._best, self._cost = columns, cost

    def _integer_choice(self) -> Columns | None:
        master, columns = self._master, self._master.program.columns
        order = np.lexsort((master.excess, -master.column_shares.round(2)))
        program = Program(self._options, (self._best + columns[order[:INTEGER_COLUMNS]]).distinct())
        return best_choice(program, INTEGER_WORK, lambda: self._search.watch.due)

    def _wanted_delays(self) -> dict[str, int]:
        """For each task, the longest delay that the relaxation wants for at least half."""
        tables, shares = self._tables, self._master.copy_shares
        delays: dict[str, int] = {}
        total: dict[str, float] = {}
        for number in np.flatnonzero(tables.retimable & (shares > 0))[::-1]:
            name, delay, _ = tables.copies[number]
            total[name] = total.get(name, 0) + shares[number]
            if delay and total[name] >= 0.5:
                delays.setdefault(name, delay)
        kept = {t: d for t, d in self._solution.delays.items() if t not in tables.choices}
        return carried_on(tables.whole, kept | delays, tables.choices)

    def _task_options(self, around: Schedule) -> Options:
        """To cancel a task that a duty outside the core rides is taken to strand that duty."""
        others = around.columns[np.setdiff1d(np.arange(len(around.columns)), self._core.duties)]
        costs, tables = self._tables.problem.costs, self._tables
        ridden = others.held(len(around.drivers))[self._in_whole]
        cancel_costs = tables.cancel_costs + ridden * (costs.changed_duty + costs.stranded)
        return Options(tables, self._core.tasks[self._in_whole] & self._present, cancel_costs)

    def _own(self, around: Schedule) -> Columns:
        """The duties' present columns, at what they cost with the delays."""
        own, solution = self._renumbered(around.columns[self._core.duties]), self._solution
        situation = Situation.of(self._tables.whole, solution.delays)
        for number, duty in enumerate(self._tables.problem.duties):
            if duty.id in solution.completions and duty.id not in solution.stranded:
                own.costs[number] = completion_cost(situation, duty, solution.completions[duty.id])
        return own

    def _first_columns(self) -> Columns:
        search, duties = self._search, self._core.duties
        on_time = self._core.usable & ~search.tables.flags(self._solution.delays)
        # A plan that is legal but not quasi-robust is seldom made so by a delay.
        hopeful = np.flatnonzero((search.keepable | search.broken)[duties])
        return (
            self._best
            + strandings(self._tables, np.arange(len(duties)))
            + kept_plans(self._tables, hopeful, search.watch.checkpoint)
            + self._renumbered(search.warm_columns(duties, on_time, WARM_COLUMNS))
        ).distinct()

    def _renumbered(self, columns: Columns) -> Columns:
        """Columns of the whole problem, on the copies at the present delays."""
        numbers = np.full(len(self._core.tasks), NONE)
        numbers[self._in_whole[self._present]] = np.flatnonzero(self._present)
        hops, held = columns.hops.copy(), columns.tasks >= 0
        hops["task"][held] = numbers[columns.tasks[held]]
        duties = np.searchsorted(self._core.duties, columns.duties)
        return Columns(duties, columns.costs.copy(), columns.lengths, hops)

    def _as_solution(self, columns: Columns) -> Solution:
        tables, old = self._tables, self._solution
        duties = [duty.id for duty in tables.problem.duties]
        completions = {name: tables.real_legs(columns, n) for n, name in enumerate(duties)}
        stranded = {duties[number] for number in np.flatnonzero(columns.stranded)}
        driven = (tables.copies[number] for number in columns.tasks[columns.drives])
        delays = {name: delay for name, delay in old.delays.items() if name not in tables.choices}
        return Solution(
            {**old.completions, **completions},
            old.stranded.difference(duties) | stranded,
            delays=delays | {copy.task: copy.delay for copy in driven if copy.delay},
        )

"""The cheapest second stage of first-stage completions, in one scenario.

Who takes the controls where the two-stage model gives a task several drivers.

In one stage alone it hardly matters who rides. But a recovery may count on a driver whose plan
stands, and that one must not be the passenger.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, ranks
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, Record, Records, compiled
from rescheduler.formulations.covering import affected_tasks
from rescheduler.formulations.schedule import strandings
from rescheduler.formulations.two_stage import second_stage
from rescheduler.model import Problem, Solution, apply_changes
from rescheduler.pricing.network import build_network
from rescheduler.pricing.position import (
    ANY_TASK,
    NEVER,
    RuleSet,
    after_boarding,
    after_taxi,
    breaks_short,
    drivable_after,
    store,
    stored,
    wide,
)
from rescheduler.pricing.pricer import Pricer
from rescheduler.pricing.tables import Tables


class ScenarioOutcome(NamedTuple):
    """What becomes of the chosen completions in one scenario."""

    chance: float
    driven: Flags
    """``[completion, task]``: whether its recovery drives the task."""
    kept: Flags
    """The completions that are their own recovery."""
    volunteers: Flags
    """Those that change though they need not."""
    affected: Flags
    """The tasks whose drivers the second stage's solver will ask to volunteer."""


def one_driver_each(
    tables: Tables, firsts: Columns, outcomes: Sequence[ScenarioOutcome]
) -> Columns:
    """The completions in the roles that cost least over both stages, task by task."""
    hops, changed = firsts.hops.copy(), _off_plan(tables, firsts)
    drivers = np.bincount(firsts.tasks[firsts.drives], minlength=len(tables.tasks))

    def loss(task: int, candidates: Ints, driver: int) -> float:
        riders = candidates[candidates != driver]
        now = _loss_now(tables, task, firsts.duties[riders], changed[riders])
        return now + sum(_loss_later(tables, task, riders, outcome) for outcome in outcomes)

    for task in np.flatnonzero(drivers > 1).tolist():
        claims = np.flatnonzero(firsts.drives & (firsts.tasks == task))
        candidates = firsts.owners[claims]
        driver = min(candidates.tolist(), key=partial(loss, task, candidates))
        hops["drives"][claims] = candidates == driver
        changed[candidates[candidates != driver]] = True
    # A schedule takes a column that costs nothing to be the plan.
    return replace(firsts, costs=np.maximum(firsts.costs, changed), hops=hops)


def _off_plan(tables: Tables, firsts: Columns) -> Flags:
    problem = tables.problem
    plans = (problem.planned_rest(problem.duties[duty]) for duty in firsts.duties)
    differs = [tables.legs(firsts.hops_of(n)) != plan for n, plan in enumerate(plans)]
    return firsts.stranded | np.array(differs, np.bool_)


def _loss_now(tables: Tables, task: int, riders: Ints, changed: Flags) -> float:
    """What it adds to the first stage if these duties ride the task."""
    costs, plans = tables.problem.costs, tables.plan[riders]
    planned = plans.drives[plans.tasks == task]
    new_roles = planned.sum() - (~planned).sum()
    return float(costs.new_task * new_roles + costs.changed_duty * (~changed).sum())


def _loss_later(tables: Tables, task: int, riders: Ints, outcome: ScenarioOutcome) -> float:
    """What it adds to the expected second stage if these completions ride the task."""
    costs, takers = tables.problem.costs, np.flatnonzero(outcome.driven[:, task])
    loss = costs.changed_duty * outcome.affected[task] * outcome.volunteers[riders].sum()
    if len(takers) and np.isin(takers, riders).all():
        loss += costs.new_task + costs.changed_duty * outcome.kept[takers].all()
    return float(outcome.chance * loss)


@compiled
def split_at_news(
    railway: RuleSet,
    runs: Records,
    known_at: int,
    drivers: Records,
    positions: Records,
    starts: Ints,
    hops: Records,
) -> Flags:
    """Move each position past the legs that have left, and blank those legs in the hops.

    Gives for each completion whether the rest of it is legal among ``runs``, licences aside.
    """
    intact = np.empty(len(drivers), np.bool_)
    for column in range(len(drivers)):
        position, index = stored(positions[column]), starts[column]
        while True:
            hop = hops[index]
            if hop.taxi != NO_TAXI and hop.taxi_departs < known_at:
                position = after_taxi(railway, position, railway.taxis[hop.taxi], hop.taxi_departs)
                hop.taxi = NO_TAXI
            if hop.task < 0 or runs[hop.task].departs >= known_at:
                break
            run = runs[hop.task]
            position = after_boarding(railway, position, run)
            positions[column].drivable = drivable_after(positions[column].drivable, run, hop.drives)
            hop.task, hop.drives, index = -1, False, index + 1
        store(positions[column], position)
        rest = hops[index : starts[column + 1]]
        intact[column] = _is_legal(railway, runs, drivers[column], positions[column], rest)
    return intact


@compiled
def _is_legal(
    railway: RuleSet, runs: Records, driver: Record, start: Record, hops: Records
) -> bool:
    position, drivable, has_legs = stored(start), wide(start.drivable), False
    for hop in hops:
        has_legs |= hop.taxi != NO_TAXI or hop.task >= 0
        if hop.taxi != NO_TAXI:
            taxi = railway.taxis[hop.taxi]
            if taxi.origin != position.place or hop.taxi_departs < position.time:
                return False
            position = after_taxi(railway, position, taxi, hop.taxi_departs)
            if position.time > position.deadline:
                return False
        if hop.task >= 0:
            run = runs[hop.task]
            stays = position.onward in (ANY_TASK, wide(hop.task))
            ready = position.time + (0 if stays else railway.min_connection[position.place])
            if run.departs == NEVER or run.origin != position.place or run.departs < ready:
                return False
            position = after_boarding(railway, position, run)
            if position.time > position.deadline or (hop.drives and run.driving > drivable):
                return False
            drivable = drivable_after(drivable, run, hop.drives)
    if has_legs and breaks_short(railway, position, driver.starts, driver.latest_end):
        return False
    return bool(position.place == driver.home and position.time <= driver.latest_end)


class Recourse:
    """Prices each completion as a duty of the second stage that has it for its plan."""

    def __init__(self, pricer: Pricer, tables: Tables, scenario: int, usable: Flags) -> None:
        """``tables`` are those of the first stage, with the scenario in their outlook."""
        self._pricer, self._first, self._scenario = pricer, tables, scenario
        self._later = Tables(_later_problem(tables, scenario, usable))
        numbers = [tables.task_number[task.id] for task in self._later.tasks]
        self._to_first = np.array(numbers, np.int64)
        # The two entries at the end serve the negative numbers that are no tasks.
        self._to_later = np.full(len(tables.tasks) + 2, NONE)
        self._to_later[self._to_first] = np.arange(len(numbers))
        problem = tables.problem
        later = second_stage(problem, Solution(), problem.scenarios[scenario])
        self._affected = self._later.flags(task.id for task in affected_tasks(later))
        self._reserves = np.array([duty.reserve for duty in problem.duties], np.bool_)
        self.chance = problem.scenarios[scenario].probability or 0.0
        self.tasks = self._to_later[:-2] != NONE
        """Those of the usable tasks that run after the news."""

    def cheapest(self, firsts: Columns, duals: Floats) -> Columns:
        """For each completion in turn, the second-stage column of least reduced cost."""
        tables, intact = self._as_duties(firsts)
        numbers, worth = np.arange(len(firsts)), duals[self._to_first]
        gone = firsts.stranded
        lost = strandings(tables, numbers)
        options = tables.plan[intact | gone] + lost[~gone]
        limits = options.least(worth, numbers)
        # The second stage's solver will leave alone the duties and trains outside its core.
        in_core = tables.plan.touching(self._affected, tables.plan.drives)
        in_core = (in_core | ~intact | self._reserves[firsts.duties]) & ~gone
        usable, duties = tables.plan[in_core].held(len(worth)) | self._affected, numbers[in_core]
        pricer = self._pricer.for_tables(tables, np.zeros_like(gone))
        network = build_network(tables, duties, usable)
        options += pricer.price(network, worth, np.zeros_like(usable), duties, limits[in_core])
        best = options[ranks(options, worth) == 0]
        best = best[np.argsort(best.duties)]
        best.hops["task"][best.tasks >= 0] = self._to_first[best.tasks[best.tasks >= 0]]
        return Columns(firsts.duties, best.costs, best.lengths, best.hops)

    def intact(self, firsts: Columns) -> Flags:
        """Which completions still work in this scenario."""
        return self._as_duties(firsts)[1]

    def outcome(self, firsts: Columns, driven: Flags) -> ScenarioOutcome:
        """``driven[completion, task]`` is what the completions' recoveries drive."""
        planned, affected = np.zeros_like(driven), np.zeros_like(self.tasks)
        planned[firsts.owners[firsts.drives], firsts.tasks[firsts.drives]] = True
        affected[self._to_first] = self._affected
        intact, same = self.intact(firsts), ((planned & self.tasks) == driven).all(axis=1)
        volunteers = intact & ~same & ~self._reserves[firsts.duties]
        return ScenarioOutcome(self.chance, driven, intact & same, volunteers, affected)

    def _as_duties(self, firsts: Columns) -> tuple[Tables, Flags]:
        """Second-stage tables with a duty for each completion, and which may keep their plan."""
        first, timetables = self._first, self._first.timetables
        drivers, hops = first.drivers[firsts.duties], firsts.hops.copy()
        positions = first.recovery_starts[firsts.duties, self._scenario]
        runs = timetables.by_task[self._scenario]
        intact = split_at_news(
            first.railway, runs, timetables.known_at, drivers, positions, firsts.starts, hops
        )
        for name in ("place", "time", "owed", "drivable"):
            drivers[name] = positions[name]
        drivers["deadline"] = np.minimum(positions["deadline"], drivers["latest_end"])
        onward = positions["onward"]
        drivers["onward"] = np.where(onward == ANY_TASK, ANY_TASK, self._to_later[onward])
        hops["task"] = self._to_later[hops["task"]]
        hops["drives"] &= hops["task"] != HOME
        plan = Columns(np.arange(len(firsts)), np.zeros(len(firsts)), firsts.lengths, hops)
        tables = self._with_duties(firsts.duties, drivers, plan)
        licences, owners = tables.licences, plan.owners[plan.drives]
        required = licences.requirements[plan.tasks[plan.drives]]
        intact[owners[~licences.allowed[licences.holdings[owners], required]]] = False
        return tables, intact

    def _with_duties(self, duties: Ints, drivers: Records, plan: Columns) -> Tables:
        tables = copy(self._later)
        tables.drivers, tables.plan = drivers, plan
        tables.licences = tables.licences._replace(holdings=tables.licences.holdings[duties])
        tables.transfers = np.empty((0, 2), np.int64)
        tables.recovery_starts = self._first.recovery_starts[duties, :0].copy()
        return tables


def _later_problem(tables: Tables, scenario: int, usable: Flags) -> Problem:
    """The usable tasks after the news. Which transfers will count as new is not yet known."""
    problem, known_at = tables.problem, tables.timetables.known_at
    tasks = {tables.tasks[number].id: tables.tasks[number] for number in np.flatnonzero(usable)}
    running = apply_changes(tasks, problem.scenarios[scenario].changes).values()
    return Problem(
        now=known_at,
        stations=problem.stations,
        tasks=tuple(task for task in running if task.departs >= known_at),
        duties=tuple(replace(duty, legs=()) for duty in problem.duties),
        taxis=problem.taxis,
        rules=problem.rules,
        costs=replace(problem.costs, new_transfer=0),
    )

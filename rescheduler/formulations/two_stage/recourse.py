"""The exact second stage of first-stage completions in one scenario, by either pricing kernel."""

from copy import copy
from dataclasses import replace

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, ranks
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, Record, Records, compiled
from rescheduler.formulations.schedule import strandings
from rescheduler.model import Problem, apply_changes
from rescheduler.pricing.network import build_network
from rescheduler.pricing.position import (
    ANY_TASK,
    NEVER,
    POSITION,
    RESOURCES,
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


def legal(tables: Tables, firsts: Columns) -> Flags:
    """Which completions obey the rules of the first stage, licences aside."""
    drivers, starts = tables.drivers[firsts.duties], np.zeros(len(firsts), POSITION)
    for name in RESOURCES:
        starts[name] = drivers[name]
    now, hops = tables.problem.now, firsts.hops.copy()
    return split_at_news(tables.railway, tables.runs, now, drivers, starts, firsts.starts, hops)


class Recourse:
    """Prices each completion as a duty of the second stage that has it for its plan."""

    def __init__(self, pricer: Pricer, tables: Tables, scenario: int, usable: Flags) -> None:
        """``tables`` are those of the first stage, with the scenario in their outlook."""
        self._pricer, self._first, self._scenario = replace(pricer, memory=[]), tables, scenario
        self._later = Tables(_later_problem(tables, scenario, usable))
        self._later.railway = tables.railway  # Or else each copy would work it out again.
        numbers = [tables.task_number[task.id] for task in self._later.tasks]
        self._to_first = np.array(numbers, np.int64)
        # The two entries at the end serve the negative numbers that are no tasks.
        self._to_later = np.full(len(tables.tasks) + 2, NONE)
        self._to_later[self._to_first] = np.arange(len(numbers))
        self.chance = tables.problem.scenarios[scenario].probability or 0.0
        self.tasks = self._to_later[:-2] != NONE
        """Those of the usable tasks that run after the news."""

    def cheapest(self, firsts: Columns, duals: Floats) -> Columns:
        """For each completion in turn, the second-stage column of least reduced cost."""
        options = self._options(firsts, duals[self._to_first], None)
        best = options[ranks(options, duals[self._to_first]) == 0]
        return best[np.argsort(best.duties)].renumbered(self._to_first)

    def listed(self, firsts: Columns, duals: Floats, limits: Floats) -> Columns:
        """All second-stage columns below each completion's limit, or `TooManyLabelsError`."""
        worth = duals[self._to_first]
        options = self._options(firsts, worth, limits).distinct()
        options = options[options.reduced_costs(worth) < limits[options.duties]]
        return options.renumbered(self._to_first)

    def _options(self, firsts: Columns, worth: Floats, limits: Floats | None) -> Columns:
        """The columns that keep, strand or change each completion, with its index as their duty."""
        tables, intact = self._as_duties(firsts)
        numbers, gone = np.arange(len(firsts)), firsts.stranded
        options = tables.plan[intact | gone] + strandings(tables, numbers[~gone])
        free, usable = ~gone, np.ones(len(worth), np.bool_)
        if not free.any():
            return options
        # The tasks are the same in every call, so the pricer keeps its memory.
        pricer = replace(self._pricer, tables=tables, robust=np.zeros_like(gone))
        call = build_network(tables, numbers[free], usable), worth, np.zeros_like(usable)
        if limits is None:
            return options + pricer.price(*call, numbers[free], options.least(worth, numbers)[free])
        return options + pricer.enumerate(*call, numbers[free], limits[free])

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
        tables = copy(self._later)
        tables.drivers, tables.plan, tables.transfers = drivers, plan, np.empty((0, 2), np.int64)
        tables.licences = tables.licences._replace(holdings=tables.licences.holdings[firsts.duties])
        tables.recovery_starts = first.recovery_starts[firsts.duties, :0].copy()
        licences, owners = tables.licences, plan.owners[plan.drives]
        required = licences.requirements[plan.tasks[plan.drives]]
        intact[owners[~licences.allowed[licences.holdings[owners], required]]] = False
        return tables, intact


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

"""Delaying trains by a few minutes, where that makes for a cheaper schedule (thesis 5.5).

Tasks get delayed copies where a delay may help. The thesis looks for such places only at uncovered
tasks (5.5.2). Here a driver's near misses count too.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rescheduler.checker.cost import charges
from rescheduler.checker.recovery import QUASI_ROBUST
from rescheduler.checker.schedule import check
from rescheduler.colgen.columns import NO_TAXI, most_promising
from rescheduler.colgen.heuristics import Dive
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.colgen.params import DiveParams, MipParams
from rescheduler.common.compiled import Floats, Ints
from rescheduler.common.duty_rules import DutyRuleChecker, Position
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.retiming.copies import (
    CopyTables,
    Delays,
    carried_on,
    choices_for,
    passed_on,
)
from rescheduler.formulations.retiming.master import Retiming
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.exploration import Exploration
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.model import Duty, Legs, PolicyName, Problem, Solution, Task, TaxiTrip
from rescheduler.pricing.tables import Tables
from rescheduler.settings import Settings

_NOT_THE_DUTY = ("cover", "cancelled_ride", "min_turn")
_WINDOW = 30
"""The thesis's p: the minutes around an uncovered task in which departures get copies."""
_WANTED = 0.15
"""The share from which the relaxation is taken to want a copy."""
_DIVE = DiveParams(root_rounds=60, node_rounds=2, precision=0.005, stride=20)
_MIP = MipParams(1_000, 0.3)


class Candidate(NamedTuple):
    """An uncovered task or a duty, by its number, with the tasks whose delay may help it.

    With neither, the tasks are those delayed so far, which may do with less.
    """

    task: int | None
    duty: int | None
    retimable: tuple[str, ...]


def candidates(tables: Tables, solution: Solution, longest_delay: int) -> list[Candidate]:
    """Those of a schedule, the most expensive kind first."""
    problem, misses = tables.problem, _Misses(tables, longest_delay)
    uncovered, found = np.flatnonzero(tables.flags(solution.cancelled)).tolist(), []
    for number in sorted(uncovered, key=lambda number: -tables.cancel_costs[number]):
        task = tables.tasks[number]
        near = misses.departures(task.origin, task.departs - _WINDOW, task.departs + _WINDOW)
        found.append(Candidate(number, None, near))
    checker, others = DutyRuleChecker.of(problem, solution.delays), []
    for number, duty in enumerate(problem.duties):
        if duty.id in solution.stranded:
            near = misses.missed_from(checker.after(duty, problem.fixed_legs(duty)), _WINDOW)
            found.append(Candidate(None, number, (*near, *misses.in_plan(duty))))
        elif duty.id in solution.completions:
            planned = misses.in_plan(duty) if tables.broken[number] else ()
            missed = misses.before_taxis(checker, duty, solution.completions[duty.id])
            others.append(Candidate(None, number, (*planned, *missed)))
    delayed = Candidate(None, None, tuple(t for t in solution.delays if t in problem.open_tasks))
    return [candidate for candidate in (*found, *others, delayed) if candidate.retimable]


@dataclass(frozen=True)
class _Misses:
    """The trains that drivers miss by no more than the longest delay."""

    tables: Tables
    most: int

    def departures(self, station: str, first: int, last: int) -> tuple[str, ...]:
        tables, runs = self.tables, self.tables.runs
        here = runs["origin"] == tables.station_number[station]
        numbers = np.flatnonzero(here & (first <= runs["departs"]) & (runs["departs"] <= last))
        return tuple(tables.tasks[number].id for number in numbers)

    def missed_from(self, position: Position, beyond: int = 0) -> tuple[str, ...]:
        connection = self.tables.problem.min_connection(position.place) if position.task else 0
        last = position.time + connection - 1 + beyond
        return self.departures(position.place, position.time - self.most, last)

    def before_taxis(self, checker: DutyRuleChecker, duty: Duty, legs: Legs) -> Iterator[str]:
        """Only before taxis that are paid for."""
        fixed = checker.problem.fixed_legs(duty)
        for index, leg in enumerate(legs if charges(checker, duty, legs).get("taxi") else ()):
            if isinstance(leg, TaxiTrip):
                yield from self.missed_from(checker.after(duty, fixed + legs[:index]))

    def in_plan(self, duty: Duty) -> list[str]:
        """The planned tasks that leave a little too soon for a connection or a break."""
        problem, most = self.tables.problem, self.most
        checker, names = DutyRuleChecker.of(problem), []
        position = checker.after(duty, problem.fixed_legs(duty))
        for leg in problem.planned_rest(duty):
            if (movement := checker.movement(leg)) is None:
                return []
            breach = checker.boarding_breach(position, movement)
            short = 0 if breach is None else breach[2]
            if short is None or short > (most if isinstance(movement, Task) else 0):
                return []
            if isinstance(movement, Task):
                if short or 0 < position.time + problem.rules.min_break - movement.departs <= most:
                    names.append(movement.id)
                movement = movement.delayed(short)
            position = checker.moved(position, movement)
        return names if position.place == duty.end_station else []


def _upset(model: Covering, policy: PolicyName, proposal: Solution) -> set[str]:
    """The duties whose completions the model does not allow under the proposal's delays."""
    problem = model.tables.problem
    exempt = {problem.duties[number].id for number in np.flatnonzero(~model.pricer.robust)}
    faults = (v for v in check(problem, proposal, policy).violations if v.rule not in _NOT_THE_DUTY)
    return {v.duty for v in faults if v.duty and not (v.rule == QUASI_ROBUST and v.duty in exempt)}


def _trimmed(problem: Problem, solution: Solution, steps: Sequence[int]) -> Solution:
    """With each delay as short as the drivers, the riders and the stock allow."""
    delays = {t: late for t, late in solution.delays.items() if t not in solution.cancelled}
    for name in sorted(delays, key=lambda name: (problem.timetable[name].departs, name)):
        trials = (replace(solution, delays=delays | {name: s}) for s in steps if s < delays[name])
        if fitting := next((trial for trial in trials if _fits(problem, trial, name)), None):
            delays = dict(fitting.delays)
    return replace(solution, delays={name: delays[name] for name in sorted(delays) if delays[name]})


def _fits(problem: Problem, solution: Solution, name: str) -> bool:
    delays = solution.delays
    earlier = (task for task in delays if problem.timetable[task].next == name)
    if any(passed_on(problem, task, delays[task]) > delays[name] for task in earlier):
        return False
    checker = DutyRuleChecker.of(problem, delays)
    for duty in problem.duties:
        legs = solution.completion(problem, duty)
        aboard = any(not isinstance(leg, TaxiTrip) and leg.task == name for leg in legs)
        if aboard and any(checker.violations(duty, legs)):
            return False
    return True


@dataclass(frozen=True)
class Retimer:
    model: Covering
    incumbent: Incumbent
    settings: Settings
    policy: PolicyName

    def run(self) -> None:
        self.model.statistics.cost_before_retiming = self.incumbent.cost
        if self.model.tables.problem.duties:
            (self.iner if self.settings.retime == "iner" else self.ecpr)()

    def iner(self) -> None:
        """Iterative neighbourhood exploration with retiming: a core problem for each candidate."""
        tried: set[tuple[int | None, int | None]] = set()
        while one := next((c for c in self._candidates() if c[:2] not in tried), None):
            tried.add(one[:2])
            around = Schedule.of(self.model.tables, self.incumbent.solution())
            self._explore(around, self._neighbours(around, one), [one])

    def ecpr(self) -> None:
        """Extended core problem with retiming: the initial core, with copies for all candidates."""
        if found := self._candidates():
            around = Schedule.of(self.model.tables, self.incumbent.solution())
            duties = initial_duties(self.model.tables, self.settings.core)
            self._explore(around, np.union1d(duties, around.changed), found)

    def _candidates(self) -> list[Candidate]:
        return candidates(self.model.tables, self.incumbent.solution(), max(self.settings.delays))

    def _neighbours(self, around: Schedule, one: Candidate) -> Ints:
        """For a task the usual neighbourhood, and for a duty those who took over its plan."""
        tables, r, s = self.model.tables, self.settings.r, self.settings.s
        if one.task is not None:
            return np.union1d(neighbourhood(around, one.task, r, s), tables.reserves)
        if one.duty is None:
            return tables.reserves
        planned = tables.plan[np.array([one.duty])].held(len(tables.tasks))
        return np.flatnonzero(around.columns.touching(planned))

    def _explore(self, around: Schedule, duties: Ints, found: list[Candidate]) -> None:
        """Everyone who drives or rides a task with copies joins the duties."""
        model, tables, solution = self.model, self.model.tables, self.incumbent.solution()
        model.pricer.checkpoint()
        names, steps = (name for one in found for name in one.retimable), self.settings.delays
        choices = choices_for(tables.problem, names, steps, solution.delays, _links(around))
        aboard = np.flatnonzero(around.columns.touching(tables.flags(choices)))
        own = np.array([one.duty for one in found if one.duty is not None], np.int64)
        duties = np.unique(np.concatenate((duties, aboard, own)))
        if not len(duties) or all(len(delays) == 1 for delays in choices.values()):
            return
        stranded = duties[around.columns.stranded[duties]]
        homeward = np.isin(tables.runs["destination"], tables.drivers["home"][stranded])
        core = Core.of(around, duties, homeward)
        model.statistics.retiming_cores += 1
        model.statistics.copies += sum(map(len, choices.values()))
        for proposal in self._proposals(Retiming(model, solution, around, core, choices), solution):
            self._solve_with_delays(proposal, core)

    def _proposals(self, copies: Retiming, present: Solution) -> Iterator[Solution]:
        """Schedules with other delays: the best choice of columns, and the relaxation's rounded."""
        formulation = copies.formulation
        root = ColumnGeneration.lagrangian(formulation, copies.first_columns(), copies.duals)
        dive = Dive(root, formulation.rows.cost(copies.present), _DIVE)
        dive.relax()
        found = [copies.present, *dive.choices]
        shares = copies.copy_shares(root.optimum.columns, root.optimum.shares)
        hopeful = not dive.hopeless(root)
        moved = np.setdiff1d(np.flatnonzero(shares >= _WANTED), copies.tables.originals)
        if hopeful and len(moved):
            others = most_promising(root.master.columns, root.duals, _MIP.columns)
            program = IntegerProgram(formulation, found[-1], others)
            found.append(program.solve(_MIP.work).columns)
        best = copies.as_solution(min(found, key=formulation.rows.cost))
        if best.delays != present.delays:
            yield best
        wanted = _wanted_delays(copies.tables, shares, present.delays)
        if hopeful and wanted not in (present.delays, best.delays):
            yield replace(best, delays=wanted)

    def _solve_with_delays(self, proposal: Solution, core: Core) -> None:
        """Reschedule the core under a proposal's delays, with any duties that they upset."""
        model, policy, settings = self.model, self.policy, self.settings
        problem, delays = model.tables.problem, proposal.delays
        upset = _upset(model, policy, proposal)
        moved = {name: problem.timetable[name].delayed(minutes) for name, minutes in delays.items()}
        tables = Tables(replace(problem, changes={**problem.changes, **moved}))
        later = Covering(model.pricer.for_tables(tables, model.pricer.robust), model.statistics)
        order = np.array([model.tables.task_number[task.id] for task in tables.tasks], np.int64)
        later.duals, best = model.duals[order], Incumbent(later)
        around = Schedule.of(tables, replace(proposal, stranded=proposal.stranded | upset))
        best.update(around)
        duties = np.union1d(core.duties, np.flatnonzero([d.id in upset for d in problem.duties]))
        wider = Core.of(around, duties, core.usable[order])
        try:
            Exploration(later, best, around, wider).relax().descend()
        finally:
            solution = replace(best.solution(), delays=delays)
            # A shorter delay can spoil a recovery, which only the checker sees.
            for version in (_trimmed(problem, solution, settings.delays), solution):
                if (verdict := check(problem, version, policy, settings.unrecoverable)).legal:
                    self.incumbent.update_retimed(version, verdict.cost)
                    break


def _wanted_delays(tables: CopyTables, shares: Floats, present: Delays) -> dict[str, int]:
    """For each task, the longest delay that the relaxation wants for at least half."""
    delays: dict[str, int] = {}
    total: dict[str, float] = defaultdict(float)
    for number in np.flatnonzero(shares > 0)[::-1]:
        name, delay, _ = tables.copies[number]
        total[name] += shares[number]
        if delay and total[name] >= 0.5:
            delays.setdefault(name, delay)
    kept = {name: delay for name, delay in present.items() if name not in tables.choices}
    return carried_on(tables.whole, kept | delays, tables.choices)


def _links(schedule: Schedule) -> dict[str, list[str]]:
    """For each task, those that its driver and riders go on to without a taxi."""
    tasks, numbers = schedule.tables.tasks, schedule.columns.tasks
    no_taxi = schedule.columns.hops["taxi"][1:] == NO_TAXI
    links = defaultdict(list)
    for hop in np.flatnonzero((numbers[:-1] >= 0) & (numbers[1:] >= 0) & no_taxi).tolist():
        links[tasks[numbers[hop]].id].append(tasks[numbers[hop + 1]].id)
    return links

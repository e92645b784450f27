"""With the delays decided, rescheduling is an ordinary problem on a later timetable."""

from dataclasses import replace

import numpy as np

from rescheduler.checker.completion import Situation
from rescheduler.checker.schedule import check
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import reschedule
from rescheduler.methods.search import Search
from rescheduler.model import Problem, Solution, TaxiTrip
from rescheduler.retiming.stock import passed_on
from rescheduler.schedule import Schedule

_NOT_THE_DUTY = ("cover", "cancelled_ride", "min_turn")


def settle(search: Search, proposal: Solution, core: Core) -> None:
    """Reschedule the core under a proposal's delays, with any duties that they upset."""
    problem, delays = search.tables.problem, proposal.delays
    violations = check(problem, proposal, search.policy).violations
    upset = {v.duty for v in violations if v.duty and v.rule not in _NOT_THE_DUTY}
    moved = {name: problem.timetable[name].delayed(minutes) for name, minutes in delays.items()}
    later = replace(problem, changes={**problem.changes, **moved})
    inner = Search(
        later, search.policy, search.settings, search.watch, guarded=search.bench.guarded
    )
    order = np.array([search.tables.task_number[task.id] for task in inner.tables.tasks], np.int64)
    inner.multipliers = search.multipliers[order]
    around = Schedule.of(inner.tables, replace(proposal, stranded=proposal.stranded | upset))
    duties = np.union1d(core.duties, np.flatnonzero([d.id in upset for d in problem.duties]))
    inner.offer(around)
    try:
        reschedule(inner, around, Core.of(around, duties, core.usable[order]))
    finally:
        search.counts.update(inner.counts)
        _offer(search, inner, proposal)


def _offer(search: Search, inner: Search, proposal: Solution) -> None:
    solution = replace(inner.best.solution(), delays=proposal.delays)
    trimmed = _trimmed(search, solution)
    # A shorter delay can spoil a recovery, which only the checker sees.
    if not search.offer_retimed(trimmed) and trimmed != solution:
        search.offer_retimed(solution)


def _trimmed(search: Search, solution: Solution) -> Solution:
    """With each delay as short as the drivers, the riders and the stock allow."""
    problem = search.tables.problem
    delays = {
        name: late for name, late in solution.delays.items() if name not in solution.cancelled
    }
    for name in sorted(delays, key=lambda name: (problem.timetable[name].departs, name)):
        shorter = (step for step in search.settings.delays if step < delays[name])
        trials = (replace(solution, delays=delays | {name: step}) for step in shorter)
        if fitting := next((trial for trial in trials if _fits(problem, trial, name)), None):
            delays = dict(fitting.delays)
    return replace(solution, delays={name: delays[name] for name in sorted(delays) if delays[name]})


def _fits(problem: Problem, solution: Solution, name: str) -> bool:
    delays = solution.delays
    earlier = (task for task in delays if problem.timetable[task].next == name)
    if any(passed_on(problem, task, delays[task]) > delays[name] for task in earlier):
        return False
    situation = Situation.of(problem, delays)
    for duty in problem.duties:
        legs = solution.completion(problem, duty)
        aboard = any(not isinstance(leg, TaxiTrip) and leg.task == name for leg in legs)
        if aboard and any(situation.violations(duty, legs)):
            return False
    return True

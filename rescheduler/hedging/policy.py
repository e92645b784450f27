"""Choosing among candidate schedules by really solving their second stages."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from rescheduler.hedging.two_stage import hedged_schedules
from rescheduler.methods.core import initial_duties
from rescheduler.methods.search import Search
from rescheduler.model import PolicyName, Problem, Scenario, Solution
from rescheduler.schedule import Schedule
from rescheduler.stages import second_stage

SECOND_STAGES = 12
"""The solves for the hedged candidates, over all scenarios."""


def hedge(search: Search, method: Callable[[Search], None], start: Solution | None) -> None:
    """Replace the method's cheapest schedule by the one of least expected cost."""
    problem = search.tables.problem
    weighted = problem.outlook.weighted if problem.outlook else ()
    if not (scenarios := [scenario for scenario in weighted if scenario.changes]):
        return
    # The bounds are for the first stage's cost, which is not what this policy minimises.
    search.lower_bound = search.core_bound = None

    def solved(problem: Problem, policy: PolicyName) -> Schedule:
        other = Search(problem, policy, search.settings, search.watch)
        method(other)
        return other.best

    to_beat, tried = np.inf, list[Solution]()
    for name, solution in _candidates(search, scenarios, solved(problem, "wqr"), start):
        if solution in tried:
            continue
        tried.append(solution)
        schedule = Schedule.of(search.tables, solution)
        cost = schedule.cost
        for scenario in scenarios:
            if cost < to_beat:
                recovery = solved(second_stage(problem, solution, scenario), "es")
                cost += (scenario.probability or 0) * _true_cost(recovery)
        if cost < to_beat:
            search.best, to_beat = schedule, cost
            search.statistics |= {"expected_cost": cost, "candidate": name}


def _candidates(
    search: Search, scenarios: Sequence[Scenario], robust: Schedule, start: Solution | None
) -> Iterator[tuple[str, Solution]]:
    cheapest = search.best
    yield "es", cheapest.solution()
    if start:
        yield "start", start
    yield "wqr", robust.solution()
    changed = np.flatnonzero((cheapest.columns.costs > 0) | (robust.columns.costs > 0))
    duties = np.union1d(initial_duties(search), changed)
    if len(duties):
        seeds = cheapest.columns[duties] + robust.columns[duties]
        hedged = hedged_schedules(search, cheapest, scenarios, duties, seeds)
        count = max(2, SECOND_STAGES // len(scenarios))
        yield from ((f"hedged {n}", one) for n, one in enumerate(islice(hedged, count), 1))


def _true_cost(schedule: Schedule) -> float:
    """Second drivers who ride instead may make a schedule cheaper than its columns."""
    return Schedule.of(schedule.tables, schedule.solution()).cost

"""An integer program that chooses the shifts which would have saved most on the training days.

Each training day is simulated three times: without reserves, with the even spread, and with
every candidate on offer. A saving is shared equally by the jobs that brought it, and a roster
earns the shares of the jobs that it can do. See ``docs/how-to/reserves.md``.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import coo_array

from rescheduler import Duty, Legs, TaxiTrip
from rescheduler.common.duty_rules import DutyRuleChecker
from scenarios import Day
from sim.model.dispatcher import Stage
from sim.reserves.rosters import Roster, candidate_shifts, even_spread, named, on_offer, shift_order

Job: TypeAlias = list[int]
"""One reserve's legs, as the numbers of the shifts that may work them. Its own shift is first."""


def jobs_of(stages: Sequence[Stage], roster: Roster, shifts: Sequence[Duty]) -> list[Job]:
    """A job for each reserve of the roster who ended the day with legs."""
    jobs = []
    for reserve, legs, (problem, result, _) in work_of(stages, roster):
        own = shifts.index(replace(reserve, id=""))
        able = _able(DutyRuleChecker.of(problem, result.solution.delays), legs, shifts[own], shifts)
        jobs.append([own, *(number for number in able if number != own)])
    return jobs


def work_of(stages: Sequence[Stage], roster: Roster) -> Iterator[tuple[Duty, Legs, Stage]]:
    """Each such reserve, with those legs and the last stage that the reserve took part in."""
    names = {duty.id for duty in roster}
    # A driver who is stranded takes no part in later stages.
    last = {d.id: (d, stage) for stage in stages for d in stage.problem.duties if d.id in names}
    for reserve in (reserve for reserve in roster if reserve.id in last):
        duty, stage = last[reserve.id]
        problem, solution = stage.problem, stage.result.solution
        if legs := problem.fixed_legs(duty) + solution.completion(problem, duty):
            yield reserve, legs, stage


def _able(
    situation: DutyRuleChecker, legs: Legs, own: Duty, shifts: Sequence[Duty]
) -> Iterator[int]:
    """The shifts for which these very legs are legal, from the start of the day."""
    running = (situation.timetable.get(leg.task) for leg in legs if not isinstance(leg, TaxiTrip))
    tasks = tuple(filter(None, running))
    alone = replace(situation.problem, now=0, tasks=tasks, duties=(own,), changes={}, outlook=None)
    rules = DutyRuleChecker.of(alone)
    for number, shift in enumerate(shifts):
        if shift.base == own.base and not any(rules.violations(shift, legs)):
            yield number


# Ties go to the even spread, and then to the shift that did the job. Both are in cost units.
_STAYING, _OWN_SHIFT = 0.5, 0.001
# Under a target, a job that spares a cancellation outweighs fifty others.
_ANY_JOB, _CRITICAL_JOB = 400, 20_000


class Observation(NamedTuple):
    """A simulated day under one roster."""

    cost: int
    jobs: list[Job]
    driven: Sequence[list[str]] = ()
    """The tasks that each job drives."""
    cancelled: Sequence[list[str]] = ()
    """Each task cancelled for want of a driver, with what called for its stage and the reason."""


class JobGroup(NamedTuple):
    """Jobs of one run, which need a reserve each, and what they save together."""

    jobs: list[Job]
    saving: int


def groups_of(
    without: Observation, even: Observation, offered: Observation, even_shifts: Sequence[int]
) -> Iterator[JobGroup]:
    """Two accounts of what all candidates save on a day, which count equally.

    The first credits the jobs that the candidates did, as if no other reserve could stand in. The
    second credits the even spread, and then the jobs that it could not do with the rest.
    A loss is the solver's noise, since a reserve may stay idle.
    """
    groups = (
        JobGroup(offered.jobs, without.cost - offered.cost),
        JobGroup(even.jobs, without.cost - even.cost),
        JobGroup(
            _left_over(offered.jobs, even_shifts), min(without.cost, even.cost) - offered.cost
        ),
    )
    return (group for group in groups if group.jobs and group.saving > 0)


def groups_to_cover(offered: Observation, critical: Set[str], absence: float) -> Iterator[JobGroup]:
    """The jobs' values under a target. The ``critical`` tasks were cancelled under some roster.

    A second reserve who could do such a job counts by the chance of the first one's ``absence``.
    """
    needed = [
        job for job, own in zip(offered.jobs, offered.driven, strict=True) if critical & {*own}
    ]
    values = (_ANY_JOB, _CRITICAL_JOB, round(_CRITICAL_JOB * absence))
    for jobs, value in zip((offered.jobs, needed, 2 * needed), values, strict=True):
        yield from [JobGroup(jobs, value * len(jobs))] * bool(jobs and value)


def _left_over(jobs: list[Job], shifts: Sequence[int]) -> list[Job]:
    """The jobs that a largest matching with these shifts leaves undone."""
    able = np.array([np.isin(shifts, job) for job in jobs], bool).reshape(len(jobs), len(shifts))
    rows, columns = linear_sum_assignment(able, maximize=True)
    done = set(rows[able[rows, columns]])
    return [job for number, job in enumerate(jobs) if number not in done]


def best_shifts(groups: Sequence[JobGroup], even_shifts: Sequence[int]) -> list[int]:
    """As many shifts as the even spread has, of the greatest value. One may be chosen repeatedly.

    The variables count the reserves on each shift, then those of them that stay where the even
    spread has them, and then say which shift does which job.
    """
    shifts = sorted({*even_shifts, *(n for group in groups for job in group.jobs for n in job)})
    column, size = {shift: place for place, shift in enumerate(shifts)}, len(shifts)
    values = [0.0] * size + [_STAYING] * size
    upper = [len(even_shifts)] * size + [even_shifts.count(shift) for shift in shifts]
    rows: list[tuple[dict[int, int], int]] = [({size + n: 1, n: -1}, 0) for n in range(size)]
    for jobs, saving in groups:
        work: dict[int, dict[int, int]] = defaultdict(dict)
        for job in jobs:
            doers = range(len(values), len(values) + len(job))
            values += [saving / len(jobs) + _OWN_SHIFT * (shift == job[0]) for shift in job]
            upper += [1] * len(job)
            rows.append((dict.fromkeys(doers, 1), 1))
            for shift, doer in zip(job, doers, strict=True):
                work[shift][doer] = 1
        rows += [(own | {column[shift]: -1}, 0) for shift, own in work.items()]
    is_count = np.arange(len(values)) < size
    total = LinearConstraint(is_count, len(even_shifts), len(even_shifts))
    found = milp(
        -np.array(values),
        integrality=is_count,
        bounds=Bounds(0, upper),
        constraints=[_at_most(rows, len(values)), total],
        options={"mip_rel_gap": 0},
    )
    return [shift for shift in shifts for _ in range(round(found.x[column[shift]]))]


def _at_most(rows: Sequence[tuple[dict[int, int], int]], variables: int) -> LinearConstraint:
    entries = [(row, *entry) for row, (terms, _) in enumerate(rows) for entry in terms.items()]
    row, variable, factor = np.array(entries, np.int32).T
    matrix = coo_array((factor, (row, variable)), shape=(len(rows), variables))
    return LinearConstraint(matrix, ub=[limit for _, limit in rows])


class Candidates:
    """The shifts that a roster is chosen from, with an even spread of so many among them."""

    def __init__(self, day: Day, reserves: int) -> None:
        self.day, self.even = day, even_spread(day, reserves)
        self.shifts = sorted(candidate_shifts(day).union(self.even), key=shift_order)
        others = (shift for shift in on_offer(self.shifts) if shift not in self.even)
        self.offer = named([*self.even, *others], day)

    def best(self, groups: Sequence[JobGroup], count: int) -> Roster:
        numbers = {shift: number for number, shift in enumerate(self.shifts)}
        start = [numbers.setdefault(shift, len(numbers)) for shift in even_spread(self.day, count)]
        shifts = list(numbers)
        return named((shifts[n] for n in best_shifts(groups, start)), self.day) if count else ()

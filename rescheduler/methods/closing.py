"""Proving a small problem's optimum.

A schedule costs the Lagrangian bound plus at least the excess of each of its columns. So one that
is within a margin of the bound uses only columns whose excess is within that margin.
"""

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats
from rescheduler.master.integer import IntegerProgram
from rescheduler.methods.search import Search
from rescheduler.pricing.graph import build_graph
from rescheduler.pricing.kernel import TooManyLabelsError
from rescheduler.pricing.listing import list_completions
from rescheduler.pricing.workspace import Offer

MOST_TASKS, MOST_COLUMNS, WORK = 500, 50_000, 10.0
"""What counts as small, and the deterministic time for each integer program."""


def close_gap(search: Search, multipliers: Floats) -> None:
    """Widen the margin until the best schedule is proven optimal, or the work gets too much."""
    tables, duties = search.tables, np.arange(len(search.tables.drivers))
    if search.is_optimal or len(tables.tasks) > MOST_TASKS:
        return
    everything = np.ones(len(tables.tasks), np.bool_)
    unpriced = search.unpriced_columns(duties)
    least = unpriced.least(multipliers, duties)
    best = search.pricer(duties, everything, ~everything)(multipliers, duties, least)
    least = np.minimum(least, best.least(multipliers, duties))
    bound, margin = multipliers.sum() + least.sum(), search.unit
    graph, offer = build_graph(tables, duties, everything), Offer(multipliers, ~everything)
    while not search.is_optimal:
        margin = min(4 * margin, search.best.cost - bound)
        try:
            listed = list_completions(search.bench, graph, offer, duties, least + margin + 0.01)
        except TooManyLabelsError:
            return
        cost = _optimum(search, unpriced + _in_both_roles(search, listed.distinct()))
        if cost is None:
            return
        search.prove(min(cost, bound + margin))
        if cost <= bound + margin + 0.01:
            return


def _optimum(search: Search, columns: Columns) -> float | None:
    """The cost of the best legal choice among the columns, if that can be proven."""
    if len(columns) > MOST_COLUMNS:
        return None
    everything, cancel_costs = np.ones_like(search.contested), search.tables.cancel_costs
    program = IntegerProgram(search.best.columns, columns, everything, cancel_costs)
    program.forbid_rides_on_cancelled_tasks()
    program.forbid_second_drivers(search.contested)
    choice = program.solve(WORK, lambda: search.watch.due)
    schedule = search.best.with_columns(choice.columns)
    search.offer(schedule)
    search.watch.checkpoint()
    return schedule.cost if choice.proven else None


def _in_both_roles(search: Search, columns: Columns) -> Columns:
    """Add the other role wherever driving is not simply as good as riding.

    That is where the duty was planned to ride, or where two were planned to drive.
    """
    tables, plan = search.tables, search.tables.plan
    riders = plan.duties[plan.owners[plan.rides]]
    seats = {*zip(riders.tolist(), plan.tasks[plan.rides].tolist(), strict=True)}
    for task in np.flatnonzero(search.contested).tolist():
        seats.update((duty, task) for duty in range(len(plan)))
    for duty, task in sorted(seats):
        if len(columns) <= MOST_COLUMNS and _may_drive(search, duty, task):
            holding = columns.touching(np.arange(len(tables.tasks)) == task)
            columns += _switched(search, columns[holding & (columns.duties == duty)], duty, task)
    return columns


def _may_drive(search: Search, duty: int, task: int) -> bool:
    licences = search.tables.licences
    guarded = search.bench.guarded[duty]
    required = licences.lasting_requirements if guarded else licences.requirements
    return bool(licences.allowed[licences.holdings[duty], required[task]])


def _switched(search: Search, columns: Columns, duty: int, task: int) -> Columns:
    plan, held = search.tables.plan.hops_of(duty), columns.tasks == task
    planned_roles = plan["drives"][plan["task"] == task]
    hops, drove = columns.hops.copy(), columns.drives[held]
    hops["drives"][held] = ~drove
    news = np.isin(drove, planned_roles).astype(int) - np.isin(~drove, planned_roles)
    costs = columns.costs + news * search.tables.problem.costs.new_task
    return Columns(columns.duties, costs, columns.lengths, hops)

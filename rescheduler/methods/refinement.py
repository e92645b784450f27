"""Mending a dive: undo the choices around its worst ones, and choose there again."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Floats, Ints
from rescheduler.master.integer import IntegerProgram
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import Relaxation, reschedule
from rescheduler.methods.pool import excess, most_promising
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule

REGION = 30
"""The duties that are chosen afresh together."""
RIVALS = 20
"""The columns for each duty that show with whom it could swap."""
POLISH_REGION, POLISH_COLUMNS, POLISH_WORK = 60, 400, 0.1


def refine(search: Search, relaxation: Relaxation, patience: int, gap: float) -> None:
    """Explore regions until the cost is within the gap of the bound, or so many in a row fail."""
    failures = 0
    for core in islice(_regions(search, relaxation, gap, REGION), 4 * patience):
        before = search.best.cost
        reschedule(search, search.best, core)
        search.counts["regions"] += 1
        failures = 0 if search.best.cost < before * (1 - gap / 10) else failures + 1
        if failures == patience:
            return


def polish(search: Search, relaxation: Relaxation, gap: float) -> None:
    """Let an integer solver choose among the columns of one region."""
    for core in islice(_regions(search, relaxation, gap, POLISH_REGION), 1):
        pooled = most_promising(search.pool.of(core.duties), relaxation.multipliers, POLISH_COLUMNS)
        own, cancel_costs = search.best.columns[core.duties], search.tables.cancel_costs
        program = IntegerProgram(own, pooled, core.tasks, cancel_costs)
        choice = program.solve(POLISH_WORK, lambda: search.watch.due)
        search.offer(search.best.with_columns(choice.columns))
        search.watch.checkpoint()


def _regions(search: Search, relaxation: Relaxation, gap: float, size: int) -> Iterator[Core]:
    random = np.random.default_rng(0)
    if search.best.cost - relaxation.bound < max(1, gap * search.best.cost):
        return
    duties, multipliers = relaxation.duties, relaxation.multipliers
    rivals = most_promising(search.pool.of(duties), multipliers, RIVALS * len(duties))
    while search.best.cost - relaxation.bound >= max(1, gap * search.best.cost):
        columns = search.best.columns[duties] + rivals
        excesses = excess(columns, multipliers)
        appeal = np.exp(-excesses / search.unit)
        waste = _waste(search.best, columns, excesses, multipliers, duties) / (2 * search.unit)
        region = _grow(search.best, columns, appeal, waste, duties, size, random)
        liked = columns[np.isin(columns.duties, region) & (appeal > 0.3)]
        yield Core.of(search.best, region, liked.held(len(multipliers)))


def _waste(
    schedule: Schedule, columns: Columns, excesses: Floats, multipliers: Floats, duties: Ints
) -> Floats:
    """Each duty's part in the gap between the schedule and the bound.

    The first columns are the duties' own. An uncovered task counts for all who could drive it.
    """
    tasks, owners = columns.tasks[columns.drives], columns.owners[columns.drives]
    drivers, own = schedule.drivers[tasks], owners < len(duties)
    doubled = np.where(own, multipliers[tasks] * (1 - 1 / np.maximum(drivers, 1)), 0)
    loss = (schedule.tables.cancel_costs - multipliers) / np.maximum(
        1, np.bincount(tasks, minlength=len(multipliers))
    )
    parts = np.where(drivers == 0, loss[tasks], doubled)
    waste = np.bincount(columns.duties[owners], parts, len(schedule.columns)).astype(np.float64)
    waste[duties] += excesses[: len(duties)] + 1e-3
    return waste


def _grow(
    schedule: Schedule,
    columns: Columns,
    appeal: Floats,
    waste: Floats,
    duties: Ints,
    size: int,
    random: np.random.Generator,
) -> Ints:
    """From a wasteful duty on, draw those who would like to swap tasks with the ones drawn."""
    driver, own = np.full(len(schedule.drivers), NONE), columns[np.arange(len(duties))]
    driver[own.tasks[own.drives]] = own.duties[own.owners[own.drives]]
    owners = columns.owners[columns.drives]
    takers, givers = columns.duties[owners], driver[columns.tasks[columns.drives]]
    swaps = (givers != NONE) & (givers != takers)
    one, other = np.append(takers[swaps], givers[swaps]), np.append(givers[swaps], takers[swaps])
    strengths = np.tile(appeal[owners[swaps]], 2)

    pull, chosen = np.zeros(len(waste)), np.zeros(len(waste), np.bool_)
    for _ in range(min(size, len(duties))):
        odds = np.where(chosen, 0, pull * (1 + waste) + 1e-9 * waste)
        duty = random.choice(len(odds), p=odds / odds.sum())
        chosen[duty] = True
        pull += np.bincount(other[one == duty], strengths[one == duty], len(pull))
    return np.flatnonzero(chosen)

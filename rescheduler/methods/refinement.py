"""Mending a dive: undo the choices around its worst ones, and choose there again."""

from collections.abc import Iterator
from itertools import islice

from rescheduler.master.integer import IntegerProgram
from rescheduler.master.pool import most_promising
from rescheduler.master.regions import Regions
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import Relaxation, reschedule
from rescheduler.methods.search import Search

REGION = 30
"""The duties that are chosen afresh together."""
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
        search.offer_columns(choice.columns)
        search.watch.checkpoint()


def _regions(search: Search, relaxation: Relaxation, gap: float, size: int) -> Iterator[Core]:
    duties, regions = relaxation.duties, None
    while search.best.cost - relaxation.bound >= max(1, gap * search.best.cost):
        regions = regions or Regions(search.pool.of(duties), relaxation.multipliers, search.unit)
        losses = search.tables.cancel_costs * Core.of(search.best, duties).tasks
        region, liked = regions.draw(search.best.columns[duties], losses, size)
        yield Core.of(search.best, region, liked.held(len(losses)))

"""Column generation with dynamic duty selection (thesis 3.3 to 3.5)."""

import numpy as np

from rescheduler.methods.core import initial_duties
from rescheduler.methods.exploration import reschedule
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.methods.search import Search


def cgdds(search: Search) -> None:
    """Explore the initial core, and then a neighbourhood of each task that is left uncovered."""
    duties = initial_duties(search)
    search.statistics["core_duties"] = len(duties)
    reschedule(search, search.start, duties, initial=True)
    search.core_cost = search.best.cost
    search.statistics["uncovered_after_core"] = int(search.best.uncovered.sum())
    if search.settings.r:
        explore_neighbourhoods(search)


def explore_neighbourhoods(search: Search) -> None:
    tried = np.zeros(len(search.tables.tasks), np.bool_)
    while len(waiting := np.flatnonzero(search.best.uncovered & ~tried)):
        task = waiting[0]
        tried[task] = True
        duties = neighbourhood(search.best, task, search.settings.r, search.settings.s)
        reschedule(search, search.best, duties)
        search.counts["neighbourhoods"] += 1

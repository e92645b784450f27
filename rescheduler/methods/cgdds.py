"""Column generation with dynamic duty selection (thesis 3.3 to 3.5)."""

import numpy as np

from rescheduler.methods.core import Core, initial_duties
from rescheduler.methods.exploration import Explorer, reschedule
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.methods.refinement import polish, refine
from rescheduler.methods.search import Search

GOOD_ENOUGH = 0.01
"""The gap to the core's bound that is not worth more work."""
PATIENCE = 2
"""The regions in a row that may be explored in vain, at a gap just above that."""
TOGETHER = 8
"""The uncovered tasks that share a wide neighbourhood."""


def cgdds(search: Search) -> None:
    """Explore the initial core, and then a neighbourhood of each task that is left uncovered."""
    duties = initial_duties(search)
    search.statistics["core_duties"] = len(duties)
    if len(duties):
        core = Core.of(search.start, duties)
        relaxation = reschedule(search, search.start, core, search.prove_for_core)
        far_off = search.best.cost > (1 + 3 * GOOD_ENOUGH) * relaxation.bound
        refine(search, relaxation, PATIENCE * (3 if far_off else 1), GOOD_ENOUGH)
        polish(search, relaxation, GOOD_ENOUGH / 2)
    else:
        search.prove_for_core(search.best.cost)
    search.core_cost = search.best.cost
    search.statistics["uncovered_after_core"] = int(search.best.uncovered.sum())
    if search.settings.r:
        explore_neighbourhoods(search)
    bring_home(search)


def explore_neighbourhoods(search: Search) -> None:
    """One task at a time. Those that are left go together, with r and s doubled and any ride."""
    r, s = search.settings.r, search.settings.s
    for width, together in ((1, 1), (2, TOGETHER)):
        tried = np.zeros(len(search.tables.tasks), np.bool_)
        while len(tasks := np.flatnonzero(search.best.uncovered & ~tried)[:together]):
            tried[tasks] = True
            near = [neighbourhood(search.best, task, width * r, width * s) for task in tasks]
            duties = np.unique(np.concatenate([*near, search.tables.reserves]))
            if len(duties):
                reschedule(search, search.best, Core.of(search.best, duties, rides=width > 1))
                search.counts["neighbourhoods"] += 1


def bring_home(search: Search, explorer: Explorer | None = None) -> None:
    """Offer the stranded drivers every train that runs, where the cores offered only their own."""
    stranded = np.flatnonzero(search.best.columns.stranded)
    if len(stranded):
        core = Core.of(search.best, stranded, ~search.best.uncovered)
        reschedule(search, search.best, core, explorer=explorer)

"""Column generation over all duties and tasks, with a bound for the whole problem."""

import numpy as np

from rescheduler.compiled import Floats
from rescheduler.methods.cgdds import cgdds
from rescheduler.methods.closing import close_gap
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import Exploration, reschedule
from rescheduler.methods.pool import excess
from rescheduler.methods.refinement import polish, refine
from rescheduler.methods.search import Search

GOOD_ENOUGH = 0.002
PATIENCE = 25


def full(search: Search) -> None:
    cgdds(search)
    everyone = np.arange(len(search.tables.drivers))
    if not len(everyone) or not search.best.cost:
        search.prove(search.best.cost)
        return
    # What a task was worth within the core says little once all duties can bid for it.
    search.multipliers = np.minimum(search.multipliers, search.unit)
    whole = Core.of(search.best, everyone)
    exploration = Exploration(search, search.best, whole, ~whole.tasks)
    relaxation = exploration.relax(on_bound=search.prove)
    exploration.fill_pool()
    if not search.is_optimal and len((core := _involved(search, relaxation.multipliers)).duties):
        reschedule(search, search.best, core)
    refine(search, relaxation, PATIENCE, GOOD_ENOUGH)
    polish(search, relaxation, GOOD_ENOUGH)
    close_gap(search, relaxation.multipliers)


def _involved(search: Search, multipliers: Floats) -> Core:
    """The duties that have changed, or that the multipliers tempt to, with their rides."""
    columns = search.pool.of(np.arange(len(search.tables.drivers)))
    tempting = columns[(excess(columns, multipliers) < search.unit / 2) & (columns.costs > 0)]
    duties = np.union1d(tempting.duties, np.flatnonzero(search.best.columns.costs > 0))
    return Core.of(search.best, duties, tempting.held(len(multipliers)))

"""Column generation over all duties and tasks, with a bound for the whole problem."""

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.master.dive import PRECISION, Dive
from rescheduler.master.lagrangian import Master
from rescheduler.master.pool import excess
from rescheduler.methods.cgdds import cgdds
from rescheduler.methods.closing import close_gap
from rescheduler.methods.core import Core
from rescheduler.methods.exploration import WARM_COLUMNS, Relaxation, reschedule
from rescheduler.methods.refinement import polish, refine
from rescheduler.methods.search import Search

GOOD_ENOUGH = 0.002
PATIENCE = 25
PASSES, ROUNDS_BETWEEN = 40, 8


def full(search: Search) -> None:
    """Start from the CGDDS schedule, bound the whole problem, and improve where it shows room."""
    cgdds(search)
    if not len(search.tables.drivers) or not search.best.cost:
        search.prove(search.best.cost)
        return
    relaxation = _relax_everything(search)
    if not search.is_optimal and len((core := _involved(search, relaxation.multipliers)).duties):
        reschedule(search, search.best, core)
    refine(search, relaxation, PATIENCE, GOOD_ENOUGH)
    polish(search, relaxation, GOOD_ENOUGH)
    close_gap(search, relaxation.multipliers)


def _relax_everything(search: Search) -> Relaxation:
    """Most duties never price to anything, so only the passes that prove a bound ask them all."""
    everyone, tasks = np.arange(len(search.tables.drivers)), np.ones_like(search.best.uncovered)
    pricer, awake = search.pricer(everyone, tasks, ~tasks), np.zeros(len(everyone), np.bool_)

    def price_awake(multipliers: Floats, duties: Ints, limits: Floats) -> Columns:
        return pricer(multipliers, duties[awake[duties]], limits[awake[duties]])

    # What a task was worth within the core says little once all duties can bid for it.
    search.multipliers = np.minimum(search.multipliers, search.unit)
    columns = search.best.columns + search.unpriced_columns(everyone)
    columns += search.warm_columns(everyone, tasks, WARM_COLUMNS)
    master = Master(columns, tasks, search.tables.cancel_costs, search.multipliers, search.unit)
    dive = Dive(master, price_awake, search.best.cost, search.offer_columns)
    best = Relaxation(everyone, master.centre, -np.inf)
    for _ in range(PASSES):
        master.optimise()
        master.bound = -np.inf  # It held only while the others slept.
        awake[master.generate(pricer).duties] = True
        search.prove(master.bound)
        if master.bound > best.bound:
            best = Relaxation(everyone, master.centre, master.bound)
        if master.converged(PRECISION) or search.is_optimal:
            break
        dive.relax(rounds=ROUNDS_BETWEEN)
    search.multipliers = best.multipliers.copy()
    search.pool.add(master.all_columns())
    return best


def _involved(search: Search, multipliers: Floats) -> Core:
    """The duties that have changed, or that the multipliers tempt to, with the trains they want."""
    columns = search.pool.of(np.arange(len(search.tables.drivers)))
    tempting = columns[(excess(columns, multipliers) < search.unit / 2) & (columns.costs > 0)]
    duties = np.union1d(tempting.duties, np.flatnonzero(search.best.columns.costs > 0))
    return Core.of(search.best, duties, tempting.held(len(multipliers)))

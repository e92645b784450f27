"""Column generation with dynamic duty selection (thesis 3.3 to 3.5)."""

from dataclasses import replace

import numpy as np

from rescheduler.common.compiled import Ints
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.exploration import Exploration, Strategy, bring_home
from rescheduler.methods.improvement import choose_from_pool, search_neighbourhoods, select_duties
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.methods.params import CgddsParams, SelectionParams
from rescheduler.settings import Settings

_PARAMS = CgddsParams()
STRATEGY = Strategy(_PARAMS.dive, most_repeated=_PARAMS.most_repeated)


def cgdds(model: Covering, incumbent: Incumbent, settings: Settings) -> None:
    """Explore the initial core, and then a neighbourhood of each task that is left uncovered."""
    by_duals, duties = settings.selection == "duals", initial_duties(model.tables, settings.core)
    model.statistics.core_duties, bound = len(duties), float(incumbent.cost)
    first = None
    if len(duties):
        first = _explore_initial_core(model, incumbent, duties, by_duals)
        bound = first.bound
    else:
        incumbent.prove_for_core(incumbent.cost)
    if not model.statistics.entered_duties:
        incumbent.core_cost = incumbent.cost
    model.statistics.uncovered_after_core = int(incumbent.schedule.uncovered.sum())
    if settings.r:
        _cover_remaining_tasks(model, incumbent, settings, by_duals)
    bring_home(model, incumbent)
    if by_duals and incumbent.cost > (1 + _PARAMS.far_off) * bound:
        restart(model, incumbent)
    if by_duals and first:
        _persist(first)


def _explore_initial_core(
    model: Covering, incumbent: Incumbent, duties: Ints, by_duals: bool
) -> Exploration:
    """Relax the core, dive and improve. Gives the last relaxation."""
    core = Core.of(model.start, duties, rides=by_duals)
    relaxed = Exploration(model, incumbent, model.start, core, STRATEGY)
    relaxed.relax(incumbent.prove_for_core)
    incumbent.core_cost = incumbent.cost
    if by_duals:
        relaxed = select_duties(relaxed, _PARAMS.selection)
    relaxed.descend()
    search_neighbourhoods(relaxed, _PARAMS.lns)
    choose_from_pool(relaxed, _PARAMS.mip, _PARAMS.lns.gap)
    return relaxed


def _cover_remaining_tasks(
    model: Covering, incumbent: Incumbent, settings: Settings, by_duals: bool
) -> None:
    """The thesis's neighbourhood of each task in turn, and then wider ones of several tasks.

    After selection by the duals, only the wider ones hold anything new.
    """
    for width, together in ((1, 1), (2, _PARAMS.together))[by_duals:]:
        tried = np.zeros(len(model.tables.tasks), np.bool_)
        while len(tasks := np.flatnonzero(incumbent.schedule.uncovered & ~tried)[:together]):
            tried[tasks], best = True, incumbent.schedule
            near = [neighbourhood(best, t, width * settings.r, width * settings.s) for t in tasks]
            if len(duties := np.unique(np.concatenate([*near, model.tables.reserves]))):
                core = Core.of(best, duties, rides=width > 1)
                relaxed = Exploration(model, incumbent, best, core, STRATEGY).relax()
                select_duties(relaxed, replace(_PARAMS.selection, passes=by_duals)).descend()
                model.statistics.neighbourhoods += 1


def _persist(first: Exploration) -> None:
    """Search on where drivers are short, which a cancelled task or a lack of reserves shows."""
    model, incumbent = first.model, first.incumbent
    short, far_off = not has_spare_reserve(incumbent.schedule), (1 + _PARAMS.far_off) * first.bound
    # The duals of a relaxation that has not settled would draw the wrong neighbourhoods.
    for lns in _PARAMS.persistent_lns if first.root.value <= far_off else ():
        if incumbent.cost > far_off and (short or incumbent.schedule.uncovered.any()):
            search_neighbourhoods(first, lns)
    # The bound holds only for the selected duties, so it does not show that one was overlooked.
    matters = model.tables.problem.costs.changed_duty > _PARAMS.far_off * incumbent.cost
    if short and matters and len(first.core.duties) < len(model.tables.drivers):
        restart(model, incumbent, STRATEGY, _PARAMS.persistent_selection)


def has_spare_reserve(schedule: Schedule) -> bool:
    reserves = schedule.columns[schedule.tables.reserves]
    return len(np.unique(reserves.owners[reserves.drives])) < len(reserves)


def restart(
    model: Covering,
    incumbent: Incumbent,
    strategy: Strategy = STRATEGY,
    selection: SelectionParams = _PARAMS.selection,
) -> Exploration | None:
    """Explore again from the changed duties, with the cancelled tasks staying cancelled.

    A relaxation that covers a task which no schedule can cover misleads the dive everywhere.
    """
    best = incumbent.schedule
    if not len(best.changed):
        return None
    core = Core.of(best, best.changed, rides=True).without(best.uncovered)
    relaxed = Exploration(model, incumbent, best, core, strategy).relax()
    relaxed = select_duties(relaxed, selection)
    relaxed.descend()
    search_neighbourhoods(relaxed, _PARAMS.lns)
    return relaxed

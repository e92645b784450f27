"""Improving on a dive: duty selection by the duals, neighbourhood search and an integer program."""

import numpy as np

from rescheduler.colgen.columns import Columns, most_promising
from rescheduler.colgen.heuristics import Neighbourhoods
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.colgen.params import MipParams
from rescheduler.common.compiled import Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.methods.exploration import Exploration, reschedule
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.params import LnsParams, SelectionParams


def select_duties(relaxed: Exploration, params: SelectionParams) -> Exploration:
    """Price the duties outside the core and relax it with the best, until that gains little.

    A task outside the core has no dual. It is taken to be worth what it costs another to drive.
    """
    model = relaxed.model
    for _ in range(params.passes):
        around = relaxed.best
        outside = np.setdiff1d(around.columns.duties, relaxed.core.duties)
        duals = np.where(relaxed.core.tasks, relaxed.duals, model.unit)
        present = around.columns.reduced_costs(duals) - params.least_gain * model.unit
        found = model.price_anywhere(duals, outside, present[outside])
        if not len(entering := entering_duties(found, duals, present, model.unit, params)):
            break
        model.pool.add(found.for_duties(entering))
        model.statistics.entered_duties += len(entering)
        # What a task was worth says little once more duties can take it.
        model.duals = np.minimum(model.duals, params.highest_dual * model.unit)
        core = relaxed.core.with_duties(around, np.union1d(relaxed.core.duties, entering))
        before, relaxed = relaxed.root.value, relaxed.of(core).relax(rounds=params.rounds)
        if relaxed.root.value > (1 - params.tail) * before:
            break
    return relaxed


def entering_duties(
    found: Columns, duals: Floats, limits: Floats, unit: float, params: SelectionParams
) -> Ints:
    """The duties that gain most. Each makes its tasks worth less, or all would want the same."""
    duals, limits, chosen = duals.copy(), limits.copy(), list[int]()
    while len(chosen) < params.entering and len(found):
        gains = limits[found.duties] - found.reduced_costs(duals)
        if gains[best := int(gains.argmax())] <= 0:
            break
        chosen.append(duty := found.duties[best])
        limits[duty], tasks = -np.inf, found.driven_by(best)
        duals[tasks] -= params.discount * np.maximum(0, duals[tasks] - unit)
    return np.array(chosen, np.int64)


def search_neighbourhoods(relaxed: Exploration, params: LnsParams) -> None:
    """Reschedule a few of a core's duties at a time, until the gap is small or too many fail."""
    model, incumbent, duties, failures = relaxed.model, relaxed.incumbent, relaxed.core.duties, 0
    if _within(relaxed, params.gap):
        return
    neighbourhoods = Neighbourhoods(model.pool.of(duties), relaxed.duals, model.unit)
    for _ in range(4 * params.patience):
        best = incumbent.schedule
        penalties = model.tables.cancel_costs * Core.of(best, duties).tasks
        drawn, liked = neighbourhoods.draw(best.columns[duties], penalties, params.size)
        core = Core.of(best, drawn, bool(params.selection) or liked.held(len(penalties)))
        if not relaxed.core.tasks[best.uncovered].any():
            core = core.without(best.uncovered)
        if params.selection:
            part = Exploration(model, incumbent, best, core, relaxed.strategy).relax()
            select_duties(part, params.selection).descend()
        else:
            reschedule(model, incumbent, core)
        model.statistics.regions += 1
        failures = 0 if incumbent.cost < best.cost * (1 - params.gap / 10) else failures + 1
        if failures == params.patience or _within(relaxed, params.gap):
            return


def choose_from_pool(relaxed: Exploration, params: MipParams, gap: float) -> None:
    """A column whose excess is above the gap to the bound is in no cheaper schedule."""
    model, incumbent, duties = relaxed.model, relaxed.incumbent, relaxed.core.duties
    if _within(relaxed, gap):
        return
    best, pooled = incumbent.schedule, model.unpriced_columns(duties) + model.pool.of(duties)
    count = params.columns + len(duties)
    pooled = most_promising(pooled, relaxed.duals, count, best.cost - relaxed.bound)
    choose_among(model, incumbent, pooled, params.work)


def choose_among(model: Covering, incumbent: Incumbent, columns: Columns, work: float) -> None:
    """The best schedule of these columns and the incumbent's that so much work finds."""
    best = incumbent.schedule
    free = np.union1d(columns.duties[columns.costs > 0], best.changed)
    formulation = model.formulation(best, Core.of(best, free, rides=True))
    program = IntegerProgram(formulation, best.columns[free], columns.for_duties(free))
    incumbent.update(best.with_columns(program.solve(work).columns))


def _within(relaxed: Exploration, gap: float) -> bool:
    cost = relaxed.incumbent.cost
    return cost - relaxed.bound < max(1, gap * cost)

"""Column generation over all duties and tasks, with a bound for the whole problem.

Column enumeration and reduced-cost fixing then prove a small problem's optimum.
A schedule costs the Lagrangian bound plus at least the excess of each of its columns. So one that
is within a margin of the bound uses only columns whose excess is within that margin.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import floor

import numpy as np

from rescheduler.colgen.columns import Columns, excess
from rescheduler.colgen.heuristics import Dive
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.colgen.params import MipParams, VolumeParams
from rescheduler.common.compiled import Floats, Ints
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.schedule import as_rides
from rescheduler.methods.cgdds import STRATEGY, cgdds, has_spare_reserve, restart
from rescheduler.methods.chains import covering_chain
from rescheduler.methods.exploration import Exploration, Strategy
from rescheduler.methods.improvement import choose_among, choose_from_pool, search_neighbourhoods
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.params import CgddsParams, FullParams
from rescheduler.pricing.pricer import TooManyLabelsError
from rescheduler.settings import Settings

SMALL = 500
"""The most tasks of a problem whose columns are enumerated."""
_EXACT = MipParams(50_000, 10.0)
_PARAMS = FullParams()
_SCALED = partial(ColumnGeneration.lagrangian, params=VolumeParams(scaled=True))
"""For where drivers are short, so that a few duals must rise far above the others."""


def close_gap(
    incumbent: Incumbent,
    bound: float,
    margin: float,
    within: Callable[[float], Columns],
    best_among: Callable[[Columns, float], float | None],
) -> None:
    """Widen the margin until the incumbent is proven optimal, or the work gets too much.

    ``within`` lists the columns whose excess is within a margin. ``best_among`` offers the best
    legal choice that so much work finds to the incumbent, and gives its cost if that is proven.
    """
    while not incumbent.is_optimal:
        margin = min(4 * margin, incumbent.schedule.cost - bound)
        try:
            columns = within(margin)
        except TooManyLabelsError:
            return
        if len(columns) > _EXACT.columns or (cost := best_among(columns, _EXACT.work)) is None:
            return
        incumbent.prove(min(cost, bound + margin))
        if cost <= bound + margin + 0.01:
            return


def enumerated(model: Covering, incumbent: Incumbent, duals: Floats, limits: Floats) -> Columns:
    """All changed columns below the limits. A task that two were planned to drive is also ridden.

    Elsewhere a second driver rides for free.
    """
    no_rides, duties = np.zeros(len(duals), np.bool_), model.tables.plan.duties
    columns = model.pricer.enumerate(model.network, duals, no_rides, duties, limits).distinct()
    for task in np.flatnonzero(incumbent.contested).tolist():
        if len(columns) <= _EXACT.columns:
            driving = columns[columns.touching(np.arange(len(duals)) == task, columns.drives)]
            columns += as_rides(model.tables, driving, np.flatnonzero(driving.tasks == task))
    return columns


def exact_program(
    model: Covering, incumbent: Incumbent, duties: Ints, columns: Columns
) -> IntegerProgram:
    """The choice among these columns and the incumbent's, for some duties."""
    best = incumbent.schedule
    plain = model.formulation(best, core := Core.of(best, duties, rides=True))
    # A second driver would ride, which is not free for one who was planned to drive.
    rows = replace(plain.rows, floor=np.where(incumbent.contested & core.tasks, -1.0, 0.0))
    return IntegerProgram(replace(plain, rows=rows), best.columns[duties], columns)


def _prove_optimum(model: Covering, incumbent: Incumbent, duals: Floats) -> None:
    duties, no_rides = model.tables.plan.duties, np.zeros(len(duals), np.bool_)
    unpriced = model.unpriced_columns(duties)
    limits = unpriced.least(duals, duties)
    priced = model.pricer.price(model.network, duals, no_rides, duties, limits)
    least = (unpriced + priced).least(duals, duties)

    def within(margin: float) -> Columns:
        return unpriced + enumerated(model, incumbent, duals, least + margin + 0.01)

    def best_among(columns: Columns, work: float) -> float | None:
        program = exact_program(model, incumbent, duties, columns)
        program.require_drivers()
        choice = program.solve(work)
        incumbent.update(schedule := incumbent.schedule.with_columns(choice.columns))
        return schedule.cost if choice.proven else None

    close_gap(incumbent, duals.sum() + least.sum(), model.unit, within, best_among)


def full(model: Covering, incumbent: Incumbent, settings: Settings) -> None:
    """Start from the CGDDS schedule, bound the whole problem, and improve where it shows room."""
    cgdds(model, incumbent, settings)
    best = incumbent.schedule
    if not len(best.columns) or not best.cost:
        incumbent.prove(best.cost)
        return
    whole = _whole(model, incumbent, Core.of(best, best.columns.duties))
    guide = whole.relax(incumbent.prove, _PARAMS.first_rounds)
    doubtful = best.cost > (1 + _PARAMS.useless) * whole.root.value and best.uncovered.any()
    model.pool.add(chain := covering_chain(model, best) if doubtful else Columns.join([]))
    if doubtful and not len(chain):
        guide = _whole(model, incumbent, whole.core.without(best.uncovered)).relax()
    elif not (incumbent.is_optimal or whole.root.converged(_PARAMS.whole.precision)):
        whole.relax(incumbent.prove)
    if not incumbent.is_optimal:
        _improve(guide)
    if not incumbent.is_optimal and len(model.tables.tasks) <= SMALL:
        _prove_optimum(model, incumbent, whole.duals)
    wide = incumbent.cost > (1 + _PARAMS.near) * max(whole.bound, incumbent.lower_bound or 0)
    if wide and model.exact and not has_spare_reserve(incumbent.schedule):
        whole = _polished(whole)
    if model.tables.problem.costs.changed_duty and not incumbent.is_optimal and not _far_off(whole):
        branch_on_changed_duties(whole)


def _whole(model: Covering, incumbent: Incumbent, core: Core) -> Exploration:
    """What a task was worth within a core says little once all duties can take it."""
    model.duals = np.minimum(model.duals, _PARAMS.highest_dual * model.unit)
    strategy = Strategy(_PARAMS.whole)
    if not has_spare_reserve(incumbent.schedule):
        strategy = Strategy(_PARAMS.whole_without_reserves, _SCALED)
    return Exploration(model, incumbent, incumbent.schedule, core, strategy)


def _polished(whole: Exploration) -> Exploration:
    """The same relaxation, taken further with slower and more exact dual updates."""
    model, incumbent, columns = whole.model, whole.incumbent, whole.root.master.columns

    def root(formulation: Formulation, *_: object) -> ColumnGeneration:
        return ColumnGeneration.lagrangian(formulation, columns, whole.duals, _PARAMS.polish_volume)

    strategy = Strategy(_PARAMS.polish, root)
    again = Exploration(model, incumbent, incumbent.schedule, whole.core, strategy)
    return again if again.relax(incumbent.prove).bound > whole.bound else whole


def _improve(guide: Exploration) -> None:
    """Dive among the tempted duties, search neighbourhoods, and choose from the pool."""
    incumbent, elite = guide.incumbent, _repeated_dives(guide)
    if len(elite):
        choose_among(guide.model, incumbent, elite, _PARAMS.elite_work)
    if _far_off(guide):
        again = restart(guide.model, incumbent, replace(STRATEGY, root=guide.strategy.root))
        guide = again if again and again.root.converged(_PARAMS.far_off) else guide
        search_neighbourhoods(guide, _PARAMS.wide_lns)
    search_neighbourhoods(guide, _PARAMS.lns)
    choose_from_pool(guide, _PARAMS.mip, 0)


def _repeated_dives(guide: Exploration) -> Columns:
    """Each dive takes other turns, and is improved by itself. Gives their schedules' columns."""
    model, incumbent, elite = guide.model, guide.incumbent, list[Columns]()
    duties, most = _tempted(guide), model.statistics.pricing_calls + _PARAMS.dive_work
    core = guide.core.with_duties(model.start, np.union1d(duties, model.start.stuck_riders))
    for seed in range(_PARAMS.dives if len(duties) else 0):
        params = replace(STRATEGY.params, seed=seed)
        strategy = replace(STRATEGY, params=params, root=guide.strategy.root)
        relaxed = Exploration(model, own := Incumbent(model), model.start, core, strategy).relax()
        relaxed.descend()
        search_neighbourhoods(relaxed, CgddsParams.lns)
        incumbent.update(own.schedule)
        elite.append(own.schedule.columns[core.duties])
        near = incumbent.cost <= (1 + _PARAMS.near) * guide.bound + 1
        if near or model.statistics.pricing_calls > most:
            break
    return Columns.join(elite).distinct()


def _far_off(relaxed: Exploration) -> bool:
    return relaxed.incumbent.cost > (1 + _PARAMS.far_off) * relaxed.bound


def _tempted(whole: Exploration) -> Ints:
    """The duties that have changed, or that have a changed column of little excess."""
    columns, best = whole.root.master.columns, whole.incumbent.schedule
    near = (excess(columns, whole.duals) < _PARAMS.tempted * whole.model.unit) & (columns.costs > 0)
    return np.union1d(columns.duties[near], best.changed)


def branch_on_changed_duties(whole: Exploration) -> None:
    """The relaxation may change 20.5 duties, but a schedule at most 20 or at least 21."""
    optimum, limit = whole.root.optimum, float(whole.incumbent.cost)
    changed, bound = floor(optimum.shares[optimum.columns.costs > 0].sum()), limit
    for count, least, most in ((changed, -limit, 0), (changed + 1, 0, limit)):
        dive = Dive(_with_count(whole, count, least, most), bound, _PARAMS.branch)
        dive.relax()
        bound = min(bound, dive.bound)
    whole.incumbent.prove(bound)


def _with_count(whole: Exploration, count: int, least: float, most: float) -> ColumnGeneration:
    """With one more row, which every changed column covers and whose dual is within limits."""
    plain, row = whole.root.formulation, len(whole.duals)

    def counted(columns: Columns) -> Columns:
        return columns.with_rows(np.flatnonzero(columns.costs), row)

    def price(duals: Floats, duties: Ints, limits: Floats) -> Columns:
        return counted(plain.price(duals[:row], duties, limits + duals[row]))

    formulation = replace(plain, rows=plain.rows.with_row(count, least, most), price=price)
    columns = counted(whole.root.master.columns)
    first = np.sign(least + most) * _PARAMS.branch_dual * plain.unit
    root = ColumnGeneration.lagrangian if has_spare_reserve(whole.incumbent.schedule) else _SCALED
    return root(formulation, columns, np.append(whole.duals, first))

"""The dispatcher's way, one duty at a time: 2P-RSPPRC (thesis 4.2).

Each step is one shortest path, on which a duty earns a bonus for each task that it drives. Under
the default costs the bonuses are those of the thesis. Nobody boards a train that has no driver.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.common.compiled import Flags, Floats, Ints
from rescheduler.formulations.covering import Covering
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.methods.incumbent import Incumbent
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.pricing.network import Network, build_network
from rescheduler.settings import Settings

_FOREIGN_IN_REPAIR, _FOREIGN_IN_IMPROVEMENT = 2.0, 0.2
"""By how many units another's task is worth less than a duty's own, in each phase."""
_URGENCY = 6.0
"""By how many units the task in focus is worth more, on top of two taxis."""
_REPAIR_ROUNDS = 10
"""A repair may leave a passenger without a train. Who has none after these rounds is stranded."""
_TOLERANCE = 1e-3
"""The least gain that counts."""


class Bonuses(NamedTuple):
    """What driving each task earns. An uncovered one can only be driven, others only be ridden."""

    values: Floats
    no_rides: Flags

    @classmethod
    def of(cls, schedule: Schedule, discount: float) -> "Bonuses":
        values = np.maximum(schedule.tables.cancel_costs - discount, 0)
        return cls(np.where(schedule.uncovered, values, -np.inf), schedule.uncovered)


class Offer(NamedTuple):
    """A new completion for one duty, and by how much it beats the present one, with bonuses."""

    gain: float
    column: Columns


def manual(model: Covering, incumbent: Incumbent, settings: Settings) -> None:
    repair(model, incumbent)
    model.statistics.cost_after_repair = incumbent.cost
    model.statistics.uncovered_after_repair = int(incumbent.schedule.uncovered.sum())
    if settings.r:
        improve(model, incumbent, settings)


def repair(model: Covering, incumbent: Incumbent) -> None:
    """Algorithm 3: the broken duties, those that end soonest first, and then the idle reserves."""
    tables, schedule, broken = model.tables, model.start, np.flatnonzero(~model.keepable)
    for _ in range(_REPAIR_ROUNDS):
        broken = broken[np.argsort(tables.drivers["ends"][broken], kind="stable")]
        idle = tables.reserves[schedule.columns.lengths[tables.reserves] == 1]
        if len(duties := np.append(broken, np.setdiff1d(idle, broken))):
            network = build_network(tables, duties, np.ones(len(tables.tasks), np.bool_))
            for duty in duties.tolist():
                if move := _repair_of(model, network, schedule, duty):
                    incumbent.update(schedule := schedule.with_columns(move.column))
        if not len(broken := schedule.stuck_riders):
            return
        schedule = schedule.with_columns(strandings(tables, broken))


def _repair_of(model: Covering, network: Network, schedule: Schedule, duty: int) -> Offer | None:
    bonuses = Bonuses.of(schedule, _FOREIGN_IN_REPAIR * model.unit)
    own = model.tables.plan.driven_by(duty)
    own = own[schedule.uncovered[own]]
    bonuses.values[own] = model.tables.cancel_costs[own]
    return _best_move(model, network, bonuses, duty, schedule.columns.costs[duty])


def improve(model: Covering, incumbent: Incumbent, settings: Settings) -> None:
    """Algorithm 4: cover the uncovered tasks in turn, if need be at the price of later ones.

    Such a trade costs more until the later task is covered too, so the last schedule need not be
    the best.
    """
    schedule, task = incumbent.schedule, -1
    while len(later := np.flatnonzero(schedule.uncovered[task + 1 :])):
        task += 1 + int(later[0])
        model.statistics.horizons += 1
        near = neighbourhood(schedule, task, settings.r, settings.s)
        if move := _best_in_horizon(model, schedule, task, np.union1d(near, model.tables.reserves)):
            incumbent.update(schedule := schedule.with_columns(move.column))


def _best_in_horizon(model: Covering, schedule: Schedule, task: int, horizon: Ints) -> Offer | None:
    tables, columns = model.tables, schedule.columns
    if not len(duties := horizon[tables.able_to_drive(task)[horizon]]):
        return None
    usable = schedule.uncovered | (columns[horizon] + tables.plan[horizon]).held(len(tables.tasks))
    network = build_network(tables, duties, usable)

    shared = Bonuses.of(schedule, _FOREIGN_IN_IMPROVEMENT * model.unit)
    premium = 2 * tables.problem.costs.taxi + _URGENCY * model.unit
    shared.values[task] = tables.cancel_costs[task] + premium
    # A duty may give up neither an earlier task nor one on which a colleague travels.
    pinned = np.arange(len(usable)) < task
    pinned[columns.tasks[columns.rides]] = True

    best = None
    for duty in duties.tolist():
        bonuses, present = _with_own_tasks(shared, schedule, duty, pinned)
        lead = best.gain if best else 0
        if move := _best_move(model, network, bonuses, duty, present - lead):
            best = Offer(move.gain + lead, move.column)
    return best


def _with_own_tasks(
    shared: Bonuses, schedule: Schedule, duty: int, pinned: Flags
) -> tuple[Bonuses, float]:
    """The bonuses of one duty, and the length of its present completion under them."""
    own, cost = schedule.columns.driven_by(duty), schedule.columns.costs[duty]
    own = own[schedule.drivers[own] == 1]
    values, no_rides = shared.values.copy(), shared.no_rides.copy()
    values[own], no_rides[own] = schedule.tables.cancel_costs[own], True
    # More than all that a completion could gain by dropping the task.
    values[own[pinned[own]]] = cost + values[no_rides].sum() + 1
    return Bonuses(values, no_rides), cost - values[own].sum()


def _best_move(
    model: Covering, network: Network, bonuses: Bonuses, duty: int, limit: float
) -> Offer | None:
    """The duty's shortest path, if that is shorter than the limit."""
    limits = np.array([limit - _TOLERANCE])
    found = model.pricer.price(network, *bonuses, np.array([duty]), limits)
    model.statistics.pricing_calls += 1
    if not len(found):
        return None
    lengths = found.reduced_costs(bonuses.values)
    return Offer(limit - lengths.min(), found[np.argmin(lengths, keepdims=True)])

"""The dispatcher's way, one duty at a time: 2P-RSPPRC (thesis 4.2).

Each step is one shortest path, on which a duty earns a bonus for each task that it drives. Under
the default costs the bonuses are those of the thesis. Nobody boards a train that has no driver.
"""

from typing import NamedTuple

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Ints
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.methods.search import Search
from rescheduler.pricing.graph import Graph, build_graph
from rescheduler.pricing.workspace import Offer
from rescheduler.schedule import Schedule, strandings

FOREIGN_IN_REPAIR, FOREIGN_IN_IMPROVEMENT = 2.0, 0.2
"""How much less another's task is worth than a duty's own, in the search's unit."""
URGENCY = 6.0
"""How much more the task in focus is worth, in that unit and on top of two taxis."""
REPAIR_ROUNDS = 10
"""A repair may leave a passenger without a train. Who still has none after these is stranded."""
TOLERANCE = 1e-3


class Move(NamedTuple):
    """A new completion for one duty, and by how much it beats the present one, with bonuses."""

    gain: float
    column: Columns


def manual(search: Search) -> None:
    repair(search)
    search.statistics["cost_after_repair"] = round(search.best.cost)
    search.statistics["uncovered_after_repair"] = int(search.best.uncovered.sum())
    if search.settings.r:
        improve(search)


def repair(search: Search) -> None:
    """Algorithm 3: the broken duties, those that end soonest first, and then the idle reserves."""
    tables, schedule, broken = search.tables, search.start, np.flatnonzero(~search.keepable)
    everything = np.ones(len(tables.tasks), np.bool_)
    for _ in range(REPAIR_ROUNDS):
        broken = broken[np.argsort(tables.drivers["ends"][broken], kind="stable")]
        duties = np.append(broken, np.setdiff1d(_idle_reserves(schedule), broken))
        if len(duties):
            graph = build_graph(tables, duties, everything)
            for duty in duties.tolist():
                schedule = _repaired(search, graph, schedule, duty)
        if not len(broken := schedule.stuck_riders):
            return
        schedule = schedule.with_columns(strandings(tables, broken))


def _idle_reserves(schedule: Schedule) -> Ints:
    reserves = schedule.tables.reserves
    return np.asarray(reserves[schedule.columns.lengths[reserves] == 1])


def _repaired(search: Search, graph: Graph, schedule: Schedule, duty: int) -> Schedule:
    offer = _open_offer(schedule, FOREIGN_IN_REPAIR * search.unit)
    own = _driven(search.tables.plan, duty)
    own = own[schedule.uncovered[own]]
    offer.multipliers[own] = search.tables.cancel_costs[own]
    if move := _best_move(search, graph, offer, duty, schedule.columns.costs[duty]):
        schedule = schedule.with_columns(move.column)
        search.offer(schedule)
    return schedule


def improve(search: Search) -> None:
    """Algorithm 4: cover the uncovered tasks in turn, if need be at the price of later ones.

    Such a trade costs more until the later task is covered too, so the last schedule need not be
    the best. The search keeps the best.
    """
    schedule, task = search.best, -1
    while len(later := np.flatnonzero(schedule.uncovered[task + 1 :])):
        task += 1 + int(later[0])
        search.counts["horizons"] += 1
        if move := _best_in_horizon(search, schedule, task):
            schedule = schedule.with_columns(move.column)
            search.offer(schedule)


def _best_in_horizon(search: Search, schedule: Schedule, task: int) -> Move | None:
    tables, columns, settings = search.tables, schedule.columns, search.settings
    horizon = np.union1d(neighbourhood(schedule, task, settings.r, settings.s), tables.reserves)
    if not len(duties := horizon[tables.able_to_drive(task)[horizon]]):
        return None
    usable = schedule.uncovered | (columns[horizon] + tables.plan[horizon]).held(len(tables.tasks))
    graph = build_graph(tables, duties, usable)

    shared = _open_offer(schedule, FOREIGN_IN_IMPROVEMENT * search.unit)
    premium = 2 * tables.problem.costs.taxi + URGENCY * search.unit
    shared.multipliers[task] = tables.cancel_costs[task] + premium
    # A duty may give up neither an earlier task nor one on which a colleague travels.
    pinned = np.arange(len(usable)) < task
    pinned[columns.tasks[columns.rides]] = True

    best = None
    for duty in duties.tolist():
        offer, present = _with_own_tasks(shared, schedule, duty, pinned)
        lead = best.gain if best else 0
        if move := _best_move(search, graph, offer, duty, present - lead):
            best = Move(move.gain + lead, move.column)
    return best


def _open_offer(schedule: Schedule, discount: float) -> Offer:
    """An uncovered task can only be driven, and any other only be ridden."""
    bonuses = np.maximum(schedule.tables.cancel_costs - discount, 0)
    return Offer(np.where(schedule.uncovered, bonuses, -np.inf), schedule.uncovered)


def _with_own_tasks(
    shared: Offer, schedule: Schedule, duty: int, pinned: Flags
) -> tuple[Offer, float]:
    """The offer to one duty, and the length of its present completion under that offer."""
    own, cost = _driven(schedule.columns, duty), schedule.columns.costs[duty]
    own = own[schedule.drivers[own] == 1]
    bonuses, no_rides = shared.multipliers.copy(), shared.no_rides.copy()
    bonuses[own], no_rides[own] = schedule.tables.cancel_costs[own], True
    # More than all that a completion could gain by dropping the task.
    bonuses[own[pinned[own]]] = cost + bonuses[no_rides].sum() + 1
    return Offer(bonuses, no_rides), cost - bonuses[own].sum()


def _driven(columns: Columns, duty: int) -> Ints:
    hops = columns.hops_of(duty)
    return np.asarray(hops["task"][hops["drives"]], np.int64)


def _best_move(search: Search, graph: Graph, offer: Offer, duty: int, limit: float) -> Move | None:
    """The duty's shortest path, if that is shorter than the limit."""
    limits = np.array([limit - TOLERANCE])
    found = search.kernel(search.bench, graph, offer, np.array([duty]), limits)
    search.counts["pricing_calls"] += 1
    if not len(found):
        return None
    lengths = found.reduced_costs(offer.multipliers)
    return Move(limit - lengths.min(), found[np.argmin(lengths, keepdims=True)])

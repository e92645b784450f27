"""Heuristic branch and price (thesis 4.3), with or without dynamic constraint aggregation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rescheduler.colgen.aggregation import AggregatedMaster, Partition
from rescheduler.colgen.columns import Columns
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.lp import LinearMaster
from rescheduler.colgen.master import Formulation, Master
from rescheduler.colgen.params import BoxParams, DiveParams
from rescheduler.common.compiled import NONE, Floats
from rescheduler.formulations.covering import Core, Covering, initial_duties
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.exploration import Exploration, Strategy, bring_home
from rescheduler.methods.incumbent import Incumbent
from rescheduler.pricing.tables import Tables
from rescheduler.settings import Settings

NewMaster = Callable[[Columns, Formulation, list[int]], Master]

_ESTIMATE_ROUNDS = 50
"""The rounds with the volume algorithm that give the boxes their first centre."""
BOXES = BoxParams(0.2, 0.3, 0.1, True, 0.9, 2.0, 0.85, 0.85, smoothing=0.5)
"""Narrow boxes make quick solves, so only those stay wide that hold a dual down."""
_DIVE = DiveParams(
    root_rounds=500,
    longest_pause=0,
    node_rounds=40,
    lenience=0.005,
    sure=0.7,
    stride=25,
    branches=3,
    backtracks=6,
)


def hbnp(
    model: Covering, incumbent: Incumbent, settings: Settings, master: NewMaster = LinearMaster
) -> None:
    """Search the initial core, from the plan, and then let stranded drivers use any train."""
    duties = initial_duties(model.tables, settings.core)
    statistics, sizes = model.statistics, list[int]()
    strategy = Strategy(_DIVE, partial(_root, master, sizes))
    statistics.core_duties, statistics.master_rows = len(duties), sizes
    if len(duties):
        core = Core.of(model.start, duties)
        statistics.core_tasks = int(core.tasks.sum())
        exploration = Exploration(model, incumbent, model.start, core, strategy)
        exploration.relax(incumbent.prove_for_core)
        statistics.root_value = min(exploration.root.value, exploration.dive.cost)
        statistics.root_rounds = len(sizes)
        exploration.descend()
    else:
        incumbent.prove_for_core(incumbent.cost)
    incumbent.core_cost = incumbent.cost
    bring_home(model, incumbent, strategy)


def dca(model: Covering, incumbent: Incumbent, settings: Settings) -> None:
    partition = planned_clusters(model.tables)
    hbnp(model, incumbent, settings, partial(AggregatedMaster, partition=partition))


def _root(
    master: NewMaster, sizes: list[int], formulation: Formulation, columns: Columns, duals: Floats
) -> ColumnGeneration:
    """The boxes' first centre comes from the volume algorithm, whose columns are dropped."""
    columns = columns.distinct()
    estimate = ColumnGeneration.lagrangian(formulation, columns, duals)
    for _ in range(_ESTIMATE_ROUNDS):
        estimate.optimise()
        estimate.generate()
        if estimate.converged(_DIVE.precision):
            break
    linear = master(columns, formulation, sizes)
    return ColumnGeneration(formulation, linear, estimate.boxes.centre, BOXES)


def planned_clusters(tables: Tables) -> Partition:
    """The tasks that each duty was to drive in a row, up to a break (thesis 4.3.3).

    In a broken duty they must also follow each other on the same rolling stock.
    """
    plan, railway = tables.plan, tables.railway
    hops = np.flatnonzero(plan.drives)
    hops = hops[Schedule(tables, plan).drivers[plan.tasks[hops]] == 1]
    duties, runs = plan.owners[hops], tables.runs[plan.tasks[hops]]
    one, other = runs[:-1], runs[1:]
    wait = other["departs"] - one["arrives"]
    rests = (wait >= railway.min_break) & railway.canteens[one["destination"]]
    stays = (one["onward"] == other["task"]) & (one["destination"] == other["origin"]) & (wait >= 0)
    linked = (duties[:-1] == duties[1:]) & ~rests & (stays | ~tables.broken[duties[1:]])
    before = np.full(len(tables.tasks), NONE)
    before[other["task"][linked]] = one["task"][linked]
    return Partition(before)

"""The data of a pricing problem, and the memory that its inner loops work in."""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescheduler.colgen.columns import HOME, HOP, Columns
from rescheduler.common.compiled import Flags, Floats, Ints, Records, record
from rescheduler.pricing.bridge import CACHE_SIZE, CACHE_WIDTH, VISIT, Scratch
from rescheduler.pricing.network import Network
from rescheduler.pricing.position import POSITION
from rescheduler.pricing.recovery import Recoverer
from rescheduler.pricing.tables import Tables

LANES = 32
"""Duties are priced in batches of this size. A duty's place in its batch is its lane."""

LABEL = record(
    cost=np.float64,
    bound=np.float64,
    paid=np.float64,
    deadline=np.int32,
    owed=np.int32,
    drivable=np.int32,
    duty=np.int32,
    node=np.int32,
    task=np.int32,
    taxi=np.int32,
    taxi_departs=np.int32,
    parent=np.int32,
    sibling=np.int32,
    state=np.int32,
    drives=np.bool_,
    at_risk=np.bool_,
)
"""A path's last hop, and the state that it leads to.

``cost`` is the path's reduced cost, ``bound`` the least that it can have on getting home, and
``paid`` the hop's real cost. A label is ``at_risk`` while its recoveries need following.
``sibling`` chains the labels of a node. ``state`` is the label itself, or an equal one.
"""

USAGE = record(labels=np.int64, written=np.int64, capacity=np.int64, full=np.bool_)

DRIVING_LAYOUT = record(first=np.int64, width=np.int64, shift=np.int64)
"""The driving bounds begin at node ``first``. Each row has ``width`` steps of 2^``shift`` minutes.

A ``width`` of 0 means that no duty has such bounds at present.
"""
DRIVING_CELLS = 2**20
"""The most nodes times steps that the driving bounds hold, in 24 MB."""


class Terms(NamedTuple):
    """What completions cost, and what each duty is bound to."""

    now: int
    changed_duty: float
    new_task: float
    taxi: float
    overtime_minute: float
    stranded: float
    drivers: Records
    robust: Flags
    recovery_starts: Records
    allowed: Flags
    holdings: Ints
    plan_starts: Ints
    plan: Records


class Batch(NamedTuple):
    """What differs between the duties of a batch. The last index of each array is the lane."""

    bounds: Floats
    """``[node, BOARDING or WAITING]``: the completion bounds."""
    rest: Floats
    """``[station]``: the bound on going on by taxi. A last row is for the node at hand."""
    own: NDArray[np.uint8]
    """``[task]``: the roles in which the task is in the duty's plan."""
    licensed: Flags
    """``[requirement]``."""
    fares: Floats
    """``[taxi]``."""
    home: Floats
    """``[station, FARE, ON_TIME or LATEST]``: the way home without a train, and when to start."""


class Workspace(NamedTuple):
    node_labels: Ints
    """The first of each node's labels."""
    node_costs: Floats
    """The least cost of passing each node after a break, or in a flow network of reaching it."""
    labels: Records
    recoveries: Records
    """``[label, scenario]``."""
    output: Records
    usage: Records
    driving_bounds: Floats
    """The rows of one duty's completion bounds under ``max_driving``, one after another."""
    driving_layout: Records


class Pricing(NamedTuple):
    """All that one thread needs to price duties."""

    network: Network
    duals: Floats
    no_rides: Flags
    terms: Terms
    batch: Batch
    space: Workspace
    recoverer: Recoverer


def terms_of(tables: Tables, robust: Flags) -> Terms:
    costs, licences = tables.problem.costs, tables.licences
    return Terms(
        tables.problem.now,
        float(costs.changed_duty),
        float(costs.new_task),
        float(costs.taxi),
        float(costs.overtime_minute),
        float(costs.stranded),
        tables.drivers,
        robust,
        tables.recovery_starts,
        licences.allowed,
        licences.holdings,
        tables.plan.starts,
        tables.plan.hops,
    )


def new_batch(tables: Tables) -> Batch:
    tasks, taxis, stations = map(len, (tables.runs, tables.railway.taxis, tables.railway.canteens))
    return Batch(
        new_lanes(tasks, 2),
        new_lanes(stations + 1),
        np.empty((tasks, LANES), np.uint8),
        np.empty((tables.licences.allowed.shape[1], LANES), np.bool_),
        new_lanes(taxis),
        new_lanes(stations, 3),
    )


def new_lanes(*shape: int) -> Floats:
    """Vector instructions are faster on rows that begin with a cache line of 64 bytes."""
    memory = np.empty(prod(shape) * LANES + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: len(memory) - 8].reshape(*shape, LANES)


def new_workspace(tables: Tables, capacity: int) -> Workspace:
    limited = tables.problem.rules.max_driving is not None
    return Workspace(
        np.empty(len(tables.runs), np.int64),
        np.empty(len(tables.runs)),
        np.empty(capacity, LABEL),
        np.empty((capacity, len(tables.problem.scenarios)), POSITION),
        np.empty(capacity, LABEL),
        np.zeros(1, USAGE),
        np.empty(3 * max(DRIVING_CELLS, len(tables.runs) + 1) if limited else 0),
        np.zeros(1, DRIVING_LAYOUT),
    )


def new_recoverer(tables: Tables) -> Recoverer:
    """The arrays are large, but only the pages that get used take memory."""
    railway, timetables = tables.railway, tables.timetables
    ways_on = 1 + np.diff(railway.first_taxi)
    most = ways_on[timetables.by_task["destination"]].sum(axis=1).max(initial=0)
    scratch = Scratch(
        np.empty(most + ways_on.max(initial=0), VISIT),
        np.empty(len(railway.canteens), np.int64),
        np.zeros(CACHE_SIZE * CACHE_WIDTH, np.int64),
    )
    return Recoverer(railway, timetables, scratch)


def columns_from(labels: Records, changed_duty: float) -> Columns:
    """The columns of whole paths, each given by its labels in order."""
    ends = np.flatnonzero(labels["task"] == HOME)
    lengths = np.diff(ends, prepend=-1)
    hops = np.empty(len(labels), HOP)
    for name in HOP.names or ():
        hops[name] = labels[name]
    paid = np.bincount(np.repeat(np.arange(len(ends)), lengths), labels["paid"], len(ends))
    costs = np.asarray(paid + changed_duty, np.float64)
    return Columns(labels["duty"][ends].astype(np.int64), costs, lengths, hops)

"""The memory that pricing works in, so that its inner loops allocate nothing."""

from typing import NamedTuple

import numpy as np

from rescheduler.compiled import NONE, Flags, Floats, Ints, Records, record
from rescheduler.pricing.bridge import CACHE_SIZE, CACHE_WIDTH, VISIT, Scratch
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.position import POSITION
from rescheduler.pricing.recovery import Recoverer
from rescheduler.pricing.tables import Tables

LABEL = record(
    cost=np.float64,
    price=np.float64,
    paid=np.float64,
    deadline=np.int32,
    duty=np.int32,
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

``cost`` is the reduced cost of the path, ``price`` that of the hop, ``paid`` the hop's real cost.
A label is ``at_risk`` while its recoveries need following. ``state`` is the label that goes on
for it: itself, or an equal one.
"""

PROSPECT = record(
    boarding=np.float64,
    waiting=np.float64,
    price=np.float64,
    rested=np.float64,
    labels=np.int32,
    drives=np.bool_,
)
"""What a node holds for one duty: the cost to go from its departure and from its time line.

``rested`` is the least cost at which a driver has passed it on that line after a break.
"""

TALLY = record(labels=np.int64, finished=np.int64, written=np.int64, whole=np.int64, full=np.bool_)
"""How far a workspace is filled. The output up to ``whole`` is that of finished duties."""

OWN_DRIVE, OWN_RIDE = 1, 2


class Terms(NamedTuple):
    """What completions cost, and what each duty is bound to."""

    now: int
    changed_duty: float
    new_task: float
    taxi: float
    overtime_minute: float
    drivers: Records
    guarded: Flags
    """The duties whose completions must be quasi-robust."""
    recovery_starts: Records
    allowed: Flags
    holdings: Ints
    plan_starts: Ints
    plan: Records


class Offer(NamedTuple):
    """What the master offers for each task."""

    multipliers: Floats
    no_rides: Flags


class Workspace(NamedTuple):
    prospects: Records
    own: Ints
    """For each task, the roles in which the duty at hand has it in its plan."""
    fares: Floats
    labels: Records
    recoveries: Records
    """``[label, scenario]``."""
    output: Records
    tally: Records


class Job(NamedTuple):
    """All that one thread needs to price duties."""

    graph: Graph
    terms: Terms
    offer: Offer
    space: Workspace
    recoverer: Recoverer


def terms_of(tables: Tables, guarded: Flags) -> Terms:
    costs = tables.problem.costs
    return Terms(
        tables.problem.now,
        float(costs.changed_duty),
        float(costs.new_task),
        float(costs.taxi),
        float(costs.overtime_minute),
        tables.drivers,
        guarded,
        tables.recovery_starts,
        tables.licences.allowed,
        tables.licences.holdings,
        tables.plan.starts,
        tables.plan.hops,
    )


def new_workspace(tables: Tables, graph: Graph, capacity: int) -> Workspace:
    prospects = np.zeros(len(graph.nodes), PROSPECT)
    prospects["labels"] = NONE
    fares = np.full(len(tables.railway.taxis), float(tables.problem.costs.taxi))
    fares[0] = 0
    return Workspace(
        prospects,
        np.zeros(len(tables.tasks), np.int64),
        fares,
        np.empty(capacity, LABEL),
        np.empty((capacity, len(tables.problem.scenarios)), POSITION),
        np.empty(capacity, LABEL),
        np.zeros(1, TALLY),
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

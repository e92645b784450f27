"""The ``ortools`` kernel: a duty's best completion as one unit of min-cost flow.

The flow network has a node for each state, which is a task with the values of the resources, so
each of its paths is legal. It is built without dominance and without costs on the states, and
OR-Tools finds the best path in it.
"""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from rescheduler.colgen.columns import HOME
from rescheduler.common.compiled import (
    NONE,
    Flags,
    Floats,
    Ints,
    Records,
    borrowed,
    compiled,
    inlined,
)
from rescheduler.pricing.driving_bounds import (
    bound_driving,
    drop_driving_bounds,
    labels_before_bounding,
)
from rescheduler.pricing.extension import Subproblem, extend, start
from rescheduler.pricing.position import NEVER, as_well_off
from rescheduler.pricing.recovery import recoveries_dominate
from rescheduler.pricing.workspace import Pricing, Workspace

SMALL_NETWORK = 1_000
"""Where a duty's limit leaves more arcs than this, a greedy path lowers the limit."""
_ROBUST_ARC = 5
"""An arc that recoveries must follow counts as this many, for the work of laying it out."""
_ARCS_PER_SOLVE = 4_000
_SCALE = 2.0**20
"""OR-Tools takes whole numbers. This many make one unit of cost."""
_DEAD, _ALIVE = -2, -3


def shortest_paths(arcs: Records, duals: Floats) -> Records:
    """The arcs of each duty's best path, in order."""
    costs = arcs["paid"].copy()
    costs[arcs["drives"]] -= duals[arcs["task"][arcs["drives"]]]
    firsts = np.flatnonzero(np.diff(arcs["duty"], prepend=NONE))
    cuts = firsts[np.diff(firsts // _ARCS_PER_SOLVE, prepend=NONE) > 0].tolist()
    parts = zip(cuts, [*cuts[1:], len(arcs)], strict=False)
    used = [_min_cost_flow(arcs[first:stop], costs[first:stop]) for first, stop in parts]
    return arcs.compress(np.concatenate(used)) if used else arcs


def _min_cost_flow(arcs: Records, costs: Floats) -> Flags:
    """The arcs that carry one unit from each duty's source to its sink."""
    firsts = np.flatnonzero(np.diff(arcs["duty"], prepend=NONE))
    counts = np.diff(firsts, append=len(arcs))
    sizes = np.maximum.reduceat(arcs["state"], firsts) + 2
    sources, sinks = np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1
    tails = np.repeat(sources, counts) + arcs["parent"]
    heads = np.repeat(sources, counts) + arcs["state"]
    heads = np.where(arcs["task"] == HOME, np.repeat(sinks, counts), heads)
    # The solver multiplies costs by the number of nodes, and reports it if that overflows.
    scale = min(_SCALE, 2.0**60 / sizes.sum() / (1 + np.abs(costs).max()))
    while len(firsts) == 1 or scale == _SCALE:
        flow, whole = SimpleMinCostFlow(), np.rint(costs * scale).astype(np.int64)
        added = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones_like(whole), whole)
        flow.set_nodes_supplies(np.append(sources, sinks), np.repeat([1, -1], len(sources)))
        if (status := flow.solve()) == flow.OPTIMAL:
            return np.asarray(flow.flows(added) > 0)
        if status != flow.BAD_COST_RANGE:
            raise RuntimeError(f"the min-cost flow ended with {status}")
        scale /= 4
    # A huge cost must not coarsen the others, and a smaller network has room for a finer scale.
    half = firsts[len(firsts) // 2]
    return np.append(
        _min_cost_flow(arcs[:half], costs[:half]), _min_cost_flow(arcs[half:], costs[half:])
    )


@compiled
def write_networks(
    given: Pricing, duties: Ints, bounds: Floats, limits: Floats, small: int
) -> None:
    """Write each duty's flow network. An arc is a label, from state ``parent`` to ``state``."""
    pricing = borrowed(given)
    usage = pricing.space.usage[0]
    capacity = usage.capacity
    for lane in range(len(duties)):
        if bounds[lane] >= limits[lane] or usage.full:
            continue
        sub = Subproblem(duties[lane], lane, limits[lane], False)
        most = small // _ROBUST_ARC if pricing.terms.robust[sub.duty] else small
        usage.capacity = min(most, capacity)
        _expand(pricing, sub)
        usage.capacity = capacity
        if usage.full and most <= capacity:
            usage.full, bound = False, bounds[lane]
            if labels_before_bounding(pricing, sub.duty) != NEVER:
                bound = max(bound, bound_driving(pricing, sub.duty, lane))
            limit = min(sub.limit, _greedy_limit(pricing, sub, bound))
            _expand(pricing, Subproblem(sub.duty, lane, limit, False))
            drop_driving_bounds(pricing)
        usage.full |= usage.written + usage.labels > capacity
        if not usage.full:
            _write_arcs(pricing.space)


@inlined
def _expand(pricing: Pricing, sub: Subproblem) -> None:
    """Lay out the states and the arcs between them.

    An arc is left out if the bounds on the way to its tail and on the way home from its head reach
    the limit. Both bounds are those of a task, whatever the resources.
    """
    space, window = pricing.space, pricing.network.windows[sub.duty]
    start(pricing, sub.duty)
    usage = space.usage[0]
    for node in range(window.first - 1, max(window.first, window.stop)):
        state = 0 if node < window.first else space.node_labels[node]
        while state != NONE and not usage.full:
            if state != 0:
                space.labels[state].cost = space.node_costs[node]
            first_new = usage.labels
            extend(pricing, sub, state)
            for new in range(first_new, usage.labels):
                if space.labels[new].task != HOME:
                    _find_state(pricing, new)
            state = space.labels[state].sibling


@inlined
def _find_state(pricing: Pricing, new: int) -> None:
    """Lead an arc to the state with its resources, which is a new one if there is none."""
    space, railway = pricing.space, pricing.recoverer.railway
    arc = space.labels[new]
    space.node_costs[arc.node] = min(space.node_costs[arc.node], arc.cost)
    state = space.node_labels[arc.node]
    while state != NONE:
        other = space.labels[state]
        same = as_well_off(arc, other) and as_well_off(other, arc) and other.at_risk == arc.at_risk
        if same and arc.at_risk:
            ours, theirs = space.recoveries[new], space.recoveries[state]
            same = recoveries_dominate(railway, ours, theirs)
            same = same and recoveries_dominate(railway, theirs, ours)
        if same:
            arc.state = state
            return
        state = other.sibling
    arc.sibling, space.node_labels[arc.node] = space.node_labels[arc.node], new


@inlined
def _greedy_limit(pricing: Pricing, sub: Subproblem, bound: float) -> float:
    """A little more than the cost of the best of a few greedy paths."""
    best, premium = sub.limit, 1 + pricing.terms.changed_duty / 16
    while premium < 3 * (best - bound):
        best = _greedy_path(pricing, Subproblem(sub.duty, sub.lane, best, False), bound, premium)
        premium *= 3
    return best + 1 + 1e-9 * abs(best)


@inlined
def _greedy_path(pricing: Pricing, sub: Subproblem, bound: float, premium: float) -> float:
    """The cost of the first path that a depth-first search finds, or else the limit.

    Each step takes the hop with the least bound, and pays up to ``premium`` more for a break.
    """
    space, latest_end = pricing.space, pricing.terms.drivers[sub.duty].latest_end
    labels, usage = space.labels, space.usage[0]
    start(pricing, sub.duty)
    current, labels[0].bound = 0, bound
    while not usage.full:
        limit = min(sub.limit, labels[current].bound + premium)
        extend(pricing, Subproblem(sub.duty, sub.lane, limit, False), current)
        best, least = NONE, np.inf
        while best == NONE:
            index = usage.labels - 1
            while index > 0 and labels[index].parent == current:
                hop = labels[index]
                score = hop.bound + premium * (hop.deadline < latest_end or hop.owed > 0)
                # A task is tried again only with a later deadline, which ``node_labels`` holds.
                if score < least and (
                    hop.task == HOME or hop.deadline > space.node_labels[hop.node]
                ):
                    best, least = index, score
                index -= 1
            if best == NONE:  # A dead end: drop its hops and step back.
                if current == 0:
                    return sub.limit
                current, usage.labels = labels[current].parent, index + 1
        if labels[best].task == HOME:
            return float(labels[best].cost)
        current, space.node_labels[labels[best].node] = best, labels[best].deadline
    return sub.limit


@inlined
def _write_arcs(space: Workspace) -> None:
    """Write the arcs from which home can be reached, with their states numbered from 0."""
    labels, usage = space.labels, space.usage[0]
    # The chains are done with, so ``sibling`` is free to hold each state's fate and its number.
    for index in range(usage.labels):
        labels[index].sibling = _ALIVE if index and labels[index].task == HOME else _DEAD
    for index in range(usage.labels - 1, 0, -1):
        if labels[labels[index].state].sibling == _ALIVE:
            labels[labels[index].parent].sibling = _ALIVE
    labels[0].sibling, states = 0, 1
    for index in range(1, usage.labels):
        head = labels[labels[index].state]
        if head.sibling == _ALIVE:
            head.sibling, states = (0, states) if head.task == HOME else (states, states + 1)
        if head.sibling != _DEAD:
            space.output[usage.written] = labels[index]
            arc = space.output[usage.written]
            arc.parent, arc.state = labels[arc.parent].sibling, head.sibling
            usage.written += 1

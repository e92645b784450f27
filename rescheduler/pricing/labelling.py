"""The ``labels`` kernel: a labelling algorithm with dominance and completion bounds."""

from rescheduler.colgen.columns import HOME
from rescheduler.common.compiled import NONE, Floats, Ints, borrowed, compiled, inlined
from rescheduler.pricing.driving_bounds import (
    bound_driving,
    drop_driving_bounds,
    labels_before_bounding,
)
from rescheduler.pricing.extension import Subproblem, extend, start
from rescheduler.pricing.position import NEVER, as_well_off, wide
from rescheduler.pricing.recovery import recoveries_dominate
from rescheduler.pricing.workspace import Pricing, Workspace

COLUMNS_PER_DUTY = 6


@compiled
def write_paths(given: Pricing, duties: Ints, bounds: Floats, limits: Floats, every: bool) -> None:
    """Write each duty's best few paths below its limit, or ``every`` one of them."""
    pricing = borrowed(given)
    space, usage = pricing.space, pricing.space.usage[0]
    for lane in range(len(duties)):
        sub = Subproblem(duties[lane], lane, limits[lane], not every)
        finished, count = _search(pricing, sub, bounds[lane]), 0
        drop_driving_bounds(pricing)
        while finished != NONE and not usage.full and (every or count < COLUMNS_PER_DUTY):
            finished = finished if every else _cheapest_first(space, finished)
            _write_path(space, finished)
            finished, count = space.labels[finished].sibling, count + 1


@inlined
def _search(pricing: Pricing, sub: Subproblem, bound: float) -> int:
    """The chain of paths that get home below the first limit that any path fits.

    Few labels lie near the bound, so the limit starts there and rises. Some room above the best
    path brings in good ones with it, which saves rounds.
    """
    usage, spare = pricing.space.usage[0], labels_before_bounding(pricing, sub.duty)
    first_room = 1 + pricing.terms.changed_duty / 4
    finished, limit, room = NONE, bound, first_room
    while finished == NONE and limit < sub.limit and not usage.full:
        limit = min(sub.limit, bound + room) if sub.dominance else sub.limit
        finished = _label(pricing, Subproblem(sub.duty, sub.lane, limit, sub.dominance), spare)
        room *= 3
        if spare != NEVER and (spare := spare - usage.labels) < 0:
            bound = max(bound, bound_driving(pricing, sub.duty, sub.lane))
            finished, limit, room, spare = NONE, bound, first_room, wide(NEVER)
    return finished


@inlined
def _label(pricing: Pricing, sub: Subproblem, most: int) -> int:
    """Extend the labels in the order of their nodes, until there are more than ``most``.

    Gives the chain of those that get home.
    """
    space, window = pricing.space, pricing.network.windows[sub.duty]
    start(pricing, sub.duty)
    usage, finished = space.usage[0], NONE
    for node in range(window.first - 1, max(window.first, window.stop)):
        label = 0 if node < window.first else space.node_labels[node]
        while label != NONE and not usage.full and usage.labels <= most:
            first_new = usage.labels
            extend(pricing, sub, label)
            for new in range(first_new, usage.labels):
                if space.labels[new].task == HOME:
                    space.labels[new].sibling, finished = finished, new
                else:
                    _insert(pricing, new, sub.dominance)
            label = space.labels[label].sibling
    return finished


@inlined
def _insert(pricing: Pricing, new: int, dominance: bool) -> None:
    """Chain a label to its node unless it is dominated, and drop the labels that it dominates.

    Without ``dominance`` only the labels of one parent and role are compared. Those lead the chain.
    """
    labels, heads = pricing.space.labels, pricing.space.node_labels
    label = labels[new]
    previous, other = NONE, heads[label.node]
    while other != NONE and (dominance or labels[other].parent == label.parent):
        compared = dominance or labels[other].drives == label.drives
        if compared and _dominates(pricing, other, new):
            return
        if not (compared and _dominates(pricing, new, other)):
            previous = other
        elif previous == NONE:
            heads[label.node] = labels[other].sibling
        else:
            labels[previous].sibling = labels[other].sibling
        other = labels[other].sibling
    label.sibling, heads[label.node] = heads[label.node], new


@inlined
def _dominates(pricing: Pricing, one: int, other: int) -> bool:
    """Whether one label is as cheap as another at its node, and can go on in all its ways."""
    labels, recoveries = pricing.space.labels, pricing.space.recoveries
    if labels[one].cost > labels[other].cost or not as_well_off(labels[one], labels[other]):
        return False
    if not labels[one].at_risk:
        return True
    return bool(labels[other].at_risk) and recoveries_dominate(
        pricing.recoverer.railway, recoveries[one], recoveries[other]
    )


@inlined
def _cheapest_first(space: Workspace, first: int) -> int:
    """Move a chain's cheapest label to its front, and give that label."""
    labels, best, before_best, label = space.labels, first, NONE, first
    while labels[label].sibling != NONE:
        following = labels[label].sibling
        if labels[following].cost < labels[best].cost:
            best, before_best = following, label
        label = following
    if best != first:
        labels[before_best].sibling, labels[best].sibling = labels[best].sibling, first
    return best


@inlined
def _write_path(space: Workspace, last: int) -> None:
    usage = space.usage[0]
    end, label = usage.written, last
    while label != 0:
        end, label = end + 1, space.labels[label].parent
    usage.full |= end > usage.capacity
    if not usage.full:
        for place in range(end - 1, usage.written - 1, -1):
            space.output[place], last = space.labels[last], space.labels[last].parent
        usage.written = end

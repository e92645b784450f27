"""The ``labels`` kernel: the sweep drops dominated labels, and its best paths are read back."""

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Floats, Ints, compiled, inlined, inner
from rescheduler.pricing.cost_to_go import begin_duty, end_duty
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.kernel import Bench, columns_from
from rescheduler.pricing.meeting import Meeting
from rescheduler.pricing.sweep import Quest, sweep_near_best
from rescheduler.pricing.workspace import Job, Offer

COLUMNS_PER_DUTY = 6


def price_by_labels(
    bench: Bench, graph: Graph, offer: Offer, duties: Ints, limits: Floats
) -> Columns:
    labels = bench.run(_best_paths, graph, offer, duties, limits)
    return columns_from(labels, bench.tables.problem.costs.changed_duty)


@compiled
def _best_paths(job: Job, duties: Ints, limits: Floats) -> int:
    tally = job.space.tally[0]
    for index in range(len(duties)):
        bound = begin_duty(job, duties[index])
        if bound < limits[index]:
            quest = Quest(duties[index], limits[index], Meeting.DOMINATE.value)
            # Some room above the best path brings in good ones with it, which saves rounds.
            sweep_near_best(job, quest, bound, 1 + job.terms.changed_duty / 4)
            for _ in range(COLUMNS_PER_DUTY):
                if not tally.full and tally.finished != NONE:
                    write_path(job, _take_best(job))
        if not end_duty(job, duties[index]):
            return index
    return len(duties)


@inlined
def _take_best(job: Job) -> int:
    """Unchain the cheapest finished label."""
    labels, tally = job.space.labels, job.space.tally[0]
    best = label = tally.finished
    before_best = NONE
    while labels[label].sibling != NONE:
        following = labels[label].sibling
        if labels[following].cost < labels[best].cost:
            best, before_best = following, label
        label = following
    if before_best == NONE:
        tally.finished = labels[best].sibling
    else:
        labels[before_best].sibling = labels[best].sibling
    return best  # type: ignore[no-any-return]


@inner
def write_path(job: Job, last: int) -> None:
    labels, output, tally = job.space.labels, job.space.output, job.space.tally[0]
    end, label = tally.written, last
    while label != 0:
        end, label = end + 1, labels[label].parent
    if end > len(output):
        tally.full = True
        return
    label = last
    for place in range(end - 1, tally.written - 1, -1):
        output[place] = labels[label]
        label = labels[label].parent
    tally.written = end

"""Listing every completion below a limit, to close the gap of a small problem."""

from rescheduler.columns import Columns
from rescheduler.compiled import NONE, Floats, Ints, compiled
from rescheduler.pricing.cost_to_go import begin_duty, end_duty
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.kernel import Bench, columns_from
from rescheduler.pricing.labels import write_path
from rescheduler.pricing.meeting import Meeting
from rescheduler.pricing.sweep import Quest, sweep
from rescheduler.pricing.workspace import Job, Offer

MOST_LABELS = 500_000


def list_completions(
    bench: Bench, graph: Graph, offer: Offer, duties: Ints, limits: Floats
) -> Columns:
    """Each sequence of tasks, in the roles that suit the multipliers.

    Raises `TooManyLabelsError` where there are too many.
    """
    labels = bench.run(_all_paths, graph, offer, duties, limits, MOST_LABELS)
    return columns_from(labels, bench.tables.problem.costs.changed_duty)


@compiled
def _all_paths(job: Job, duties: Ints, limits: Floats) -> int:
    tally = job.space.tally[0]
    for index in range(len(duties)):
        if begin_duty(job, duties[index]) < limits[index]:
            sweep(job, Quest(duties[index], limits[index], Meeting.KEEP.value))
            label = tally.finished
            while label != NONE and not tally.full:
                write_path(job, label)
                label = job.space.labels[label].sibling
        if not end_duty(job, duties[index]):
            return index
    return len(duties)

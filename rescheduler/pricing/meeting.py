"""What happens when two paths of the sweep reach the same task."""

from enum import IntEnum

from rescheduler.compiled import NONE, Record, inlined
from rescheduler.pricing.recovery import as_well_placed
from rescheduler.pricing.workspace import Job


class Meeting(IntEnum):
    DOMINATE = 0
    """A path that is no better in any respect is dropped."""
    MERGE = 1
    """Paths into the same state are all kept as arcs, and go on as one."""
    KEEP = 2
    """Every choice of tasks and roles goes on."""


@inlined
def meet(job: Job, prospect: Record, number: int, meeting: int) -> None:
    """File a draft among the labels that its task already has."""
    if meeting == Meeting.MERGE:
        _merge(job, prospect, number)
    else:
        _compete(job, prospect, number, meeting == Meeting.KEEP)


@inlined
def keep(job: Job) -> None:
    """Make the draft count as a label, unless the workspace is full."""
    tally = job.space.tally[0]
    tally.full |= tally.labels + 1 == len(job.space.labels)
    tally.labels += not tally.full


@inlined
def _merge(job: Job, prospect: Record, number: int) -> None:
    labels, rival = job.space.labels, prospect.labels
    while rival != NONE and not (_as_free(job, rival, number) and _as_free(job, number, rival)):
        rival = labels[rival].sibling
    keep(job)
    if rival != NONE:
        labels[number].state = rival
        labels[rival].cost = min(labels[rival].cost, labels[number].cost)
    elif not job.space.tally[0].full:
        labels[number].sibling, prospect.labels = prospect.labels, number


@inlined
def _compete(job: Job, prospect: Record, number: int, within_family: bool) -> None:
    """Keep the draft unless a rival is as good, and drop the rivals that it is as good as."""
    labels = job.space.labels
    label, previous, rival = labels[number], NONE, prospect.labels
    # A family's labels were filed last, so they lead the chain.
    while rival != NONE and not (within_family and labels[rival].parent != label.parent):
        other = labels[rival]
        if other.cost <= label.cost and _as_free(job, rival, number):
            return
        if not (label.cost <= other.cost and _as_free(job, number, rival)):
            previous = rival
        elif previous == NONE:
            prospect.labels = other.sibling
        else:
            labels[previous].sibling = other.sibling
        rival = other.sibling
    keep(job)
    if not job.space.tally[0].full:
        label.sibling, prospect.labels = prospect.labels, number


@inlined
def _as_free(job: Job, one: int, other: int) -> bool:
    """Whether one label can go on in every way that the other can."""
    first, second, recoveries = job.space.labels[one], job.space.labels[other], job.space.recoveries
    if first.deadline < second.deadline:
        return False
    if not first.at_risk:
        return True
    return bool(second.at_risk) and as_well_placed(
        job.recoverer.railway, recoveries[one], recoveries[other]
    )

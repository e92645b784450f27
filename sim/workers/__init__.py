"""Running a study's tasks: in this process, on worker processes, or on a Dask cluster."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from copy import deepcopy

import loky

from rescheduler import InputError
from scenarios import Study
from sim.experiment.crew_plans import Plans
from sim.policies import Choice, as_policy
from sim.workers.batches import COPY_ERRORS, RunDay, Worker
from sim.workers.cluster import Cluster
from sim.workers.local import Processes
from sim.workers.pickling import pickled_with_code


def open_executor(
    study: Study,
    policies: Sequence[Choice],
    plans: Plans,
    workers: int | None,
    scheduler: str | None,
    cache: bool,
    run: RunDay | None = None,
    timeout: float | None = None,
    apart: bool = False,
) -> AbstractContextManager[Worker | Processes | Cluster]:
    """An executor, whose ``run(tasks)`` yields the outcome of each run in any order.

    ``run`` replaces the making of a run's row. It gets the simulator of the study's first point,
    and may give a run's point another meaning. A run fails after ``timeout`` seconds. One worker
    without a time limit is the calling process, unless it is to be ``apart``.
    """
    if scheduler is not None and workers is not None:
        raise InputError("cannot be chosen with a scheduler, whose workers are all used", "workers")
    try:
        named = {as_policy(one, study).name: deepcopy(one) for one in policies}
        worker = Worker(study.points(), named, plans, cache, run)
        if workers == 1 and timeout is None and not apart:
            return nullcontext(worker)
        pickled = pickled_with_code(worker, helpers=scheduler is not None)
    except COPY_ERRORS as error:
        cause = "a policy cannot be copied for each day; open its files and locks in reschedule"
        raise InputError(cause, "policies") from error
    if scheduler is None:
        return closing(Processes(pickled, workers or loky.cpu_count(), timeout))
    isolated = timeout is not None or bool(worker.own_policies)
    return closing(Cluster(pickled, scheduler, isolated, timeout))

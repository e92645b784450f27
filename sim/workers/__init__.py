"""Running a study's batches of runs: in this process, on worker processes, or on a Dask cluster."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from copy import deepcopy
from dataclasses import dataclass

import loky

from rescheduler import InputError
from rescheduler.common.values import plain, whole
from scenarios.study import Alternative
from scenarios.study.crew_plans import CrewPlans
from sim.policies import PolicyChoice, as_policy
from sim.workers.batches import COPY_ERRORS, RunResult, Worker, study_row
from sim.workers.cluster import Cluster
from sim.workers.local import Processes
from sim.workers.pickling import pickled_with_code

MAX_WORKERS = 512
MAX_TIMEOUT = 1_000_000


@dataclass(frozen=True)
class Execution:
    """Where and how runs are simulated. None of it changes the result of a run."""

    workers: int | None = None
    scheduler: str | None = None
    cache: bool = True
    timeout: float | None = None
    """The seconds after which a run fails."""
    own_process: bool = False
    """If false, a single worker without a time limit runs in the calling process."""

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole(self.workers, "workers", 1, MAX_WORKERS))
        seconds = plain(self.timeout)
        if seconds is not None and not (
            type(seconds) in (int, float) and 0 < seconds <= MAX_TIMEOUT
        ):
            cause = f"must be a number of seconds above 0 and up to {MAX_TIMEOUT:,}"
            raise InputError(f"{cause}, got {seconds!r:.40}", "run_timeout")
        object.__setattr__(self, "timeout", seconds)
        if self.scheduler is not None and self.workers is not None:
            cause = "cannot be chosen with a scheduler, whose workers are all used"
            raise InputError(cause, "workers")


def open_executor(
    alternatives: Sequence[Alternative],
    policies: Sequence[PolicyChoice],
    plans: CrewPlans,
    how: Execution,
    result: RunResult = study_row,
) -> AbstractContextManager[Worker | Processes | Cluster]:
    """An executor, whose ``run(batches)`` yields the outcome of each run in any order."""
    try:
        named = {as_policy(one, alternatives[0].study).name: deepcopy(one) for one in policies}
        worker = Worker(alternatives, named, plans, how.cache, result)
        if how.workers == 1 and how.timeout is None and not how.own_process:
            return nullcontext(worker)
        pickled = pickled_with_code(worker, helpers=how.scheduler is not None)
    except COPY_ERRORS as error:
        cause = "a policy cannot be copied for each day; open its files and locks in reschedule"
        raise InputError(cause, "policies") from error
    if how.scheduler is None:
        return closing(Processes(pickled, how.workers or loky.cpu_count(), how.timeout))
    isolated = how.timeout is not None or bool(worker.own_policies)
    return closing(Cluster(pickled, how.scheduler, isolated, how.timeout))

"""Running a study's days, here or on spawned worker processes."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from pickle import PicklingError
from typing import TypeAlias

import loky

from rescheduler import InputError
from scenarios import Study
from sim.errors import RunError
from sim.policies import Choice
from sim.record import Row
from sim.simulator import Simulator

Job: TypeAlias = tuple[int, Choice]
"""A replication, and the policy to play it under."""

_UNPICKLABLE = "a policy cannot be copied for each day; open its files and locks in reschedule"

_simulator: Simulator
"""In a worker: the study, which is sent once, and the caches that its days share."""


def rows_of(study: Study, jobs: Sequence[Job], workers: int | None) -> Iterator[Row]:
    """Each job's row, in the order of finishing."""
    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers > 1:
        yield from _on_workers(study, jobs, workers)
    else:
        simulator = Simulator(study)
        yield from (_row(simulator, job) for job in jobs)


def _on_workers(study: Study, jobs: Sequence[Job], workers: int) -> Iterator[Row]:
    # Unlike the standard pool, loky can send a policy class from a notebook or a bare script.
    single_threaded = replace(study, solver=replace(study.solver, threads=1))
    pool = loky.ProcessPoolExecutor(workers, initializer=_set_up, initargs=(single_threaded,))
    queue = iter(jobs)
    try:
        running = {pool.submit(_work, job) for job in islice(queue, 2 * workers)}
        while running:
            done, running = loky.wait(running, return_when=loky.FIRST_COMPLETED)
            running |= {pool.submit(_work, job) for job in islice(queue, len(done))}
            yield from (future.result() for future in done)
    except PicklingError as error:
        raise InputError(_UNPICKLABLE, "policies") from error
    except loky.BrokenProcessPool as error:
        raise RunError("a worker died; if memory ran out, use fewer workers") from error
    finally:
        pool.shutdown(kill_workers=True)


def _set_up(study: Study) -> None:
    global _simulator
    _simulator = Simulator(study)


def _work(job: Job) -> Row:
    return _row(_simulator, job)


def _row(simulator: Simulator, job: Job) -> Row:
    # What a policy remembered of earlier days would depend on how they were dealt to workers.
    replication, policy = job
    try:
        fresh = deepcopy(policy)
    except TypeError as error:
        raise InputError(_UNPICKLABLE, "policies") from error
    return simulator.play(fresh, replication).row

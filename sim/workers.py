"""Running a study's days, here or on spawned worker processes."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from pickle import PicklingError
from typing import TypeAlias

import loky

from rescheduler import InputError
from scenarios import Point, Study
from sim.errors import RunError
from sim.policies import Choice, Decisions
from sim.record import Row
from sim.simulator import CACHE_SIZE, Simulator

Job: TypeAlias = tuple[int, int, Choice]
"""A point of the sweep, a replication, and the policy to play it under."""

_UNPICKLABLE = "a policy cannot be copied for each day; open its files and locks in reschedule"


class _Player:
    """Plays jobs, which come point by point. All points share the decisions taken so far."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._points = points
        self._decisions = Decisions(CACHE_SIZE)
        self._simulator: Simulator | None = None

    def row(self, job: Job) -> Row:
        number, replication, policy = job
        point = self._points[number]
        if self._simulator is None or self._simulator.study is not point.study:
            self._simulator = Simulator(point.study, decisions=self._decisions)
        # What a policy remembered of earlier days would depend on how they were dealt to workers.
        try:
            fresh = deepcopy(policy)
        except TypeError as error:
            raise InputError(_UNPICKLABLE, "policies") from error
        try:
            return {"point": number, **self._simulator.play(fresh, replication).row}
        except RunError as error:
            if not point.values:
                raise
            raise RunError(f"{point}, {error}", error.problem) from error.__cause__


_player: _Player
"""In a worker: the study's points, which are sent once, and the caches that their days share."""


def rows_of(study: Study, jobs: Sequence[Job], workers: int | None) -> Iterator[Row]:
    """Each job's row, in the order of finishing."""
    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers > 1:
        yield from _on_workers(study, jobs, workers)
    else:
        yield from map(_Player(study.points()).row, jobs)


def _on_workers(study: Study, jobs: Sequence[Job], workers: int) -> Iterator[Row]:
    # Unlike the standard pool, loky can send a policy class from a notebook or a bare script.
    points = [_single_threaded(point) for point in study.points()]
    pool = loky.ProcessPoolExecutor(workers, initializer=_set_up, initargs=(points,))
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


def _set_up(points: Sequence[Point]) -> None:
    global _player
    _player = _Player(points)


def _work(job: Job) -> Row:
    return _player.row(job)


def _single_threaded(point: Point) -> Point:
    study = point.study
    return replace(point, study=replace(study, solver=replace(study.solver, threads=1)))

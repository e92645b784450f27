"""Choosing and opening the executor for a study."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import loky

from rescheduler import InputError
from scenarios import Study
from sim.execution.jobs import Executor, Job, Outcome
from sim.execution.player import Brief, Player
from sim.policies import Choice, Decisions, as_policy
from sim.simulator import CACHE_SIZE

_player: Player


@contextmanager
def open_executor(
    study: Study,
    policies: Sequence[Choice],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
) -> Iterator[Executor]:
    """An executor for jobs that name these policies."""
    if scheduler is not None:
        raise InputError("is not supported", "scheduler")
    brief = Brief(study.points(), {as_policy(one, study).name: one for one in policies}, cache)
    if workers == 1:
        yield Player(brief, Decisions(CACHE_SIZE * cache))
        return
    pool = loky.ProcessPoolExecutor(workers, initializer=_set_up, initargs=(brief,))
    try:
        yield _Pool(pool)
    finally:
        pool.shutdown(kill_workers=True)


class _Pool:
    def __init__(self, pool: loky.ProcessPoolExecutor) -> None:
        self._pool = pool

    def run(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        queue = iter(jobs)
        running = {self._pool.submit(_work, job) for job in islice(queue, 2 * loky.cpu_count())}
        while running:
            done, running = loky.wait(running, return_when=loky.FIRST_COMPLETED)
            running |= {self._pool.submit(_work, job) for job in islice(queue, len(done))}
            yield from (future.result() for future in done)


def _set_up(brief: Brief) -> None:
    global _player
    _player = Player(brief, Decisions(CACHE_SIZE * brief.cache))


def _work(job: Job) -> Outcome:
    return _player.play(job)

"""What an executor is given, and what it gives back."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol, TypeAlias

from rescheduler import Problem
from sim.record import Row


class Job(NamedTuple):
    """One run: a point of the sweep, a replication, and the name of a policy."""

    point: int
    replication: int
    policy: str


class Done(NamedTuple):
    """A finished run, and its row of ``runs.csv`` with its ``point``."""

    job: Job
    row: Row


class Failed(NamedTuple):
    """A run without a result. The message names the run and the cause."""

    job: Job
    message: str
    problem: Problem | None = None
    """The problem that the policy failed on, if that is what happened."""


Outcome: TypeAlias = Done | Failed


class Executor(Protocol):
    """Plays the days of one study."""

    def run(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """Each job's outcome, as they finish. A job that fails does not stop the others."""

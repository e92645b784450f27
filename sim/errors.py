"""The exceptions for days that could not be simulated properly."""

from typing import NamedTuple, TypeAlias

import polars as pl

from rescheduler import Problem
from rescheduler.common.wording import shortened


class RunError(RuntimeError):
    """A policy gave no legal schedule, or a day failed its audit."""

    _duration: int | None = None

    def __init__(
        self, message: str, problem: Problem | None = None, traceback: str | None = None
    ) -> None:
        super().__init__(message, problem, traceback)  # SimPy and pickle rebuild it from these.
        self.problem = problem
        """The problem that the policy failed on, if that is what happened."""
        self.traceback = traceback
        """The whole traceback of what the policy raised, as text."""

    def __str__(self) -> str:
        return str(self.args[0])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({shortened(str(self))!r})"


class Failure(NamedTuple):
    """A run of a study that gave no result."""

    point: int
    replication: int
    policy: str
    message: str
    command: str
    """What repeats just this run."""
    problem_file: str | None
    """Where the problem that the policy failed on was saved."""
    traceback_file: str | None = None
    """Where the message, the command and any traceback were saved."""

    def __str__(self) -> str:
        saved = f"\n  its problem: {self.problem_file}" if self.problem_file else ""
        saved += f"\n  its traceback: {self.traceback_file}" if self.traceback_file else ""
        return f"{self.message}\n  to repeat it: {self.command}{saved}"


class FailedRunsError(RunError):
    """Some runs of a study failed, and all others have finished.

    ``problem`` and ``traceback`` are those of the first.
    """

    def __init__(
        self,
        failures: tuple[Failure, ...],
        runs: pl.DataFrame,
        problem: Problem | None = None,
        traceback: str | None = None,
    ) -> None:
        count = f"{len(failures):,} of {len(failures) + len(runs):,} runs failed"
        super().__init__(f"{count}, the first at {failures[0]}", problem, traceback)
        if traceback:
            self.add_note(f"\nIn the first failed run:\n{traceback.rstrip()}")
        self.failures = failures
        self.runs = runs
        """The rows of the runs that finished."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.failures, self.runs, self.problem, self.traceback)


RunKey: TypeAlias = tuple[int, int, str]
"""The number of an alternative, a replication and a policy's name."""


class Failed(NamedTuple):
    """A failed run as its worker reports it."""

    run: RunKey
    message: str
    problem: Problem | None = None  # The problem that the policy failed on, if any.
    traceback: str | None = None
    timed_out: bool = False
    duration: int | None = None
    """The minutes of the branch that failed, unless that is the day that was drawn."""

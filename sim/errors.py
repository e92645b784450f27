"""The exception for a day that could not be played out properly."""

from rescheduler import Problem


class RunError(RuntimeError):
    """A policy gave no legal schedule, or a day failed its audit."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message, problem)  # SimPy and pickle rebuild an error from these.
        self.problem = problem
        """The problem that the policy failed on, if that is what happened."""

    def __str__(self) -> str:
        return str(self.args[0])


def first_few(faults: tuple[object, ...], shown: int = 3) -> str:
    """Some faults in one line."""
    more = [f"and {len(faults) - shown} more"] if len(faults) > shown else []
    return "; ".join([*map(str, faults[:shown]), *more])

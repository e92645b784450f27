"""A limit on work. It counts steps rather than seconds, so that reasons repeat."""

from dataclasses import dataclass


class ExhaustedError(Exception):
    """The steps are used up, and the question at hand stays open."""


@dataclass(slots=True)
class Effort:
    """The steps that are left. One takes about a microsecond."""

    left: int = 0

    def spend(self, steps: int) -> None:
        if self.left <= 0:
            raise ExhaustedError
        self.left -= steps

"""A crew plan, and what is asked of one."""

from collections.abc import Mapping
from dataclasses import dataclass

from rescheduler.errors import InputError
from rescheduler.model import Duty


@dataclass(frozen=True, slots=True)
class Staffing:
    """What kind of crew plan is wanted, beyond the day's own rules."""

    length: int = 480
    """The usual minutes of a duty. One may be up to 70 minutes longer if that saves a driver."""
    longest: int = 720
    """The minutes that no duty exceeds. Only tasks that no usual duty can cover come near it."""
    reserves: int | None = None
    """How many reserve duties. By default, one for every eleven duties or part of that."""
    licences: Mapping[str, frozenset[str]] | None = None
    """What the drivers of each base hold. Those of a base left out may drive everything."""

    def __post_init__(self) -> None:
        if not 60 <= self.length <= 1440:
            raise InputError(f"must be from 60 to 1440 minutes, not {self.length}", "length")
        if not self.length <= self.longest <= 2880:
            cause = f"must be from {self.length} to 2880 minutes, not {self.longest}"
            raise InputError(cause, "longest")
        if self.reserves is not None and not 0 <= self.reserves <= 10_000:
            raise InputError(f"must be from 0 to 10,000, not {self.reserves}", "reserves")


@dataclass(frozen=True, repr=False)
class CrewPlan:
    """Legal duties that drive each task once, but for the tasks in ``uncovered``."""

    duties: tuple[Duty, ...]
    """The active duties, and then the reserves."""
    uncovered: Mapping[str, str]
    """For each task without a driver, the reason."""

    def __repr__(self) -> str:
        return f"<CrewPlan: {len(self.duties)} duties, {len(self.uncovered)} tasks uncovered>"

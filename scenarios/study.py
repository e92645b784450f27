"""A study: a day, what goes wrong on it, and the policies to compare."""

from dataclasses import asdict, dataclass, field
from typing import Any

from rescheduler.clock import format_time
from rescheduler.errors import InputError
from rescheduler.settings import Settings
from scenarios.blockage import Blockage, Section
from scenarios.day import Day
from scenarios.durations import Duration, require_duration, require_fraction
from scenarios.study_policies import Variant, name_of, require_comparable, with_variants

MAX_REPLICATIONS = 100_000
MAX_SEED = 2**63 - 1
LATEST_START = 72 * 60


@dataclass(frozen=True, slots=True)
class Disruption:
    """A blockage of uncertain length. All but ``starts`` and ``share`` count minutes."""

    sections: tuple[Section, ...]
    starts: int
    optimistic: int
    """The duration that is announced at the start."""
    pessimistic: int
    """The duration that the quasi-robust policies guard against."""
    notice: int
    """How long before the announced end the true end becomes known."""
    share: float
    """The share of the trains that is still let through."""
    duration: Duration

    def __post_init__(self) -> None:
        require_estimates(self.optimistic, self.pessimistic)
        require_fraction(self.share, "share")
        if not 0 <= self.starts <= LATEST_START:
            raise InputError(f"must be from 00:00 to {format_time(LATEST_START)}", "starts")
        if not 0 <= self.notice <= self.optimistic:
            limit = f"the optimistic duration of {self.optimistic} minutes"
            raise InputError(f"must be from 0 to {limit}, got {self.notice}", "notice")

    @property
    def known_at(self) -> int:
        """When the true end becomes known: the thesis's t2."""
        return self.starts + self.optimistic - self.notice

    def blockage(self, minutes: int) -> Blockage:
        """The blockage if it lasts this long."""
        return Blockage(self.sections, self.starts, self.starts + minutes, self.share)

    def settings(self) -> dict[str, Any]:
        return {
            "between": [list(section) for section in self.sections],
            "starts": format_time(self.starts),
            "optimistic": self.optimistic,
            "pessimistic": self.pessimistic,
            "notice": self.notice,
            "share": self.share,
            "duration": self.duration.settings(),
        }


@dataclass(frozen=True)
class Study:
    """What to simulate, and how often. Vary one with `dataclasses.replace`."""

    name: str
    day: Day
    policies: tuple[str | Variant, ...]
    replications: int
    seed: int
    disruptions: tuple[Disruption, ...]
    solver: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        if not 1 <= self.replications <= MAX_REPLICATIONS:
            cause = f"must be from 1 to {MAX_REPLICATIONS:,}, got {self.replications}"
            raise InputError(cause, "replications")
        if not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"must be from 0 to 2^63 - 1, got {self.seed}", "seed")
        refuse_several(len(self.disruptions))
        # From Python a variant may come as the table that a study file would hold.
        object.__setattr__(self, "policies", with_variants(self.policies))
        require_comparable(self.policies, self.solver)

    @property
    def policy_names(self) -> tuple[str, ...]:
        return tuple(map(name_of, self.policies))

    def settings(self) -> dict[str, Any]:
        """The study with every default filled in, fit for JSON. It identifies the study."""
        return {
            "day": self.day.name,
            "policies": [p if isinstance(p, str) else p.settings() for p in self.policies],
            "replications": self.replications,
            "seed": self.seed,
            "disruptions": [disruption.settings() for disruption in self.disruptions],
            "solver": asdict(self.solver),
            "rules": asdict(self.day.rules),
            "costs": asdict(self.day.costs),
        }


def require_estimates(optimistic: int, pessimistic: int) -> None:
    require_duration(optimistic, "optimistic")
    require_duration(pessimistic, "pessimistic")
    if pessimistic < optimistic:
        cause = f"{pessimistic} minutes is below the optimistic duration of {optimistic}"
        raise InputError(cause, "pessimistic")


def refuse_several(disruptions: int) -> None:
    if disruptions > 1:
        hint = 'to block several sections at once, list their pairs under "between"'
        raise InputError(f"a study has one disruption, got {disruptions}; {hint}", "disruptions")

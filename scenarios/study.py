"""A study: a day, what goes wrong on it, and the policies to compare."""

from dataclasses import asdict, dataclass, field
from typing import Any

from rescheduler.errors import InputError
from rescheduler.settings import Settings
from scenarios.chance import Reserves, TrainDelays
from scenarios.day import Day
from scenarios.disruption import Disruption
from scenarios.study_policies import Variant, name_of, require_comparable, with_variants

MAX_REPLICATIONS = 100_000
MAX_SEED = 2**63 - 1
MAX_DISRUPTIONS = 20
MAX_DECISION_TIME = 120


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
    decision_time: int = 0
    """The minutes between the dispatcher's snapshot and the moment that orders take effect."""
    train_delays: TrainDelays | None = None
    reserves: Reserves = field(default_factory=Reserves)

    def __post_init__(self) -> None:
        if not 1 <= self.replications <= MAX_REPLICATIONS:
            cause = f"must be from 1 to {MAX_REPLICATIONS:,}, got {self.replications}"
            raise InputError(cause, "replications")
        if not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"must be from 0 to 2^63 - 1, got {self.seed}", "seed")
        if len(self.disruptions) > MAX_DISRUPTIONS:
            cause = f"{len(self.disruptions):,} are more than the limit of {MAX_DISRUPTIONS}"
            raise InputError(cause, "disruptions")
        if not 0 <= self.decision_time <= MAX_DECISION_TIME:
            cause = f"must be from 0 to {MAX_DECISION_TIME} minutes, got {self.decision_time}"
            raise InputError(cause, "decision_time")
        if (count := self.reserves.count) and count > (planned := len(self.planned_reserves)):
            cause = f"{self.day.name} has only {planned} reserves to keep, got {count}"
            raise InputError(cause, "reserves.count")
        # From Python a variant may come as the table that a study file would hold.
        object.__setattr__(self, "policies", with_variants(self.policies))
        require_comparable(self.policies, self.solver)

    @property
    def policy_names(self) -> tuple[str, ...]:
        return tuple(map(name_of, self.policies))

    @property
    def planned_reserves(self) -> tuple[str, ...]:
        return tuple(duty.id for duty in self.day.duties if duty.reserve)

    def settings(self) -> dict[str, Any]:
        """The study with its defaults, less what is switched off, fit for JSON. It identifies it."""
        extras = {
            "decision_time": self.decision_time,
            "train_delays": self.train_delays and asdict(self.train_delays),
            "reserves": self.reserves != Reserves() and asdict(self.reserves),
        }
        return {
            "day": self.day.name,
            "policies": [p if isinstance(p, str) else p.settings() for p in self.policies],
            "replications": self.replications,
            "seed": self.seed,
            "disruptions": [disruption.settings() for disruption in self.disruptions],
            "solver": asdict(self.solver),
            "rules": asdict(self.day.rules),
            "costs": asdict(self.day.costs),
            **{key: value for key, value in extras.items() if value},
        }

"""What a study left to chance and what its policies are, read from its stored settings."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from scenarios.study.policies import POLICY_NAMES

Settings = Mapping[str, Any]


class Place(BaseModel):
    weight: float = 1


class Blockage(BaseModel):
    between: list[tuple[str, str]] = Field(default_factory=list)
    places: list[Place] = Field(default_factory=list)
    starts: str | None = None
    latest_start: str | None = None
    optimistic: int | None = None
    pessimistic: int | None = None
    share: float = 0
    duration: dict[str, Any] = Field(default_factory=dict)
    hold: int = 0
    incidents: dict[str, Any] = Field(default_factory=dict)


class _BreakTotal(BaseModel):
    over: int
    minutes: int


class _Rules(BaseModel):
    max_duty: int | None = None
    max_driving: int | None = None
    break_totals: list[_BreakTotal] = Field(default_factory=list)


class _Costs(BaseModel):
    lost_minute_cost: int = 0


class CancelCost(BaseModel):
    category: list[str] | None = None
    series: list[str] | None = None
    departs: dict[str, str | None] = Field(default_factory=dict)
    cost: int


class _Delays(BaseModel):
    probability: float = 1


class _Reserves(BaseModel):
    count: int | None = None
    share: float | None = None
    absence: float = 0


class _Sweep(BaseModel):
    values: dict[str, Any] = Field(default_factory=dict)


class Design(BaseModel):
    """The settings that the analysis reads. The defaults are those of a study without the key."""

    day: str | None = None
    crew_plans: int = 1
    vary_ties: bool = False
    disruptions: list[Blockage] | None = None
    """None if the runs came without their study's settings."""
    train_delays: _Delays | None = None
    reserves: _Reserves = _Reserves()
    sweep: _Sweep = _Sweep()
    rules: _Rules = _Rules()
    costs: _Costs = _Costs()
    cancel_costs: list[CancelCost] = Field(default_factory=list)

    @property
    def delays_trains(self) -> bool:
        """Whether trains may run late. For a sweep, whether they may at some point."""
        swept = any(key.startswith("train_delays") for key in self.sweep.values)
        return swept or (self.train_delays is not None and self.train_delays.probability > 0)


def design_of(settings: Mapping[str, Any]) -> Design:
    """The design in some settings. A key that cannot be read counts as absent."""
    try:
        return Design.model_validate(dict(settings))
    except ValidationError as error:
        unreadable = {fault["loc"][0] for fault in error.errors()}
        return Design.model_validate({k: v for k, v in settings.items() if k not in unreadable})


def kind_of(settings: Settings, policy: str) -> str:
    """The built-in policy that a name stands for. Any other name stands for itself."""
    return str(_variant(settings, policy).get("policy", policy))


def precedence(kind: str, policy: str) -> tuple[int, bool, str]:
    """What settles a tie between policies, whatever their order: built-in kind, then name."""
    return (*POLICY_NAMES, kind).index(kind), policy != kind, policy


def overrides_of(settings: Settings, policy: str) -> dict[str, Any]:
    """The solver settings in which a variant departs from the study's."""
    variant = _variant(settings, policy)
    return {key: value for key, value in variant.items() if key not in ("name", "policy")}


def _variant(settings: Settings, policy: str) -> Settings:
    entries = settings.get("policies")
    variants = (e for e in entries if isinstance(e, Mapping)) if isinstance(entries, list) else ()
    return next((variant for variant in variants if variant.get("name") == policy), {})

"""The keys of a study file, and their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from rescheduler.checker.schedule import POLICIES
from rescheduler.errors import InputError, unknown
from rescheduler.formats.document import Name
from rescheduler.schema import Clock, CostsSchema, RulesSchema, Strict, validated
from scenarios.durations import Discrete, Duration, Lognormal, TwoPoint

FORMAT = 1
MAX_SECTIONS = 100
MAX_OUTCOMES = 10_000


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, got {str(value).lower()}")
    return value


def _time_as_text(value: object) -> object:
    """TOML has times of its own, written without quotes."""
    return f"{value:%H:%M}" if isinstance(value, time) and not value.second else value


def _listed(value: object) -> object:
    """One entry may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _pairs(value: object) -> object:
    several = isinstance(value, list) and value and isinstance(value[0], list)
    pairs = value if several and isinstance(value, list) else [value]
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2 or any(isinstance(s, list) for s in pair):
            examples = '["Hgv", "Bl"], or several pairs such as [["Ht", "Vg"], ["Ht", "Tb"]]'
            raise ValueError(f"expected two stations such as {examples}")
    return pairs


Whole = Annotated[int, BeforeValidator(_no_flag)]
Number = Annotated[float, BeforeValidator(_no_flag)]
Pairs = Annotated[list[tuple[Name, Name]], Field(max_length=MAX_SECTIONS), BeforeValidator(_pairs)]


class DurationSchema(Strict):
    kind: str

    def build(self, optimistic: int, pessimistic: int) -> Duration:
        raise NotImplementedError


class TwoPointSchema(DurationSchema):
    p_long: Number

    def build(self, optimistic: int, pessimistic: int) -> Duration:
        return TwoPoint(optimistic, pessimistic, self.p_long)


class DiscreteSchema(DurationSchema):
    minutes: list[Whole] = Field(max_length=MAX_OUTCOMES)
    probabilities: list[Number] = Field(max_length=MAX_OUTCOMES)

    def build(self, optimistic: int, pessimistic: int) -> Duration:
        return Discrete(tuple(self.minutes), tuple(self.probabilities))


class LognormalSchema(DurationSchema):
    median: Number
    sigma: Number

    def build(self, optimistic: int, pessimistic: int) -> Duration:
        return Lognormal(self.median, self.sigma)


DURATIONS: dict[str, type[DurationSchema]] = {
    "two-point": TwoPointSchema,
    "discrete": DiscreteSchema,
    "lognormal": LognormalSchema,
}


def duration_schema(table: dict[str, Any]) -> DurationSchema:
    """A ``duration`` table, checked against the keys of its kind."""
    if "kind" not in table:
        raise InputError(f"is missing; choose from {', '.join(DURATIONS)}", "kind")
    if (kind := str(table["kind"])) not in DURATIONS:
        raise InputError(unknown("kind", kind, DURATIONS), "kind")
    return validated(DURATIONS[kind], table)


class DisruptionSchema(Strict):
    between: Pairs
    starts: Annotated[Clock, BeforeValidator(_time_as_text)]
    optimistic: Whole
    pessimistic: Whole
    notice: Whole | None = None
    share: Number = 0.0
    duration: dict[str, Any]


class StudySchema(Strict):
    format: Whole = FORMAT
    day: Name
    policies: Annotated[tuple[Any, ...], BeforeValidator(_listed)] = POLICIES
    replications: Whole = 30
    seed: Whole = 1
    disruptions: Annotated[list[DisruptionSchema], BeforeValidator(_listed)]
    solver: dict[str, Any] = Field(default_factory=dict)
    rules: RulesSchema | None = None
    costs: CostsSchema | None = None


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put a table's place in front of the place of an error in it."""
    try:
        yield
    except InputError as error:
        inner = f"{place}.{error.place}" if error.place else place
        raise InputError(error.cause, inner, error.file) from None

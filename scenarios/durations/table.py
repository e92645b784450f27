"""The ``duration`` table of a study file, to a distribution and back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from rescheduler import InputError
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import Name, Number, Strict, Whole, validated
from scenarios.durations import (
    DUTCH_DURATIONS,
    MAX_DURATION,
    Discrete,
    Duration,
    Empirical,
    Gamma,
    Lognormal,
    Mixture,
    Truncated,
    TwoPoint,
    Uniform,
    Weibull,
)
from scenarios.durations.records import Unit

MAX_OUTCOMES = 10_000
MAX_PARTS = 20

FileName = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]


@dataclass(frozen=True, slots=True)
class Context:
    """The folder of a duration's files, and the estimates. One given as a quantile is None."""

    folder: Path
    optimistic: int | None
    pessimistic: int | None


class _Keys(Strict):
    kind: Any
    shortest: Whole | None = None
    longest: Whole | None = None

    def build(self, context: Context) -> Duration:
        whole = self.whole(context)
        if self.shortest is None and self.longest is None:
            return whole
        shortest = 1 if self.shortest is None else self.shortest
        return Truncated(whole, shortest, MAX_DURATION if self.longest is None else self.longest)

    def whole(self, context: Context) -> Duration:
        """The distribution before it is truncated. `table_of` may put one in ``kind``."""
        ready: Duration = self.kind
        return ready


class _TwoPoint(_Keys):
    p_long: Number
    short: Whole | None = None
    long: Whole | None = None

    def whole(self, context: Context) -> Duration:
        short = context.optimistic if self.short is None else self.short
        long = context.pessimistic if self.long is None else self.long
        if short is None or long is None:
            cause = "is needed, since there is no estimate in minutes to take it from"
            raise InputError(cause, "short" if short is None else "long")
        return TwoPoint(short, long, self.p_long)


class _Discrete(_Keys):
    minutes: list[Whole] = Field(max_length=MAX_OUTCOMES)
    probabilities: list[Number] = Field(max_length=MAX_OUTCOMES)

    def whole(self, context: Context) -> Duration:
        return Discrete(tuple(self.minutes), tuple(self.probabilities))


class _Lognormal(_Keys):
    median: Number
    sigma: Number

    def whole(self, context: Context) -> Duration:
        return Lognormal(self.median, self.sigma)


class _ShapeAndScale(_Keys):
    shape: Number
    scale: Number

    def whole(self, context: Context) -> Duration:
        law = Gamma if self.kind == "gamma" else Weibull
        return law(self.shape, self.scale)


class _Uniform(_Keys):
    shortest: Whole
    longest: Whole

    def build(self, context: Context) -> Duration:
        return Uniform(self.shortest, self.longest)


class _Empirical(_Keys):
    file: FileName
    column: Name
    unit: Unit | None = None

    def build(self, context: Context) -> Duration:
        file = context.folder / self.file
        return Empirical.from_csv(file, self.column, self.shortest, self.longest, self.unit)


class _Dutch(_Keys):
    def whole(self, context: Context) -> Duration:
        return DUTCH_DURATIONS


class _Weight(Strict):
    weight: Number


class _Mixture(_Keys):
    parts: list[dict[str, Any]] = Field(max_length=MAX_PARTS)

    def whole(self, context: Context) -> Duration:
        parts, weights = [], []
        for index, part in enumerate(self.parts):
            with within(f"parts[{index}]"):
                if part.get("kind") == "mixture":
                    raise InputError("list the parts of an inner mixture in the outer one")
                own = {key: value for key, value in part.items() if key != "weight"}
                parts.append(read_duration(own, context))
                weights.append(validated(_Weight, {k: part[k] for k in part.keys() - own}).weight)
        return Mixture(tuple(parts), tuple(weights))


_KINDS: dict[str, type[_Keys]] = {
    "two-point": _TwoPoint,
    "discrete": _Discrete,
    "uniform": _Uniform,
    "lognormal": _Lognormal,
    "gamma": _ShapeAndScale,
    "weibull": _ShapeAndScale,
    "mixture": _Mixture,
    "empirical": _Empirical,
    "netherlands": _Dutch,
}
PARAMETERS = tuple(
    dict.fromkeys(key for keys in _KINDS.values() for key in keys.model_fields if key != "kind")
)


def read_duration(table: dict[str, Any], context: Context) -> Duration:
    if "kind" not in table:
        raise InputError(f"is missing; choose from {', '.join(_KINDS)}", "kind")
    if hasattr(table["kind"], "sample"):
        return validated(_Keys, table).build(context)
    if (kind := str(table["kind"])) not in _KINDS:
        raise InputError(unknown("kind", kind, _KINDS), "kind")
    return validated(_KINDS[kind], table).build(context)


def table_of(duration: Duration, context: Context) -> dict[str, Any]:
    """The table that reads as this duration. One that has no table is itself the ``kind``."""
    match duration:
        case TwoPoint():
            # An outcome that is an estimate is left out, so that it moves with the estimate.
            tied = {"short": context.optimistic, "long": context.pessimistic}
            return {k: v for k, v in duration.settings().items() if tied.get(k) != v}
        case Discrete() | Uniform() | Lognormal() | Gamma() | Weibull():
            return duration.settings()
        case Truncated(inner, shortest, longest):
            table = table_of(inner, context)
            table = {"kind": inner} if "shortest" in table else table
            return table | {"shortest": shortest, "longest": longest}
        case Mixture(parts, weights):
            tables = [{"kind": p} if type(p) is Mixture else table_of(p, context) for p in parts]
            weighted = [t | {"weight": w} for t, w in zip(tables, weights, strict=True)]
            return {"kind": "mixture", "parts": weighted}
    return {"kind": duration}

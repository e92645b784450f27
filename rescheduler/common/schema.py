"""Field types for input files, and pydantic's errors put into one plain message."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from rescheduler.common.clock import LAST_MINUTE, parse_time
from rescheduler.common.errors import InputError, nearest, unknown
from rescheduler.model import BreakTotal, Costs, Rules

MAX_COST = 10**9
MAX_BREAK_TOTALS = 16


def _clock(value: object) -> int:
    if not isinstance(value, str):
        raise ValueError(f'expected a time in quotes such as "07:10", got {_shown(value)}')
    return parse_time(value)


def _no_flag(expected: str) -> BeforeValidator:
    """Python takes true for 1."""

    def refuse(value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"expected {expected}, got {str(value).lower()}")
        return value

    return BeforeValidator(refuse)


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Clock = Annotated[int, BeforeValidator(_clock)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_number_as_text)]
Whole = Annotated[int, _no_flag("a whole number")]
Number = Annotated[float, _no_flag("a number")]
Minutes = Annotated[int, Field(ge=0, le=LAST_MINUTE), _no_flag("a whole number")]
Cost = Annotated[int, Field(ge=0, le=MAX_COST), _no_flag("a whole number")]
Probability = Annotated[float, Field(strict=True)]


class Strict(BaseModel):
    """A table that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys and cls._refuses(str(key), [k for k in keys if k not in data]):
                    raise ValueError(unknown("key", str(key), keys))
        return data

    @classmethod
    def _refuses(cls, key: str, absent: Sequence[str]) -> bool:
        return True


class Extensible(Strict):
    """A table to which other programs may add keys. It refuses only likely misspellings."""

    @classmethod
    def _refuses(cls, key: str, absent: Sequence[str]) -> bool:
        return nearest(key, absent, cutoff=0.8) is not None


_RULES, _COSTS = Rules(), Costs()


class BreakTotalSchema(Strict):
    over: Minutes
    minutes: Minutes


class RulesSchema(Strict):
    min_connection: Minutes = _RULES.min_connection
    min_break: Minutes = _RULES.min_break
    max_stretch: Minutes = _RULES.max_stretch
    max_overtime: Minutes = _RULES.max_overtime
    max_duty: Minutes | None = None
    max_driving: Minutes | None = None
    break_totals: Annotated[tuple[BreakTotalSchema, ...], Field(max_length=MAX_BREAK_TOTALS)] = ()

    def build(self) -> Rules:
        totals = tuple(BreakTotal(total.over, total.minutes) for total in self.break_totals)
        return replace(Rules(**dict(self)), break_totals=totals)


def stated_rules(rules: Rules) -> dict[str, Any]:
    """The rules as a file states them, which is without those that are off."""
    table = asdict(rules) | {"break_totals": [asdict(one) for one in rules.break_totals] or None}
    return {name: value for name, value in table.items() if value is not None}


def has_optional_rules(rules: Rules) -> bool:
    return rules.max_duty is not None or rules.max_driving is not None or bool(rules.break_totals)


class CostsSchema(Strict):
    changed_duty: Cost = _COSTS.changed_duty
    new_task: Cost = _COSTS.new_task
    new_transfer: Cost = _COSTS.new_transfer
    taxi: Cost = _COSTS.taxi
    overtime_minute: Cost = _COSTS.overtime_minute
    stranded: Cost = _COSTS.stranded
    cancel: Cost = _COSTS.cancel
    cancel_round_trip: Cost = _COSTS.cancel_round_trip
    delay_minute: Cost = _COSTS.delay_minute

    def build(self) -> Costs:
        return Costs(**dict(self))


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: object) -> Model:
    """The data as a model, or an `InputError` for the first thing that is wrong with it."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        raise InputError(_cause(first), _place(first["loc"])) from None


def require_format(version: object, newest: int) -> None:
    """Refuse a stored format that this release does not know."""
    if isinstance(version, float) and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise InputError(f"must be given, as the number {newest} without quotes", "format")
    if version > newest:
        cause = f"format {version} is newer than this railcrew reads ({newest}); upgrade railcrew"
        raise InputError(cause, "format")


def _place(location: Sequence[int | str]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def _cause(error: ErrorDetails) -> str:
    match error["type"]:
        case "value_error":
            return str(error["ctx"]["error"])
        case "missing":
            return "is missing"
        case "extra_forbidden":
            return "unknown key"
        case "model_type" | "dict_type":
            return f"expected keys with values, got {_shown(error['input'])}"
        case "list_type" | "tuple_type" | "set_type" | "frozen_set_type":
            return f"should be a list, got {_shown(error['input'])}"
        case "too_long":
            return f"has more than the limit of {error['ctx']['max_length']:,} entries"
    message = error["msg"].removeprefix("Input ")
    return f"{message[0].lower()}{message[1:]}, got {_shown(error['input'])}"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a table"
    text = repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."

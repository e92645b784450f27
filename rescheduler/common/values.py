"""Values as Python callers pass them: NumPy's numbers, and lists where tuples are kept."""

from dataclasses import fields
from typing import Any

from rescheduler.common.errors import InputError

MAX_SEED = 2**63 - 1


def plain(value: Any) -> Any:
    """A number or an array of NumPy's as Python's own, which JSON can hold."""
    return value.tolist() if hasattr(value, "tolist") else value


def frozen(value: Any) -> Any:
    """The plain value, with tuples for lists at any depth."""
    value = plain(value)
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def whole(value: object, place: str, least: int | None = None, most: int | None = None) -> int:
    """Any kind of integer as an ``int``. A float or a flag is refused, as is one out of range."""
    number = plain(value)
    if (
        type(number) is int
        and (least is None or least <= number)
        and (most is None or number <= most)
    ):
        return number
    limits = "" if least is None else f" from {least:,}"
    limits += "" if most is None else f" to {most:,}"
    kind = "the float " if isinstance(number, float) and number.is_integer() else ""
    raise InputError(f"must be a whole number{limits}, got {kind}{number!r:.40}", place)


def freeze_fields(instance: Any, *wholes: str) -> None:
    """Make a new dataclass's fields `frozen`, and require the named ones to be whole if set."""
    for field in fields(instance):
        value = frozen(getattr(instance, field.name))
        if field.name in wholes and not (value is None and field.default is None):
            whole(value, field.name)
        object.__setattr__(instance, field.name, value)


def relative_gap(cost: float, bound: float) -> float:
    """The share of a cost that lies above a bound."""
    return max(0.0, (cost - bound) / cost) if cost else 0.0

"""The policies of a study: built-in names, and variants with solver settings of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from rescheduler import InputError, Settings
from rescheduler.common.errors import unknown, within
from rescheduler.common.names import idle_settings
from rescheduler.common.schema import Name, Strict, validated
from rescheduler.common.values import frozen

POLICY_NAMES = ("es", "wqr", "sqr", "hedge", "pessimist", "oracle")
MAX_POLICIES = 40

_DEFAULTS = {field.name: field.default for field in fields(Settings)}


class _Heading(Strict):
    name: Name | None = None
    policy: Name = "es"


@dataclass(frozen=True, slots=True)
class Variant:
    """A built-in policy under a name, with the settings in which it departs from the study's."""

    name: str
    policy: str
    overrides: tuple[tuple[str, Any], ...]

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Variant":
        """A variant from ``name``, ``policy`` and any solver settings, all of them optional."""
        keys = [*_Heading.model_fields, *_DEFAULTS]
        for key in table:
            if key not in keys:
                raise InputError(unknown("key", str(key), keys))
        heading = validated(_Heading, {k: v for k, v in table.items() if k not in _DEFAULTS})
        with within("policy"):
            policy = known_policy(heading.policy)
        if heading.name in POLICY_NAMES and heading.name != policy:
            hint = f'add policy = "{heading.name}", or choose another name'
            raise InputError(f"{heading.name!r} would run the policy {policy}; {hint}", "name")
        overrides = tuple((key, _value(key, table[key])) for key in _DEFAULTS if key in table)
        name = heading.name or "-".join([policy, *(_word(*setting) for setting in overrides)])
        return cls(name, policy, overrides)

    def solver(self, base: Settings) -> Settings:
        """The study's solver settings with this variant's on top. Those it cannot use lapse."""
        own = dict(self.overrides)
        idle = idle_settings(own.get("method", base.method), own.get("retime", base.retime))
        shared = {key: getattr(base, key) for key in _DEFAULTS if key not in idle}
        inherited = {key: value for key, value in shared.items() if value != _DEFAULTS[key]}
        try:
            return Settings.from_table(inherited | own)
        except InputError as error:
            cause, place = error.cause, (error.place or "").removeprefix("solver").lstrip(".")
        if (others := [key for key in inherited if key not in own]) and _stand_alone(own):
            cause += f" ([solver] sets {', '.join(others)} for every policy)"
        raise InputError(cause, place)

    def settings(self) -> dict[str, Any]:
        """The variant as values that JSON can hold."""
        return {"name": self.name, "policy": self.policy, **dict(self.overrides)}


def known_policy(name: str) -> str:
    if name not in POLICY_NAMES:
        raise InputError(unknown("policy", name, POLICY_NAMES))
    return name


def name_of(policy: str | Variant) -> str:
    return policy if isinstance(policy, str) else policy.name


def with_variants(entries: Sequence[Any]) -> tuple[str | Variant, ...]:
    """A list of policies, with each table made a variant."""
    policies = []
    for index, entry in enumerate(entries):
        with within(f"policies[{index}]"):
            if not isinstance(entry, str | Variant | Mapping):
                raise InputError('expected a name, or a table such as { method = "manual" }')
            policies.append(Variant.from_table(entry) if isinstance(entry, Mapping) else entry)
    return tuple(policies)


def require_comparable(policies: Sequence[str | Variant], base: Settings) -> None:
    """Refuse policies that the results could not tell apart, or that the solver cannot run."""
    if len(policies) > MAX_POLICIES:
        raise InputError(f"{len(policies):,} are more than the limit of {MAX_POLICIES}", "policies")
    seen: dict[str, str | Variant] = {}
    for index, policy in enumerate(policies):
        with within(f"policies[{index}]"):
            if isinstance(policy, Variant):
                policy.solver(base).refuse_for(policy.policy)
            else:
                base.refuse_for(policy)
            if (name := name_of(policy)) in seen:
                hint = "" if seen[name] == policy else "; give each policy a name of its own"
                raise InputError(f"{name!r} is listed twice{hint}")
        seen[name] = policy


def _stand_alone(settings: Mapping[str, Any]) -> bool:
    try:
        Settings.from_table(settings)
    except InputError:
        return False
    return True


def _value(key: str, value: object) -> object:
    # TOML has no null, so false switches off what the study's [solver] has switched on.
    if value is False and _DEFAULTS[key] is None:
        return None
    return frozen(value)


def _word(key: str, value: object) -> str:
    """A setting as part of a name, in a form that a shell leaves alone."""
    if value is None:
        return f"no-{key}"
    if isinstance(value, tuple):
        return f"{key}={','.join(map(str, value))}"
    return value if isinstance(value, str) else f"{key}={value}"

"""The policies of a study: what each built-in one does, and variants with their own settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

from rescheduler import InputError, Settings
from rescheduler.common.errors import unknown, within
from rescheduler.common.names import idle_settings
from rescheduler.common.schema import Name, Strict, validated
from rescheduler.common.values import frozen


class PolicySpec(NamedTuple):
    """All that the simulation and the analysis know of one kind of policy."""

    name: str
    label: str
    """What a manager would call it, in a few words that can be the subject of a sentence."""
    description: str
    """What it does, in words that follow its name."""
    solves_as: str = "es"
    """The policy that the rescheduler is asked for."""
    assumes: Literal["optimistic", "pessimistic", "true"] = "optimistic"
    """The duration for which trains are withdrawn as soon as a blockage starts."""
    uses_probabilities: bool = False
    """Whether its schedules depend on how likely each duration is."""

    @property
    def knows_duration(self) -> bool:
        """No railway could adopt such a policy, so it serves only as a yardstick."""
        return self.assumes == "true"


# The column policy_kind holds a position in this list, so a new policy goes at its end.
POLICY_SPECS = (
    PolicySpec(
        "es",
        "planning for the announced end",
        "reschedules for the announced end, and again if the blockage lasts longer",
    ),
    PolicySpec(
        "wqr",
        "preparing fallbacks for the broken duties",
        "gives each broken duty a fallback for the pessimistic end",
        "wqr",
    ),
    PolicySpec(
        "sqr",
        "preparing fallbacks for all duties",
        "gives every duty a fallback for the pessimistic end",
        "sqr",
    ),
    PolicySpec(
        "hedge",
        "weighing all possible ends",
        "minimises the cost now plus the expected cost of recovering later",
        solves_as="hedge",
        uses_probabilities=True,
    ),
    PolicySpec(
        "pessimist",
        "planning for the pessimistic end",
        "withdraws trains until the pessimistic end from the start",
        assumes="pessimistic",
    ),
    PolicySpec(
        "oracle",
        "knowing the true end",
        "is told the true duration at the start, so it is only a yardstick",
        assumes="true",
    ),
)
OWN_POLICY = PolicySpec("own", "your own policy", "is not a built-in policy")
POLICY_NAMES = tuple(spec.name for spec in POLICY_SPECS)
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
        """The study's solver settings that this variant's method can use, with its own on top."""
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


def spec_of(kind: str) -> PolicySpec:
    """The specification of a built-in policy. Any other name is a user's own policy."""
    return next((spec for spec in POLICY_SPECS if spec.name == kind), OWN_POLICY)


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


def kind_of(settings: Mapping[str, Any], policy: str) -> str:
    """The built-in policy that a name stands for. Any other name stands for itself."""
    return str(_stored_variant(settings, policy).get("policy", policy))


def precedence(kind: str, policy: str) -> tuple[int, bool, str]:
    """The sort key that breaks a tie between policies: by built-in kind, and then by name."""
    return (*POLICY_NAMES, kind).index(kind), policy != kind, policy


def overrides_of(settings: Mapping[str, Any], policy: str) -> dict[str, Any]:
    """The solver settings in which a variant departs from the study's."""
    variant = _stored_variant(settings, policy)
    return {key: value for key, value in variant.items() if key not in ("name", "policy")}


def _stored_variant(settings: Mapping[str, Any], policy: str) -> Mapping[str, Any]:
    entries = settings.get("policies")
    variants = (e for e in entries if isinstance(e, Mapping)) if isinstance(entries, list) else ()
    return next((variant for variant in variants if variant.get("name") == policy), {})

"""Policies: the built-in ones, and what a user's own must be like."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias, TypeGuard, runtime_checkable

import rescheduler
from rescheduler import InputError, Problem, Result, Settings, Solution
from rescheduler.common.errors import unknown, within
from scenarios import Study, Variant
from scenarios.study.policies import POLICY_NAMES, PolicySpec, spec_of


@runtime_checkable
class Policy(Protocol):
    """A way to reschedule the crew. Any object with these two members is one.

    It may also have ``start_day(rng)``, which is called before each replication with a NumPy
    generator of its own, and ``observe(blockages)``, which is called before each `reschedule`
    with a `BlockageOutlook` for each blockage that has started.
    """

    @property
    def name(self) -> str:
        """What the results call it."""

    def reschedule(self, problem: Problem, /) -> Solution | Result:
        """A legal schedule for the dispatcher's snapshot of the day."""


PolicyChoice: TypeAlias = str | Mapping[str, Any] | Variant | Policy
"""A policy as a caller gives it: by name, as a study file's table, or as an object."""


@dataclass(frozen=True, slots=True)
class BuiltInPolicy:
    """A policy that the rescheduler solves for, with the settings that it solves by."""

    name: str
    policy: str
    settings: Settings

    @property
    def spec(self) -> PolicySpec:
        return spec_of(self.policy)

    @property
    def solves_as(self) -> str:
        return self.spec.solves_as

    def reschedule(self, problem: Problem) -> Result:
        return rescheduler.solve(problem, self.solves_as, self.settings)


def as_policy(choice: PolicyChoice, study: Study) -> Policy:
    """The policy that a choice stands for in a study."""
    chosen = _resolved(choice, study)
    if isinstance(chosen, str):
        return BuiltInPolicy(chosen, chosen, study.solver)
    if isinstance(chosen, Variant):
        return BuiltInPolicy(chosen.name, chosen.policy, chosen.solver(study.solver))
    return chosen


def resolve_policies(
    choices: Sequence[PolicyChoice], study: Study
) -> tuple[Study, list[str | Variant | Policy]]:
    """The study with these policies in place of its own, and what to run for each."""
    if isinstance(choices, str | Mapping) or not choices:
        raise InputError("expected a list of one policy or more", "policies")
    chosen: list[str | Variant | Policy] = []
    for index, choice in enumerate(choices):
        with within(f"policies[{index}]"):
            chosen.append(_resolved(choice, study))
    listed = tuple(one if isinstance(one, str | Variant) else one.name for one in chosen)
    return replace(study, policies=listed), chosen


def _resolved(choice: PolicyChoice, study: Study) -> str | Variant | Policy:
    """A built-in name, a variant, or a user's own policy if it has the right shape."""
    if isinstance(choice, str):
        variants = {one.name: one for one in study.policies if isinstance(one, Variant)}
        known: dict[str, str | Variant] = {**{name: name for name in POLICY_NAMES}, **variants}
        if choice not in known:
            raise InputError(unknown("policy", choice, known))
        return known[choice]
    if isinstance(choice, Mapping):
        return Variant.from_table(choice)
    return choice if isinstance(choice, Variant) else own_policy(choice)


def own_policy(choice: object) -> Policy:
    """A user's object, if it has the shape of a policy."""
    if isinstance(choice, type):
        raise InputError(f"pass an instance, {choice.__name__}(), and not the class")
    if not (isinstance(choice, Policy) and isinstance(choice.name, str) and choice.name):
        raise InputError(f"{type(choice).__name__} needs a name and a method reschedule(problem)")
    return choice


def is_own(choice: object) -> TypeGuard[Policy]:
    return isinstance(choice, Policy) and not isinstance(choice, BuiltInPolicy)

"""Policies, and the check that every schedule of theirs must pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Protocol, TypeAlias, runtime_checkable

import rescheduler
from rescheduler import InputError, Problem, Result, Settings, Solution
from rescheduler.errors import unknown, within
from rescheduler.words import first_few
from scenarios import Study, Variant
from scenarios.study_policies import POLICY_NAMES
from sim.errors import RunError
from sim.fingerprint import Fingerprints
from sim.shelf import Shelf, pack, unpack


@runtime_checkable
class Policy(Protocol):
    """A way to reschedule the crew. Any object with these two members is one."""

    @property
    def name(self) -> str:
        """What the results call it."""

    def reschedule(self, problem: Problem, /) -> Solution | Result:
        """A legal schedule for the dispatcher's snapshot of the day."""


Choice: TypeAlias = str | Mapping[str, Any] | Variant | Policy
"""A policy as a caller gives it: by name, as a study file's table, or as an object."""


@dataclass(frozen=True, slots=True)
class BuiltInPolicy:
    """A policy that the rescheduler solves for, with the settings that it solves by."""

    name: str
    policy: str
    settings: Settings

    @property
    def solves_as(self) -> str:
        """`oracle` and `pessimist` differ from `es` in their timetable alone."""
        return "es" if self.policy in ("oracle", "pessimist") else self.policy

    def reschedule(self, problem: Problem) -> Result:
        return rescheduler.solve(problem, self.solves_as, self.settings)


def as_policy(choice: Choice, study: Study) -> Policy:
    """The policy that a choice stands for in a study."""
    chosen = _resolved(choice, study)
    if isinstance(chosen, str):
        return BuiltInPolicy(chosen, chosen, study.solver)
    if isinstance(chosen, Variant):
        return BuiltInPolicy(chosen.name, chosen.policy, chosen.solver(study.solver))
    return chosen


def line_up(choices: Sequence[Choice], study: Study) -> tuple[Study, list[Choice]]:
    """The study with these policies in place of its own, and what to play for each."""
    if isinstance(choices, str | Mapping) or not choices:
        raise InputError("expected a list of one policy or more", "policies")
    chosen: list[str | Variant | Policy] = []
    for index, choice in enumerate(choices):
        with within(f"policies[{index}]"):
            chosen.append(_resolved(choice, study))
    listed = tuple(one if isinstance(one, str | Variant) else one.name for one in chosen)
    return replace(study, policies=listed), [*chosen]


def _resolved(choice: Choice, study: Study) -> str | Variant | Policy:
    """A built-in name, a variant, or a user's own policy if it has the right shape."""
    if isinstance(choice, str):
        variants = {one.name: one for one in study.policies if isinstance(one, Variant)}
        known: dict[str, str | Variant] = {**{name: name for name in POLICY_NAMES}, **variants}
        if choice not in known:
            raise InputError(unknown("policy", choice, known))
        return known[choice]
    if isinstance(choice, Mapping):
        return Variant.from_table(choice)
    if isinstance(choice, type):
        raise InputError(f"pass an instance, {choice.__name__}(), and not the class")
    if not (isinstance(choice, Variant | Policy) and isinstance(choice.name, str) and choice.name):
        raise InputError(f"{type(choice).__name__} needs a name and a method reschedule(problem)")
    return choice


def decide(policy: Policy, problem: Problem) -> Result:
    """A policy's schedule, checked and with its cost computed afresh."""
    began = perf_counter()
    try:
        answer = policy.reschedule(problem)
    except Exception as error:
        raise RunError(f"the policy raised {type(error).__name__}: {error}", problem) from error
    if isinstance(answer, Result) and answer.status == "interrupted":
        raise KeyboardInterrupt  # The solver caught Ctrl-C. Its unfinished schedule is no result.
    seconds = perf_counter() - began
    solution = answer.solution if isinstance(answer, Result) else answer
    breakdown = _judge(policy, problem, solution)
    if isinstance(answer, Result):
        return replace(answer, breakdown=breakdown)
    return Result(solution, breakdown, policy.name, "own", seconds)


def _judge(policy: Policy, problem: Problem, solution: object) -> rescheduler.Breakdown:
    if not isinstance(solution, Solution):
        raise RunError(f"the policy returned {type(solution).__name__}, not a Solution", problem)
    promise = "es"
    if isinstance(policy, BuiltInPolicy) and policy.policy in ("wqr", "sqr"):
        promise = policy.policy
    try:
        verdict = rescheduler.check(problem, solution, promise)
    except InputError as error:
        raise RunError(f"the schedule does not fit its problem: {error}", problem) from None
    if not verdict.legal:
        faults = first_few(verdict.violations, separator="; ")
        raise RunError(f"the schedule is illegal: {faults}", problem)
    return verdict.breakdown


class Decisions:
    """The latest decisions of the built-in policies, so that a problem is not solved twice.

    It keeps at most ``size`` of them, in bounded memory. A user's policy is asked every time,
    since it may not answer the same problem alike.
    """

    def __init__(self, size: int | None = None) -> None:
        self._off = size == 0
        self._shelf, self._fingerprints = Shelf(size), Fingerprints()

    def decide(self, policy: Policy, problem: Problem) -> Result:
        if self._off or not isinstance(policy, BuiltInPolicy):
            return decide(policy, problem)
        key = self._fingerprints.of(problem, policy.solves_as, policy.settings)
        packed = self._shelf.get(key) or self._obtain(key, policy, problem)
        self._shelf.put(key, packed)
        return unpack(packed)

    def _obtain(self, key: bytes, policy: Policy, problem: Problem) -> bytes:
        """A decision that is not on the shelf."""
        return pack(decide(policy, problem))

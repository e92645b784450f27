"""Policies, and the check that every schedule of theirs must pass."""

from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Protocol, runtime_checkable

import rescheduler
from rescheduler import InputError, Problem, Result, Settings, Solution
from rescheduler.checker.schedule import known_policy
from rescheduler.validation import refuse_repeats
from sim.errors import RunError, first_few


@runtime_checkable
class Policy(Protocol):
    """A way to reschedule the crew. Any object with these two members is one."""

    @property
    def name(self) -> str:
        """What the results call it."""

    def reschedule(self, problem: Problem, /) -> Solution | Result:
        """A legal schedule for the dispatcher's snapshot of the day."""


@dataclass(frozen=True, slots=True)
class BuiltInPolicy:
    """One of the rescheduler's own policies."""

    name: str
    settings: Settings

    def reschedule(self, problem: Problem) -> Result:
        return rescheduler.solve(problem, self.name, self.settings)


def as_policy(choice: str | Policy, settings: Settings) -> Policy:
    """The built-in policy of that name, or a user's own if it has the right shape."""
    if isinstance(choice, str):
        return BuiltInPolicy(known_policy(choice), settings)
    if isinstance(choice, type):
        raise InputError(f"pass an instance, {choice.__name__}(), and not the class", "policies")
    if not (isinstance(choice, Policy) and isinstance(choice.name, str) and choice.name):
        cause = f"{type(choice).__name__} needs a name and a method reschedule(problem)"
        raise InputError(cause, "policies")
    return choice


def policy_names(choices: Sequence[str | Policy]) -> tuple[str, ...]:
    """The names of the policies to compare, which must differ."""
    if isinstance(choices, str) or not choices:
        raise InputError("expected a list of one policy or more", "policies")
    names = tuple(as_policy(choice, Settings()).name for choice in choices)
    refuse_repeats("policies", names)
    return names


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
    promise = policy.name if isinstance(policy, BuiltInPolicy) else "es"
    try:
        verdict = rescheduler.check(problem, solution, promise)
    except InputError as error:
        raise RunError(f"the schedule does not fit its problem: {error}", problem) from None
    if not verdict.legal:
        raise RunError(f"the schedule is illegal: {first_few(verdict.violations)}", problem)
    if any(solution.delays.values()):
        raise RunError("the schedule delays trains, which is not simulated", problem)
    return verdict.breakdown


class Decisions:
    """The latest decisions of the built-in policies, so that a problem is not solved twice.

    A user's policy is asked every time, since it may not answer the same problem alike.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: OrderedDict[Hashable, Result] = OrderedDict()

    def decide(self, policy: Policy, problem: Problem) -> Result:
        if not isinstance(policy, BuiltInPolicy):
            return decide(policy, problem)
        key = (policy, _content(problem))
        result = self._results.pop(key, None) or decide(policy, problem)
        self._results[key] = result
        if len(self._results) > self._size:
            self._results.popitem(last=False)
        return result


def _content(problem: Problem) -> Hashable:
    """All of a problem, with its mappings made hashable."""
    return (
        problem.now,
        tuple(problem.changes.items()),
        problem.outlook and problem.outlook.known_at,
        tuple((scenario.name, tuple(scenario.changes.items())) for scenario in problem.scenarios),
        problem.duties,
        problem.tasks,
        problem.stations,
        problem.taxis,
        problem.rules,
        problem.costs,
    )

"""Asking a policy for a schedule, checking it, and not solving the same problem twice."""

import json
import pickle
import zlib
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from functools import cache
from hashlib import sha256
from itertools import count
from operator import attrgetter
from time import perf_counter
from typing import Any, cast

from rescheduler import InputError, Outlook, Problem, Result, Scenario, Settings, Solution, check
from rescheduler.common.wording import first_few
from scenarios.study.policies import spec_of
from sim.errors import RunError
from sim.policies import BuiltInPolicy, Policy
from sim.policies.user_code import error_trace, error_words

CACHE_BYTES = 32 * 2**20
_ENTRY_BYTES = 200  # The memory of a key and its place in the dictionary.
_MOST_ROWS = 2**16  # The national day has 13,000 tasks, and 1,100 duties in each crew plan.


def call(
    method: Callable[[Any], object], argument: object, problem: Problem | None = None
) -> object:
    """Call a policy's method. Whatever it raises becomes a `RunError`."""
    try:
        return method(argument)
    except (Exception, SystemExit) as error:
        place, traceback = error_trace(error)
        cause = f"the policy raised {error_words(error)}{place}"
        raise RunError(cause, problem, traceback) from error


def decide(policy: Policy, problem: Problem) -> Result:
    """A policy's schedule, checked and with its cost computed afresh."""
    began = perf_counter()
    given = problem if isinstance(policy, BuiltInPolicy) else _unshared(problem)
    answer = call(policy.reschedule, given, problem=problem)
    if isinstance(answer, Result) and answer.status == "interrupted":
        raise KeyboardInterrupt  # The solver caught Ctrl-C. Its unfinished schedule is no result.
    if isinstance(answer, Result) and isinstance(policy, BuiltInPolicy):
        return answer  # `solve` returns only what the checker has passed and costed.
    seconds = perf_counter() - began
    # A user's policy may have solved another problem, whose bounds and reasons do not hold here.
    solution = answer.solution if isinstance(answer, Result) else answer
    if not isinstance(solution, Solution):
        raise RunError(f"the policy returned {type(solution).__name__}, not a Solution", problem)
    try:
        verdict = check(problem, solution)
    except Exception as error:  # A user's schedule may hold objects of any kind.
        cause = error if isinstance(error, InputError) else error_words(error)
        raise RunError(f"the schedule does not fit its problem: {cause}", problem) from error
    if not verdict.legal:
        faults = first_few(verdict.violations, separator="; ")
        raise RunError(f"the schedule is illegal: {faults}", problem)
    return Result(solution, verdict.breakdown, policy.name, "own", seconds)


def _unshared(problem: Problem) -> Problem:
    """A copy, so that a policy that pops from ``open_tasks``, say, does not mislead the checker."""

    def copies(scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        return tuple(replace(one, changes=dict(one.changes)) for one in scenarios)

    if outlook := problem.outlook:
        outlook = Outlook(outlook.known_at, copies(outlook.scenarios), copies(outlook.forecast))
    return replace(problem, changes=dict(problem.changes), outlook=outlook)


class DecisionCache:
    """An LRU cache of built-in policies' results. A user's policy need not be deterministic."""

    def __init__(self, max_bytes: int = CACHE_BYTES) -> None:
        self.enabled, self._free_bytes = max_bytes > 0, max_bytes
        self._results: OrderedDict[bytes, bytes] = OrderedDict()
        self._recent_tables: deque[tuple[object, str]] = deque(maxlen=16)
        self._row_numbers: dict[object, int] = defaultdict(count().__next__)

    def decide(self, policy: Policy, problem: Problem) -> Result:
        if not (self.enabled and isinstance(policy, BuiltInPolicy)):
            return decide(policy, problem)
        key = self.key(problem, policy.solves_as, policy.settings)
        if key in self._results:
            self._results.move_to_end(key)
            return cast(Result, pickle.loads(zlib.decompress(self._results[key])))
        result = decide(policy, problem)
        self._results[key] = zlib.compress(pickle.dumps(result), 1)
        self._free_bytes -= len(self._results[key]) + _ENTRY_BYTES
        while self._free_bytes < 0:
            self._free_bytes += len(self._results.popitem(last=False)[1]) + _ENTRY_BYTES
        return result

    def key(self, problem: Problem, policy: str, settings: Settings) -> bytes:
        """A digest. Within this cache, equal digests mean that the solver gives equal results."""
        content = (
            (policy, replace(settings.for_policy(policy), threads=None)),
            *map(self._table_key, (problem.tasks, problem.duties, problem.stations, problem.taxis)),
            (problem.now, problem.tie_seed, problem.rules, problem.costs),
            (tuple(problem.changes.items()), problem.outlook and problem.outlook.known_at),
            [(one.name, tuple(one.changes.items())) for one in problem.scenarios],
            # Only hedge reads the chances, so the others share decisions across distributions.
            spec_of(policy).uses_probabilities and problem.outlook and problem.outlook.weighted,
        )
        return _digest(content)

    def _table_key(self, rows: Sequence[object]) -> str:
        """Comparing a long table with the recent ones is far quicker than hashing it.

        A new table is hashed by its rows' numbers. No number is ever given to a second row.
        """
        for index, (known, key) in enumerate(self._recent_tables):
            if known == rows:
                del self._recent_tables[index]
                self._recent_tables.appendleft((rows, key))
                return key
        if len(self._row_numbers) > _MOST_ROWS:
            self._row_numbers.clear()
        key = _digest([self._row_numbers[row] for row in rows]).hex()
        self._recent_tables.appendleft((rows, key))
        return key


def _digest(content: object) -> bytes:
    text = json.dumps(
        content, default=lambda one: _encoder(one.__class__)(one), check_circular=False
    )
    return sha256(text.encode()).digest()


@cache
def _encoder(kind: Any) -> Callable[[Any], object]:
    if issubclass(kind, frozenset | set):
        return sorted
    if issubclass(kind, Mapping):
        return lambda mapping: list(mapping.items())
    if hasattr(kind, "item"):  # A number of NumPy's.
        return lambda number: number.item()
    return attrgetter("__class__.__name__", *(field.name for field in fields(kind)))


@dataclass
class _Decision:
    """A stage that some branch has decided, and the stages that have followed it."""

    asked: object = None
    result: Result | None = None
    policy: Policy | None = None
    """A copy of the policy as it was afterwards."""
    later: list["_Decision"] = field(default_factory=list)


class SharedStages:
    """Lets the branches of a day share each stage until they bring different news.

    A policy may remember earlier stages, so each branch goes on with its own copy of it.
    """

    def __init__(self, policy: Policy, branches: int, start: Callable[[Policy], None]) -> None:
        """``start`` prepares a policy for the day. The first branch uses ``policy`` itself."""
        self._unused: Policy | None = policy
        self._left, self._start = branches, start
        self._root = _Decision(policy=deepcopy(policy) if branches > 1 else None)
        self._at: _Decision | None = self._root
        self._policy: Policy | None = None

    def begin_branch(self) -> None:
        self._at, self._policy, self._left = self._root, None, self._left - 1
        if not self._root.later:
            self._own_policy()

    def decide(self, problem: Problem, known: object, ask: Callable[[Policy], Result]) -> Result:
        """The result that an earlier branch got for the same problem, or else a new one."""
        for decision in self._at.later if self._at and self._policy is None else ():
            if decision.asked == (problem, known) and decision.result:
                self._at = decision
                return decision.result
        result = ask(policy := self._own_policy())
        earlier, self._at = self._at, None
        if earlier and self._left and (copy := _copy(policy, problem)) is not None:
            self._at = _Decision((problem, known), result, copy)
            earlier.later.append(self._at)
        return result

    def _own_policy(self) -> Policy:
        if self._policy is None:
            at = self._at or self._root
            policy = deepcopy(at.policy) if self._unused is None else self._unused
            self._policy, self._unused = cast(Policy, policy), None
            if at is self._root:
                self._start(self._policy)
        return self._policy


def _copy(policy: Policy, problem: Problem) -> Policy | None:
    """A copy, or None if that fails, as with an open file. Later branches then ask it again."""
    if isinstance(policy, BuiltInPolicy):
        return policy
    immutable = {id(row): row for row in (*problem.tasks, *problem.duties)}
    try:
        return deepcopy(policy, immutable)
    except Exception:
        return None

"""Asking a policy for a schedule, checking it, and not solving the same problem twice."""

import json
import pickle
import zlib
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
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
    """An LRU cache for built-in policies. A user's own may not answer a problem alike twice."""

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
        """A digest. Two of this cache's are equal only if the solver's results must be."""
        content = (
            (policy, replace(settings, threads=None)),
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

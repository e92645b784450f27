"""Methods side by side on the same problems, in the manner of the thesis's Table 4.7."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rescheduler.common.errors import InputError, in_file
from rescheduler.common.names import METHODS, known_policy, policy_cell
from rescheduler.common.validation import validate
from rescheduler.model import Problem
from rescheduler.result import Result
from rescheduler.settings import Settings
from rescheduler.solver import solve, warm_up

_ATTEMPTS = 4


class TrialRow(NamedTuple):
    """A `Trial` as a row of a table: its settings, cost, bound, counts and seconds."""

    problem: str
    method: str
    policy: str
    core: str | None
    pricing: str
    status: str
    cost: int
    bound: int | None
    bound_kind: str | None
    """``whole`` bounds every schedule of the problem, ``core`` only those of the first core."""
    cancelled_tasks: int
    changed_duties: int
    taxi_trips: int
    stranded_drivers: int
    delay_minutes: int
    solver_seconds: float


@dataclass(frozen=True)
class Trial:
    """One problem solved by one method, both by name."""

    problem: str
    method: str
    settings: Settings
    result: Result

    def row(self) -> TrialRow:
        """The trial as a row of a table."""
        result, parts = self.result, self.result.breakdown
        bounds = ((result.lower_bound, "whole"), (result.core_bound, "core"))
        bound, kind = next((pair for pair in bounds if pair[0] is not None), (None, None))
        return TrialRow(
            self.problem,
            self.method,
            policy_cell(result.policy, result.unrecoverable),
            self.settings.core if self.settings.uses("core") else None,
            self.settings.pricing,
            result.status,
            result.cost,
            bound,
            kind,
            parts.cancelled_tasks,
            parts.changed_duties,
            parts.taxi_trips,
            parts.stranded_drivers,
            parts.delay_minutes,
            round(result.seconds, 3),
        )


def compare(
    problems: Mapping[str, Problem],
    methods: Iterable[str] | None = None,
    policy: str = "es",
    **options: Any,
) -> Iterator[Trial]:
    """Solve each named problem by each method. All input is checked before the first solve.

    A method may name its retiming, as in ``cgdds+iner``. By default the methods are the thesis's,
    as far as they can serve the policy. ``options`` are fields of `Settings`, and pass over the
    methods for which they have no meaning. The times leave out compiling.
    Ctrl-C raises `KeyboardInterrupt`, since a solve that it cut short compares with nothing.
    """
    known_policy(policy)
    variants = named_settings(methods, policy, **options)
    for name, problem in problems.items():
        with in_file(name):
            validate(problem)
    return _trials(dict(problems), variants, policy)


def named_settings(
    methods: Iterable[str] | None, policy: str = "es", **options: Any
) -> dict[str, Settings]:
    """The settings that `compare` uses for each method. An option that none takes is refused."""
    if methods is None:
        methods = [method for method in METHODS if _serves(method, policy)]
    names = [methods] if isinstance(methods, str) else list(methods)
    variants = {name: _named(name, policy) for name in names}
    if not names or len(variants) < len(names):
        raise InputError("must name at least one method, and none twice", "methods")
    for option, value in options.items():
        if option in ("method", "retime"):
            raise InputError("belongs in the names of the methods, as in 'cgdds+iner'", option)
        takers = [name for name in names if variants[name].uses(option)] or names
        variants |= {name: replace(variants[name], **{option: value}) for name in takers}
    return variants


def _serves(method: str, policy: str) -> bool:
    try:
        _named(method, policy)
    except InputError:
        return False
    return True


def _named(name: str, policy: str) -> Settings:
    method, plus, retime = name.partition("+")
    try:
        settings = Settings(method=method, retime=retime if plus else None)
        settings.refuse_for(policy)
    except InputError as error:
        raise InputError(error.cause, "methods") from None
    return settings


def _trials(
    problems: Mapping[str, Problem], variants: Mapping[str, Settings], policy: str
) -> Iterator[Trial]:
    for settings in variants.values():
        warm_up(policy, settings)
    for name, problem in problems.items():
        for method, settings in variants.items():
            yield Trial(name, method, settings, _solve_warm(problem, policy, settings))


def _solve_warm(problem: Problem, policy: str, settings: Settings) -> Result:
    """Solve again if compiled code was needed that the warm-up did not load."""
    from numba.core.event import install_recorder

    for _ in range(_ATTEMPTS):
        with install_recorder("numba:compiler_lock") as loads:
            # A copy, so that no method gains from the indexes that another left on the problem.
            result = _solve_through(replace(problem), policy, settings)
        if not loads.buffer:
            break
    return result


def _solve_through(problem: Problem, policy: str, settings: Settings) -> Result:
    result = solve(problem, policy, settings)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result

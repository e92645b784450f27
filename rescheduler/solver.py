"""One rescheduling, from problem to result."""

from math import ceil

from rescheduler.checker.schedule import check, known_policy
from rescheduler.methods.watch import Watch
from rescheduler.model import Problem
from rescheduler.result import Result
from rescheduler.settings import Settings
from rescheduler.validation import validate


def solve(problem: Problem, policy: str = "es", settings: Settings | None = None) -> Result:
    """Find a cheap legal schedule under a policy: ``es``, ``wqr`` or ``sqr``."""
    # Numba and OR-Tools take a second to load, which reading and checking need not wait for.
    from rescheduler.methods.cgdds import cgdds
    from rescheduler.methods.search import Search

    settings = settings or Settings()
    watch = Watch(settings.time_limit)
    validate(problem)
    search = Search(problem, known_policy(policy), settings, watch)
    with watch.running():
        cgdds(search)
    solution = search.best.solution()
    verdict = check(problem, solution, policy)
    if not verdict.legal:
        raise RuntimeError(f"the solver made an illegal schedule: {verdict.violations[0]}")
    return Result(
        solution,
        verdict.breakdown,
        policy,
        settings.method,
        watch.seconds,
        watch.stopped or "feasible",
        core_bound=_whole(search.core_bound),
        core_cost=_whole(search.core_cost),
        statistics={**search.statistics, **search.counts},
    )


def _whole(bound: float | None) -> int | None:
    """Costs are whole numbers, so a bound rounds up, once rid of rounding errors."""
    return None if bound is None else max(0, ceil(bound - 1e-2 - 1e-9 * abs(bound)))

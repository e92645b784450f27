"""One rescheduling, from problem to result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from rescheduler.common.names import known_policy
from rescheduler.formulations.two_stage import second_stage
from rescheduler.model import Drive, Duty, Outlook, Problem, Scenario, Solution, Station, Task
from rescheduler.result import Progress, Result
from rescheduler.settings import Settings


def solve(
    problem: Problem,
    policy: str = "es",
    settings: Settings | None = None,
    *,
    start: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a cheap legal schedule under a policy: ``es``, ``wqr``, ``sqr`` or ``hedge``.

    The result never costs more than ``start``, a legal schedule; under ``hedge`` that holds for
    the expected cost of both stages. ``progress`` is called whenever the cost or a bound has moved.
    Ctrl-C ends the search, and the status then says so.
    """
    # Numba and OR-Tools take a second to load, which reading and checking need not wait for.
    from rescheduler.methods.run import run

    settings, known = settings or Settings(), known_policy(policy)
    settings = settings.for_policy(known)
    settings.refuse_for(known)
    if settings.time_limit:
        warm_up(known, settings)
    return run(problem, known, settings, start, progress)


def recovery_cost(
    problem: Problem, solution: Solution, scenario: Scenario, settings: Settings | None = None
) -> int:
    """What rescheduling a schedule again costs, if a scenario of the outlook comes true."""
    return solve_to_end(second_stage(problem, solution, scenario), "es", settings).cost


def solve_to_end(problem: Problem, policy: str, settings: Settings | None) -> Result:
    """As `solve`, except that Ctrl-C raises `KeyboardInterrupt`."""
    result = solve(problem, policy, settings)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


@cache
def warm_up(policy: str, settings: Settings) -> None:
    """Solve a tiny problem, so that loading compiled code takes none of a later solve's time."""
    tasks = tuple(Task(name, name, "A", "A", 10 * n, 10 * n + 15) for n, name in enumerate("wxyz"))
    duties = (
        Duty("one", "A", 0, 60, (Drive("w"), Drive("z"))),
        Duty("other", "A", 0, 60, (Drive("x"), Drive("y"))),
    )
    outlook = Outlook(5, (Scenario("longer", {"z": None}),))
    problem = Problem(0, (Station("A", True),), tasks, duties, outlook=outlook)
    solve_to_end(problem, policy, replace(settings, time_limit=None))

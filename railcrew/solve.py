"""``railcrew solve``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rescheduler
from railcrew.output import claim_for_solution
from railcrew.progress import shown_progress
from rescheduler import InputError, Problem, Settings, Solution
from rescheduler.checker.schedule import known_policy
from rescheduler.settings import NO_RETIMING

_POLICY = (
    "es trusts the announced end of the blockage. wqr and sqr, the weak and the strong"
    " quasi-robust policy, also guard against the problem's outlook. hedge weighs the outlook's"
    " scenarios by their probability, and minimises the expected cost of both stages."
)
_METHOD = (
    "cgdds reschedules the duties near the disruption. full considers all of them. manual does as"
    " a dispatcher would. hbnp is branch and price, and dca adds constraint aggregation to it."
)
_CORE = "small, medium or large: how many duties the first core problem holds."
_RETIME = "iner or ecpr: go on to delay trains, where that makes the schedule cheaper."
_DELAYS = "The delays that --retime may choose, in minutes. By default 0,1,3,5."
_PRICING = "labels, a compiled sweep, or ortools, a slower min-cost flow. Both are exact."
_TIME_LIMIT = "Stop then, with the best legal schedule so far. Ctrl-C does the same."
_START = "A legal schedule to begin with. The result never costs more."
_THREADS = "For pricing; by default one for each core. The result does not depend on it."
_R = "The duties to try before and after a task that is left uncovered. With 0 none are tried."
_S = "The similar duties that join each of those."
_FORCE = "Replace SOLUTION even if it is not an earlier solve of this problem."


def solve(
    problem_file: Annotated[
        Path, typer.Argument(metavar="PROBLEM", help="A problem file: JSON, plain or gzipped.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="SOLUTION", help="The solution file to write.")
    ],
    policy: Annotated[str, typer.Option(metavar="P", help=_POLICY)] = "es",
    method: Annotated[str, typer.Option(metavar="M", help=_METHOD)] = Settings.method,
    core: Annotated[str, typer.Option(metavar="SIZE", help=_CORE)] = Settings.core,
    pricing: Annotated[str, typer.Option(metavar="KERNEL", help=_PRICING)] = Settings.pricing,
    retime: Annotated[str | None, typer.Option(metavar="WAY", help=_RETIME)] = None,
    delays: Annotated[str | None, typer.Option(metavar="MINUTES", help=_DELAYS)] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    start: Annotated[Path | None, typer.Option(metavar="SOLUTION", help=_START)] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help=_THREADS)] = None,
    r: Annotated[int, typer.Option("-r", metavar="N", help=_R)] = Settings.r,
    s: Annotated[int, typer.Option("-s", metavar="N", help=_S)] = Settings.s,
    force: Annotated[bool, typer.Option("--force", help=_FORCE)] = False,
) -> None:
    """Reschedule the crew for one problem.

    Writes a legal schedule, and prints its cost and bound. It replaces an earlier solve of the
    same problem, another schedule only with --force, and never a file that is not a schedule.
    """
    known_policy(policy)
    settings = _settings(
        method=method,
        core=core,
        pricing=pricing,
        retime=retime,
        delays=_minutes(delays, retime),
        time_limit=time_limit,
        threads=threads,
        r=r,
        s=s,
    )
    problem = rescheduler.read_problem(problem_file)
    first = None if start is None else _legal_schedule(start, problem, policy)
    claim_for_solution(out, problem, force)
    with shown_progress() as progress:
        result = rescheduler.solve(problem, policy, settings, start=first, progress=progress)
    rescheduler.write_solution(result, out)
    print(result.summary())


def _legal_schedule(path: Path, problem: Problem, policy: str) -> Solution:
    solution = rescheduler.read_solution(path, problem)
    if violations := rescheduler.check(problem, solution, policy).violations:
        raise InputError(f"is not legal under {policy}: {violations[0]}", file=path)
    return solution


def _minutes(delays: str | None, retime: str | None) -> tuple[int, ...]:
    if delays is None:
        return Settings.delays
    if retime is None:
        raise InputError(NO_RETIMING, "--delays")
    try:
        return tuple(int(delay) for delay in delays.split(","))
    except ValueError:
        raise InputError(
            "must be whole minutes between commas, as in 0,1,3,5", "--delays"
        ) from None


def _settings(**options: Any) -> Settings:
    """The settings, with any error naming the option as it is typed."""
    try:
        return Settings(**options)
    except InputError as error:
        dashes = "-" if len(error.place) == 1 else "--"
        raise InputError(error.cause, dashes + error.place.replace("_", "-")) from None

"""``railcrew solve``."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler
from railcrew.commands.check import recorded_unrecoverable
from railcrew.options import (
    Pricing,
    ProblemFile,
    Selection,
    Threads,
    Unrecoverable,
    as_typed,
    claim,
)
from railcrew.printing import is_quiet, record, result_facts, withdrawn_tasks
from rescheduler import InputError, Problem, Progress, Result, Settings, Solution
from rescheduler.common.documents import Json, read_document
from rescheduler.common.names import NO_RETIMING, POLICIES, known_policy, policy_words
from rescheduler.common.values import relative_gap

_POLICY = (
    "es trusts the announced end of the blockage. wqr and sqr, the weak and the strong"
    " quasi-robust policy, also prepare for the problem's outlook. hedge weighs the outlook's"
    " scenarios by their probability, and minimises the expected cost of both stages."
)
_METHOD = (
    "cgdds reschedules the duties near the disruption. full considers all of them. manual does as"
    " a dispatcher would. hbnp is branch and price, and dca adds constraint aggregation to it."
)
_CORE = "small, medium or large: how many duties the first core problem holds."
_RETIME = "iner or ecpr: go on to delay trains, where that makes the schedule cheaper."
_DELAYS = "The delays that --retime may choose, in minutes. By default 0,1,3,5."
_TIME_LIMIT = "Stop then, with the best legal schedule so far. Ctrl-C does the same."
_START = (
    "A legal schedule to begin with. The result never costs more. Under hedge that holds for the"
    " expected cost of both stages, so the first stage's cost, which is printed, may be higher."
)
_R = "The duties to try before and after a task that is left uncovered. With 0 none are tried."
_S = "The similar duties that join each of those."
_SEED = "Chooses among equally good moves. The same seed gives the same schedule."
_FORCE = "Replace SOLUTION even if it is of another problem, policy or method, or is better."
_PREPARING = "preparing (the first solve compiles the solver)"
_CUT_SHORT = ("time limit", "interrupted")


def solve(
    problem_file: ProblemFile,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="SOLUTION", help="The solution file to write.")
    ],
    policy: Annotated[str, typer.Option(metavar="P", help=_POLICY)] = "es",
    method: Annotated[str, typer.Option(metavar="M", help=_METHOD)] = Settings.method,
    core: Annotated[str, typer.Option(metavar="SIZE", help=_CORE)] = Settings.core,
    pricing: Pricing = Settings.pricing,
    retime: Annotated[str | None, typer.Option(metavar="WAY", help=_RETIME)] = None,
    delays: Annotated[str | None, typer.Option(metavar="MINUTES", help=_DELAYS)] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    start: Annotated[Path | None, typer.Option(metavar="SOLUTION", help=_START)] = None,
    threads: Threads = None,
    r: Annotated[int, typer.Option("-r", metavar="N", help=_R)] = Settings.r,
    s: Annotated[int, typer.Option("-s", metavar="N", help=_S)] = Settings.s,
    seed: Annotated[int, typer.Option(metavar="S", help=_SEED)] = Settings.seed,
    force: Annotated[bool, typer.Option("--force", help=_FORCE)] = False,
    selection: Selection = Settings.selection,
    unrecoverable: Unrecoverable = Settings.unrecoverable,
) -> None:
    """Reschedule the crew for one problem.

    Writes a legal schedule, and prints its cost and bound. It replaces an earlier solve of the
    same problem and policy that is by the same method, or is the --start. It replaces another
    schedule only with --force, and never a file that is not a schedule. A solve that is cut short
    leaves a better one in place.
    """
    from rescheduler.common.progress import shown_status

    known_policy(policy)
    minutes = _minutes(delays, retime)
    with as_typed():
        settings = Settings(
            method=method,
            core=core,
            pricing=pricing,
            retime=retime,
            delays=minutes,
            time_limit=time_limit,
            threads=threads,
            r=r,
            s=s,
            seed=seed,
            selection=selection,
            unrecoverable=unrecoverable,
        ).for_policy(policy)
        settings.refuse_for(policy)
    problem = rescheduler.read_problem(problem_file)
    first = None if start is None else _legal_schedule(start, problem, policy, unrecoverable)
    claim(out, lambda: _loss(out, problem, policy, settings, first, force))
    with shown_status(_PREPARING, not is_quiet()) as show:
        result = rescheduler.solve(
            problem, policy, settings, start=first, progress=lambda now: show(_status(now))
        )
    if written := force or not _holds_better(out, result):
        rescheduler.write_solution(result, out)
    record(**result_facts(problem, result), solution=out, written=written)
    print(result.summary(withdrawn_tasks(problem)))
    if not written:
        print(f"{out} keeps its better schedule; --force replaces it")


def _status(progress: Progress) -> str:
    cost = f"cost {progress.cost:,}"
    if progress.lower_bound is not None:
        gap = relative_gap(progress.cost, progress.lower_bound)
        return f"{cost}, lower bound {progress.lower_bound:,}, proven gap {gap:.2%}"
    if progress.core_bound is not None:
        return f"{cost}, bound {progress.core_bound:,} for the first core only"
    return cost


def _legal_schedule(path: Path, problem: Problem, policy: str, unrecoverable: int) -> Solution:
    solution = rescheduler.read_solution(path, problem)
    if violations := rescheduler.check(problem, solution, policy, unrecoverable).violations:
        under = policy_words(policy, unrecoverable)
        raise InputError(f"is not legal under {under}: {violations[0]}", file=path)
    return solution


def _minutes(delays: str | None, retime: str | None) -> tuple[int, ...]:
    if delays is None:
        return Settings.delays
    if retime is None:
        raise InputError(NO_RETIMING, "--delays")
    try:
        return tuple(int(delay) for delay in delays.split(","))
    except ValueError:
        cause = "must be whole minutes between commas, as in 0,1,3,5"
        raise InputError(cause, "--delays") from None


def _holds_better(path: Path, result: Result) -> bool:
    """Whether a solve that was cut short would spoil the earlier one that it may replace."""
    if result.status not in _CUT_SHORT or not path.is_file() or not path.stat().st_size:
        return False
    earlier = read_document(path)
    if result.policy not in POLICIES:  # hedge pays more now on purpose, so costs do not compare.
        return earlier.get("status") not in _CUT_SHORT
    return bool(earlier["cost"] < result.cost)


def _loss(
    path: Path, problem: Problem, policy: str, new: Settings, start: Solution | None, force: bool
) -> str | None:
    """Why a solve may not replace the file. It may if it repeats that one or goes on from it."""
    try:
        document = read_document(path)
    except InputError:
        document = {}
    if "tasks" in document and "now" in document:
        return "is a problem file; choose another output file"
    if "duties" not in document:
        return "exists and is not a solution; choose another output file"
    if force:
        return None
    remedy = "choose another output file, or replace it with --force"
    if (earlier := _earlier_solve(path, document, problem)) is None:
        return f"holds a schedule that is not an earlier solve of this problem; {remedy}"
    under, method = document.get("policy"), document.get("method")
    unrecoverable = recorded_unrecoverable(document)
    alike = (under, unrecoverable) == (policy, new.unrecoverable)
    if alike and (method == new.method or earlier == start):
        return None
    allowed = f" with --unrecoverable {unrecoverable}" * (unrecoverable != new.unrecoverable)
    how = f"under {under!r:.40}{allowed} by {method!r:.40}"
    return f"holds a solve {how}, at a cost of {document['cost']:,}; {remedy}"


def _earlier_solve(path: Path, document: Json, problem: Problem) -> Solution | None:
    """The schedule, if the solver wrote it and it is legal here at the cost that it states."""
    try:
        solution = rescheduler.read_solution(path, problem)
    except InputError:
        return None
    verdict = rescheduler.check(problem, solution)
    solved = "solver_seconds" in document and verdict.legal and verdict.cost == document.get("cost")
    return solution if solved else None

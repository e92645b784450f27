"""``railcrew check`` and ``railcrew show``, which both judge a schedule."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler
from railcrew.options import (
    PolicyName,
    ProblemFile,
    SolutionFile,
    Unrecoverable,
    as_typed,
    claim,
    number_or_text,
)
from railcrew.printing import record, verdict_facts
from rescheduler.common.documents import Json, read_document
from rescheduler.common.names import SOLVER_POLICIES, policy_words
from rescheduler.common.wording import counted

_UNRECOVERABLE = (
    "How many of the duties that wqr or sqr names may lack a recovery alternative. By default the"
    " solution's own if it is judged under its own policy, or else 0."
)


def check(
    problem_file: ProblemFile,
    solution_file: SolutionFile,
    policy: PolicyName = "es",
    unrecoverable: Unrecoverable = 0,
) -> None:
    """Judge a schedule, and compute its cost afresh."""
    problem = rescheduler.read_problem(problem_file)
    solution = rescheduler.read_solution(solution_file, problem)
    with as_typed("unrecoverable"):
        verdict = rescheduler.check(problem, solution, policy, unrecoverable)
    under = policy_words(policy, unrecoverable)
    record(**verdict_facts(problem, verdict, policy))
    for violation in verdict.violations:
        print(violation)
    if not verdict.legal:
        print(f"illegal under {under}: {counted(len(verdict.violations), 'violation')}")
        raise typer.Exit(1)
    print(f"legal under {under}")
    print(f"cost {verdict.cost}")


def show(
    problem_file: ProblemFile,
    solution_file: SolutionFile,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The page to write.")],
    policy: Annotated[
        str | None,
        typer.Option(help="es, wqr, sqr or hedge. By default the solution's own, or else es."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that is not such a page.")
    ] = False,
    unrecoverable: Annotated[
        int | None, typer.Option(metavar="N", parser=number_or_text, help=_UNRECOVERABLE)
    ] = None,
) -> None:
    """Draw a schedule as a page: the changed duties, the drivers' orders and the cost."""
    from analysis import write_schedule_page

    problem = rescheduler.read_problem(problem_file)
    solution = rescheduler.read_solution(solution_file, problem)
    document = read_document(solution_file)
    if policy is None:
        policy = document["policy"] if document.get("policy") in SOLVER_POLICIES else "es"
    if unrecoverable is None:
        unrecoverable = recorded_unrecoverable(document) if policy == document.get("policy") else 0
    with as_typed("unrecoverable"):
        verdict = rescheduler.check(problem, solution, policy, unrecoverable)
    claim(out, lambda: _loss(out, (problem_file, solution_file), force))
    write_schedule_page(
        problem,
        solution,
        out,
        policy=policy,
        unrecoverable=unrecoverable,
        title=solution_file.name.encode(errors="replace").decode(),
        cancelled_because=_reasons(document, "cancelled_because"),
        stranded_because=_reasons(document, "stranded_because"),
        overwrite=force,
    )
    record(**verdict_facts(problem, verdict, policy), page=out)
    for violation in verdict.violations:
        print(violation)
    judged = "legal" if verdict.legal else "illegal"
    under = policy_words(policy, unrecoverable)
    print(f"{judged} under {under}, cost {verdict.cost}; the page is {out}")
    if not verdict.legal:
        raise typer.Exit(1)


def recorded_unrecoverable(document: Json) -> int:
    """The setting that a solution file records. Any value that is not a count is read as 0."""
    stated = document.get("unrecoverable")
    return stated if type(stated) is int and stated > 0 else 0


def _loss(out: Path, inputs: tuple[Path, ...], force: bool) -> str | None:
    from analysis.rendering.markup import holds_other_content

    if any(map(out.samefile, inputs)):
        return "is an input of this command; choose another output file"
    if not force and holds_other_content(out, "schedule"):
        return "is not the page of a schedule; choose another file, or replace it with --force"
    return None


def _reasons(document: Json, field: str) -> dict[str, str]:
    """Other programs write solutions too, so whatever is not a reason is passed over."""
    stated = document.get(field)
    if not isinstance(stated, dict):
        return {}
    texts = {name: why for name, why in stated.items() if why and isinstance(why, str)}
    return {name: why.encode(errors="replace").decode() for name, why in texts.items()}

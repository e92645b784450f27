"""``railcrew check`` and ``railcrew show``, which both judge a schedule."""

from pathlib import Path
from typing import Annotated

import typer

import rescheduler
from railcrew.options import PolicyName, ProblemFile, SolutionFile, claim
from railcrew.printing import record, verdict_facts
from rescheduler.common.documents import Json, read_document
from rescheduler.common.names import SOLVER_POLICIES
from rescheduler.common.wording import counted


def check(
    problem_file: ProblemFile, solution_file: SolutionFile, policy: PolicyName = "es"
) -> None:
    """Judge a schedule, and compute its cost afresh."""
    problem = rescheduler.read_problem(problem_file)
    verdict = rescheduler.check(problem, rescheduler.read_solution(solution_file, problem), policy)
    record(**verdict_facts(problem, verdict, policy))
    for violation in verdict.violations:
        print(violation)
    if not verdict.legal:
        print(f"illegal under {policy}: {counted(len(verdict.violations), 'violation')}")
        raise typer.Exit(1)
    print(f"legal under {policy}")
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
) -> None:
    """Draw a schedule as a page: the changed duties, the drivers' orders and the cost."""
    from analysis import write_schedule_page

    problem = rescheduler.read_problem(problem_file)
    solution = rescheduler.read_solution(solution_file, problem)
    document = read_document(solution_file)
    if policy is None:
        policy = document["policy"] if document.get("policy") in SOLVER_POLICIES else "es"
    verdict = rescheduler.check(problem, solution, policy)
    claim(out, lambda: _loss(out, (problem_file, solution_file), force))
    write_schedule_page(
        problem,
        solution,
        out,
        policy=policy,
        title=solution_file.name.encode(errors="replace").decode(),
        cancelled_because=_reasons(document, "cancelled_because"),
        stranded_because=_reasons(document, "stranded_because"),
        overwrite=force,
    )
    record(**verdict_facts(problem, verdict, policy), page=out)
    for violation in verdict.violations:
        print(violation)
    judged = "legal" if verdict.legal else "illegal"
    print(f"{judged} under {policy}, cost {verdict.cost}; the page is {out}")
    if not verdict.legal:
        raise typer.Exit(1)


def _loss(out: Path, inputs: tuple[Path, ...], force: bool) -> str | None:
    from analysis.pages.html import holds_other_content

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

"""``railcrew simulate``."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from railcrew.commands.study import load
from railcrew.options import (
    AlternativeName,
    Folder,
    Seed,
    StudyName,
    StudyPricing,
    SweepPoint,
    as_typed,
)
from railcrew.printing import record, result_facts, withdrawn_tasks
from rescheduler import Breakdown, InputError
from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted

if TYPE_CHECKING:
    from sim import DayRecord, Policy, Stage

_POLICY = "One of the study's, a built-in one such as es, or your own as file.py:Class."
_UNTIL = "Repeat a day of a study that ran with this option, which gives later days new crew plans."


def simulate(
    name: StudyName,
    out: Folder,
    policy: Annotated[list[str], typer.Option(metavar="NAME", help=_POLICY)],
    replication: Annotated[
        int, typer.Option(min=0, metavar="K", help="Which day of the study, counted from 0.")
    ] = 0,
    seed: Seed = None,
    point: SweepPoint = None,
    alternative: AlternativeName = None,
    run_timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End the day if it takes longer.")
    ] = None,
    duration: Annotated[
        int | None,
        typer.Option(metavar="MINUTES", help="The true duration, in place of the drawn one."),
    ] = None,
    pricing: StudyPricing = None,
    until: Annotated[str | None, typer.Option(metavar="verdict", help=_UNTIL)] = None,
) -> None:
    """Simulate one day of a study, and store its events, its schedules and a page of them."""
    import sim
    from analysis import write_day_page
    from analysis.pages.day_page import plan_notes
    from analysis.rendering.markup import holds_other_content
    from scenarios.study.sampling import describe_draw
    from sim.store.manifest import idle_warnings

    whole = load(name, seed, pricing, until)
    with as_typed():
        study = (chosen_point := whole.point(alternative or point)).study
    page = out / "day.html"
    if holds_other_content(page, "day"):
        raise InputError("holds day.html of unknown origin; choose another output folder", file=out)
    try:
        # What a policy prints is no part of the result.
        with as_typed("run_timeout", "duration"), redirect_stdout(sys.stderr):
            chosen = _policy(policy)
            day = sim.simulate(
                study, chosen, replication, out, run_timeout=run_timeout, duration=duration
            )
    except sim.RunError as error:
        if error.traceback and not isinstance(chosen, str):
            print(error.traceback, file=sys.stderr)
        print(f"error: {error}", file=sys.stderr)
        print(f"the files on this failure are in {out}")
        record(error=str(error), traceback=error.traceback, folder=out)
        raise typer.Exit(1) from None
    title = f"{study.name}, {chosen_point}" if whole.has_points else study.name
    title += f", replication {replication}, policy {day.policy}"
    print(f"{title}: {_happened(day)}")
    drawn = describe_draw(study, day._sampled) if day._sampled else []
    notes = plan_notes(study.day, day._left_out, day.crew_plan if study.crew_plans > 1 else None)
    for line in (*drawn, *notes, *idle_warnings(study)):
        print(line)
    for number, (stage, loss) in enumerate(zip(day.stages, day.losses, strict=True), 1):
        print(*_stage_lines(number, stage, loss), sep="\n")
    if waived := sum(part.total for part in day._waived):
        print(f"reinstated tasks without a driver stay withdrawn: {waived} is not charged")
    if day.restart_minutes:
        print(f"restarting won back {day.restart_minutes} train minutes")
    if day.lost_service_cost:
        print(f"{day.lost_train_minutes} lost train minutes: cost {day.lost_service_cost}")
    print(f"total cost {day.cost}")
    if day.best_found_cost is not None and day.proven_bound is not None:
        least, most = day.cost - day.best_found_cost, day.cost - day.proven_bound
        print(f"solver's error: at least {least} found by full, at most {most} proven")
    print(f"{len(day.events)} events passed the audit; the files are in {out}")
    write_day_page(day.events_table(), study.day, day.stages, page, title=title, notes=notes)
    print(f"the page of the day is {page}")
    stages = [
        {"at": format_time(problem.now), **result_facts(problem, result)}
        for problem, result, _ in day.stages
    ]
    record(study=study.name, **day.row, stages=stages, notes=notes, folder=out, page=page)


def _happened(day: "DayRecord") -> str:
    count, row = len(day._sampled.blockages) if day._sampled else 0, day.row
    blocked = f"the blockage lasts {day.duration} min" if count == 1 else f"{count} blockages"
    others = {"sick_drivers": "sick driver", "failed_trains": "failed train"}
    words = (counted(int(row[key] or 0), noun) for key, noun in others.items() if row[key])
    return ", ".join([blocked if count else "no blockage", *words])


def _policy(texts: list[str]) -> "str | Policy":
    from sim.policies.user_code import load_policies, names_a_file

    if len(set(texts)) > 1:
        raise InputError("a day has one policy; `railcrew study` compares several", "--policy")
    return load_policies(texts[:1])[0] if names_a_file(texts[0]) else texts[0]


def _stage_lines(number: int, stage: "Stage", loss: Breakdown) -> Iterator[str]:
    problem, parts = stage.problem, stage.result.breakdown
    late = f", delay minutes {parts.delay_minutes}" if parts.delay_minutes else ""
    yield (
        f"stage {number} at {format_time(problem.now)}: cost {stage.result.cost}"
        f" (changed duties {parts.changed_duties}, taxi trips {parts.taxi_trips},"
        f" stranded drivers {parts.stranded_drivers}{late})"
    )
    yield (
        f"  {counted(withdrawn_tasks(problem), 'task')} withdrawn by the emergency timetable,"
        f" {parts.cancelled_tasks:,} cancelled for want of a driver"
    )
    if loss.cancelled_tasks:
        lost = counted(loss.cancelled_tasks, "task")
        yield f"  before its orders: cost {loss.total} ({lost} cancelled for want of a driver)"

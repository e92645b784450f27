"""``railcrew plan``."""

import shlex
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from railcrew.options import ReplaceDuties
from railcrew.printing import is_quiet, record, violation_facts
from rescheduler import InputError

if TYPE_CHECKING:
    from scenarios import Day


def plan(
    folder: Annotated[Path, typer.Argument(metavar="DAY", help="A day folder.")],
    length: Annotated[
        int | None, typer.Option(metavar="MIN", help="The usual length of a duty.  [default: 480]")
    ] = None,
    longest: Annotated[
        int | None, typer.Option(metavar="MIN", help="What no duty exceeds.  [default: 720]")
    ] = None,
    reserves: Annotated[
        int | None, typer.Option(metavar="N", help="Reserve duties.  [default: 1 for 11 duties]")
    ] = None,
    buffer: Annotated[
        int | None, typer.Option(metavar="MIN", help="Slack on each change of train.  [default: 5]")
    ] = None,
    longest_wait: Annotated[
        int | None, typer.Option(metavar="MIN", help="The longest wait in a duty.  [default: 180]")
    ] = None,
    least_paid: Annotated[
        int | None, typer.Option(metavar="MIN", help="The least paid length.  [default: 240]")
    ] = None,
    driver_change: Annotated[
        int | None,
        typer.Option(
            metavar="MIN",
            help="The cost of a change of driver on a train, as paid time.  [default: 25]",
        ),
    ] = None,
    force: ReplaceDuties = False,
) -> None:
    """Plan a day's duties and reserves, or check the duties that you gave it."""
    from rescheduler.common.progress import shown_status
    from scenarios import read_day
    from scenarios.planning import Staffing, plan_crew
    from scenarios.planning.advice import plan_warnings
    from scenarios.planning.plan import summary
    from scenarios.sources.folder.writer import write_duties
    from scenarios.tables.day_layout import STATIONS

    options = {"reserves": reserves, "buffer": buffer, "longest_wait": longest_wait}
    options |= {"least_paid": least_paid, "driver_change": driver_change}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if not force and (own := _own_duties(folder)):
        if given or {length, longest} != {None}:
            raise own
        print(f"{own.file}: these duties are your own, so they are checked and not replaced")
        review(folder)
        return
    usual = Staffing().length if length is None else length
    if longest is not None and length is None:
        usual = max(60, min(usual, longest))
    most = max(usual, Staffing().longest) if longest is None else longest
    staffing = Staffing(usual, most, **given)
    day = read_day(folder, with_duties=False)
    try:
        with shown_status("planning", not is_quiet()) as say:
            crew = plan_crew(day, staffing, progress=lambda done: say(f"planning, {done:.0%} done"))
    except InputError as error:  # The planner knows the table at fault, but not its file.
        if error.place == STATIONS.name:
            raise InputError(error.cause, file=STATIONS.file(folder) or folder) from None
        raise InputError(error.cause, error.place, folder) from None
    day = replace(day, duties=crew.duties)
    _record_duties(folder, day, crew.uncovered)
    if crew.duties:
        print(f"{write_duties(folder, crew.duties, generated=staffing, force=force)}: ", end="")
    print(*summary(day, crew.uncovered), sep="\n")
    record(warnings=(warnings := plan_warnings(day, staffing)))
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if not crew.duties:
        raise InputError("no duty can cover any task; see to the bases and taxis", file=folder)
    print(f"next: railcrew init {shlex.quote(str(folder))} -o study.toml")


def review(folder: Path) -> None:
    """Print what a folder's duties do. If they break a rule, the exit status is 1."""
    from scenarios import read_day
    from scenarios.planning.covered_day import breaches, breaches_text, undriven
    from scenarios.planning.plan import summary
    from scenarios.planning.rule_relaxation import admitting_values

    day = read_day(folder)
    uncovered, found = dict.fromkeys(undriven(day), "no duty drives it"), breaches(day)
    print(*summary(day, uncovered), sep="\n")
    _record_duties(folder, day, uncovered)
    record(
        breaches=[violation_facts(one) for violations in found.values() for one in violations],
        admitting_values=admitting_values(day, list(found)),
    )
    if found:
        print(breaches_text(day, found))
        raise typer.Exit(1)
    print("every duty keeps the rules")


def _record_duties(folder: Path, day: "Day", uncovered: Mapping[str, str]) -> None:
    from scenarios.planning.plan import taxi_duties

    reserves = sum(duty.reserve for duty in day.duties)
    record(day=folder, duties=len(day.duties) - reserves, reserves=reserves)
    trains = dict.fromkeys(task.train for task in day.tasks if task.id in uncovered)
    record(paid_hours=round(sum(duty.ends - duty.starts for duty in day.duties) / 60, 2))
    record(taxi_duties=len(taxi_duties(day)), tasks=len(day.tasks))
    record(uncovered=uncovered, uncovered_trains=list(trains))


def _own_duties(folder: Path) -> InputError | None:
    """Why the folder's duties may not be replaced, if that is so."""
    from scenarios.sources.folder.writer import require_room_for_duties
    from scenarios.tables.day_layout import DUTIES

    DUTIES.file(folder)  # A table that cannot be told from another is an error in any case.
    try:
        require_room_for_duties(folder)
    except InputError as refusal:
        return refusal
    return None

"""``railcrew import-tods`` and ``railcrew export-tods``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from railcrew.commands.plan import review
from railcrew.options import DayName, Folder, ReplaceDuties
from railcrew.printing import is_quiet, record
from rescheduler.common.wording import first_few


def import_tods(
    source: Annotated[
        Path, typer.Argument(metavar="TODS", help="run_events.txt, or a folder or zip with it.")
    ],
    folder: Annotated[
        Path, typer.Option("--out", "-o", metavar="DAY", help="The day folder to give the duties.")
    ],
    service: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Take this service's runs. Repeatable.")
    ] = None,
    job: Annotated[
        list[str] | None, typer.Option(metavar="TYPE", help="A job_type that drives. Repeatable.")
    ] = None,
    force: ReplaceDuties = False,
) -> None:
    """Make a day's duties from the crew runs in a TODS package, and check them."""
    from scenarios import read_day
    from scenarios.sources.folder.writer import (
        amend_timetable,
        require_room_for_duties,
        write_duties,
    )
    from scenarios.tods import read_tods

    day = read_day(folder, with_duties=False)
    require_room_for_duties(folder, force=force)
    runs = read_tods(source, day, services=service or (), jobs=job or ())
    copies = amend_timetable(folder, day, runs.day or day)
    path = write_duties(folder, runs.duties, generated=None, force=force)
    record(notes=runs.notes, left_out=runs.left_out, old_tables=copies)
    for line in runs.notes:
        print(line, file=sys.stderr if is_quiet() and line in runs.faults else sys.stdout)
    if copies:
        print(f"the day's earlier tables are kept as {', '.join(copy.name for copy in copies)}")
    print(f"{path}: ", end="")
    review(folder)


def export_tods(
    source: DayName,
    out: Folder,
    force: Annotated[bool, typer.Option("--force", help="Replace TODS files in DIR.")] = False,
) -> None:
    """Write a day's duties as TODS, the open standard for crew runs."""
    from scenarios.sources.loading import day_with_duties
    from scenarios.tods import write_tods
    from scenarios.tods.writer import bare_ids

    day = day_with_duties(source)
    files = write_tods(day, out, force=force)
    record(folder=out, runs=len(day.duties), files=files)
    print(f"{out}: {len(day.duties):,} runs in {', '.join(path.name for path in files)}")
    if bare := bare_ids(day):
        ids = first_few([repr(text[:40]) for text in bare])
        print(f"open them as text, as a spreadsheet takes ids of the feed for formulas: {ids}")

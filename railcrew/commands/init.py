"""``railcrew init``."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from railcrew.options import DayName, claim
from railcrew.printing import record
from rescheduler.common.clock import format_time
from rescheduler.common.errors import in_file
from rescheduler.common.storage import write_atomically


def init(
    source: DayName,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="STUDY", help="The file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a study file for a blockage of a busy section."""
    from scenarios.day.station_names import label
    from scenarios.sources.loading import day_folder, staffed_day
    from scenarios.study.starter import busy_section, starter_study

    claim(out, lambda: _loss(out, force))
    folder, day = day_folder(source), staffed_day(source)
    with in_file(folder or source):
        busy = busy_section(day)
    write_atomically(out, starter_study(day, _seen_from(out, folder) if folder else source, busy))
    ends = " and ".join(label(day.places[station]) for station in busy.section)
    starts = format_time(busy.starts)
    record(study=out, section=list(busy.section), starts=starts)
    print(f"{out}: a study that blocks the track between {ends} from {starts}")
    print(f"next: railcrew study {shlex.quote(str(out))} -o results")


def _loss(out: Path, force: bool) -> str | None:
    if out.name == "day.toml":
        return "holds the settings of a day; choose another name"
    return None if force else "exists; choose another file, or replace it with --force"


def _seen_from(study: Path, folder: Path) -> str:
    """A relative path, so that the two can move together. The dot tells it from a built-in name."""
    try:
        path = Path(os.path.relpath(folder.resolve(), study.parent.resolve())).as_posix()
    except ValueError:  # They lie on different drives.
        return folder.resolve().as_posix()
    return path if path.startswith(".") else f"./{path}"

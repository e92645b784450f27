"""``railcrew export-day``."""

from typing import Annotated

import typer

from railcrew.options import (
    DayName,
    Folder,
    Xlsx,
)
from railcrew.printing import record


def export_day(
    source: DayName,
    out: Folder,
    xlsx: Xlsx = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the day in DIR.")] = False,
) -> None:
    """Write a day as a folder of tables that you can edit."""
    from scenarios import write_day
    from scenarios.sources.folder import require_room_for_day
    from scenarios.sources.loading import load_day

    require_room_for_day(out, force=force)
    day = load_day(source)
    write_day(day, out, force=force, xlsx=xlsx)
    sizes = {"stations": day.places, "tasks": day.tasks, "taxis": day.taxis, "duties": day.duties}
    record(day=out, **{name: len(table) for name, table in sizes.items()})
    print(f"{out}: {', '.join(f'{len(table):,} {name}' for name, table in sizes.items())}")

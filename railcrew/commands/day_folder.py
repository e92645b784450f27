"""``railcrew import-gtfs`` and ``railcrew export-day``, which both write a day folder."""

import datetime
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from railcrew.options import DayName, Folder, Xlsx
from railcrew.printing import record
from rescheduler import InputError


def import_gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS feed: a zip or a folder.")],
    date: Annotated[
        str, typer.Option("--date", metavar="DATE", help="The service day, as 2026-03-18.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DAY", help="The day folder to write.")
    ],
    routes: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Keep only these routes, of any type: by id, by name, or by mode, such as tram.",
        ),
    ] = None,
    agencies: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Keep only these agencies, by id or name."),
    ] = None,
    xlsx: Xlsx = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the day in the folder, and its duties.")
    ] = False,
) -> None:
    """Make a day folder from the rail trips of a GTFS feed."""
    import scenarios
    from scenarios.sources.folder.writer import require_room_for_day
    from scenarios.tables.day_layout import plan_command

    when = _date(date)
    require_room_for_day(out, force=force)
    day, account = scenarios.import_gtfs(feed, when, routes=routes or (), agencies=agencies or ())
    scenarios.write_day(day, out, force=force, xlsx=xlsx, guesses=account.track)
    record(
        day=out,
        rail_trips=account.rail_trips,
        trains=len(day.services),
        tasks=len(day.tasks),
        stations=len(day.places),
        left_out=account.left_out,
        kept=account.kept,
        dropped=account.dropped,
        guessed=account.guessed,
    )
    print(account)
    print(f"\nday: {out}")
    print(f"Check the guesses in its tables, then run: {plan_command(out)}")


def _date(text: str) -> datetime.date:
    if re.fullmatch(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}", text.strip()):
        with suppress(ValueError):
            return datetime.date.fromisoformat(text.strip())
    raise InputError(f"expected a date such as 2026-03-18, got {text[:40]!r}", "--date")


def export_day(
    source: DayName,
    out: Folder,
    xlsx: Xlsx = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the day in DIR.")] = False,
) -> None:
    """Write a day as a folder of tables that you can edit."""
    from scenarios import write_day
    from scenarios.sources.folder.writer import require_room_for_day
    from scenarios.sources.loading import load_day

    require_room_for_day(out, force=force)
    day = load_day(source)
    write_day(day, out, force=force, xlsx=xlsx)
    sizes = {"stations": day.places, "tasks": day.tasks, "taxis": day.taxis, "duties": day.duties}
    record(day=out, **{name: len(table) for name, table in sizes.items()})
    print(f"{out}: {', '.join(f'{len(table):,} {name}' for name, table in sizes.items())}")

"""``railcrew compare``."""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import rescheduler
from railcrew.options import PolicyName, Pricing, Threads, Unrecoverable, as_typed, claim
from railcrew.printing import note, record
from rescheduler import InputError, Settings, TrialRow, named_settings
from rescheduler.common.names import METHODS, known_policy, policy_cell
from rescheduler.common.spreadsheet import as_cell, csv_text
from rescheduler.common.storage import read_text, write_atomically

_METHODS = (
    "With commas between. One may name its retiming, as in cgdds+iner."
    f" By default those of {','.join(METHODS)} that can serve the policy."
)
_CORE = "small, medium or large, for the methods that have a core problem."
_TIME_LIMIT = "For each solve, which then counts with its best schedule so far."
_FORCE = "Replace CSV even if it holds a comparison of other problems, methods or options."

_WIDTHS = {
    "cost": 9,
    "bound": 9,
    "of": 5,
    "cancelled": 9,
    "changed": 7,
    "taxis": 5,
    "stranded": 8,
    "delay": 5,
    "seconds": 7,
}
_LEGEND = {
    "core": "A bound of the core holds for the first core only; a wider search may beat it.",
    "whole": "A bound of the whole holds for every schedule of the problem.",
}


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="PROBLEM...", help="Problem files: JSON, plain or gzipped."),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="CSV", help="Also write the table here.")
    ] = None,
    methods: Annotated[str | None, typer.Option(metavar="M,M", help=_METHODS)] = None,
    policy: PolicyName = "es",
    core: Annotated[str, typer.Option(metavar="SIZE", help=_CORE)] = Settings.core,
    pricing: Pricing = Settings.pricing,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    threads: Threads = None,
    force: Annotated[bool, typer.Option("--force", help=_FORCE)] = False,
    unrecoverable: Unrecoverable = Settings.unrecoverable,
) -> None:
    """Solve problems by several methods, side by side.

    Prints cost, bound, tasks cancelled for want of a driver, changed duties, taxi trips, stranded
    drivers, minutes of delay and time. The times leave out reading and compiling. Ctrl-C quits and
    writes nothing.
    """
    known_policy(policy)
    names = None if methods is None else [name.strip() for name in methods.split(",")]
    options: dict[str, Any] = {"core": core, "pricing": pricing, "time_limit": time_limit}
    options |= {"threads": threads, "unrecoverable": unrecoverable}
    with as_typed():
        variants = named_settings(names, policy, **options)
    problems = {name: rescheduler.read_problem(path) for name, path in _by_name(files).items()}
    if out:
        keys = {_key(p, m, policy, settings) for p in problems for m, settings in variants.items()}
        claim(out, lambda: _loss(out, keys, force))
    trials = rescheduler.compare(problems, names, policy, **options)
    if sys.stderr.isatty():
        note("preparing (the first solve compiles the solver)")
    rows = _show((trial.row() for trial in trials), list(problems), list(variants))
    record(rows=[row._asdict() for row in rows])
    if out:
        write_atomically(out, csv_text(map(as_cell, row) for row in [TrialRow._fields, *rows]))


def _by_name(files: Sequence[Path]) -> dict[str, Path]:
    """By the files' stems, or by their paths where stems clash."""
    if repeated := next((path for n, path in enumerate(files) if path in files[:n]), None):
        raise InputError("is named twice", file=repeated)
    stems = [path.name.removesuffix(".gz").removesuffix(".json") for path in files]
    names = stems if len(set(stems)) == len(stems) and all(stems) else map(str, files)
    printable = (name if name.isprintable() else ascii(name) for name in names)
    return dict(zip(printable, files, strict=True))


def _key(problem: str, method: str, policy: str, settings: Settings) -> tuple[str, ...]:
    """The first cells of a row to come, which say what was solved and how."""
    core = settings.core if settings.uses("core") else None
    cells = (problem, method, policy_cell(policy, settings.unrecoverable), core, settings.pricing)
    return tuple(map(as_cell, cells))


def _loss(path: Path, keys: set[tuple[str, ...]], force: bool) -> str | None:
    try:
        rows = [tuple(row) for row in csv.reader(read_text(path).splitlines()) if row]
    except (InputError, csv.Error):
        rows = []
    if rows[:1] != [TrialRow._fields]:
        return "exists and is not a comparison; choose another output file"
    if force or keys.issuperset(row[: TrialRow._fields.index("status")] for row in rows[1:]):
        return None
    return (
        "holds rows that this comparison would not renew;"
        " choose another output file, or replace it with --force"
    )


def _show(
    rows: Iterable[TrialRow], problems: Sequence[str], methods: Sequence[str]
) -> list[TrialRow]:
    """Print each row as soon as it is solved."""
    first, second = max(map(len, ["problem", *problems])), max(map(len, ["method", *methods]))

    def line(problem: str, method: str, cells: Iterable[str], status: str) -> None:
        figures = map(str.rjust, cells, _WIDTHS.values())
        print(problem.ljust(first), method.ljust(second), *figures, status, sep="  ", flush=True)

    line("problem", "method", _WIDTHS, "status")
    shown = []
    for row in rows:
        line(row.problem, row.method, _cells(row), row.status)
        shown.append(row)
    if kinds := sorted({row.bound_kind for row in shown if row.bound_kind}):
        print("", *(_LEGEND[kind] for kind in kinds), sep="\n")
    if any(row.cancelled_tasks for row in shown):
        print("Cancelled tasks have no driver. Those that the timetable withdraws are not counted.")
    return shown


def _cells(row: TrialRow) -> list[str]:
    bound = "-" if row.bound is None else f"{row.bound:,}"
    counts = (row.cancelled_tasks, row.changed_duties, row.taxi_trips, row.stranded_drivers)
    return [
        f"{row.cost:,}",
        bound,
        row.bound_kind or "-",
        *map(str, (*counts, row.delay_minutes)),
        f"{row.solver_seconds:.2f}",
    ]

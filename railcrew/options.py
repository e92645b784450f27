"""Options that several commands have, and the check that an output file may be written."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from tempfile import TemporaryFile
from typing import Annotated

import typer

from rescheduler import InputError


def number_or_text(text: str) -> int | str:
    """What is not a whole number is passed on, so that its setting refuses it in one line."""
    try:
        return int(text)
    except ValueError:
        return text


StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file or a built-in name.")]
DayName = Annotated[str, typer.Argument(metavar="DAY", help="A day folder or a built-in name.")]
ProblemFile = Annotated[
    Path, typer.Argument(metavar="PROBLEM", help="A problem file: JSON, plain or gzipped.")
]
SolutionFile = Annotated[Path, typer.Argument(metavar="SOLUTION", help="Any schedule for it.")]

Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="S", help="Instead of the study's.")]
PolicyName = Annotated[str, typer.Option(metavar="P", help="es, wqr, sqr or hedge.")]
Unrecoverable = Annotated[
    int,
    typer.Option(
        metavar="N",
        parser=number_or_text,
        help="How many of the duties that wqr or sqr names may lack a recovery alternative.",
    ),
]
StudyPricing = Annotated[
    str | None, typer.Option(metavar="KERNEL", help="labels or ortools, instead of the study's.")
]
Pricing = Annotated[
    str,
    typer.Option(
        metavar="KERNEL",
        help="labels, a labelling algorithm, or ortools, a slower min-cost flow. Both are exact.",
    ),
]
Selection = Annotated[
    str,
    typer.Option(
        metavar="HOW",
        help="How cgdds looks beyond its first core: by the duals, or as the thesis does.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="For pricing; by default one for each core. The result does not depend on it.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="By default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
SweepPoint = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Which point of a sweep, counted from 0.")
]
AlternativeName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which of the study's alternatives.")
]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Write workbooks instead of CSV.")]
ReplaceDuties = Annotated[bool, typer.Option("--force", help="Replace duties of your own.")]


@contextmanager
def as_typed(*only: str) -> Iterator[None]:
    """Let an error in a setting, or in ``only`` some, name the option as it is typed."""
    try:
        yield
    except InputError as error:
        if only and error.place not in only:
            raise
        dashes = "-" if len(error.place) == 1 else "--"
        raise InputError(error.cause, dashes + error.place.replace("_", "-")) from None


def claim(path: Path, loss: Callable[[], str | None]) -> None:
    """Refuse a file that cannot be written, or if ``loss`` gives a reason to keep its content."""
    try:
        cause = _objection(path, loss)
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
    if cause:
        raise InputError(cause, file=path)


def _objection(path: Path, loss: Callable[[], str | None]) -> str | None:
    try:
        found = path.stat()
    except FileNotFoundError:
        _try_folder_of(path)
        return None
    if S_ISDIR(found.st_mode):
        return "is a folder; name a file to write"
    if not os.access(path, os.W_OK):
        return "cannot be written: it is read-only"
    if not S_ISREG(found.st_mode):
        return None  # A device or a pipe has no content to lose.
    _try_folder_of(path)
    return loss() if found.st_size else None


def _try_folder_of(path: Path) -> None:
    """Missing folders are made with the file, so try the nearest that exists."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    TemporaryFile(dir=folder).close()

"""Whether a result may be written to a file, settled before the work begins."""

import os
from collections.abc import Callable
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from tempfile import TemporaryFile

from rescheduler import InputError, Problem, check, read_solution
from rescheduler.formats.document import Json, read_document


def claim_for_solution(path: Path, problem: Problem, force: bool) -> None:
    claim(path, lambda: _loss(path, problem, force))


def claim(path: Path, loss: Callable[[], str | None]) -> None:
    """Refuse a file that cannot be written, or whose content ``loss`` speaks up for."""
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


def _loss(path: Path, problem: Problem, force: bool) -> str | None:
    try:
        document = read_document(path)
    except InputError:
        document = {}
    if "tasks" in document and "now" in document:
        return "is a problem file; choose another output file"
    if "duties" not in document:
        return "exists and is not a solution; choose another output file"
    if force or _is_earlier_solve(path, document, problem):
        return None
    return (
        "holds a schedule that is not an earlier solve of this problem;"
        " choose another output file, or replace it with --force"
    )


def _is_earlier_solve(path: Path, document: Json, problem: Problem) -> bool:
    """Whether the solver wrote the schedule, and it is legal here at the cost that it states."""
    try:
        verdict = check(problem, read_solution(path, problem))
    except InputError:
        return False
    return "solver_seconds" in document and verdict.legal and verdict.cost == document.get("cost")

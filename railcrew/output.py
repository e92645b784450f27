"""Whether a result may be written to a file, settled before the work begins."""

import os
from collections.abc import Callable
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from tempfile import TemporaryFile

from rescheduler import InputError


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

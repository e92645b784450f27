"""A worker as a thread in a Dask worker's process. Each task is one turn of its conversation."""

from contextlib import suppress
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from sim.execution.worker import serve

_FORGOTTEN_SECONDS = 1800
"""After so long a silence the parent is taken for dead, and the study's memory is freed."""

_guests: dict[str, tuple[SimpleQueue[bytes | None], SimpleQueue[bytes | None]]] = {}


def release() -> str:
    """The version, and a digest of the code that results depend on: two checkouts may differ."""
    root, code = Path(__file__).parents[2], sha256()
    for package in ("rescheduler", "scenarios", "sim"):
        for path in sorted((root / package).rglob("*.py"), key=lambda path: path.parts):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    try:
        number = version("railcrew")
    except PackageNotFoundError:
        number = "of no version"
    return f"{number} (code {code.hexdigest()[:8]})"


def turn(name: str, message: bytes, first: bool) -> bytes | None:
    """The guest's reply, or None if it is gone, as after a restart of the process."""
    if first:
        _guests[name] = SimpleQueue(), SimpleQueue()
    if (queues := _guests.get(name)) is None:
        return None
    letters, replies = queues
    if first:
        Thread(target=_stay, args=(name, message, *queues), daemon=True).start()
    else:
        letters.put(message)
    return replies.get()


def dismiss(prefix: str) -> None:
    for name, (letters, _) in list(_guests.items()):
        if name.startswith(prefix):
            letters.put(None)


class _Dismissed(BaseException):
    """Not an `Exception`, which would count as the failure of a run."""


def _stay(
    name: str, brief: bytes, letters: SimpleQueue[bytes | None], replies: SimpleQueue[bytes | None]
) -> None:
    def exchange(message: bytes) -> bytes:
        replies.put(message)
        with suppress(Empty):
            if letter := letters.get(timeout=_FORGOTTEN_SECONDS):
                return letter
        raise _Dismissed

    try:
        with suppress(_Dismissed):
            serve(brief, exchange)
    finally:
        _guests.pop(name, None)
        replies.put(None)

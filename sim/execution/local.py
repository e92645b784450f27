"""Workers that are processes on this computer, reached by their standard input and output."""

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, NoReturn

from sim.execution.messages import Gone, Joined, Notice, Said
from sim.execution.worker import serve

# A fresh interpreter, unlike multiprocessing's, does not run the user's script a second time.
# What a policy prints goes to standard error, and cannot garble the messages.
_START = """
import json, os, sys
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = json.loads(sys.argv[1])
from sim.execution.local import work
work(replies)
"""
_PR_SET_PDEATHSIG = 1
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """Up to ``limit`` workers, started as there is work for them."""

    def __init__(self, limit: int) -> None:
        self._limit, self._numbers = limit, count()
        self._alive: dict[int, subprocess.Popen[bytes]] = {}
        self._notices: SimpleQueue[Notice] = SimpleQueue()
        self._letters: dict[int, SimpleQueue[bytes | None]] = {}

    def hire(self) -> None:
        if len(self._alive) >= self._limit:
            return
        worker = next(self._numbers)
        self._alive[worker] = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers.
        )
        letters: SimpleQueue[bytes | None] = SimpleQueue()
        self._letters[worker] = letters
        self._notices.put(Joined(worker))
        Thread(target=_write, args=(letters, process.stdin), daemon=True).start()
        Thread(target=self._read, args=(worker, process.stdout), daemon=True).start()

    def send(self, worker: int, message: bytes) -> None:
        self._letters[worker].put(message)

    def listen(self) -> Notice:
        while True:
            try:
                notice = self._notices.get(timeout=1)
            except Empty:
                # A process that a policy forked may hold a dead worker's pipe open.
                for worker, process in self._alive.items():
                    if process.poll() is not None:
                        self._notices.put(Gone(worker, ""))
                continue
            if notice.worker in self._alive:
                return self._end(notice.worker) if isinstance(notice, Gone) else notice

    def close(self) -> None:
        for worker in list(self._alive):
            self._end(worker)

    def _read(self, worker: int, replies: IO[bytes]) -> None:
        with replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._notices.put(Said(worker, pickle.load(replies)))
        self._notices.put(Gone(worker, ""))

    def _end(self, worker: int) -> Gone:
        process = self._alive.pop(worker)
        if sys.platform != "win32" and process.returncode is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        status = process.wait()
        self._letters.pop(worker).put(None)
        return Gone(worker, f"signal {-status}" if status < 0 else f"exit status {status}")


def _write(letters: SimpleQueue[bytes | None], pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        while (letter := letters.get()) is not None:
            pickle.dump(letter, pipe)
            pipe.flush()


def work(replies: IO[bytes]) -> NoReturn:
    """The life of a worker, which ends with its parent's, however that ends."""
    if sys.platform == "linux":
        import ctypes

        # This works even in compiled code that never lets the thread below run.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    letters: SimpleQueue[bytes] = SimpleQueue()

    def read() -> None:
        try:
            while True:
                letters.put(pickle.load(orders))
        finally:
            os._exit(1)

    def exchange(message: bytes) -> bytes:
        sys.stdout.flush()
        pickle.dump(message, replies)
        replies.flush()
        return letters.get()

    Thread(target=read, daemon=True).start()
    try:
        serve(letters.get(), exchange)
    except BaseException:
        # An orderly exit would wait for the reading thread's lock.
        if not isinstance(sys.exception(), BrokenPipeError):
            sys.excepthook(*sys.exc_info())
        os._exit(1)

"""Worker processes on this computer, through loky."""

import ctypes
import faulthandler
import os
import pickle
import re
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from math import inf
from multiprocessing import current_process
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock, Thread
from time import monotonic
from typing import Any

import loky
import psutil

from rescheduler import InputError, Problem
from sim.errors import Failed, RunError, RunKey
from sim.policies.user_code import dumped_trace
from sim.workers.batches import RunBatch, RunOutcome, Worker, failed, killed, unpickled
from sim.workers.pickling import package_finder


class Postmortem:
    """One process's stack, and the problem that a user's policy is working on."""

    def __init__(self, folder: Path) -> None:
        self._stack, self._problem = folder / "stack", folder / "problem"

    @contextmanager
    def recording(self, timeout: float | None) -> Iterator[None]:
        """Dump the worker's stack on a crash or a timeout, even from within compiled code."""
        with self._stack.open("w") as file:
            faulthandler.enable(file)
            if timeout:
                faulthandler.dump_traceback_later(timeout, file=file)
            try:
                yield
            finally:
                faulthandler.cancel_dump_traceback_later()
                faulthandler.disable()

    def note(self, problem: Problem | None) -> None:
        with suppress(OSError):  # A full disk need not fail the run.
            self._problem.write_bytes(pickle.dumps(problem))

    @property
    def timed_out(self) -> bool:
        return self._dump().startswith("Timeout")

    def explained(self, failure: Failed) -> Failed:
        place, traceback = dumped_trace(self._dump())
        problem = None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            problem = pickle.loads(self._problem.read_bytes())
        return failure._replace(
            message=failure.message + place, problem=problem, traceback=traceback
        )

    def clear(self) -> None:
        self._stack.unlink(missing_ok=True)
        self._problem.unlink(missing_ok=True)

    def _dump(self) -> str:
        try:
            return self._stack.read_text(errors="replace")
        except FileNotFoundError:
            return ""


ATTEMPTS = 3  # A run fails when so many workers have died with it. Fewer may be bad luck.
_GRACE_SECONDS = 0.5  # For a worker that is out of time to write down its stack.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Otherwise loky replaces a worker that has grown by 300 MB with one that lacks the study.
_NO_RECYCLING = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_STARTING = Lock()
_loaded: list[Worker] = []


class Processes:
    """Up to ``size`` processes, which end a run that takes more than ``timeout`` seconds."""

    def __init__(self, pickled: bytes, size: int, timeout: float | None = None) -> None:
        self._pickled, self._size, self._timeout = pickled, size, timeout
        self._processes: list[_Process] = []
        if sys.platform == "linux":  # A pool holds seven files open, and the usual limit is 1,024.
            soft, hard = psutil.Process().rlimit(psutil.RLIMIT_NOFILE)
            psutil.Process().rlimit(psutil.RLIMIT_NOFILE, (min(hard, max(soft, 16 * size)), hard))

    def run(self, tasks: Iterable[RunBatch]) -> Iterator[RunOutcome]:
        due, idle, busy = iter(tasks), list(self._processes), list[_Process]()
        outcome: RunOutcome | None = None
        while True:
            while len(busy) < self._size and (task := next(due, None)):
                busy.append(idle.pop() if idle else self._another())
                busy[-1].begin(task)
            if outcome is not None:
                yield outcome  # Only now, so that no worker waits while it is stored.
            if not busy:
                return
            process = _first_ready(busy)
            outcome = process.advance()
            busy.remove(process)
            (busy if process.runs else idle).append(process)

    def close(self) -> None:
        for process in self._processes:
            process.close()

    def _another(self) -> "_Process":
        self._processes.append(_Process(self._pickled, self._timeout))
        return self._processes[-1]


class _Process:
    """A worker that is given one run at a time, and is started anew after it has died.

    It is a pool of its own, because a death fails every task of a loky pool.
    """

    def __init__(self, pickled: bytes, timeout: float | None) -> None:
        self._pickled, self._timeout = pickled, timeout
        self._folder = TemporaryDirectory(prefix="railcrew-")
        self._postmortem = Postmortem(Path(self._folder.name))
        self._pool: Any = None
        self._has_study, self._deaths = False, 0
        self.runs: deque[RunKey] = deque()
        self.future: Future[RunOutcome | None] = Future()
        self.deadline = inf

    def begin(self, task: RunBatch) -> None:
        self.runs.extend(task)
        self._submit()

    def advance(self) -> RunOutcome | None:
        """Handle a done or overdue future. Returns the run's outcome, if it has one yet."""
        if (outcome := self._outcome()) is not None:
            self.runs.popleft()
            self._deaths = 0
        if self.runs:
            self._submit()
        return outcome

    def close(self) -> None:
        self._kill()
        self._folder.cleanup()

    def _submit(self) -> None:
        self.deadline = inf
        if self._pool is None:
            self._postmortem.clear()
            self._pool, self.future = _start(self._pickled, warm=self._timeout is not None)
            self._has_study = False
            return
        postmortem = self._postmortem if self._timeout or self._deaths else None
        try:
            self.future = self._pool.submit(_run, self.runs[0], postmortem, self._timeout)
        except BrokenExecutor as broken:  # The worker died while it was idle.
            self.future = Future()
            self.future.set_exception(broken)
        if self._timeout:
            self.deadline = monotonic() + self._timeout + _GRACE_SECONDS

    def _outcome(self) -> RunOutcome | None:
        if self._timeout and (not self.future.done() or self._postmortem.timed_out):
            self._kill()
            cause = f"the run timed out after {self._timeout:g} s"
            return self._postmortem.explained(failed(self.runs[0], cause)._replace(timed_out=True))
        if (error := self.future.exception()) is None:
            self._has_study = True
            return self.future.result()
        self._kill()
        self._deaths += 1
        if isinstance(error, InputError):
            raise error
        if self._deaths < ATTEMPTS:
            return None
        exit_code = re.search(r"exit codes of the workers are \{(.+)\}", str(error))
        cause = exit_code[1] if exit_code else type(error).__name__
        if not self._has_study:
            raise RunError(f"the workers die before their first run ({cause})")
        return self._postmortem.explained(killed(self.runs[0], ATTEMPTS, cause))

    def _kill(self) -> None:
        """End the process, and any that a policy has started."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _first_ready(processes: list[_Process]) -> _Process:
    while True:
        now = monotonic()
        for process in processes:
            if process.future.done() or process.deadline <= now:
                return process
        # Once polars is imported, Ctrl-C does not interrupt a wait without a timeout.
        wait([process.future for process in processes], 0.25, FIRST_COMPLETED)


def _start(pickled: bytes, *, warm: bool) -> tuple[Any, Future[Any]]:
    """A new pool, and its loading of the study."""
    env = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS} | _NO_RECYCLING
    with _STARTING:
        # Without this, loky's processes would import a file such as ./signal.py as they start.
        before, os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH", ""), "1"
        # A Dask worker is a daemon, which may have no children. Ours end with their parent.
        daemon, current_process().daemon = current_process().daemon, False
        try:
            pool = loky.ProcessPoolExecutor(1, initializer=_initializer(before), env=env)
            # As an argument of the initializer, the study would make workers start one by one.
            return pool, pool.submit(_load, pickled, warm)
        finally:
            os.environ["PYTHONSAFEPATH"], current_process().daemon = before, daemon


def _load(pickled: bytes, warm: bool) -> None:
    _loaded.append(unpickled(pickled))
    if warm:
        _loaded[0].warm_up()


def _run(run: RunKey, postmortem: Postmortem | None, timeout: float | None) -> RunOutcome:
    if postmortem is None:
        return _loaded[0].outcome(run)
    with postmortem.recording(timeout):
        return _loaded[0].outcome(run, postmortem.note)


def _initializer(safe_path: str) -> Callable[[], None]:
    parent, prefer_packages = os.getpid(), package_finder()

    def initialize() -> None:  # Nested, so it is pickled by value and runs before any slow import.
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends its workers.
        os.environ["PYTHONSAFEPATH"] = safe_path
        prefer_packages()
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        watched = [psutil.Process(parent)], None, lambda _: os._exit(1)
        Thread(target=psutil.wait_procs, args=watched, daemon=True).start()
        if sys.platform == "linux":  # PR_SET_PDEATHSIG works even if compiled code blocks threads.
            prctl, lineage = ctypes.CDLL(None).prctl, [os.getppid()]

            def end_with_parent() -> None:
                prctl(1, signal.SIGKILL)
                if os.getppid() != lineage[-1]:  # The parent has died before the signal was set.
                    os._exit(1)
                lineage.append(os.getpid())

            end_with_parent()
            # A fork that outlived its worker would hide that death from loky.
            os.register_at_fork(after_in_child=end_with_parent)

    return initialize

"""Workers on a Dask cluster. Dask places the tasks, retries them, and scales to their number."""

import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import metadata
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from socket import gethostname
from threading import Lock, Timer, get_ident
from time import monotonic
from typing import Any

from rescheduler import InputError
from sim.errors import RunError
from sim.workers.batches import RunBatch, RunOutcome, killed, unpickled
from sim.workers.local import Processes
from sim.workers.pickling import PACKAGES, package_finder

CONNECT_SECONDS = 5
NO_WORKERS_SETTING = "distributed.scheduler.no-workers-timeout"
_IDLE_SECONDS = 2
_LIBRARIES = ("numba", "numpy", "ortools", "scipy", "simpy")
_RUNNING = Lock()  # A Dask worker may have several threads, which would share the caches.
_children: dict[tuple[object, ...], tuple[Processes, Timer]] = {}


class Cluster:
    """With ``isolated``, each Dask worker runs its tasks in a child process that it may end."""

    def __init__(self, pickled: bytes, address: str, isolated: bool, timeout: float | None) -> None:
        self._place = f"scheduler {address}"
        self._client = _connect(address, self._place)
        self._function = _remote(release(), isolated, timeout)
        # Unlike scattered data, a task's result needs no worker yet and outlives any worker.
        self._inputs = self._client.submit(bytes, pickled, pure=False)
        self._workers, self._counted, self._had_workers = 0, 0.0, monotonic()

    def run(self, tasks: Iterable[RunBatch]) -> Iterator[RunOutcome]:
        # Dask blames a death on every task that waits on that worker, so suspects rerun alone.
        suspects = yield from self._outcomes(iter(tasks))
        for run in (run for task, _ in suspects for run in task):
            for _, death in (yield from self._outcomes(iter([(run,)]))):
                yield killed(run, *death)

    def close(self) -> None:
        with suppress(Exception):  # The scheduler may be gone. If not, it cancels what is left.
            self._client.close(timeout=CONNECT_SECONDS)

    def _outcomes(
        self, tasks: Iterator[RunBatch]
    ) -> Generator[RunOutcome, None, list[tuple[RunBatch, Any]]]:
        """Yield outcomes, and return the tasks that Dask gave up because their workers died."""
        from distributed import KilledWorker

        running: dict[Any, RunBatch] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        lost: list[tuple[RunBatch, Any]] = []
        while True:
            try:
                # An adaptive cluster grows only if more tasks wait than its workers can take.
                for task in islice(tasks, max(0, 16 + 3 * self._count_workers() - len(running))):
                    future = self._client.submit(self._function, self._inputs, task, pure=False)
                    running[future] = task
                    future.add_done_callback(done.put)
                if not running:
                    return lost
                future = done.get(timeout=1)
                yield from pickle.loads(future.result(timeout=CONNECT_SECONDS))
                del running[future]
            except Empty:
                continue
            except TimeoutError:  # A worker has died with the result, which Dask computes again.
                future.add_done_callback(done.put)
            except KilledWorker as error:
                self._had_workers = monotonic()  # It may have come and gone between two counts.
                death = error.allowed_failures + 1, f"the last was {error.last_worker.address}"
                lost.append((running.pop(future), death))
            except (ImportError, InputError) as error:
                raise InputError(str(error), self._place) from None
            except RunError:
                raise
            except (Exception, CancelledError) as error:
                cause = f"no longer answers ({error!r}); run the study again when it is back"
                raise InputError(cause, self._place) from error

    def _count_workers(self) -> int:
        from dask import config, utils

        if (now := monotonic()) > self._counted + 1:
            try:
                self._workers, self._counted = len(self._client.nthreads(callback_timeout=60)), now
            except TimeoutError:
                raise ConnectionError("silent for 60 s") from None
            self._had_workers = now if self._workers else self._had_workers
        limit = utils.parse_timedelta(config.get(NO_WORKERS_SETTING, None) or 60)
        if self._counted > self._had_workers + limit:
            advice = f"start some with `dask worker`, or raise Dask's {NO_WORKERS_SETTING}"
            raise InputError(f"has had no worker for {limit:g} s; {advice}")
        return self._workers


def _connect(address: str, place: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError("expected an address such as tcp://host:8786", "scheduler")
    try:
        from distributed import Client

        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="railcrew")
    except ImportError:
        cause = "needs Dask, which is not installed; in railcrew's folder: pip install '.[dask]'"
    except OSError:
        cause = f"no answer within {CONNECT_SECONDS} s; is `dask scheduler` running there?"
    except (ValueError, TypeError, RuntimeError, AssertionError) as error:
        cause = f"cannot be used ({error}); expected an address such as tcp://host:8786"
    raise InputError(cause, place)


def _remote(
    expected: str, isolated: bool = False, timeout: float | None = None
) -> Callable[[bytes, RunBatch], bytes]:
    prefer_packages = package_finder()

    def replication(inputs: bytes, task: RunBatch) -> bytes:  # Nested, so pickled by value.
        prefer_packages()
        try:
            import sim.workers.cluster as cluster
        except ImportError as error:
            found = f"no railcrew that it can use ({error})"
        else:
            if cluster.release() == expected:
                if isolated:
                    return pickle.dumps(cluster.run_in_child(inputs, task, timeout))
                return pickle.dumps(cluster.run_in_worker(inputs, task))
            found = f"railcrew {cluster.release()}"
        raise ImportError(f"a worker on {gethostname()} has {found}; install railcrew {expected}")

    return replication


def run_in_worker(inputs: bytes, task: RunBatch) -> list[RunOutcome]:
    with _RUNNING:
        return list(unpickled(inputs).run([task]))


def run_in_child(inputs: bytes, task: RunBatch, timeout: float | None) -> list[RunOutcome]:
    """Run a task in this thread's child process, which ends when no further task comes in time."""
    key = inputs, timeout, get_ident()
    child, timer = _children.pop(key, None) or (Processes(inputs, 1, timeout), None)
    if timer:
        timer.cancel()
    try:
        outcomes = list(child.run([task]))
    except BaseException:
        child.close()
        raise
    _children[key] = child, (timer := Timer(_IDLE_SECONDS, _close_child, [key]))
    timer.start()
    return outcomes


def _close_child(key: tuple[object, ...]) -> None:
    if idle := _children.pop(key, None):
        idle[0].close()


@cache
def release() -> str:
    """What results depend on: the version, a digest of the code, and the libraries that run it."""
    code, number = sha256(), "of no version"
    for package in PACKAGES:
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py"), key=Path.as_posix):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    with suppress(metadata.PackageNotFoundError):
        number = metadata.version("railcrew")
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    return f"{number} (code {code.hexdigest()[:8]}) with {libraries}"

"""Workers on a Dask cluster: one in each of its worker processes."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any
from uuid import uuid4

from rescheduler import InputError
from sim.execution.guest import release
from sim.execution.messages import Gone, Joined, Notice, Said

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 60
"""How long a cluster may be without a single worker."""
_ROLL_CALL_SECONDS = 0.5


class Cluster:
    """Each message is a task for one named worker, so Dask never repeats a job on another."""

    def __init__(self, address: str) -> None:
        self._place = f"scheduler {address}"
        self._client = _connect(address, self._place)
        self._name, self._release, self._numbers = uuid4().hex, release(), count()
        self._addresses: dict[int, str] = {}
        self._turns: dict[int, Any] = {}
        """The future of each worker's latest task."""
        self._notices: SimpleQueue[Notice | int] = SimpleQueue()
        """A number says that this worker's task has ended."""
        self._turn, self._dismiss = _by_value()
        self._next_roll_call = 0.0

    def hire(self) -> None:
        """Whoever runs the cluster decides its size."""

    def send(self, worker: int, message: bytes) -> None:
        expected = "" if worker in self._turns else self._release
        try:
            self._turns[worker] = self._client.submit(
                self._turn,
                f"{self._name} {worker}",
                message,
                expected,
                key=f"railcrew-{uuid4().hex}",
                workers=[self._addresses[worker]],
            )
        except Exception as error:
            raise self._cut_off() from error
        self._watch(worker)

    def listen(self) -> Notice:
        began = monotonic()
        while True:
            if monotonic() >= self._next_roll_call:
                self._call_the_roll()
            if not self._addresses and monotonic() - began > PATIENCE_SECONDS:
                cause = f"has had no worker for {PATIENCE_SECONDS} s; start some with `dask worker`"
                raise InputError(cause, self._place)
            try:
                item = self._notices.get(timeout=_ROLL_CALL_SECONDS)
            except Empty:
                continue
            notice = self._reply(item) if isinstance(item, int) else item
            if notice and notice.worker in self._addresses:
                if isinstance(notice, Gone):
                    del self._addresses[notice.worker]
                    self._turns.pop(notice.worker, None)
                return notice

    def close(self) -> None:
        # The cluster may be gone, and its workers forget a silent parent by themselves.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(self._dismiss, self._name, on_error="ignore", callback_timeout=2)
        self._turns.clear()
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _watch(self, worker: int) -> None:
        self._turns[worker].add_done_callback(lambda _: self._notices.put(worker))

    def _call_the_roll(self) -> None:
        try:
            present = set(self._client.nthreads(callback_timeout=PATIENCE_SECONDS))
        except Exception as error:
            raise self._cut_off() from error
        for worker, address in self._addresses.items():
            if address not in present:
                self._notices.put(Gone(worker, f"{address} left the cluster"))
        for address in sorted(present - set(self._addresses.values())):
            self._addresses[worker := next(self._numbers)] = address
            self._notices.put(Joined(worker))
        self._next_roll_call = monotonic() + _ROLL_CALL_SECONDS

    def _reply(self, worker: int) -> Notice | None:
        if worker not in self._turns:
            return None
        address = self._addresses[worker]
        try:
            reply = self._turns[worker].result(timeout=CONNECT_SECONDS)
        except TimeoutError:  # The worker may have died with its reply. The roll call will tell.
            self._watch(worker)
            return None
        except (Exception, CancelledError) as error:
            return Gone(worker, f"{address}: {type(error).__name__}: {error}")
        if isinstance(reply, str):
            cause = f"worker {address} has {reply}; install railcrew {self._release} there"
            raise InputError(cause, self._place)
        return Said(worker, reply) if reply else Gone(worker, f"{address} was restarted")

    def _cut_off(self) -> InputError:
        return InputError("no longer answers; run the study again when it is back", self._place)


def _connect(address: str, place: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError("expected an address such as tcp://host:8786", "scheduler")
    try:
        from distributed import Client
    except ImportError:
        cause = "needs Dask, which is not installed; in railcrew's folder: pip install '.[dask]'"
        raise InputError(cause, place) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="railcrew")
    except OSError:
        cause = f"no answer within {CONNECT_SECONDS} s; is `dask scheduler` running there?"
        raise InputError(cause, place) from None
    except (ValueError, TypeError, RuntimeError, AssertionError) as error:
        cause = f"cannot be used ({error}); expected an address such as tcp://host:8786"
        raise InputError(cause, place) from None


def _by_value() -> tuple[Callable[[str, bytes, str], bytes | str | None], Callable[[str], None]]:
    """Nested functions travel as code, so they also run where there is no railcrew."""

    def turn(name: str, message: bytes, expected: str) -> bytes | str | None:
        try:
            from sim.execution import guest
        except ImportError as error:
            return f"no railcrew that it can use ({error})"
        if expected and (found := guest.release()) != expected:
            return f"railcrew {found}"
        return guest.turn(name, message, first=bool(expected))

    def dismiss(prefix: str) -> None:
        import sys

        if guest := sys.modules.get("sim.execution.guest"):
            guest.dismiss(prefix)

    return turn, dismiss

"""The parent's side: dealing out jobs, sharing decisions, and outliving workers."""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rescheduler import InputError
from sim.decisions.shelf import Shelf
from sim.errors import RunError
from sim.execution.jobs import Done, Failed, Job, Outcome
from sim.execution.messages import Ask, Gone, Joined, Order, Refused, Solved, Workers
from sim.execution.player import Brief

ATTEMPTS = 3
"""A job fails when so many workers have died with it. Fewer may have been bad luck."""
_ASIDE_PER_WORKER = 4
_FALSE_STARTS = 5


@dataclass
class _Ticket:
    """A job, and the call of `run` that wants it."""

    job: Job
    call: int
    deaths: int = 0


@dataclass
class _Seat:
    """What a worker is doing. It holds one job at most, so its death touches no other."""

    started: bool = False
    idle: bool = False
    ticket: _Ticket | None = None
    solving: bytes | None = None
    awaiting: bytes | None = None


class Coordinator:
    """An executor on any kind of workers. It draws jobs only as it has room for them."""

    def __init__(self, workers: Workers, brief: Brief, packed_brief: bytes) -> None:
        self._workers, self._brief, self._packed_brief = workers, brief, packed_brief
        self._seats: dict[int, _Seat] = {}
        self._shelf = Shelf()
        self._call = self._false_starts = 0
        self._fresh: Iterator[Job] = iter(())
        self._due: deque[_Ticket] = deque()
        self._aside: list[tuple[bytes, _Ticket]] = []
        """Jobs that need a decision that is being solved, each after its key."""

    def run(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        self._call += 1  # What an abandoned call left behind is no longer wanted.
        self._fresh, self._due, self._aside = iter(jobs), deque(), []
        while True:
            self._deal()
            if not (self._due or self._aside or any(map(self._wanted, self._seats.values()))):
                return
            if outcome := self._hear():
                self._deal()  # The worker need not wait while the caller stores the outcome.
                yield outcome

    def _wanted(self, seat: _Seat) -> _Ticket | None:
        return seat.ticket if seat.ticket and seat.ticket.call == self._call else None

    def _has_work(self, count: int = 1) -> bool:
        while len(self._due) < count and (job := next(self._fresh, None)) is not None:
            self._due.append(_Ticket(job, self._call))
        return len(self._due) >= count

    def _deal(self) -> None:
        for worker, seat in self._seats.items():
            if seat.idle and self._has_work():
                seat.idle, seat.ticket = False, self._due.popleft()
                self._tell(worker, seat.ticket.job)
        if self._has_work(1 + sum(not seat.started for seat in self._seats.values())):
            self._workers.hire()

    def _tell(self, worker: int, message: object) -> None:
        self._workers.send(worker, pickle.dumps(message))

    def _hear(self) -> Outcome | None:
        notice = self._workers.listen()
        if isinstance(notice, Joined):
            self._seats[notice.worker] = _Seat()
            self._workers.send(notice.worker, self._packed_brief)
            return None
        if isinstance(notice, Gone):
            return self._mourn(self._seats.pop(notice.worker), notice.cause)
        seat = self._seats[notice.worker]
        match message := pickle.loads(notice.message):
            case Refused(cause):
                raise InputError(cause)
            case Ask(key):
                self._answer(notice.worker, key)
            case Solved(key, packed):
                self._shelf.put(key, packed)
                self._tell(notice.worker, Order.CARRY_ON)
                self._release(seat)
            case _:
                wanted = self._wanted(seat)
                seat.started, seat.idle, seat.ticket, self._false_starts = True, True, None, 0
                self._release(seat)
                if wanted and isinstance(message, Done | Failed):
                    return message
        return None

    def _answer(self, worker: int, key: bytes) -> None:
        """Give a decision, or have it solved. If that is under way, find the worker other work."""
        seat = self._seats[worker]
        seat.awaiting = None
        if packed := self._shelf.get(key):
            self._tell(worker, packed)
        elif all(other.solving != key for other in self._seats.values()):
            seat.solving = key
            self._tell(worker, Order.SOLVE)
        elif len(self._aside) < _ASIDE_PER_WORKER * len(self._seats) and self._has_work():
            if ticket := self._wanted(seat):
                self._aside.append((key, ticket))
            seat.ticket = None
            self._tell(worker, Order.SET_ASIDE)
        else:
            seat.awaiting = key

    def _release(self, seat: _Seat) -> None:
        """Wake what waited for a worker's solve, whether that has succeeded or not."""
        key, seat.solving = seat.solving, None
        if key is None:
            return
        for worker, other in self._seats.items():
            if other.awaiting == key:
                self._answer(worker, key)
        self._due.extend(ticket for needed, ticket in self._aside if needed == key)
        self._aside = [entry for entry in self._aside if entry[0] != key]

    def _mourn(self, seat: _Seat, cause: str) -> Failed | None:
        self._release(seat)
        if not any(other.started for other in (seat, *self._seats.values())):
            self._false_starts += 1
            if self._false_starts >= _FALSE_STARTS + len(self._seats):
                raise RunError(f"the workers die before their first run ({cause})")
        if (ticket := self._wanted(seat)) is None:
            return None
        ticket.deaths += seat.awaiting is None
        if ticket.deaths < ATTEMPTS:
            self._due.append(ticket)
            return None
        advice = "if memory ran out, use fewer workers"
        return self._brief.failure(
            ticket.job, f"its worker died {ATTEMPTS} times ({cause}); {advice}"
        )

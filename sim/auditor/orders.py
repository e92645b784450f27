"""Following the decision time through the log: nobody acts on an order before it arrives."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from rescheduler.model import Drive, Legs, Ride
from sim.auditor.finding import Fault
from sim.events import Kind


class OrdersAudit:
    """The dispatcher's side of the audit. It has work only once a decision has taken time."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self._find = find
        self._takes_time = False
        self._due: deque[int] = deque()
        self._latest: int | None = None
        self._received: defaultdict[str, Legs] = defaultdict(tuple)

    def snapshot(self, orders_due: int) -> None:
        self._takes_time = True
        self._due.append(orders_due)

    def reschedule(self, time: int) -> None:
        self._latest = time
        if self._takes_time and not (self._due and self._due.popleft() == time):
            self._find(time, "decision_time", "a schedule comes when no snapshot's is due")

    def note(self, time: int, kind: Kind, driver: str, detail: Any) -> None:
        if kind == "sign_on":
            self._received[driver] += detail.legs
        elif kind == "orders":
            self._received[driver] += detail
            if self._takes_time and time != self._latest:
                self._find(time, "decision_time", f"{driver} gets orders ahead of their schedule")

    def take_train(self, time: int, driver: str, task: str, drives: bool) -> None:
        if self._takes_time and (Drive if drives else Ride)(task) not in self._received[driver]:
            self._find(time, "decision_time", f"{driver} boards {task} before any order to")

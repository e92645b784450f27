"""Going through an event log from first to last."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from rescheduler import Problem, Task
from rescheduler.common.wording import first_few
from scenarios.day import Stop
from sim.auditor import Fault, Finding
from sim.auditor.crew import CrewAudit, OrdersAudit
from sim.auditor.trains import DelayAudit, HoldAudit, TrackAudit, WithdrawalAudit
from sim.errors import RunError
from sim.events import Entry, Hold, Kind


def audit(events: Iterable[Entry]) -> tuple[Finding, ...]:
    """All that is wrong with a day, judged by its event log alone. A sound day gives nothing."""
    return _Audit().go_through(events)


def require_sound_log(events: Iterable[Entry], problem: Problem | None = None) -> None:
    """Raise `RunError`, which carries the ``problem``, if the audit finds anything wrong."""
    if findings := audit(events):
        raise RunError(f"the day fails its audit: {first_few(findings, separator='; ')}", problem)


def _add_finding(findings: list[Finding], time: int, fault: Fault, cause: str) -> None:
    findings.append(Finding(time, fault, cause))


class _Audit:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        # A bound method would make a reference cycle, which keeps all the tables below alive.
        self.find = partial(_add_finding, self.findings)
        self.tasks: dict[str, Task] = {}
        """The latest version of each task that has left, or was rerouted or delayed."""
        self.crew = CrewAudit(self.tasks, self.find)
        self.delays = DelayAudit(self.tasks, self.find)
        self.holds = HoldAudit(self.find)
        self.orders = OrdersAudit(self.find)
        self.track = TrackAudit(self.find)
        self.withdrawals = WithdrawalAudit(self.find)
        self.planned: int | None = None
        self.boarding: dict[str, list[tuple[int, str, str, bool]]] = {}
        self.departed: dict[str, int] = {}
        self.arrived: dict[str, tuple[int, str]] = {}
        self.cancelled: set[str] = set()

    def go_through(self, events: Iterable[Entry]) -> tuple[Finding, ...]:
        now, boarding, arrived, crew = 0, self.boarding, self.arrived, self.crew
        for time, kind, train, task, driver, station, detail in events:
            if time < now:
                self.find(time, "timetable", f"the log goes back in time at a {kind} event")
            now = time
            if kind == "alight":
                there = arrived.get(task) == (time, station)
                crew.get_off(time, driver, station, task if there else None)
            elif kind == "depart":
                self.depart(time, station, detail)
            elif kind == "arrive":
                self.arrive(time, train, task, station, detail)
            elif kind == "drive" or kind == "ride":
                boarding.setdefault(task, []).append((time, driver, station, kind == "drive"))
            elif kind == "break" and driver:
                continue  # The audit finds the breaks for itself.
            elif driver:
                self.orders.note(time, kind, task, driver, detail)
                crew.note(time, kind, task, driver, station, detail)
            else:
                self.note(time, kind, train, task, station, detail)
        self.close(now)
        return tuple(self.findings)

    def depart(self, time: int, station: str, task: Task) -> None:
        name, drivers = task.id, 0
        if name in self.departed or name in self.cancelled:
            self.find(time, "timetable", f"{name} departs though it has left or is not to run")
        if fault := self.withdrawals.stopped.get(task.train):
            self.find(time, fault, f"{name} departs though its train is to run no further")
        self.delays.depart(time, task)
        self.departed[name] = time
        for boarded, driver, platform, drives in self.boarding.pop(name, ()):
            if boarded != time or platform != station:
                self.find(time, "two_places", f"{driver} boards {name} where it is not")
            if self.orders.watchful:
                self.orders.take_train(time, driver, name, drives)
            self.crew.take_train(time, driver, platform, task, drives)
            drivers += drives
        if drivers != 1:
            self.find(time, "no_driver", f"{name} leaves {station} with {drivers} drivers")

    def arrive(
        self, time: int, train: str, name: str, station: str, stops: tuple[Stop, ...]
    ) -> None:
        left = self.departed.get(name)
        if left is None or name in self.arrived:
            self.find(time, "no_driver", f"{name} reaches {station} without having been driven")
        elif (task := self.tasks[name]).arrives != time or task.destination != station:
            self.find(time, "timetable", f"{name} does not arrive as the timetable says")
        elif stops[0].departs != left or stops[-1].arrives != time:
            self.find(time, "timetable", f"the stops of {name} do not match its journey")
        self.arrived[name] = time, station
        if name in self.withdrawals.due:
            self.withdrawals.arrive(time, name, station)
        if name in self.holds.waiting:
            self.holds.ran(time, name, stops)
        if stops[0].departs < self.track.clear_from:
            self.track.ran(train, name, stops)

    def note(self, time: int, kind: Kind, train: str, task: str, station: str, detail: Any) -> None:
        match kind:
            case "timetable":
                self.planned = detail
            case "rules":
                self.crew.rules = detail
            case "canteen":
                self.crew.canteens.add(station)
            case "min_connection":
                self.crew.connections[station] = detail
            case "blocked":
                self.track.block(time, detail)
            case "repaired":
                self.track.repair(time, detail)
            case "restart":
                self.track.allow_restart(detail)
            case "reopening":
                self.track.reopenings.append(detail)
            case "no_orders":
                self.orders.none_before = detail
            case "reinstate":
                self.withdrawals.note(time, kind, task)
                self.track.reinstate(time, detail)
                self.cancelled.discard(task)
                self.delays.reroute(time, detail)
            case "reduction":
                self.withdrawals.stopped |= dict.fromkeys(detail, "reduction")
            case "failure":
                under_way = task in self.departed and task not in self.arrived
                self.withdrawals.fail(time, task, self.tasks[task] if under_way else None, detail)
            case "let_through":
                self.track.let_through.add((train, detail))
            case "estimate":
                self.holds.announced.update((detail.ends, detail.at_worst))
            case "hold_limit":
                self.holds.limits.append(detail)
            case "hold":
                self.hold(time, station, detail)
            case "wait_limit":
                self.delays.wait_limit = detail
            case "snapshot":
                self.orders.snapshot(time)
            case "decision_time":
                self.orders.allow(detail)
            case "reschedule":
                self.orders.reschedule(time)
            case "cancel" | "uncovered" | "lost" | "unstaffed":
                self.withdrawals.note(time, kind, task)
                if task in self.departed:
                    fate = "withdrawn" if kind == "cancel" else "cancelled for want of a driver"
                    self.find(time, "timetable", f"{task} is {fate} when it has left")
                self.cancelled.add(task)
            case "reroute":
                self.delays.reroute(time, detail)
                self.holds.waiting.pop(task, None)
            case "delay":
                self.orders.delay(task, detail.minutes)
                self.delays.delay(time, detail, task in self.departed or task in self.cancelled)
            case "no_driver":
                self.cancelled.add(task)
                self.find(time, "no_driver", f"{task} is due to leave {station} but has no driver")

    def hold(self, time: int, station: str, hold: Hold) -> None:
        task = hold.task
        self.holds.hold(time, station, hold)
        at_origin = (station, hold.until) == (task.origin, task.departs)
        if at_origin:
            self.orders.delay(task.id, hold.minutes)
        limit = max((limit.minutes for limit in self.holds.limits), default=0)
        self.delays.hold(time, hold, at_origin, limit)

    def close(self, time: int) -> None:
        for name in self.boarding:
            self.find(time, "two_places", f"a driver boards {name}, which never leaves")
        accounted = len(self.arrived) + sum(name not in self.arrived for name in self.cancelled)
        if accounted != self.planned:
            cause = f"the log accounts for {accounted} tasks, but {self.planned} were planned"
            self.find(time, "incomplete", cause)
        self.delays.close(self.departed)
        self.holds.close()
        self.track.close()
        self.crew.close(time)

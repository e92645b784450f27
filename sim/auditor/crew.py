"""The drivers' side of the audit: one place at a time, within the rules, and only on orders."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

from rescheduler import Drive, Duty, Legs, Ride, Rules, Task, Taxi, TaxiTrip
from sim.auditor import Fault
from sim.events import Kind, excess_of


class OrdersAudit:
    """The dispatcher's side of the audit."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self.decision_time = 0
        self.none_before = 0
        """When the next round of orders is given, if they come only in rounds."""
        self.watchful = False
        """Whether there is a decision time or a breach. Until then any boarding is in order."""
        self._find = find
        self._due: deque[int] = deque()
        self._latest: int | None = None
        self._received: defaultdict[str, Legs] = defaultdict(tuple)
        self._beyond_help: defaultdict[str, dict[str, int]] = defaultdict(dict)
        """By task and driver: before when it must leave for a recorded breach to be excused."""
        self._breached: dict[tuple[str, str], Fault] = {}

    def allow(self, decision_time: int) -> None:
        self.decision_time, self.watchful = decision_time, True

    def snapshot(self, time: int) -> None:
        self._due.append(time + self.decision_time)

    def reschedule(self, time: int) -> None:
        self._latest = time
        # What is known before the day is decided at minute 0.
        if self.decision_time and time and not (self._due and self._due.popleft() == time):
            self._find(time, "decision_time", "a schedule comes when no snapshot's is due")

    def delay(self, task: str, minutes: int) -> None:
        for driver in self._beyond_help.get(task, ()):
            self._beyond_help[task][driver] += minutes

    def note(self, time: int, kind: Kind, task: str, driver: str, detail: Any) -> None:
        if kind == "sign_on":
            self._received[driver] += detail.legs
        elif kind == "breach":
            self.watchful = True
            self._beyond_help[task][driver] = max(time + self.decision_time, self.none_before)
            self._breached[task, driver] = cast(Fault, excess_of(detail).rule)
        elif kind == "orders":
            self._received[driver] += detail
            if self.decision_time and time != self._latest:
                self._find(time, "decision_time", f"{driver} gets orders apart from a schedule")

    def take_train(self, time: int, driver: str, task: str, drives: bool) -> None:
        if self.decision_time and (Drive if drives else Ride)(task) not in self._received[driver]:
            self._find(time, "decision_time", f"{driver} boards {task} without an order to")
        if task in self._beyond_help and time >= self._beyond_help[task].get(driver, time + 1):
            cause = f"{driver} is excused on {task}, though orders could have come in time"
            self._find(time, self._breached[task, driver], cause)


@dataclass(slots=True)
class _Trail:
    """What the log has shown of one driver so far."""

    duty: Duty
    licences: frozenset[str] | None
    place: str
    since: int
    stretch_began: int
    on_duty: bool = True
    aboard: str | Taxi | None = None
    last_task: str = ""
    """The task of the latest leg, if that was no taxi."""
    taxied: bool = False
    driving_since: int | None = None
    driven: int = 0
    breaks: int = 0
    """The minutes of all breaks so far."""


class CrewAudit:
    """The drivers' side of the audit."""

    def __init__(self, tasks: dict[str, Task], find: Callable[[int, Fault, str], None]) -> None:
        self.rules = Rules()
        self.canteens: set[str] = set()
        self.connections: dict[str, int] = {}
        """The stations with a ``min_connection`` of their own."""
        self._stranded: dict[str, int] = {}
        """The drivers who were sent home, and how many delayed legs each has yet to begin."""
        self._sick: set[str] = set()
        self._excused: dict[tuple[str, str, str], int] = {}
        """By rule, driver and task: the minutes of a breach that was recorded as unavoidable."""
        self._rebooked: set[tuple[str, TaxiTrip]] = set()
        self._tasks, self._find = tasks, find
        self._trails: dict[str, _Trail] = {}

    def note(self, time: int, kind: Kind, task: str, driver: str, station: str, what: Any) -> None:
        """Take in any event of a driver's but getting on or off a train."""
        match kind:
            case "sign_on":
                self._sign_on(time, driver, station, what)
            case "sign_off":
                self._sign_off(time, driver, station)
            case "taxi":
                self._take_taxi(time, driver, station, what)
            case "leave_taxi":
                self._leave_taxi(time, driver, station)
            case "stranded":
                self._stranded[driver] = 0 if driver in self._sick else len(what or ())
            case "sick":
                self._sick.add(driver)
                self._stranded[driver] = 0
            case "breach":
                rule, minutes = excess_of(what)
                self._excused[rule, driver, task] = minutes
            case "rebook":
                self._rebooked.add((driver, what))
            case "recall" if driver in self._trails:
                self._trails[driver].on_duty = True
            case "orders" if driver in self._trails:
                # Two taxis in a row are barred only within one set of orders.
                self._trails[driver].taxied = False

    def take_train(self, time: int, driver: str, station: str, task: Task, drives: bool) -> None:
        trail = self._set_off(time, driver, station, task.id)
        if trail is None:
            return
        if drives and trail.licences is not None and not task.requires <= trail.licences:
            self._find(time, "licences", f"{driver} drives {task.id} without a licence for it")
        last, wait = trail.last_task, time - trail.since
        needed = self.connections.get(station, self.rules.min_connection)
        if last and wait < needed and self._tasks[last].next != task.id:
            cause = f"{driver} has {wait} min to change from {last} to {task.id}"
            self._find(time, "min_connection", cause)
        trail.last_task, trail.taxied = task.id, False
        trail.driving_since = time if drives else None

    def get_off(self, time: int, driver: str, station: str, vehicle: str | Taxi | None) -> None:
        """A driver turns up at a station, where this vehicle, or none, has just arrived."""
        trail = self._trails.get(driver)
        if trail is None:
            self._find(time, "off_duty", f"{driver} travels without having signed on")
            return
        if vehicle is None or trail.aboard != vehicle:
            self._find(time, "two_places", f"{driver} turns up at {station} from nowhere")
        over = time - trail.stretch_began - self.rules.max_stretch
        if over > 0 and self._unexcused("max_stretch", trail, over):
            self._find(time, "max_stretch", f"{driver} works {over} min too long without a break")
        if trail.driving_since is not None and self.rules.max_driving is not None:
            trail.driven += time - trail.driving_since
            if self._unexcused("max_driving", trail, over := trail.driven - self.rules.max_driving):
                self._find(time, "max_driving", f"{driver} drives {over} min too long")
        trail.place, trail.since, trail.aboard, trail.driving_since = station, time, None, None

    def close(self, time: int) -> None:
        for driver, trail in self._trails.items():
            if trail.on_duty:
                self._find(time, "incomplete", f"{driver} never signs off")

    def _sign_on(self, time: int, driver: str, station: str, duty: Duty) -> None:
        if driver in self._trails or station != duty.base:
            self._find(time, "two_places", f"{driver} signs on twice, or away from the base")
        if driver in self._sick:
            self._find(time, "off_duty", f"{driver} signs on after calling in sick")
        self._trails[driver] = _Trail(duty, duty.licences, station, time, time)

    def _sign_off(self, time: int, driver: str, station: str) -> None:
        trail = self._trails.get(driver)
        if trail is None:
            self._find(time, "off_duty", f"{driver} signs off without having signed on")
            return
        trail.on_duty = False
        if trail.aboard or trail.place != station:
            self._find(time, "two_places", f"{driver} signs off at {station}, but is not there")
        if driver not in self._stranded:
            for fault, cause in self._ending_faults(trail, station):
                self._find(time, fault, f"{driver} {cause}")

    def _ending_faults(self, trail: _Trail, station: str) -> Iterator[tuple[Fault, str]]:
        duty, rules, arrived = trail.duty, self.rules, trail.since
        if duty.ends_at is None and station != duty.base:
            yield "max_overtime", f"ends at {station}, away from the base"
        elif duty.ends_at not in (None, station):
            yield "ends_at", f"ends at {station}, and not at {duty.ends_at}"
        if (over := arrived - duty.ends - rules.max_overtime) > 0:
            yield "max_overtime", f"ends {over} min past the allowed overtime"
        if rules.max_duty is not None and (over := arrived - duty.starts - rules.max_duty) > 0:
            yield "max_duty", f"is on duty {over} min too long"
        if duty.latest_end is not None and (over := arrived - duty.latest_end) > 0:
            yield "latest_end", f"ends {over} min past the duty's latest end"
        for total in rules.break_totals:
            short = total.minutes - trail.breaks
            if arrived - duty.starts > total.over and self._unexcused("break_totals", trail, short):
                yield "break_totals", f"has {short} min too few of {total.minutes} min of breaks"

    def _unexcused(self, rule: Fault, trail: _Trail, minutes: int) -> bool:
        """Whether a rule is broken by more than was recorded for the driver's latest leg."""
        return minutes > self._excused.get((rule, trail.duty.id, trail.last_task), 0)

    def _take_taxi(self, time: int, driver: str, station: str, taxi: Taxi) -> None:
        trail = self._set_off(time, driver, station, taxi)
        if trail is None:
            return
        if trail.taxied:
            self._find(time, "taxis", f"{driver} takes two taxis in a row")
        # A taxi that was put off may belong to the orders before the latest.
        on_time = (driver, TaxiTrip(station, taxi.destination, time)) not in self._rebooked
        trail.last_task, trail.taxied, trail.since = "", on_time, time

    def _leave_taxi(self, time: int, driver: str, station: str) -> None:
        trail = self._trails.get(driver)
        taxi = trail.aboard if trail else None
        due = trail and isinstance(taxi, Taxi) and (trail.since + taxi.minutes, taxi.destination)
        self.get_off(time, driver, station, taxi if due == (time, station) else None)

    def _set_off(self, time: int, driver: str, station: str, vehicle: str | Taxi) -> _Trail | None:
        trail = self._trails.get(driver)
        if trail is None or not trail.on_duty or (self._stranded and not self._spend_leg(driver)):
            self._find(time, "off_duty", f"{driver} leaves {station} while not on duty")
            return None
        if trail.aboard or trail.place != station:
            where = "still under way" if trail.aboard else f"at {trail.place}"
            self._find(time, "two_places", f"{driver} leaves {station}, but is {where}")
        if time - trail.since >= self.rules.min_break and station in self.canteens:
            trail.stretch_began, trail.breaks = time, trail.breaks + time - trail.since
        trail.aboard = vehicle
        return trail

    def _spend_leg(self, driver: str) -> bool:
        """Whether a driver may begin another leg. One who was sent home uses it up."""
        if driver not in self._stranded:
            return True
        if self._stranded[driver] == 0:
            return False
        self._stranded[driver] -= 1
        return True

"""The trains' side of the audit: blocked track, delays and holds."""

from collections import Counter
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from operator import attrgetter

from rescheduler import Task
from scenarios.day import Stop
from scenarios.day.network import Track
from sim.auditor import Fault
from sim.events import Closure, Delay, Hold, HoldLimit

_STATION = attrgetter("station")


@dataclass(frozen=True, slots=True)
class _Period:
    closure: Closure
    stations: frozenset[str]
    starts: int
    ends: float = inf
    restart: float = inf


class TrackAudit:
    """The blockages' side of the audit. It goes by the true ends, not by what was announced."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self.let_through: set[tuple[str, Closure]] = set()
        """Each permit holds for one train at one blockage."""
        self.clear_from: float = -inf
        """From when on all the blockages so far are repaired."""
        self._find = find
        self._periods: list[_Period] = []
        self._reinstated: list[tuple[int, Task]] = []
        self.reopenings: list[int] = []
        """The minutes from which a table of news has let trains run again."""

    def block(self, time: int, closure: Closure) -> None:
        stations = frozenset(station for station, _ in closure.track)
        self._periods.append(_Period(closure, stations, time))
        self.clear_from = inf

    def repair(self, time: int, closure: Closure) -> None:
        for index, period in enumerate(self._periods):
            if period.closure == closure and period.ends == inf:
                self._periods[index] = replace(period, ends=time)
                self.clear_from = max(period.ends for period in self._periods)
                return

    def allow_restart(self, minutes: int) -> None:
        """It holds for the blockage that has just begun."""
        self._periods[-1:] = [replace(period, restart=minutes) for period in self._periods[-1:]]

    def reinstate(self, time: int, task: Task) -> None:
        if not (self.reopenings and min(self.reopenings) <= task.departs):
            self._reinstated.append((time, task))

    def close(self) -> None:
        for time, task in self._reinstated:
            begun = (period for period in self._periods if period.starts <= time)
            if not any(period.ends + period.restart <= task.departs for period in begun):
                self._find(time, "restart", f"{task.id} runs again before any restart allows it")

    def ran(self, train: str, task: str, stops: tuple[Stop, ...]) -> None:
        for period in self._periods:
            if stops[0].departs >= period.ends or period.stations.isdisjoint(map(_STATION, stops)):
                continue
            if period.closure.share and (train, period.closure) in self.let_through:
                continue
            for stop in _entries(stops, period.closure.track):
                if period.starts <= stop.departs < period.ends:
                    cause = f"{task} enters the blocked track at {stop.station}"
                    self._find(stop.departs, "through_blockage", cause)


def _entries(stops: tuple[Stop, ...], track: Track) -> Iterator[Stop]:
    """Where a task goes onto the track. One that is on it may clear it, but not reverse."""
    came_from = None
    for here, ahead in pairwise(stops):
        on_track = (here.station, ahead.station) in track
        if on_track and came_from in (None, ahead.station):
            yield here
        came_from = here.station if on_track else None


class DelayAudit:
    """The departure times' side of the audit."""

    def __init__(self, tasks: dict[str, Task], find: Callable[[int, Fault, str], None]) -> None:
        self._tasks, self._find = tasks, find
        self.wait_limit = 0
        self._hold_limit: int | None = None
        """Replaces the wait limit for the delays that follow from holding trains."""
        self._waited: Counter[str] = Counter()
        self._stock_ready: dict[str, int] = {}
        self._retimed: dict[str, Task] = {}
        """The delayed tasks whose stock traffic control has not planned anew since."""

    def delay(self, time: int, delay: Delay, gone: bool) -> None:
        task, minutes, _ = delay
        if gone or task.departs < time:
            self._find(time, "timetable", f"{task.id} is delayed when it is due or gone already")
        if minutes <= 0 or self._tasks.get(task.id, task) != task:
            self._find(time, "timetable", f"the delay of {task.id} does not add to its times")
        self._check_cause(time, delay)
        self._runs_late(task.delayed(minutes))

    def hold(self, time: int, hold: Hold, at_origin: bool, limit: int) -> None:
        task, minutes, _ = hold
        before = (
            task.delayed(-minutes) if at_origin else replace(task, arrives=task.arrives - minutes)
        )
        if minutes <= 0 or self._tasks.get(task.id, before) != before:
            self._find(time, "timetable", f"holding {task.id} does not add to its times")
        self._hold_limit = limit
        self._runs_late(task)

    def _runs_late(self, task: Task) -> None:
        self._tasks[task.id] = self._retimed[task.id] = task
        if task.next:
            self._stock_ready[task.next] = task.arrives + task.min_turn

    def _check_cause(self, time: int, delay: Delay) -> None:
        task, minutes, cause = delay
        if cause == "random":
            self._hold_limit = None
            if task.departs != time:
                self._find(time, "timetable", f"the delay of {task.id} is known before it happens")
        elif cause == "stock" and task.departs + minutes != self._stock_ready.get(task.id):
            self._find(time, "min_turn", f"{task.id} does not wait just as long as its stock needs")
        elif cause == "driver":
            self._waited[task.id] += minutes
            if (over := self._waited[task.id] - (self._hold_limit or self.wait_limit)) > 0:
                self._find(time, "wait_limit", f"{task.id} waits {over} min too long for a driver")

    def reroute(self, time: int, task: Task) -> None:
        if self._tasks.get(task.id, task).departs != task.departs:
            self._find(time, "timetable", f"rerouting {task.id} moves its departure")
        self._retimed.pop(task.id, None)
        self._tasks[task.id] = task

    def depart(self, time: int, task: Task) -> None:
        known = self._tasks.setdefault(task.id, task)
        if time != task.departs or (known is not task and known != task):
            self._find(time, "timetable", f"{task.id} does not leave as the timetable says")
            self._tasks[task.id] = task

    def close(self, departed: Container[str]) -> None:
        for name, task in self._retimed.items():
            if name in departed and task.next and task.next in departed:
                leaves = self._tasks[task.next].departs
                if (short := task.arrives + task.min_turn - leaves) > 0:
                    cause = f"{task.next} leaves {short} min before the stock of {name} is ready"
                    self._find(leaves, "min_turn", cause)


class HoldAudit:
    """The side of the audit that concerns a disruption's ``hold``."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self.limits: list[HoldLimit] = []
        self.announced: set[int] = set()
        """The ends of blockages that were announced, for certain or as the worst case."""
        self.waiting: dict[str, list[tuple[str, int]]] = {}
        """Where and until when each task is held, unless it was rerouted since."""
        self._find = find
        self._ends: list[tuple[int, Hold]] = []

    def hold(self, time: int, station: str, hold: Hold) -> None:
        name = hold.task.id
        here = [n for closure, n in self.limits if any(station in step for step in closure.track)]
        if not here:
            self._find(time, "hold", f"{name} is held at {station}, where no blockage allows it")
        elif (over := hold.minutes - max(here)) > 0:
            self._find(time, "hold", f"{name} is held {over} min too long")
        if hold.until - hold.minutes < time:
            self._find(time, "hold", f"{name} is held at {station} when it has left there")
        self.waiting.setdefault(name, []).append((station, hold.until))
        self._ends.append((time, hold))

    def ran(self, time: int, name: str, stops: tuple[Stop, ...]) -> None:
        for station, until in self.waiting.pop(name):
            if not any(stop.station == station and stop.departs >= until for stop in stops[:-1]):
                self._find(time, "hold", f"{name} has not waited at {station} as it was told to")

    def close(self) -> None:
        # Only now, since `oracle` holds trains for an end that the others hear of later.
        for time, hold in self._ends:
            if hold.until not in self.announced:
                self._find(time, "hold", f"{hold.task.id} is held for no blockage's end")


class WithdrawalAudit:
    """The side of the audit that concerns failed trains, reduced timetables and restarts."""

    def __init__(self, find: Callable[[int, Fault, str], None]) -> None:
        self.stopped: dict[str, Fault] = {}
        """The trains that may not leave anywhere any more, and why."""
        self.due: dict[str, tuple[int, str, int]] = {}
        """When and where each failed task can arrive, and when at the earliest if it is turned."""
        self._find = find
        self._withdrawn: set[str] = set()
        self._reinstated: set[str] = set()

    def fail(self, time: int, name: str, task: Task | None, minutes: int) -> None:
        if task is None:
            self._find(time, "failure", f"{name} fails when it is not under way")
        else:
            self.stopped[task.train] = "failure"
            self.due[name] = task.arrives + minutes, task.destination, time + minutes

    def arrive(self, time: int, name: str, station: str) -> None:
        planned, place, turned = self.due.pop(name)
        if time < (minute := planned if station == place else turned):
            self._find(time, "failure", f"{name} arrives {minute - time} min before it can")

    def note(self, time: int, kind: str, name: str) -> None:
        """Only what traffic control withdrew is reinstated, and only that can stay unstaffed."""
        if kind == "reinstate" and name not in self._withdrawn:
            self._find(time, "restart", f"{name} is reinstated, but was not withdrawn")
        if kind == "unstaffed" and name not in self._reinstated:
            self._find(time, "restart", f"{name} is spared its charge, but was not reinstated")
        (self._withdrawn.add if kind == "cancel" else self._withdrawn.discard)(name)
        if kind == "reinstate":
            self._reinstated.add(name)

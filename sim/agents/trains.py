"""Trains, which run their tasks in order and move only with a driver on board."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from operator import attrgetter

import simpy
from simpy.events import ProcessGenerator

from rescheduler.model import Changes, Task
from sim.agents.railway import ARRIVALS, DEPARTURES, INSTANT_TASKS, Railway, Traveller
from sim.events import Cause, Delay, Event

_IN_ORDER = attrgetter("departs", "arrives")


class Fleet:
    """All the trains of a day."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.working: dict[str, Train] = {}
        """The train that works each task."""
        by_train = defaultdict(list)
        for task in railway.timetable.values():
            by_train[task.train].append(task)
        for tasks in by_train.values():
            self.put_in_service(tasks)

    def put_in_service(self, tasks: list[Task]) -> None:
        """Find stock for some tasks of one train."""
        while tasks:
            train = Train(self.railway)
            tasks = train.take_on(tasks)
            for task in train.ahead:
                self.working[task.id] = train

    def apply(self, changes: Changes) -> None:
        """Put changes into the timetable in force, and tell the trains that they concern."""
        timetable = self.railway.timetable
        for name, task in changes.items():
            if task is None:
                del timetable[name]
            else:
                timetable[name] = task
        for train in dict.fromkeys(self.working[name] for name in changes):
            self.put_in_service(train.replan())

    def delay(self, delays: Mapping[str, int], cause: Cause = "schedule") -> None:
        """Make tasks that have not left run later, on top of any delay that they have."""
        railway, later = self.railway, {}
        for name, minutes in sorted(delays.items()):
            task = railway.timetable[name]
            later[name] = task.delayed(minutes)
            railway.stops[name] = tuple(stop.delayed(minutes) for stop in railway.stops[name])
            railway.delays[name] += minutes
            delay = Delay(task, minutes, cause)
            railway.log(Event(railway.minute, "delay", task.train, name, "", task.origin, delay))
        self.apply(later)


class Train:
    """One train, from its first task to its last."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.ahead: deque[Task] = deque()
        self.under_way: Task | None = None
        self.on_board: list[Traveller] = []
        self.process = railway.env.process(self._run())

    def take_on(self, tasks: Iterable[Task]) -> list[Task]:
        """Make these the tasks ahead, and return those that other stock must work.

        A train that turns at a blockage may still be on its way back when its number is due
        to leave from the far side.
        """
        self.ahead.clear()
        free = self.under_way.arrives if self.under_way else 0
        left_over = []
        for task in sorted(tasks, key=_IN_ORDER):
            if task.departs < free:
                left_over.append(task)
            else:
                self.ahead.append(task)
                free = task.arrives
        return left_over

    def replan(self) -> list[Task]:
        """Follow the timetable in force, and return the tasks that other stock must work."""
        if not self.process.is_alive:
            return []
        timetable = self.railway.timetable
        if self.under_way:
            self.under_way = timetable[self.under_way.id]
        self.process.interrupt()
        return self.take_on([timetable[task.id] for task in self.ahead if task.id in timetable])

    def _run(self) -> ProcessGenerator:
        until = self.railway.until
        while self.under_way or self.ahead:
            try:
                if task := self.under_way:
                    yield until(task.arrives + ARRIVALS)
                    self._arrive(task)
                else:
                    task = self.ahead[0]
                    turn = DEPARTURES if task.arrives > task.departs else INSTANT_TASKS
                    yield until(task.departs + turn)
                    self._depart(self.ahead.popleft())
            except simpy.Interrupt:
                continue

    def _depart(self, task: Task) -> None:
        railway, minute = self.railway, self.railway.minute
        present, driven = [], False
        for traveller in railway.platforms.pop(task.id, ()):
            if traveller.place == task.origin:
                present.append(traveller)
                driven = driven or traveller.drives
        if not driven:
            railway.log((minute, "no_driver", task.train, task.id, "", task.origin, None))
            return
        for traveller in present:
            traveller.board(task, minute)
        self.under_way, self.on_board = task, present
        railway.log((minute, "depart", task.train, task.id, "", task.origin, task))

    def _arrive(self, task: Task) -> None:
        railway, minute = self.railway, self.railway.minute
        stops = railway.stops[task.id]
        railway.log((minute, "arrive", task.train, task.id, "", task.destination, stops))
        for traveller in self.on_board:
            traveller.alight(task, minute)
        self.under_way = None

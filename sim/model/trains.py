"""Trains, which run their tasks in order and move only with a driver on board."""

from collections.abc import Iterable, Mapping
from math import floor

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Changes, Task
from scenarios.emergency.stock import Holding
from sim.events import Cause, Delay, Event, Hold
from sim.model.railway import (
    ARRIVALS,
    DEPARTURES,
    INSTANT_TASKS,
    Railway,
    Run,
    Traveller,
    runs_of,
    take_on,
)


class Fleet:
    """All the trains of a day."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self._trains = [Train(railway, run.copy()) for run in railway.plan.runs]
        self._working = railway.plan.working.copy()
        """The position of the train that works each task."""

    def _put_in_service(self, tasks: list[Task]) -> None:
        """Find other stock for some tasks of one train."""
        for run in runs_of(tasks):
            self._working |= {task.id: len(self._trains) for task in run}
            self._trains.append(Train(self.railway, run))

    def apply(self, changes: Changes) -> None:
        """Put changes into the timetable in force, and tell the trains that they concern."""
        timetable = self.railway.timetable
        self.railway.changed.update(changes)
        for task in changes.values():
            if task and task.id not in timetable:
                self._put_in_service([task])
        for name, task in changes.items():
            if task is None:
                del timetable[name]
            else:
                timetable[name] = task
        for position in dict.fromkeys(self._working[name] for name in changes):
            self._put_in_service(self._trains[position].replan())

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

    def hold(self, holding: Holding) -> None:
        """Have a task wait for a blockage to end, or for stock that does."""
        before, after, station, until = holding
        minutes = after.arrives - before.arrives
        if until is None:
            self.delay({after.id: minutes}, "stock")
            return
        railway, hold = self.railway, Hold(after, minutes, until)
        railway.log(Event(railway.minute, "hold", after.train, after.id, "", station, hold))
        railway.held[after.id] += minutes
        if after.departs > before.departs:
            railway.delays[after.id] += minutes
        self.apply({after.id: after})


class Train:
    """One train, from its first task to its last."""

    __slots__ = ("ahead", "on_board", "process", "railway", "under_way")

    def __init__(self, railway: Railway, run: Run) -> None:
        self.railway = railway
        self.ahead = run
        self.under_way: Task | None = None
        self.on_board: Iterable[Traveller] = ()
        self.process: simpy.Process | None = simpy.Process(railway.env, self._run())

    def replan(self) -> list[Task]:
        """Follow the timetable in force, and return the tasks that other stock must work."""
        if self.process is None:
            return []
        timetable, free = self.railway.timetable, 0
        if self.under_way:
            self.under_way = timetable[self.under_way.id]
            free = self.under_way.arrives
        self.process.interrupt()
        tasks = [timetable[task.id] for task in reversed(self.ahead) if task.id in timetable]
        self.ahead, left_over = take_on(tasks, free)
        return left_over

    def _run(self) -> ProcessGenerator:
        railway = self.railway
        while self.under_way or self.ahead:
            try:
                if task := self.under_way:
                    yield railway.until(task.arrives + ARRIVALS)
                    self._arrive(task, floor(railway.env.now))
                else:
                    task = self.ahead[-1]
                    turn = DEPARTURES if task.arrives > task.departs else INSTANT_TASKS
                    yield railway.until(task.departs + turn)
                    self._depart(self.ahead.pop(), floor(railway.env.now))
            except simpy.Interrupt:
                continue
        self.process = None  # This frees it now, and spares the garbage collector the work.

    def _depart(self, task: Task, minute: int) -> None:
        railway, name, origin = self.railway, task.id, task.origin
        present, driven = [], False
        for traveller in railway.platforms.pop(name, ()):
            if traveller.place == origin:
                present.append(traveller)
                driven = driven or traveller.drives
        if not driven:
            railway.events.append((minute, "no_driver", task.train, name, "", origin, None))
            return
        for traveller in present:
            traveller.board(task, minute)
        self.under_way, self.on_board = task, present
        railway.events.append((minute, "depart", task.train, name, "", origin, task))

    def _arrive(self, task: Task, minute: int) -> None:
        railway = self.railway
        stops = railway.stops[task.id]
        railway.events.append((minute, "arrive", task.train, task.id, "", task.destination, stops))
        for traveller in self.on_board:
            traveller.alight(task, minute)
        self.under_way, self.on_board = None, ()

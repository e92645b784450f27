"""The crew dispatcher, who turns the running day into a problem and a schedule into orders."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import NamedTuple, TypeAlias

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Outlook, Problem, Result, Solution
from rescheduler.checker.completion import Situation
from rescheduler.model import Changes, Task
from sim.agents.drivers import Driver
from sim.agents.railway import Railway
from sim.agents.trains import Fleet
from sim.events import Event

Decide: TypeAlias = Callable[[Problem], Result]


class Bulletin(NamedTuple):
    """Traffic control's word that the timetable has changed."""

    before: tuple[Task, ...]
    changes: Changes
    outlook: Outlook | None


class Stage(NamedTuple):
    """One rescheduling of the crew."""

    problem: Problem
    result: Result
    seconds: float
    """How long the dispatcher waited for it, which is next to nothing if it was cached."""


class Dispatcher:
    """Reschedules the crew after each bulletin, however many a day brings."""

    def __init__(
        self,
        railway: Railway,
        fleet: Fleet,
        drivers: Mapping[str, Driver],
        decide: Decide,
    ) -> None:
        self.railway, self.fleet, self.drivers, self.decide = railway, fleet, drivers, decide
        self.inbox = simpy.Store(railway.env)
        self.stages: list[Stage] = []
        railway.env.process(self._work())

    def _work(self) -> ProcessGenerator:
        while True:
            bulletin, rescheduled = yield self.inbox.get()
            problem = self._snapshot(bulletin)
            began = perf_counter()
            result = self.decide(problem)
            self.stages.append(Stage(problem, result, perf_counter() - began))
            self.railway.log(Event(problem.now, "reschedule", detail=result.cost))
            self._record_breaches(problem)
            self._issue_orders(problem, result.solution)
            self._cancel_uncovered(result.solution)
            self._retime(result.solution)
            rescheduled.succeed()

    def _snapshot(self, bulletin: Bulletin) -> Problem:
        """The day as it stands: with the delays, cancellations and strandings of earlier stages."""
        day = self.railway.day
        return Problem(
            now=self.railway.minute,
            stations=day.stations,
            tasks=bulletin.before,
            duties=tuple(driver.duty for driver in self.drivers.values() if not driver.stranded),
            taxis=day.taxis,
            changes=bulletin.changes,
            outlook=bulletin.outlook,
            rules=day.rules,
            costs=day.costs,
        )

    def _record_breaches(self, problem: Problem) -> None:
        """Note who will go too long without a break, on a train that changed under way.

        No schedule can prevent that, and it is the only breach that the audit excuses.
        """
        situation = Situation(problem, self.railway.timetable, problem.now)
        for name, driver in self.drivers.items():
            task = driver.train
            if task is None or task.id not in problem.changes:
                continue
            if breach := situation.stretch_breach(situation.after(driver.duty, driver.done)):
                event = Event(problem.now, "breach", task.train, task.id, name, detail=breach[2])
                self.railway.log(event)

    def _issue_orders(self, problem: Problem, solution: Solution) -> None:
        for name, driver in self.drivers.items():
            orders = solution.completions.get(name)
            if name in solution.stranded:
                self.railway.log(Event(problem.now, "stranded", driver=name))
                driver.send_home()
            elif orders is not None and orders != tuple(driver.orders):
                self.railway.log(Event(problem.now, "orders", driver=name, detail=orders))
                driver.receive(orders)

    def _cancel_uncovered(self, solution: Solution) -> None:
        railway, cancelled = self.railway, sorted(solution.cancelled)
        for name in cancelled:
            task = railway.timetable[name]
            railway.log(Event(railway.minute, "uncovered", task.train, name, station=task.origin))
        self.fleet.apply(dict.fromkeys(cancelled))

    def _retime(self, solution: Solution) -> None:
        running = self.railway.timetable
        self.fleet.delay({t: late for t, late in solution.delays.items() if late and t in running})

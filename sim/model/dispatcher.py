"""The crew dispatcher, who turns the running day into a problem and a schedule into orders."""

import gc
from collections.abc import Callable, Container, Iterator, Mapping
from time import perf_counter
from typing import NamedTuple, TypeAlias

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Breakdown, Changes, Drive, Outlook, Problem, Result, Solution, Task, check
from rescheduler.common.duty_rules import DutyRuleChecker
from sim.events import Event, Excess
from sim.model.decision_delay import DecisionDelay, look_ahead
from sim.model.drivers import Driver
from sim.model.railway import Railway
from sim.model.trains import Fleet

Decide: TypeAlias = Callable[[Problem], Result]
BLOCKAGE, RESTART = "a blockage", "a restart"


class Breaches:
    """Logs the rules that fixed legs break. The model takes those legs as they are."""

    def __init__(self, railway: Railway, drivers: Mapping[str, Driver]) -> None:
        self.railway, self.drivers = railway, drivers
        self._short_of_breaks: dict[str, tuple[Task | None, int]] = {}

    def record(self, snapshot: Problem, interim: DecisionDelay, solution: Solution) -> None:
        for name, task, detail in self._on_trains(snapshot, interim):
            self._log(name, task, detail)
        for name, last, minutes in self._at_the_end(interim.problem, solution):
            # Every later stage finds the same finished duty again.
            if self._short_of_breaks.get(name) != (last, minutes):
                self._short_of_breaks[name] = last, minutes
                self._log(name, last, Excess("break_totals", minutes))

    def _on_trains(
        self, snapshot: Problem, interim: DecisionDelay
    ) -> Iterator[tuple[str, Task | None, int | Excess]]:
        """On a train that changed under way, or that leaves before the orders arrive."""
        checker = DutyRuleChecker.of(snapshot)
        for name, driver in self.drivers.items():
            changed = driver.train is not None and driver.train.id in snapshot.changes
            if not changed and not interim.legs.get(name):
                continue
            legs, first = driver.done + interim.legs.get(name, ()), len(driver.done) - changed
            for index in range(first, len(legs)):
                position = checker.after(driver.duty, legs[: index + 1])
                if position.task and (breach := checker.stretch_breach(position)):
                    yield name, position.task, breach[2] or 0
                if isinstance(legs[index], Drive) and (breach := checker.driving_breach(position)):
                    yield name, position.task, Excess(breach[0], breach[2] or 0)

    def _at_the_end(
        self, problem: Problem, solution: Solution
    ) -> Iterator[tuple[str, Task | None, int]]:
        """The duties that end with their fixed legs, and so before the breaks that they owe."""
        checker = DutyRuleChecker.of(problem)
        for duty in problem.duties if problem.rules.break_totals else ():
            if duty.id not in solution.stranded and not solution.completion(problem, duty):
                position = checker.after(duty, problem.fixed_legs(duty))
                for rule, _, minutes in checker.ending_breaches(duty, position, has_legs=True):
                    if rule == "break_totals":
                        yield duty.id, position.task, minutes or 0

    def _log(self, driver: str, task: Task | None, detail: int | Excess) -> None:
        train, name = (task.train, task.id) if task else ("", "")
        self.railway.log(Event(self.railway.minute, "breach", train, name, driver, "", detail))


class TimetableUpdate(NamedTuple):
    """Traffic control's word that something has happened, and what it changes."""

    before: tuple[Task, ...]
    changes: Changes
    outlook: Outlook | None
    causes: frozenset[str]
    """What has happened, in words."""
    reinstated: tuple[Task, ...] = ()
    """The withdrawn tasks that run again if they find a driver."""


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
        decision_time: int = 0,
        tie_seed: int = 0,
        service_cost: Callable[[], int] = lambda: 0,
    ) -> None:
        self.railway, self.fleet, self.drivers, self.decide = railway, fleet, drivers, decide
        self.inbox = simpy.Store(railway.env)
        self.decision_time, self._tie_seed = decision_time, tie_seed
        self._service_cost, self._earlier_service_cost = service_cost, 0
        self.first_service_cost = 0
        """The price of the train minutes that the first stage of a blockage loses."""
        self._breaches = Breaches(railway, drivers)
        self.stages: list[Stage] = []
        self.losses: list[Breakdown] = []
        """For each stage, the tasks that were lost while it was being decided."""
        self.causes: list[frozenset[str]] = []
        """For each stage, what called for it."""
        self.waived: list[Breakdown] = []
        """For each stage, its charge for reinstated tasks, which the day's cost leaves out."""
        self.first_stage: int | None = None
        """The position of the first stage that a blockage called for."""
        if decision_time:
            railway.log(Event(0, "decision_time", detail=decision_time))
        railway.serve(self._work())

    def _work(self) -> ProcessGenerator:
        while True:
            bulletin, rescheduled = yield self.inbox.get()
            snapshot = self._snapshot(bulletin)
            # What is known before the day is decided before the day.
            early = not snapshot.now and BLOCKAGE not in bulletin.causes
            interim = look_ahead(snapshot, self.drivers, 0 if early else self.decision_time)
            # A delay may break no more than a rule for which it is too late to give orders.
            due = BLOCKAGE in bulletin.causes or interim.lost
            if due or not check(interim.problem, Solution()).legal:
                self._reschedule(snapshot, interim, bulletin)
            else:
                self._breaches.record(snapshot, interim, Solution())
                self._instruct(interim, Solution())
            rescheduled.succeed()

    def _reschedule(
        self, snapshot: Problem, interim: DecisionDelay, update: TimetableUpdate
    ) -> None:
        railway, problem, began = self.railway, interim.problem, perf_counter()
        if len(self.stages) > 1:
            # The collector is paused during a day, and each solve leaves some megabytes in cycles.
            gc.collect(0)
        result = self.decide(problem)
        if BLOCKAGE in update.causes and self.first_stage is None:
            self.first_stage = len(self.stages)
        self.stages.append(Stage(problem, result, perf_counter() - began))
        self.losses.append(interim.loss)
        self.causes.append(update.causes)
        unstaffed = {t.id: t for t in update.reinstated if t.id in result.solution.cancelled}
        charge = sum(map(problem.cancel_cost, unstaffed.values()))
        self.waived.append(Breakdown(cancel=charge, cancelled_tasks=len(unstaffed)))
        if problem.now > snapshot.now:
            railway.log(Event(snapshot.now, "snapshot", detail=problem.now))
        self._log_losses(interim)
        self._announce(problem.now, [Event(problem.now, "reschedule", detail=result.cost)])
        self._breaches.record(snapshot, interim, result.solution)
        uncovered = _uncovered(problem, result.solution, unstaffed)
        self._announce(problem.now, [*_orders(problem, result.solution), *uncovered])
        self._instruct(interim, result.solution)
        cancelled = [*(task.id for task in interim.lost), *sorted(result.solution.cancelled)]
        railway.driverless.update(name for name in cancelled if name not in unstaffed)
        railway.unstaffed.update(unstaffed)
        self.fleet.apply(dict.fromkeys(cancelled))
        self._retime(result.solution)
        if self.first_stage is None:
            self._earlier_service_cost = self._service_cost()
        elif self.first_stage == len(self.stages) - 1:
            self.first_service_cost = self._service_cost() - self._earlier_service_cost

    def _log_losses(self, interim: DecisionDelay) -> None:
        for task in interim.lost:
            cost, now = interim.problem.cancel_cost(task), self.railway.minute
            self.railway.log(Event(now, "lost", task.train, task.id, "", task.origin, cost))

    def _snapshot(self, bulletin: TimetableUpdate) -> Problem:
        """The day as it stands: with the delays, cancellations and strandings of earlier stages."""
        day = self.railway.day
        return Problem(
            now=self.railway.minute,
            stations=day.stations,
            tasks=bulletin.before + bulletin.reinstated,
            duties=tuple(driver.duty for driver in self.drivers.values() if not driver.stranded),
            taxis=day.taxis,
            changes=bulletin.changes,
            outlook=bulletin.outlook,
            rules=day.rules,
            costs=day.costs,
            tie_seed=self._tie_seed,
            turns=self.railway.turns(),
        )

    def _instruct(self, interim: DecisionDelay, solution: Solution) -> None:
        """Give each driver the legs of the meantime, and then those of the schedule.

        The schedule's legs all leave after its orders arrive, so handing them over now changes
        nothing in the meantime. It lets further news and delays reckon with them.
        """
        problem = interim.problem
        self.railway.rounds_of_orders += 1
        rests = {duty.id: solution.completion(problem, duty) for duty in problem.duties}
        for name, driver in self.drivers.items():
            orders = interim.legs.get(name, ()) + rests.get(name, ())
            if name in solution.stranded:
                driver.send_home(problem.now, orders)
            elif orders != tuple(driver.orders):
                driver.receive(orders)

    def _announce(self, minute: int, events: list[Event]) -> None:
        """Log a schedule's events at the minute that they take effect."""

        def log(_: object = None) -> None:
            for event in events:
                # A delay may have kept a driver from a leg that was to be begun by now.
                left = tuple(self.drivers[event.driver].orders) if event.kind == "stranded" else ()
                late = left and self.decision_time
                self.railway.log(event._replace(detail=left) if late else event)

        if minute > self.railway.minute:
            self.railway.until(minute).callbacks.append(log)
        else:
            log()

    def _retime(self, solution: Solution) -> None:
        running = self.railway.timetable
        self.fleet.delay({t: late for t, late in solution.delays.items() if late and t in running})


def _orders(problem: Problem, solution: Solution) -> Iterator[Event]:
    for duty in problem.duties:
        legs = solution.completions.get(duty.id)
        if duty.id in solution.stranded:
            yield Event(problem.now, "stranded", driver=duty.id)
        elif legs is not None and legs != problem.planned_rest(duty):
            yield Event(problem.now, "orders", driver=duty.id, detail=legs)


def _uncovered(problem: Problem, solution: Solution, unstaffed: Container[str]) -> Iterator[Event]:
    for name in sorted(solution.cancelled):
        task = problem.timetable[name]
        event = Event(problem.now, "uncovered", task.train, name, station=task.origin)
        if name in unstaffed:
            event = event._replace(kind="unstaffed", detail=problem.cancel_cost(task))
        yield event

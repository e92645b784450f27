"""The minutes between a snapshot and its orders, in which drivers are left to their old ones."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace

from rescheduler import (
    Breakdown,
    Drive,
    Duty,
    Leg,
    Legs,
    Outlook,
    Problem,
    Scenario,
    Task,
    TaxiTrip,
    Timetable,
)
from rescheduler.common.duty_rules import DutyRuleChecker
from sim.model.drivers import Driver


@dataclass(frozen=True, slots=True)
class DecisionDelay:
    """What will happen before new orders can arrive, and the problem that is left then."""

    problem: Problem
    legs: Mapping[str, Legs]
    """What each driver begins in the meantime."""
    lost: tuple[Task, ...] = ()
    """The tasks that are due in the meantime, and have no driver."""

    @property
    def loss(self) -> Breakdown:
        cost = sum(map(self.problem.cancel_cost, self.lost))
        return Breakdown(cancel=cost, cancelled_tasks=len(self.lost))


def look_ahead(snapshot: Problem, drivers: Mapping[str, Driver], minutes: int) -> DecisionDelay:
    """Pose a snapshot's problem for so many minutes later, with all before then as fixed legs."""
    if not minutes:
        return DecisionDelay(snapshot, {})
    until, running = snapshot.now + minutes, dict(snapshot.timetable)
    tasks = [_as_announced(task, running, until) for task in snapshot.tasks]
    due = [task for task in snapshot.open_tasks.values() if task.departs < until]
    checker = DutyRuleChecker(snapshot, running, snapshot.now)
    while True:
        legs = {name: tuple(_possible(checker, one, until)) for name, one in drivers.items()}
        driven = {leg.task for own in legs.values() for leg in own if isinstance(leg, Drive)}
        driverless = [task.id for task in due if task.id in running and task.id not in driven]
        if not driverless:
            break
        # Whoever would have ridden them now misses the next leg too.
        for name in driverless:
            del running[name]
    gone = {t.id for t in tasks if t.departs < until and t.id not in running}
    timetable = {**snapshot.planned, **running}
    duties = tuple(
        _duty_then(drivers[duty.id], legs[duty.id], timetable, until) for duty in snapshot.duties
    )
    problem = replace(
        snapshot,
        now=until,
        tasks=tuple(task for task in tasks if task.id not in gone),
        duties=duties,
        changes={name: task for name, task in snapshot.changes.items() if name not in gone},
        outlook=snapshot.outlook and _outlook_then(snapshot.outlook, running, gone, until),
    )
    return DecisionDelay(problem, legs, tuple(task for task in due if task.id in gone))


def _as_announced(task: Task, running: Timetable, until: int) -> Task:
    """No change may move a departure that lies before ``now``, so the task has its delay itself."""
    late = running.get(task.id, task).departs - task.departs
    return task.delayed(late) if late and task.departs < until else task


def _possible(checker: DutyRuleChecker, driver: Driver, until: int) -> Iterator[Leg]:
    """The old orders that a driver can begin in time. A train is not given up for a break."""
    position = None
    for leg in driver.orders:
        movement = checker.movement(leg)
        if movement is None or movement.departs >= until:
            continue
        position = position or checker.after(driver.duty, driver.done)
        after = checker.moved(position, movement)
        if isinstance(movement, Task):
            barred = isinstance(leg, Drive) and not driver.duty.may_drive(movement)
        else:
            barred = checker.stretch_breach(after) is not None
        if not barred and not checker.boarding_breach(position, movement):
            position = after
            yield leg


def _duty_then(driver: Driver, meanwhile: Legs, timetable: Timetable, until: int) -> Duty:
    later = (leg for leg in driver.orders if _departs(leg, timetable) >= until)
    return replace(driver.duty, legs=(*driver.done, *meanwhile, *later))


def _departs(leg: Leg, timetable: Timetable) -> int:
    return leg.departs if isinstance(leg, TaxiTrip) else timetable[leg.task].departs


def _outlook_then(
    outlook: Outlook, running: Timetable, gone: Container[str], until: int
) -> Outlook:
    """News that comes before the orders do can no longer stop a task that leaves before them."""
    known_at = max(outlook.known_at, until)

    def in_time(name: str, task: Task | None) -> bool:
        if (now := running.get(name)) is None or now.departs >= until:
            return name not in gone
        return task is not None and task.departs == now.departs

    def still_open(scenario: Scenario) -> Scenario:
        changes = {name: task for name, task in scenario.changes.items() if in_time(name, task)}
        return replace(scenario, changes=changes)

    scenarios, forecast = map(still_open, outlook.scenarios), map(still_open, outlook.forecast)
    return Outlook(known_at, tuple(scenarios), tuple(forecast))

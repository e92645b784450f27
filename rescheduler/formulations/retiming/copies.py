"""A core problem in which each copy of a task is a task of its own, as pricing needs it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.common.compiled import NONE, Flags, Ints, Records
from rescheduler.model import Duty, Problem, Scenario, Task, TaxiTrip
from rescheduler.pricing.tables import Tables

Delays: TypeAlias = Mapping[str, int]
Choices: TypeAlias = Mapping[str, Sequence[int]]
"""For each task that gets copies, their delays in rising order."""


def passed_on(problem: Problem, name: str, delay: int) -> int:
    """The least delay that a task's delay forces on the next task of its stock."""
    task = problem.timetable[name]
    onward = problem.timetable.get(task.next or "")
    if not delay or onward is None:
        return 0
    return max(0, task.arrives + delay + task.min_turn - onward.departs)


def choices_for(
    problem: Problem,
    names: Iterable[str],
    steps: Sequence[int],
    present: Delays,
    connections: Mapping[str, Iterable[str]],
) -> Choices:
    """Copies of some tasks, and of those that their delays can carry on to (thesis 5.5.2).

    A delay carries on through the stock, and through the ``connections`` of those on board. Only
    one connection in a row is followed, or a long delay would spread over the whole network.
    """
    own = [(name, steps[-1]) for name in names]
    missed = []
    for name, delay in _along_stock(problem, own, steps).items():
        task = problem.timetable[name]
        ready = task.arrives + delay + problem.min_connection(task.destination)
        others = (other for other in connections.get(name, ()) if other != task.next)
        missed += [(other, ready - problem.timetable[other].departs) for other in others]
    most = _along_stock(problem, own + missed, steps)

    def fits(name: str, delay: int) -> bool:
        """Whether the copy suits the tasks before and after it that stay as they are."""
        onward = problem.timetable[name].next or ""
        room = delay if onward == name else present.get(onward, 0)
        yields = onward in most and onward != name
        leaves_room = yields or passed_on(problem, name, delay) <= room
        earlier = (t for t in present if t not in most and problem.timetable[t].next == name)
        return leaves_room and all(passed_on(problem, t, present[t]) <= delay for t in earlier)

    return {
        name: sorted({present.get(name, 0), *(d for d in steps if d <= top and fits(name, d))})
        for name, top in sorted(most.items())
    }


def _along_stock(
    problem: Problem, needs: Iterable[tuple[str, int]], steps: Sequence[int]
) -> dict[str, int]:
    """The longest delay that each task may need, given what some tasks need."""
    most: dict[str, int] = {}
    waiting = list(needs)
    while waiting:
        name, needed = waiting.pop()
        delay = next((step for step in steps if step >= needed), steps[-1])
        if name in problem.open_tasks and delay > most.get(name, 0):
            most[name] = delay
            waiting.append((problem.timetable[name].next or "", passed_on(problem, name, delay)))
    return most


def carried_on(problem: Problem, delays: Delays, choices: Choices) -> dict[str, int]:
    """The delays, raised as far as the stock needs and the choices allow."""
    raised, waiting = dict(delays), list(delays)
    while waiting:
        name = waiting.pop()
        onward, needed = problem.timetable[name].next or "", passed_on(problem, name, raised[name])
        enough = [delay for delay in choices.get(onward, ()) if delay >= needed]
        if enough and needed > raised.get(onward, 0):
            raised[onward] = enough[0]
            waiting.append(onward)
    return raised


class Copy(NamedTuple):
    """A task at one delay.

    Pricing puts no price on a ride. So each copy has a ``seat``, a twin that anyone may drive.
    """

    task: str
    delay: int
    seat: bool = False


class CopyTables(Tables):
    """The duties of a core and the tasks that they may use. A copy at the present delay keeps the
    task's id, so that the present completions can be read as they are.
    """

    def __init__(
        self,
        whole: Problem,
        duties: Sequence[Duty],
        usable: Iterable[str],
        choices: Choices,
        present: Delays,
    ) -> None:
        self.whole, self.choices, self._present = whole, choices, present
        copies = [Copy(name, present.get(name, 0)) for name in usable if name not in choices]
        copies += [Copy(t, d, seat) for t in choices for d in choices[t] for seat in (False, True)]
        self._by_id = {self._id(copy): copy for copy in copies}
        super().__init__(self._derived(duties, copies))
        self.copies = [self._by_id[task.id] for task in self.tasks]
        self.number = {copy: number for number, copy in enumerate(self.copies)}
        self.delays: Ints = np.array([copy.delay for copy in self.copies], np.int64)
        self.seats: Flags = np.array([copy.seat for copy in self.copies], np.bool_)
        self.retimable: Flags = np.array([copy.task in choices for copy in self.copies], np.bool_)
        self.trains = np.array([self.number[Copy(c.task, c.delay)] for c in self.copies], np.int64)
        """For a seat the copy that it is on, and for any other copy itself."""
        self.originals = np.array([self.task_number[copy.task] for copy in self.copies], np.int64)
        """For each copy, that of its task at the present delay."""
        self._versions: dict[str, list[int]] = defaultdict(list)
        for number, copy in enumerate(self.copies):
            self._versions[copy.task].append(number)

    @cached_property
    def plan(self) -> Columns:
        """What each duty gets free of charge: all copies of its planned legs."""
        rests = []
        for duty in self.problem.duties:
            hops = self.hops(self.problem.planned_rest(duty))
            for task, _, _, drives in [hop for hop in hops if hop[0] >= 0]:
                if self.retimable[task]:
                    versions = self._versions[self.copies[task].task]
                    hops += [(n, 0, 0, True) for n in versions if self.seats[n] != drives]
            rests.append(hops)
        return Columns.of(range(len(rests)), [0] * len(rests), rests)

    @cached_property
    def transfers(self) -> Ints:
        pairs = self.whole.planned_transfers
        return self._between(sorted(pair for pair in pairs if pair[1] in self.task_number))

    @cached_property
    def stays(self) -> Ints:
        timetable = self.whole.timetable
        return self._between((name, timetable[name].next or "") for name in self._tails)

    @cached_property
    def turns(self) -> list[tuple[list[int], list[int]]]:
        """Late copies of a task, and those of its next that they rule out (thesis 5.12)."""
        turns = []
        for name, delays in self.choices.items():
            onward = self.whole.timetable[name].next or ""
            for index, delay in enumerate(delays if onward != name else ()):
                needed = passed_on(self.whole, name, delay)
                if early := [d for d in self.choices.get(onward, ()) if d < needed]:
                    late = [self.number[Copy(name, d)] for d in delays[index:]]
                    turns.append((late, [self.number[Copy(onward, d)] for d in early]))
        return turns

    def with_seats_as_rides(self, columns: Columns) -> Columns:
        hops = columns.renumbered(self.trains).hops
        hops["drives"][columns.drives] = ~self.seats[columns.tasks[columns.drives]]
        return replace(columns, hops=hops)

    @cached_property
    def _tails(self) -> dict[str, list[int]]:
        tails = dict(self._versions)
        for duty, task in enumerate(self.last_fixed_tasks, len(self.tasks)):
            if task:
                tails.setdefault(task.id, []).append(duty)
        return tails

    def _runs(self, tasks: Sequence[Task]) -> Records:
        runs = super()._runs(tasks)
        runs["driving"][[self._by_id[task.id].seat for task in tasks]] = NONE
        return runs

    def _between(self, pairs: Iterable[tuple[str, str]]) -> Ints:
        tails, heads = self._tails, self._versions
        rows = [(t, h) for a, b in pairs for t in tails.get(a, ()) for h in heads.get(b, ())]
        return np.array(rows, np.int64).reshape(len(rows), 2)

    def _derived(self, duties: Sequence[Duty], copies: list[Copy]) -> Problem:
        whole, tasks = self.whole, [self._task(copy) for copy in copies]
        held = {leg.task for duty in duties for leg in duty.legs if not isinstance(leg, TaxiTrip)}
        gone = sorted(name for name in held if name not in whole.open_tasks)
        changes = {name: whole.changes[name] for name in gone if name in whole.changes}
        outlook = whole.outlook and replace(
            whole.outlook, scenarios=tuple(self._scenario(s, copies) for s in whole.scenarios)
        )
        tasks += [whole.planned[name] for name in gone]
        return replace(
            whole, tasks=tuple(tasks), duties=tuple(duties), changes=changes, outlook=outlook
        )

    def _scenario(self, scenario: Scenario, copies: list[Copy]) -> Scenario:
        """Where a scenario changes a task, its times hold for all copies."""
        changes = dict(scenario.changes)
        for copy in copies:
            if copy.task in scenario.changes:
                task = scenario.changes[copy.task]
                changes[self._id(copy)] = task and self._as(copy, task)
        return Scenario(scenario.name, changes)

    def _task(self, copy: Copy) -> Task:
        task = self.whole.timetable[copy.task]
        if not copy.delay and copy.task not in self.choices:
            return task
        return self._as(copy, task.delayed(copy.delay))

    def _as(self, copy: Copy, task: Task) -> Task:
        """Only recoveries read ``next``. They stay with the first copy that the stock allows."""
        onward, needed = task.next, passed_on(self.whole, copy.task, copy.delay)
        if onward and (delays := [d for d in self.choices.get(onward, ()) if d >= needed]):
            onward = self._id(Copy(onward, delays[0], copy.seat))
        requires = frozenset() if copy.seat else task.requires
        return replace(task, id=self._id(copy), next=onward, requires=requires)

    def _id(self, copy: Copy) -> str:
        if copy == (copy.task, self._present.get(copy.task, 0), False):
            return copy.task
        name = repr(copy)
        while name in self.whole.planned:
            name += "'"
        return name

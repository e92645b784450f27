"""The order in which pricing meets tasks and duties. A seed breaks ties, not the order of rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np

from rescheduler.model import Changes, Problem, Scenario, Task, Timetable, apply_changes

Item = TypeVar("Item")

Step: TypeAlias = str | tuple[str, int]
"""A task, or a station in one minute."""


def in_seeded_order(problem: Problem, seed: int) -> Problem:
    """The problem with each list in an order that follows from its names and the seed alone.

    The methods take the first of equally good moves, so this order is their only chance. Every
    order is as likely as any other, so other names act like another seed.
    """
    random = np.random.default_rng(int(problem.tie_seed) + seed)

    def shuffled(items: Iterable[Item], key: Callable[[Item], Any]) -> tuple[Item, ...]:
        ordered = sorted(items, key=key)
        return tuple(map(ordered.__getitem__, random.permutation(len(ordered)).tolist()))

    outlook = problem.outlook and replace(
        problem.outlook,
        scenarios=_sorted(problem.outlook.scenarios),
        forecast=_sorted(problem.outlook.forecast),
    )
    return replace(
        problem,
        stations=shuffled(problem.stations, attrgetter("id")),
        taxis=shuffled(problem.taxis, attrgetter("origin", "destination")),
        duties=shuffled(problem.duties, attrgetter("id")),
        tasks=shuffled(problem.tasks, attrgetter("id")),
        changes=dict(sorted(problem.changes.items())),
        outlook=outlook,
    )


def _sorted(scenarios: Iterable[Scenario]) -> tuple[Scenario, ...]:
    """By content, since a scenario without a name is named after its position."""

    def content(scenario: Scenario) -> tuple[str, float, str]:
        changes = [
            (name, task and (replace(task, requires=frozenset()), sorted(task.requires)))
            for name, task in scenario.changes.items()
        ]
        return repr(changes), scenario.probability or 0, scenario.name

    tidied = (replace(one, changes=dict(sorted(one.changes.items()))) for one in scenarios)
    return tuple(sorted(tidied, key=content))


def in_order(problem: Problem) -> list[Task]:
    """The open tasks by time, and within a minute each before those that it connects to."""
    tasks = list(problem.open_tasks.values())
    ranks, _ = _rank_instant_tasks(problem)
    if ranks:
        tasks.sort(key=lambda task: ranks.get(task.id, 0))
    order = np.lexsort(([task.arrives for task in tasks], [task.departs for task in tasks]))
    return [tasks[index] for index in order.tolist()]


def one_order_serves(problem: Problem, robust: bool) -> bool:
    """Whether no path needs another order of the tasks.

    Pricing cannot go round a circle of tasks that take no time. The recoveries of a robust duty
    ride such tasks only as they are listed, and hold its own in the order of its completion.
    """
    tasks = problem.open_tasks
    _, circular = _rank_instant_tasks(problem)
    if circular:
        return False
    for scenario in problem.scenarios if robust else ():
        later = apply_changes(tasks, scenario.changes)
        minutes = [task.departs for task in later.values() if task.departs == task.arrives]
        if len(set(minutes)) < len(minutes) or _swaps(tasks, later, scenario.changes):
            return False
    return True


def _rank_instant_tasks(problem: Problem) -> tuple[dict[str, int], bool]:
    """For each task that takes no time, a rank below those of the tasks that can follow it.

    The flag says that some lead round in a circle within a minute, so that a link is lost.
    """
    instant = {name: t for name, t in problem.open_tasks.items() if t.departs == t.arrives}
    links = _links(problem, instant)
    ranks: dict[Step, int] = {}
    circular = False
    for root in instant:
        # A depth-first search, in which a step is ranked once all that it leads to are.
        path: dict[Step, Iterator[Step]] = {} if root in ranks else {root: iter(links[root])}
        while path:
            step = next(reversed(path))
            if (following := next(path[step], None)) is None:
                del path[step]
                ranks[step] = -len(ranks)
            elif following in path:
                circular = True
            elif following not in ranks:
                path[following] = iter(links[following])
    return {name: ranks[name] for name in instant}, circular


def _links(problem: Problem, instant: Mapping[str, Task]) -> Mapping[Step, list[Step]]:
    """From each task to the stations that its driver can leave at once, and on to their tasks."""
    nearby = defaultdict(list)
    for taxi in problem.taxis:
        if not taxi.minutes:
            nearby[taxi.origin].append(taxi.destination)
    links: dict[Step, list[Step]] = defaultdict(list)
    # What a search meets last ranks first, and a round trip must come before the ways out.
    for name, task in sorted(instant.items(), key=lambda item: item[1].is_round_trip):
        links[task.origin, task.departs].append(name)
        onward = instant.get(task.next or "")
        if onward and (onward.origin, onward.departs) == (task.destination, task.arrives):
            links[name].append(onward.id)
        own = [] if problem.min_connection(task.destination) else [task.destination]
        links[name] += [(place, task.arrives) for place in own + nearby[task.destination]]
    return links


def _swaps(before: Timetable, after: Timetable, changes: Changes) -> bool:
    """Whether of two tasks the one could be done first before, and the other after."""
    changed = [(before[name], after[name]) for name in changes if name in after]
    # Two tasks can swap only if one of them leaves at another time, or comes to take no time.
    moved = [
        (old, new)
        for old, new in changed
        if new.departs != old.departs or new.departs == new.arrives != old.arrives
    ]
    return any(
        (old.arrives <= other.departs and other_new.arrives <= new.departs)
        or (other.arrives <= old.departs and new.arrives <= other_new.departs)
        for old, new in moved
        for name, other_new in after.items()
        if (other := before[name]) is not old
    )

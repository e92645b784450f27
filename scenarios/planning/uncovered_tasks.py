"""Covering the tasks that no usual duty reaches, or saying why that is impossible."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from rescheduler import Task
from rescheduler.common.clock import format_time
from scenarios.day import Day
from scenarios.planning.graph import (
    FAR,
    SIGN_OFF,
    SIGN_ON,
    Events,
    Graph,
    Home,
    Limits,
    SearchNetwork,
    build_events,
    least_round_trip,
)
from scenarios.planning.round_trips import Shortlist, round_trips
from scenarios.planning.search import Cover, ShiftWindow

FORCING_PRICE = 10**9

_GRID, _LAST_GRID = 120, 15  # Minutes between the shifts that are tried.

_Trips: TypeAlias = list[tuple[int, int, int]]
"""Tasks without a driver, each with the best times to leave a base and to return to it."""


def cover_remaining_tasks(day: Day, state: Cover, buffer: int) -> None:
    """Try the shifts that hold a task's quickest round trips, on all trains within reach.

    Shorter shifts come first, and those with buffers before those without. The longest wait is
    given up last of all.
    """
    if state.drivers.all():
        return
    graph, limits = state.graph, state.limits
    buffered, tight = build_events(day, graph, buffer), build_events(day, graph, 0)
    trips = _quickest_trips(state, tight)
    lengths = limits.usual, (limits.usual + limits.longest) // 2, limits.longest
    *attempts, _ = product(lengths, (buffered, tight))
    for length, events in attempts:
        _attempt(state, trips, events, length, _GRID)
    for wait in (limits.wait, 2 * limits.wait, FAR):
        state.limits = limits._replace(wait=wait)
        # A duty may have to ride a task that has only just got its driver.
        while _attempt(state, trips, tight, limits.longest, _LAST_GRID):
            pass
    state.limits = limits


def _quickest_trips(state: Cover, events: Events) -> dict[int, _Trips]:
    limits = state.limits._replace(wait=FAR)
    wanted = (state.drivers == 0) & (state.minutes <= limits.max_driving)
    shortlist = Shortlist(len(wanted))
    for base, home in enumerate(state.homes):
        network = SearchNetwork(state.graph, events, home)
        found = round_trips(network, limits, limits.longest, taxis=True)
        found = found.where(wanted[found.tasks])
        shortlist.offer(base, found, found.returns - found.leaves)
    trips = defaultdict(list)
    for task in np.flatnonzero(wanted).tolist():
        for base, leaves, returns in shortlist.of(task):
            trips[base].append((task, leaves, returns))
    return dict(sorted(trips.items()))


def _attempt(
    state: Cover, trips: Mapping[int, _Trips], events: Events, length: int, grid: int
) -> bool:
    """Whether shifts of this length have covered some task."""
    before = len(state.drafts)
    for base, own in trips.items():
        if pending := [t for t in own if not state.drivers[t[0]] and t[2] - t[1] <= length]:
            home = state.homes[base]
            reach = np.flatnonzero(least_round_trip(state.graph, home) <= length)
            network = SearchNetwork(state.graph, events, home).restricted(reach)
            _cover_from(state, base, network, pending, length, grid)
    return len(state.drafts) > before


def _cover_from(
    state: Cover, base: int, network: SearchNetwork, trips: _Trips, length: int, grid: int
) -> None:
    exhausted = set()
    for task, leaves, returns in trips:
        earliest = max(0, returns - length)
        for opens in (leaves, earliest, *range(leaves // grid * grid, earliest, -grid)):
            shift = ShiftWindow(opens, opens + length)
            while not state.drivers[task] and opens not in exhausted:
                _, draft = state.search(base, network, shift, finely=True)
                if draft and not state.drivers[draft.drives].all():
                    state.add(draft)
                else:
                    exhausted.add(opens)


def reasons(
    day: Day, tasks: Sequence[Task], graph: Graph, homes: Sequence[Home], limits: Limits
) -> dict[str, str]:
    """The reason for each of the graph's tasks that no duty of the day drives."""
    idle = [number for number, task in enumerate(tasks) if task.id not in day.driven]
    origins, destinations = graph.origin[idle], graph.destination[idle]
    licensed = np.zeros(len(idle), np.bool_)
    ways = np.full((2, len(idle)), FAR, np.int32)
    for home in homes:
        own, to = home.licensed[idle], home.least_out[origins]
        licensed |= own
        np.minimum(ways, [to, to + home.least_back[destinations]], out=ways, where=own)
    longest = limits.longest + SIGN_ON + SIGN_OFF
    return {
        tasks[number].id: _reason(day, tasks[number], known, way, longest)
        for number, known, way in zip(idle, licensed.tolist(), ways.T.tolist(), strict=True)
    }


def _reason(day: Day, task: Task, licensed: bool, way: Sequence[int], longest: int) -> str:
    """``way`` has the fewest minutes from any base to the task, and for the ways there and back."""
    rules, minutes = day.rules, task.arrives - task.departs
    if minutes > rules.max_stretch:
        return f"it takes {minutes} min, and a driver needs a break after {rules.max_stretch} min"
    if rules.max_driving is not None and minutes > rules.max_driving:
        return f"it takes {minutes} min, and a duty may drive for {rules.max_driving} min"
    if not licensed:
        return f"no base has drivers licensed for {', '.join(sorted(task.requires))}"
    # A feed's station ids are often bare numbers, which tell a reader nothing.
    origin, destination = day.places[task.origin].name, day.places[task.destination].name
    out, there_and_back = way
    leaves, arrives = format_time(task.departs), format_time(task.arrives)
    if out >= FAR:
        return f"no train or taxi leads to {origin} from a base that may drive it"
    if out > task.departs:
        return f"a driver who starts at 00:00 cannot be at {origin} by {leaves}"
    if there_and_back >= FAR:
        return f"no train or taxi leads from {destination} back to the driver's base"
    least = SIGN_ON + there_and_back + minutes + SIGN_OFF
    if least > longest:
        return f"from a base and back it takes {least} min or more, and the limit is {longest} min"
    return (
        f"no duty of at most {longest} min was found that brings a driver to {origin} by "
        f"{leaves} and home from {destination} after {arrives}, with its breaks"
    )

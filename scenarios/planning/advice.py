"""Advice on a plan with many taxis, long waits or uncovered trains, such as which bases to add.

A base serves a task if its drivers can reach the task, work it and get home by train within one
duty. Choosing few bases that serve the tasks is a set covering problem, which is solved greedily.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rescheduler import Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.compiled import Flags, Ints
from rescheduler.common.wording import counted, first_few
from scenarios.day import Day, Staffing, in_order
from scenarios.day.relief import passed_uncut
from scenarios.day.station_names import label
from scenarios.planning.graph import (
    FAR,
    Graph,
    Home,
    Ints32,
    SearchNetwork,
    build_events,
    build_graph,
    build_limits,
)
from scenarios.planning.plan import taxi_duties, waits
from scenarios.planning.round_trips import round_trips

# A duty drives about 270 minutes, so this leaves a train to the taxis for one duty in fifty.
_MINUTES_A_TRAIN_LEFT = 50 * 270

_MANY_TAXIS = 10  # Percent of the duties.
_SHOWN = 20


def missing_bases(day: Day, staffing: Staffing, wanted: Collection[str] = ()) -> list[str]:
    """Relief points that should be bases too, the most useful first.

    They serve nearly all tasks or, if some are ``wanted``, as many of those as can be served.
    """
    tasks, stations = in_order(day.tasks), [station.id for station in day.stations]
    graph, limits = build_graph(day, tasks), build_limits(day.rules, staffing)
    limits = limits._replace(wait=FAR)  # A base is no remedy for a station without midday trains.
    events, everything = build_events(day, graph, staffing.buffer), np.ones(len(tasks), np.bool_)

    def served_by(station: int, length: int) -> Ints32:
        way = np.full(len(stations), FAR, np.int32)
        way[station] = 0
        network = SearchNetwork(graph, events, Home(everything, *[way] * 6))
        return round_trips(network, limits, length, taxis=False).tasks

    bases = [number for number, name in enumerate(stations) if day.places[name].base]
    given, unserved = len(bases), np.array([not wanted or task.id in wanted for task in tasks])
    trains = np.unique([task.train for task in tasks], return_inverse=True)[1]
    left = 0 if wanted else int((graph.arrives - graph.departs).sum()) // _MINUTES_A_TRAIN_LEFT
    # A branch with trains in the peaks only is served by long duties or not at all.
    for length in sorted({limits.extended, limits.longest}):
        for base in bases:
            unserved[served_by(base, length)] = False
        ends = np.union1d(graph.origin[unserved], graph.destination[unserved]).tolist()
        offers = {}
        for station in sorted(set(ends).difference(bases), key=stations.__getitem__):
            served = served_by(station, length)
            offers[station] = served[unserved[served]]
        bases += _greedy_cover(offers, trains, left)
    bases += [] if wanted else _for_separate_lines(graph, stations, bases)
    return [stations[station] for station in bases[given:]]


def _greedy_cover(offers: Mapping[int, Ints32], trains: Ints, left: int) -> Iterator[int]:
    """Choose the station that serves most trains, until at most ``left`` remain to be served."""
    wanted: Flags = np.zeros(len(trains), np.bool_)
    for tasks in offers.values():
        wanted[tasks] = True

    def claim(station: int, order: int) -> tuple[int, int, int, int]:
        tasks = offers[station][wanted[offers[station]]]
        return -len(np.unique(trains[tasks])), -len(tasks), order, station

    # A station's gain can only fall, so only the top of the heap needs to be recomputed.
    claims = [claim(station, order) for order, station in enumerate(offers)]
    heapify(claims)
    while len(np.unique(trains[wanted])) > left:
        *_, order, station = stale = heappop(claims)
        while (fresh := claim(station, order)) != stale:
            heappush(claims, fresh)
            *_, order, station = stale = heappop(claims)
        wanted[offers[station]] = False
        yield station


def _for_separate_lines(graph: Graph, stations: list[str], bases: list[int]) -> list[int]:
    """The busiest station of each group of lines that no train joins to a base."""
    size = len(stations)
    arcs = coo_array((np.ones(len(graph.origin)), (graph.origin, graph.destination)), (size, size))
    groups = connected_components(arcs, directed=False)[1]
    departures = np.bincount(graph.origin, minlength=size)
    staffed, added = set(groups[bases].tolist()), []
    for station in sorted(range(size), key=lambda s: (-departures[s], stations[s])):
        if departures[station] and groups[station] not in staffed:
            staffed.add(groups[station])
            added.append(station)
    return added


def plan_warnings(day: Day, staffing: Staffing) -> list[str]:
    """Warnings about the duties that the planner made, each with lines of remedies."""
    warnings = ([*tell(day, staffing)] for tell in (_taxis, _long_waits, _trains))
    return ["\n  ".join(lines) for lines in warnings if lines]


def _taxis(day: Day, staffing: Staffing) -> Iterator[str]:
    taking, active = taxi_duties(day), sum(not duty.reserve for duty in day.duties)
    if 100 * len(taking) <= _MANY_TAXIS * active:
        return
    far_ends = Counter(
        leg.destination if leg.origin == duty.base else leg.origin
        for duty in taking
        for leg in duty.legs
        if isinstance(leg, TaxiTrip)
    )
    busiest = _by_count(far_ends)
    yield (
        f"{counted(len(taking), 'duty needs', 'duties need')} a taxi ({len(taking) / active:.0%}),"
        f" most often to or from {_named(day, busiest, 3)}"
    )
    yield from _missing_trips(day, busiest)
    passed = passed_uncut(day)
    uncut = [station for station in busiest if station in passed]
    if bases := missing_bases(day, staffing):
        yield _add_bases(day, bases)
    elif uncut:
        yield f"set relief to yes at {_named(day, uncut)}, so that drivers can use passing trains"
    else:
        yield (
            f"the trains there take few drivers out and back within {staffing.longest} min and"
            f" with waits of up to {staffing.longest_wait} min; allow longer duties with --length,"
            " --longest and --longest-wait, or accept the taxis"
        )


def _missing_trips(day: Day, stations: Sequence[str]) -> Iterator[str]:
    """Where arrivals and departures differ in number, the timetable probably lacks trips."""
    arriving = Counter(task.destination for task in day.tasks)
    leaving = Counter(task.origin for task in day.tasks)
    uneven = [
        f"{label(day.places[station])} has {counted(arriving[station], 'arrival')}"
        f" and {counted(leaving[station], 'departure')}"
        for station in stations
        if arriving[station] != leaving[station]
    ]
    if uneven:
        yield (
            f"the timetable seems to lack trips, such as the empty runs that feeds leave out:"
            f" {first_few(uneven, 3)}; add them to the tasks table, so that drivers return by train"
        )


def _long_waits(day: Day, staffing: Staffing) -> Iterator[str]:
    limit = staffing.longest_wait
    long = [(duty, a, b) for duty, a, b in waits(day) if b.departs - a.arrives > limit]
    if not long:
        return
    who = counted(len({duty.id for duty, _, _ in long}), "duty waits", "duties wait")
    yield f"{who} over {limit} min at once, since trains would otherwise have no driver"
    taxis = {(taxi.origin, taxi.destination) for taxi in day.taxis}
    for duty, before, after in long[:_SHOWN]:
        here, since = after.origin, before.arrives
        soonest = since + day.min_connection(here)
        if any(
            task.origin == here and soonest <= task.departs <= since + limit for task in day.tasks
        ):
            cause = "no legal duty was found that leaves on an earlier train"
        else:
            cause = f"no train that the driver can catch leaves there within {limit} min"
        if here != duty.base and not {(here, duty.base), (duty.base, here)} <= taxis:
            cause += f"; add taxis both ways between there and {label(day.places[duty.base])}"
        times = f"from {format_time(since)} to {format_time(after.departs)}"
        yield f"{duty.id} waits at {label(day.places[here])} {times}: {cause}"
    if len(long) > _SHOWN:
        yield f"and {len(long) - _SHOWN:,} more"


def _trains(day: Day, staffing: Staffing) -> Iterator[str]:
    idle = [task for task in day.tasks if task.id not in day.driven]
    if not idle:
        return
    lacking, tasks = Counter(t.train for t in idle), Counter(t.train for t in day.tasks)
    trains = [
        train if count == tasks[train] else f"{train} ({count} of its {tasks[train]} tasks)"
        for train, count in lacking.items()
    ]
    yield f"no duty was found for {counted(len(trains), 'train')}: {first_few(trains, _SHOWN)}"
    rule, limit = "max_stretch", day.rules.max_stretch
    if day.rules.max_driving is not None and day.rules.max_driving < limit:
        rule, limit = "max_driving", day.rules.max_driving
    if long := [task for task in idle if task.arrives - task.departs > limit]:
        yield from _too_long(day, long, rule)
    if others := [task for task in idle if task.arrives - task.departs <= limit]:
        yield _out_of_reach(day, staffing, others)


def _too_long(day: Day, tasks: Sequence[Task], rule: str) -> Iterator[str]:
    middles = {task: _middle_call(day, task) for task in tasks}
    if stations := _by_count(Counter(filter(None, middles.values()))):
        yield f"set relief and canteen to yes at {_named(day, stations)}, to cut the long tasks"
    if minutes := [task.arrives - task.departs for task in tasks if not middles[task]]:
        yield f"raise {rule} in day.toml, for tasks of up to {max(minutes)} min without a call"


def _middle_call(day: Day, task: Task) -> str | None:
    calls = [stop for stop in day.stops.get(task.id, ())[1:-1] if stop.calls]
    ranked = sorted(calls, key=lambda stop: abs(2 * stop.arrives - task.departs - task.arrives))
    return ranked[0].station if ranked else None


def _out_of_reach(day: Day, staffing: Staffing, tasks: Sequence[Task]) -> str:
    if bases := missing_bases(day, staffing, {task.id for task in tasks}):
        return _add_bases(day, bases)
    taxis = {(taxi.origin, taxi.destination) for taxi in day.taxis}
    steps = []
    if origins := _by_count(Counter(t.origin for t in tasks if not day.places[t.origin].base)):
        steps.append(f"set base to yes at {_named(day, origins)}")
    ways = dict.fromkeys((t.destination, t.origin) for t in tasks if t.origin != t.destination)
    if missing := [f"{one} to {other}" for one, other in ways if (one, other) not in taxis]:
        steps.append(f"add taxis home from {first_few(missing, _SHOWN)}")
    return ", and ".join(steps) or "allow more time, with --longest or with max_stretch in day.toml"


def _add_bases(day: Day, stations: Collection[str]) -> str:
    return f"set base and canteen to yes at {_named(day, stations, len(stations))}"


def _by_count(counts: Counter[str]) -> list[str]:
    return sorted(counts, key=lambda station: (-counts[station], station))


def _named(day: Day, stations: Iterable[str], shown: int = _SHOWN) -> str:
    """The stations' names with their ids, since several stations may have one name."""
    return first_few([label(day.places[station]) for station in stations], shown)

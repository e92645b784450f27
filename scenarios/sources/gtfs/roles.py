"""Proposals for what no feed states: bases, relief points, canteens, turns and taxis."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rescheduler import Task, Taxi
from rescheduler.common.clock import LAST_MINUTE
from scenarios.day import Day, Place, Service, Staffing
from scenarios.day.geography import Spot, metres
from scenarios.planning.advice import missing_bases
from scenarios.sources.gtfs.runs import FeedRun, RunCall

CALLING = 10
"""Minutes until the taxi is there."""
METRES_A_MINUTE = 900
"""The speed of a taxi, measured as the crow flies."""

_NEARBY = (90 - CALLING) * METRES_A_MINUTE
_NEAREST_BASES = 4

_BASE_ENDS = 12  # Trains that begin or end at a station, to make it worth a base.
_BASE_SPACING = 25_000  # Metres.
_FARTHEST_BASE = 70_000
_BUSY_ENDS = 20
_CANTEEN_ENDS = 4
_LONGEST_TASK = 75 * 60  # Seconds.
_TURN_SPACING = 25 * 60
_URBAN_TURN_SPACING = 8 * 60  # Metros and trams have crossovers every few stations.


def propose_roles(
    runs: Sequence[FeedRun],
    places: Mapping[str, Place],
    spots: Mapping[str, Spot],
    services: Mapping[str, Service],
    junctions: Collection[str],
) -> tuple[dict[str, Place], set[str]]:
    """The stations with their roles, and those at which every halting train begins a new task."""
    ends = Counter(station for run in runs for station in (run.origin, run.destination))
    halts = Counter(call.station for run in runs for call in run.halts)
    ranked = sorted(ends, key=lambda station: (-ends[station], -halts[station], station))
    bases = _bases(ranked, ends, spots, set())
    bases |= _bases_of_lines(runs, ranked, bases)
    weights = {s: (s in ends, s in junctions, halts[s]) for s in halts}
    busy = {station for station in ends if ends[station] >= _BUSY_ENDS}
    changing = _spaced(runs, bases | busy, weights, _LONGEST_TASK)
    # Long-distance trains may cross a region in which none begins or ends.
    bases = _bases(sorted(changing, key=lambda s: (-halts[s], s)), Counter(), spots, bases)
    relief = {*changing, *ends, *(run.calls[i].station for run in runs for i in run.couplings)}
    turning = _spaced(runs, {*relief, *junctions}, weights, _TURN_SPACING)
    urban = [run for run in runs if run.trip.route.is_urban]
    turning = _spaced(urban, turning, weights, _URBAN_TURN_SPACING)
    categories = defaultdict(set)
    for run in runs:
        for call in run.halts:
            categories[call.station].add(services[run.train].category)
    proposed = {
        name: replace(
            place,
            relief=name in relief,
            canteen=name in changing or ends[name] >= _CANTEEN_ENDS,
            base=name in bases,
            turns=frozenset(categories[name] if name in turning else ()),
        )
        for name, place in sorted(places.items())
    }
    return proposed, changing


def with_bases_and_taxis(day: Day, spots: Mapping[str, Spot]) -> Day:
    """The day with the further bases that its timetable calls for, and with taxis to all bases."""
    added = {
        name: replace(day.places[name], base=True, canteen=True)
        for name in missing_bases(day, Staffing())
    }
    places = {**day.places, **added}
    return replace(day, places=places, taxis=_taxis(places.values(), spots, day.tasks))


def _bases(
    ranked: Sequence[str], ends: Mapping[str, int], spots: Mapping[str, Spot], given: set[str]
) -> set[str]:
    """The busiest ends of lines, well apart, and then any that is far from all of these."""
    bases = set(given)
    for station in ranked:
        apart = _BASE_SPACING if ends[station] >= _BASE_ENDS else _FARTHEST_BASE
        if all(metres(spots[station], spots[base]) > apart for base in bases):
            bases.add(station)
    return bases


def _bases_of_lines(runs: Sequence[FeedRun], ranked: Sequence[str], bases: set[str]) -> set[str]:
    """The busiest end of each line whose trains call at no base, however near one may be."""
    ending = defaultdict(list)
    for run in runs:
        for station in (run.origin, run.destination):
            ending[station].append({call.station for call in run.halts})
    chosen = set(bases)
    for station in ranked:
        if sum(chosen.isdisjoint(calls) for calls in ending[station]) >= _BUSY_ENDS:
            chosen.add(station)
    return chosen - bases


def _spaced(
    runs: Sequence[FeedRun], given: set[str], weights: Mapping[str, tuple[int, ...]], longest: int
) -> set[str]:
    """The stations given, and more wherever a train would run too long between two of them."""
    chosen = set(given)

    def split(calls: Sequence[RunCall]) -> None:
        leaves, takes = calls[0].departs, calls[-1].arrives - calls[0].departs
        if takes <= longest or len(calls) < 3:
            return

        def merit(index: int) -> tuple[int, ...]:
            station = calls[index].station
            off_centre = abs(calls[index].arrives - leaves - takes // 2)
            return station in chosen, -max(off_centre, takes // 4), *weights[station], -off_centre

        best = max(range(1, len(calls) - 1), key=merit)
        chosen.add(calls[best].station)
        split(calls[: best + 1])
        split(calls[best:])

    for run in runs:
        split(run.halts)
    return chosen


def _taxis(
    places: Collection[Place], spots: Mapping[str, Spot], tasks: Collection[Task]
) -> tuple[Taxi, ...]:
    """Taxis both ways between the ends of each task, and from each relief point to its bases."""
    bases = sorted(place.id for place in places if place.base)
    positions = np.array([spots[base] for base in bases])
    away = {
        place.id: np.rint(np.linalg.norm(positions - spots[place.id], axis=1))
        for place in places
        if place.relief
    }
    pairs = {(task.origin, task.destination) for task in tasks}
    # A driver who comes by taxi and leaves by taxi needs both from one base.
    pairs |= {(end, bases[(away[a] + away[b]).argmin()]) for a, b in pairs for end in (a, b)}
    along = _bases_along_trains(tasks, bases)
    for station, distances in away.items():
        pairs |= {(station, bases[base]) for base in _nearest(distances, along[station])}
    pairs |= {(other, one) for one, other in pairs}
    taxis = (
        Taxi(one, other, CALLING + metres(spots[one], spots[other]) // METRES_A_MINUTE)
        for one, other in sorted(pairs)
        if one != other
    )
    # A stop that the feed puts on the wrong side of the earth is out of reach.
    return tuple(taxi for taxi in taxis if taxi.minutes <= LAST_MINUTE)


def _nearest(distances: NDArray[np.float64], along: Collection[int]) -> Iterator[int]:
    """The nearest base, a few more nearby, and a few on the station's own lines."""
    ranked = np.argsort(distances, kind="stable")
    nearby = ranked[: max(1, (distances <= _NEARBY).sum())].tolist()
    yield from nearby[:_NEAREST_BASES]
    yield from [base for base in nearby if base in along][:_NEAREST_BASES]


def _bases_along_trains(tasks: Collection[Task], bases: list[str]) -> dict[str, set[int]]:
    """For each relief point, the bases on its trains, whose drivers may need a taxi from it."""
    numbers = {base: number for number, base in enumerate(bases)}
    ways: dict[str, set[str]] = defaultdict(set)
    for task in tasks:
        ways[task.train] |= {task.origin, task.destination}
    along: dict[str, set[int]] = defaultdict(set)
    for way in set(map(frozenset, ways.values())):
        own = {numbers[station] for station in way if station in numbers}
        for station in way:
            along[station] |= own
    return along

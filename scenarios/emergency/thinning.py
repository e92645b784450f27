"""Choosing the trains of a reduced timetable, by an integer program for each fleet.

A corridor is the sequence of trains that enter one step of track. The trains kept are evenly spread
if, after each train of each corridor, the number kept so far is close to the share asked for. The
program minimises the squares of these deviations. The stock still circulates if no station runs
short of units, and each ends the day with as many as planned.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from math import floor, inf

from ortools.linear_solver import pywraplp

from scenarios.day.network import TrackNetwork

_LIMITS = "limits/nodes = 20\nlimits/gap = 0.05\nseparating/maxroundsroot = 3"
_REACH = 3
"""A deviation of more trains than this is charged linearly."""


def thinned_out(network: TrackNetwork, trains: frozenset[str], keep: float) -> frozenset[str]:
    """Those of the trains to withdraw, so that about this share of them runs."""
    if keep in (0, 1):
        return frozenset() if keep else trains
    fleets = defaultdict(list)
    for train in sorted(trains):
        fleets[network.fleet(network.trains[train][0])].append(train)
    corridors, runs = _corridors(network, trains), dict.fromkeys(trains, keep)
    for _, fleet in sorted(fleets.items()):
        runs |= _choose(network, fleet, corridors, runs, keep)
    return frozenset(train for train in trains if not runs[train])


def _corridors(network: TrackNetwork, trains: frozenset[str]) -> list[list[str]]:
    """Steps of track that the same trains use make one corridor."""
    entering = defaultdict(list)
    for task in (task for train in trains for task in network.trains[train]):
        for here, ahead in pairwise(network.stops[task.id]):
            entering[here.station, ahead.station].append((here.departs, task.train))
    orders = ([train for _, train in sorted(times)] for _, times in sorted(entering.items()))
    return list({frozenset(order): order for order in orders}.values())


def _choose(
    network: TrackNetwork,
    fleet: Sequence[str],
    corridors: Sequence[Sequence[str]],
    runs: Mapping[str, float],
    keep: float,
) -> dict[str, float]:
    """Which trains of one fleet run, given those of the other fleets as far as they are chosen."""
    solver = pywraplp.Solver.CreateSolver("SCIP")
    kept = {train: solver.BoolVar("") for train in fleet}
    deviations = []
    for corridor in corridors:
        count, target = 0, 0.0
        for train in corridor:
            target += keep if train in kept else keep - runs[train]
            if train in kept:
                count, before = solver.NumVar(0, inf, ""), count
                solver.Add(count == before + kept[train])
                deviations.append(square := solver.NumVar(0, inf, ""))
                # The chords of the parabola between whole numbers, which keep the relaxation tight.
                for n in range(floor(target) - _REACH + 1, floor(target) + _REACH):
                    solver.Add(square >= (n - target) ** 2 + (2 * (n - target) + 1) * (count - n))
    for moves in _unit_moves(network, fleet):
        *meanwhile, at_night = accumulate(units * (1 - kept[train]) for train, units in moves)
        for (_, units), surplus in zip(moves, meanwhile, strict=False):
            if units < 0:
                solver.Add(surplus >= 0)
        solver.Add(at_night == 0)
    solver.Minimize(solver.Sum(deviations))
    solver.SetHint(list(kept.values()), [1] * len(kept))
    solver.SetSolverSpecificParametersAsString(_LIMITS)
    solver.Solve()
    return {train: round(variable.solution_value()) for train, variable in kept.items()}


def _unit_moves(network: TrackNetwork, trains: Sequence[str]) -> Iterator[list[tuple[str, int]]]:
    """For each station in order of time, the units that it gains if a train is withdrawn."""
    moves = defaultdict(list)
    for train in trains:
        for task in network.trains[train]:
            onward = network.tasks.get(task.next or "")
            if not any(network.tasks[f].train == train for f in network.feeders.get(task.id, ())):
                moves[task.origin].append((float(task.departs), -1, train))
            if onward is None or onward.train != train:
                moves[task.destination].append((onward.departs if onward else inf, 1, train))
    for _, own in sorted(moves.items()):
        yield [(train, -need) for _, need, train in sorted(own)]

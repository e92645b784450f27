"""Distances between stations, and a schematic layout for stations without a position.

The layout starts from pivot MDS (Brandes and Pich, 2006), and is improved by sparse stress
majorization (Gansner, Koren and North, 2004).
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from math import cos, dist, radians, sin
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from scenarios.day import Place

Spot: TypeAlias = tuple[float, float, float]
FloatArray: TypeAlias = NDArray[np.float64]

EARTH_RADIUS = 6_371_000

_FEWEST_PIVOTS, _PAIRS = 60, 100_000  # In a small network every station is a pivot.
_ITERATIONS = 200


def spot(place: Place) -> Spot:
    """Metres from the earth's centre, so that distances hold at any latitude or longitude."""
    north, east = radians(place.latitude), radians(place.longitude)
    from_axis = EARTH_RADIUS * cos(north)
    return from_axis * cos(east), from_axis * sin(east), EARTH_RADIUS * sin(north)


def metres(one: Spot, other: Spot) -> int:
    """The distance as a positive integer, so that sums compare alike on every machine."""
    return max(1, round(dist(one, other)))


def steps_along(places: Iterable[Place]) -> list[int]:
    """The metres from each place to the next."""
    return [metres(one, other) for one, other in pairwise(map(spot, places))]


def interpolate(leaves: int, arrives: int, marks: Sequence[float]) -> list[int]:
    """The times at the inner distance marks, at a steady speed from the first to the last."""
    length = marks[-1] - marks[0]
    return [leaves + round((arrives - leaves) * ((m - marks[0]) / length)) for m in marks[1:-1]]


def distance_marks(spots: Iterable[Spot]) -> list[int]:
    """The metres from the first spot to each, by way of those between."""
    return [0, *accumulate(metres(one, other) for one, other in pairwise(spots))]


def lay_out(sections: Mapping[tuple[str, str], float]) -> dict[str, tuple[float, float]]:
    """Each station's x and y, in the unit of the sections' lengths and from 0 upwards.

    Networks that share no station stand one above the other.
    """
    names = sorted({station for section in sections for station in section})
    index = {name: number for number, name in enumerate(names)}
    ends = np.array([[index[station] for station in section] for section in sections])
    graph = csr_array((list(sections.values()), tuple(ends.T)), shape=(len(names),) * 2)
    graph = graph.maximum(graph.T)
    count, labels = connected_components(graph, directed=False)
    points, gap, top = np.zeros((len(names), 2)), 2 * float(np.median(graph.data)), 0.0
    for label in range(count):
        members = np.flatnonzero(labels == label)
        own = _connected_layout(graph[members][:, members])
        points[members] = own - own.min(axis=0) + (0, top)
        top = points[members, 1].max() + gap
    return {name: (x, y) for name, (x, y) in zip(names, points.tolist(), strict=True)}


def _connected_layout(graph: csr_array) -> FloatArray:
    pivots, distances = _pivots(graph)
    points, size = _pivot_mds(distances), graph.shape[0]
    # Each station keeps its distance along the track from its neighbours and from the pivots.
    edges = graph.tocoo()
    moved = np.concatenate([edges.row, np.tile(np.arange(size), len(pivots))])
    fixed = np.concatenate([edges.col, np.repeat(pivots, size)])
    wanted = np.concatenate([edges.data, distances.ravel()])
    moved, fixed, wanted = moved[wanted > 0], fixed[wanted > 0], wanted[wanted > 0]
    weights = wanted**-2.0
    total = np.bincount(moved, weights)
    if np.diff(graph.indptr).max() > 2:
        # Without noise, branches that start at the same points would never separate.
        points += np.random.default_rng(0).normal(0, 0.05 * wanted.min(), points.shape)
    for _ in range(_ITERATIONS):
        apart = points[moved] - points[fixed]
        votes = points[fixed] + apart * (wanted / np.hypot(*apart.T).clip(1e-9))[:, None]
        best = np.column_stack([np.bincount(moved, weights * axis) / total for axis in votes.T])
        points = (points + best) / 2  # All stations move at once, so a full step would oscillate.
    return points


def _pivots(graph: csr_array) -> tuple[list[int], FloatArray]:
    """Stations that each lie furthest from those before, with their distances to all."""
    pivots, rows = [0], [dijkstra(graph, indices=0)]
    nearest = rows[0]
    while len(pivots) < min(max(_FEWEST_PIVOTS, _PAIRS // len(nearest)), len(nearest)):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return pivots, np.array(rows)


def _pivot_mds(distances: FloatArray) -> FloatArray:
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, spread, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(spread[:2])
    points *= np.where(points[0] > 0, -1, 1)  # The signs of singular vectors are arbitrary.
    return np.asarray(points * distances[0].max() / np.hypot(*(points - points[0]).T).max())

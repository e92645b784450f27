"""Distances as the crow flies."""

from math import cos, dist, radians, sin
from typing import TypeAlias

from scenarios.day import Place

Point: TypeAlias = tuple[float, float, float]

_EARTH = 6_371_000


def point(place: Place) -> Point:
    """Metres from the earth's centre, so that distances hold at any latitude or longitude."""
    north, east = radians(place.latitude), radians(place.longitude)
    return _EARTH * cos(north) * cos(east), _EARTH * cos(north) * sin(east), _EARTH * sin(north)


def metres(one: Point, other: Point) -> int:
    """Whole and never zero, so that sums compare alike on every machine."""
    return max(1, round(dist(one, other)))

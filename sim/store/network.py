"""``network.json``: the stations, the track and the blocked places, for the report's map."""

import json
from collections import Counter
from math import cos, radians
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
import polars as pl
from pydantic import BaseModel, Field, model_validator

from rescheduler.common.documents import Json, read_document
from rescheduler.common.errors import in_file
from rescheduler.common.schema import validated
from rescheduler.common.storage import write_atomically
from scenarios import Study
from scenarios.day.network import network_of
from scenarios.disruptions.blockages import place_name

FORMAT = 2
"""Only a schematic layout is format 2, since an older reader would take it for a real map."""


def write_network(folder: Path, study: Study) -> None:
    text = json.dumps(network_document(study), ensure_ascii=False)
    write_atomically(folder / "network.json", text + "\n")


def network_document(study: Study) -> Json:
    network = network_of(study.day)
    # The map is that of the study's own day, which another day's places need not fit.
    studies = (point.study for point in study.points())
    points = [(one if one.day.places is study.day.places else study).disruptions for one in studies]
    choices = dict.fromkeys(
        sections
        for disruptions in points
        for one in disruptions
        for sections in (one.places.choices if one.places else [one.sections])
    )
    return {
        **({"format": FORMAT, "schematic": True} if study.day.schematic else {"format": 1}),
        "stations": {
            key: {"name": place.name, "latitude": place.latitude, "longitude": place.longitude}
            for key, place in network.places.items()
        },
        "track": list(network.traffic()),
        "places": {place_name(c): [network.route(*section) for section in c] for c in choices},
        "fixed": [[place_name(one.sections) for one in each if not one.places] for each in points],
    }


Positions: TypeAlias = dict[str, tuple[float, float]]
_KM_PER_DEGREE = 111.2


class MapStation(BaseModel, frozen=True):
    name: str
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class NetworkMap(BaseModel, frozen=True):
    """Stations by id, the track between neighbours, and the routes that each place blocks."""

    stations: dict[str, MapStation]
    track: list[tuple[str, str]]
    places: dict[str, list[list[str]]]
    """By the name that the column ``place`` gives it."""
    fixed: list[list[str]]
    """For each point of a sweep, the places that are blocked on every day."""
    schematic: bool = False
    """Whether the stations' positions were laid out from the track, for want of real ones."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        routes = [*self.track, *(route for routes in self.places.values() for route in routes)]
        if not all(len(route) > 1 and set(route) <= self.stations.keys() for route in routes):
            raise ValueError("expected track between listed stations")
        if not all(place in self.places for places in self.fixed for place in places):
            raise ValueError("expected only listed places")
        return self

    def positions(self) -> Positions:
        """Kilometres from the south-west corner, on a plane that touches the network's middle."""
        north, east = np.array([(one.latitude, one.longitude) for one in self.stations.values()]).T
        east = (east - east[0] + 180) % 360 - 180  # A network may cross the date line.
        x = (east - east.min()) * _KM_PER_DEGREE * cos(radians(north.mean()))
        y = (north - north.min()) * _KM_PER_DEGREE
        return dict(zip(self.stations, zip(x.tolist(), y.tolist(), strict=True), strict=True))

    def blocked_days(self, runs: pl.DataFrame) -> Counter[str]:
        """On how many of the days in these runs each place was blocked."""
        days = runs.unique([key for key in ("point", "replication") if key in runs.columns])
        if drawn := days.select(pl.col(r"^place(_\d+)?$")).rows():
            return Counter(p for day in drawn for p in dict.fromkeys(day) if p in self.places)
        points = Counter(days["point"]) if "point" in days.columns else {0: len(days)}
        counts: Counter[str] = Counter()
        for point, places in enumerate(self.fixed):
            counts.update(dict.fromkeys(places, points.get(point, 0)))
        return +counts


def read_network(path: Path) -> NetworkMap | None:
    """A folder's ``network.json``, if it has one."""
    if not path.exists():
        return None
    with in_file(path):
        return validated(NetworkMap, read_document(path, FORMAT))

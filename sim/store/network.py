"""``network.json``: the stations, the track and the blocked places, for the report's map."""

import json
from pathlib import Path

from rescheduler.common.documents import Json
from rescheduler.common.storage import write_atomically
from scenarios import Study
from scenarios.day.network import network_of
from sim.experiment.draws import place_name

FORMAT = 2
"""Only a schematic layout needs it, which a reader of format 1 would take for a real map."""


def write_network(folder: Path, study: Study) -> None:
    text = json.dumps(network_document(study), ensure_ascii=False)
    write_atomically(folder / "network.json", text + "\n")


def network_document(study: Study) -> Json:
    network = network_of(study.day)
    points = [point.study.disruptions for point in study.points()]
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

"""What a study file is refused for, but is too slow to check whenever a `Study` is varied."""

from collections.abc import Iterable
from pathlib import Path

from rescheduler.common.errors import within
from rescheduler.common.validation import validate
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.day.station_names import find_station
from scenarios.disruptions.blockage_table import read_disruption, table_of
from scenarios.disruptions.blockages import Disruption
from scenarios.planning.covered_day import require_fitting_rules
from scenarios.study.study import Study


def require_valid(study: Study) -> None:
    """Refuse a study before its first day. What a sweep changes was checked with its points."""
    with within("day"):
        validate(study.day.as_problem())
    require_fitting_rules(study.day)
    for index, disruption in enumerate(study.disruptions):
        with within(f"disruptions[{index}]"):
            _require_track(study.day, disruption)
            read_disruption(table_of(disruption), study.day, Path())


def _require_track(day: Day, disruption: Disruption) -> None:
    if disruption.places is None:
        with within("sections"):
            _require_sections(day, disruption.sections)
        return
    neighbours = network_of(day).traffic()  # Most random places are these, and need no search.
    for index, sections in enumerate(disruption.places.choices):
        with within(f"places[{index}]"):
            _require_sections(day, (section for section in sections if section not in neighbours))


def _require_sections(day: Day, sections: Iterable[Section]) -> None:
    for section in sections:
        network_of(day).route(*(find_station(day, str(station)) for station in section))

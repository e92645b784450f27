"""Drawing one replication of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from numpy.random import Generator

from scenarios.day import Day
from scenarios.disruption import Disruption
from scenarios.studies.study import Study

Streams: TypeAlias = Callable[[str], Generator]


@dataclass(frozen=True, slots=True)
class Draw:
    """What chance has in store for one day, whichever policy meets it."""

    day: Day
    disruptions: tuple[Disruption, ...]
    """The study's, in its order, each with one place and one start."""
    durations: tuple[int, ...]
    """How many minutes each of them really lasts."""
    absent: frozenset[str]
    """The reserve duties that nobody turns up for, or that the study does not keep."""


def draw(study: Study, stream: Streams) -> Draw:
    """One replication. ``stream`` gives the random numbers of the source that it is named."""
    numbered = list(enumerate(study.disruptions))
    return Draw(
        study.day,
        tuple(_concrete(disruption, number, stream) for number, disruption in numbered),
        tuple(int(each.duration.sample(stream(f"duration {n}"))) for n, each in numbered),
        study.reserves.missing(study.planned_reserves, stream("reserves"), stream("absence")),
    )


def _concrete(disruption: Disruption, number: int, stream: Streams) -> Disruption:
    if disruption.places is not None:
        sections = disruption.places.sample(stream(f"place {number}"))
        disruption = replace(disruption, sections=sections, places=None)
    if disruption.latest_start is not None:
        minutes = disruption.latest_start - disruption.starts + 1
        starts = disruption.starts + int(stream(f"start {number}").random() * minutes)
        disruption = replace(disruption, starts=starts, latest_start=None)
    return disruption

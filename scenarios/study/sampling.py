"""Drawing one replication of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from numpy.random import Generator

from scenarios.disruptions.blockages import Disruption
from scenarios.study.study import Study

Streams: TypeAlias = Callable[[str], Generator]


@dataclass(frozen=True, slots=True)
class Draw:
    """What chance has in store for one day, whichever policy meets it."""

    crew_plan: int
    """The number of its crew plan. The replications take the study's plans in turn."""
    tie_seed: int
    disruptions: tuple[Disruption, ...]
    """The study's, in its order, each with one place and one start."""
    durations: tuple[int, ...]
    """How many minutes each of them really lasts."""
    absent: frozenset[int]
    """The reserves that do not turn up or are not kept, by their rank among the plan's ids."""
    incident: str | None = None
    """The name of the record that the day replays."""


def draw(study: Study, replication: int, stream: Streams) -> Draw:
    """One replication. ``stream`` gives the random numbers of the source that it is named."""
    record = study.incidents.played(study.seed, replication) if study.incidents else None
    blockages = [
        (each.of_record(record), record.minutes)
        if record and each.incidents
        else (_concrete(each, n, stream), int(each.duration.sample(stream(f"duration {n}"))))
        for n, each in enumerate(study.disruptions)
    ]
    reserves = study.planned_reserves
    absent = study.reserves.missing(reserves, stream("reserves"), stream("absence"))
    return Draw(
        replication % study.crew_plans,
        int(stream("ties").integers(2**31)) if study.vary_ties else 0,
        tuple(disruption for disruption, _ in blockages),
        tuple(minutes for _, minutes in blockages),
        frozenset(map(reserves.index, absent)),
        record.name if record else None,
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

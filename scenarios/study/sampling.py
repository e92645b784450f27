"""The sampling design: the days that a study simulates, and the weight of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from rescheduler.common.clock import format_time
from scenarios.day import Day
from scenarios.disruptions import DayToDraw
from scenarios.disruptions.absent_reserves import AbsentReserves, Reserves
from scenarios.disruptions.blockages import DrawnBlockage, place_name
from scenarios.study import Study
from scenarios.study.schema import KEYS

_Event = TypeVar("_Event")


@dataclass(frozen=True, slots=True)
class SampledDay:
    """All that chance decides on one day. Every policy and alternative meets the same draws."""

    replication: int
    crew_plan: int
    tie_seed: int
    events: tuple[object, ...]
    weight: float = 1.0
    """The share of its replication that the day stands for."""

    def of_type(self, kind: type[_Event]) -> list[_Event]:
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def blockages(self) -> list[DrawnBlockage]:
        return self.of_type(DrawnBlockage)

    @property
    def absent(self) -> frozenset[str]:
        """The ids of the duties that the day lacks."""
        return frozenset[str]().union(*(one.duties for one in self.of_type(AbsentReserves)))

    @property
    def incident(self) -> str | None:
        """The name of the record that the day replays."""
        return next((one.incident for one in self.blockages if one.incident), None)


def crew_plan_of(study: Study, replication: int) -> int:
    """The replications take the study's crew plans in turn."""
    return replication % study.crew_plans


def drawn_day(
    study: Study, replication: int, day: Day | None = None, reserves: Sequence[str] | None = None
) -> SampledDay:
    """Draw a replication from every event source, on the ``day`` and ``reserves`` of its plan."""
    reserves = study.planned_reserves if reserves is None else reserves
    chance = DayToDraw(study.seed, replication, (day or study.day).tasks, reserves)
    events = (
        event
        for name, key in KEYS.items()
        if key.source
        for event in key.source(getattr(study, name), chance)
    )
    tie_seed = int(chance.stream("ties").integers(2**31)) if study.vary_ties else 0
    return SampledDay(replication, crew_plan_of(study, replication), tie_seed, tuple(events))


def varies_beyond_duration(study: Study) -> bool:
    """Whether days differ in more than the duration of one blockage, at any point of a sweep."""
    return any(
        len(one.disruptions) > 1
        or not all(disruption.is_concrete for disruption in one.disruptions)
        or one.reserves != Reserves()
        for one in (point.study for point in study.points())
    )


def describe_draw(study: Study, replication: int) -> list[str]:
    """A day's draw in words, or nothing if only the duration of one blockage is left to chance."""
    drawn = drawn_day(study, replication)
    lines = [f"generated crew plan {drawn.crew_plan} of 0 to {study.crew_plans - 1}"]
    lines = lines if study.crew_plans > 1 else []
    if not varies_beyond_duration(study):
        return lines
    lines += [f"incident {drawn.incident}"] if drawn.incident else []
    for _, one, minutes, _ in drawn.blockages:
        place, start = place_name(one.sections), format_time(one.starts)
        lines.append(f"{place} is blocked from {start} for {minutes} min")
    return lines + [f"reserves absent: {len(drawn.absent)}"] * bool(drawn.absent)

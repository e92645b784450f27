"""The sampling design: the days that a study simulates, and the weight of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

from rescheduler import Duty, InputError
from rescheduler.common.clock import format_time
from scenarios.day import Day
from scenarios.disruptions import DayToDraw, stream
from scenarios.disruptions.absent_reserves import AbsentReserves, Reserves
from scenarios.disruptions.blockages import DrawnBlockage, ReplayedDay, place_name
from scenarios.durations import MAX_DURATION, Duration
from scenarios.study import Study
from scenarios.study.schema import KEYS, grows_plans

_NEGLIGIBLE = 1e-11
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
        """The name of the record, or the date, that the day replays."""
        return next((one.name for one in self.of_type(ReplayedDay)), None)


def crew_plan_of(study: Study, replication: int) -> int:
    """The replications take the study's crew plans in turn. Where plans grow, each has its own."""
    return replication if grows_plans(study) else replication % study.crew_plans


def drawn_day(
    study: Study, replication: int, day: Day | None = None, duties: Sequence[Duty] | None = None
) -> SampledDay:
    """Draw a replication from every event source, on the ``day`` and ``duties`` of its plan."""
    duties = sorted(study.day.duties, key=lambda duty: duty.id) if duties is None else duties
    chance = DayToDraw(study.seed, replication, day or study.day, duties)
    events = (
        event
        for name, key in KEYS.items()
        if key.source
        for event in key.source(getattr(study, name), chance)
    )
    tie_seed = int(chance.stream("ties").integers(2**31)) if study.vary_ties else 0
    return SampledDay(replication, crew_plan_of(study, replication), tie_seed, tuple(events))


def branched_blockage(study: Study) -> int | None:
    """The number of the blockage over whose duration days are branched, if any.

    That is the first which can be both short and long, or else the first whose duration varies.
    """
    if study.branches == 1 or study.incidents:
        return None
    laws = [one.duration for one in study.disruptions]
    both_kinds = [n for n, one in enumerate(study.disruptions) if 0 < one.long_chance < 1]
    varied = [n for n, law in enumerate(laws) if law.quantile(0) != law.quantile(1)]
    return next(iter(both_kinds + varied), None)


def branches_of(study: Study, drawn: SampledDay) -> list[SampledDay]:
    """The day that was drawn, and then the same day with one duration from each other stratum.

    Each has the probability of its stratum as its weight, so that their mean is unbiased.
    """
    if (number := branched_blockage(study)) is None:
        return [drawn]
    _, disruption, minutes = drawn.blockages[number]
    law, days = disruption.duration, [replace(drawn, weight=0.0)]
    ends = _stratum_ends(law, disruption.optimistic, study.branches)
    for after, last in pairwise([0, *ends]):
        below = law.cdf(after)
        weight = round((1.0 if last == ends[-1] else law.cdf(last)) - below, 12)
        if after < minutes <= last:
            days[0] = replace(drawn, weight=weight)
        elif weight > 0:
            share = stream(study.seed, drawn.replication, f"branch {after}").random()
            other = min(max(int(law.quantile(min(below + share * weight, 1))), after + 1), last)
            days.append(replace(with_duration(study, drawn, other), weight=weight))
    return days


def _stratum_ends(law: Duration, optimistic: int, most: int) -> list[int]:
    """The last minute of each stratum. With at most ``most`` outcomes, each is a stratum.

    Otherwise the short durations are one stratum, and the long ones form equally likely strata.
    """
    ends = [law.quantile(0)]
    while (reached := law.cdf(ends[-1])) < 1 - _NEGLIGIBLE and len(ends) <= most:
        ends.append(law.quantile(reached + _NEGLIGIBLE))
    if len(ends) <= most:
        return [*ends[:-1], MAX_DURATION]
    short = law.cdf(optimistic) % 1
    ends, count = [optimistic] * bool(short), most - bool(short)
    cuts = (law.quantile(short + (1 - short) * k / count) for k in range(1, count))
    return sorted({*ends, *cuts, MAX_DURATION})


def with_duration(study: Study, day: SampledDay, minutes: int) -> SampledDay:
    """The day with another true duration of the blockage that is branched, or else the first."""
    if not day.blockages:
        raise InputError("the study has no blockage", "duration")
    blockage = day.blockages[branched_blockage(study) or 0]
    other = blockage._replace(minutes=minutes)
    return replace(day, events=tuple(other if one is blockage else one for one in day.events))


def varies_beyond_duration(study: Study) -> bool:
    """Whether days differ in more than the duration of one blockage, at any point of a sweep."""
    return any(
        len(one.disruptions) != 1
        or not one.disruptions[0].is_concrete
        or one.reserves != Reserves()
        for one in (point.study for point in study.points())
    )


def describe_draw(study: Study, drawn: SampledDay) -> list[str]:
    """A day's draw in words, or nothing if only the duration of one blockage is left to chance."""
    of_all = "" if grows_plans(study) else f" of 0 to {study.crew_plans - 1}"
    lines = [f"generated crew plan {drawn.crew_plan}{of_all}"] if study.crew_plans > 1 else []
    if not varies_beyond_duration(study):
        return lines
    lines += [f"incident {drawn.incident}"] if drawn.incident else []
    for _, one, minutes in drawn.blockages:
        place, start = one.at or place_name(one.sections), format_time(one.starts)
        lines.append(f"{place} is blocked from {start} for {minutes} min")
    return lines + [f"reserves absent: {len(drawn.absent)}"] * bool(drawn.absent)

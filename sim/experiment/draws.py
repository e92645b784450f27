"""What chance decides in a replication, on common random numbers for all policies."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rescheduler.common.clock import format_time
from scenarios import Reserves, Study
from scenarios.day.network import Section
from scenarios.study.sampling import Draw, draw


def stream(seed: int, replication: int, source: str) -> np.random.Generator:
    """The random numbers of one source of chance on one day. No other source can shift them."""
    key = (replication, *source.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def drawn_day(study: Study, replication: int) -> Draw:
    return draw(study, replication, partial(stream, study.seed, replication))


def place_name(sections: Sequence[Section]) -> str:
    return " + ".join(map("-".join, sections))


def drawn_columns(study: Study, point: int, replication: int) -> dict[str, int | str]:
    """A day's draw as the last columns of its runs. All points of a sweep have the same ones."""
    points = study.points()
    if not any(_records_draws(one.study) for one in points):
        return {}
    return _columns(drawn_day(points[point].study, replication))


def describe_draw(study: Study, replication: int) -> list[str]:
    """A day's draw in words, or nothing if only the duration of one blockage is left to chance."""
    drawn = drawn_day(study, replication)
    lines = [f"generated crew plan {drawn.crew_plan} of 0 to {study.crew_plans - 1}"]
    lines = lines if study.crew_plans > 1 else []
    if not _records_draws(study):
        return lines
    lines += [f"incident {drawn.incident}"] if drawn.incident else []
    lines += [
        f"{place} is blocked from {start} for {n} min" for place, start, n in _blockages(drawn)
    ]
    return lines + [f"reserves absent: {len(drawn.absent)}"] * bool(drawn.absent)


def _records_draws(study: Study) -> bool:
    fixed = all(disruption.is_concrete for disruption in study.disruptions)
    return not fixed or len(study.disruptions) > 1 or study.reserves != Reserves()


def _blockages(drawn: Draw) -> list[tuple[str, str, int]]:
    return [
        (place_name(disruption.sections), format_time(disruption.starts), minutes)
        for disruption, minutes in zip(drawn.disruptions, drawn.durations, strict=True)
    ]


def _columns(drawn: Draw) -> dict[str, int | str]:
    columns: dict[str, int | str] = {}
    for number, (place, start, minutes) in enumerate(_blockages(drawn)):
        if len(drawn.disruptions) == 1:
            columns |= {"place": place, "start": start}
        else:
            columns |= {f"place_{number}": place, f"start_{number}": start}
            columns[f"duration_{number}"] = minutes
    columns["absent_reserves"] = len(drawn.absent)
    return columns | ({"incident": drawn.incident} if drawn.incident else {})

"""What sets a study's days apart, whichever policy meets them: their point and their draw."""

from functools import partial

import polars as pl

from rescheduler.clock import format_time
from scenarios import Draw, Reserves, Study, draw
from sim.streams import stream


def with_conditions(runs: pl.DataFrame, study: Study) -> pl.DataFrame:
    """Runs with a ``point``, joined by the swept settings before and by the draws after."""
    points = study.points()
    if any(_records_draws(point.study) for point in points):
        days = [
            {"point": point.number, "replication": day, **_columns(_drawn(point.study, day))}
            for point in points
            for day in range(study.replications)
        ]
        runs = _joined(runs, pl.DataFrame(days), ["point", "replication"])
    if not study.sweep:
        return runs.drop("point")
    grid = pl.DataFrame([{"point": point.number, **point.values} for point in points])
    return _joined(runs, grid, ["point"]).select(*grid.columns, *runs.drop("point").columns)


def describe_draw(study: Study, replication: int) -> list[str]:
    """A day's draw in words, or nothing if only the duration of one blockage is left to chance."""
    if not _records_draws(study):
        return []
    drawn = _drawn(study, replication)
    lines = [
        f"{place} is blocked from {start} for {n} min" for place, start, n in _blockages(drawn)
    ]
    return lines + [f"reserves absent: {len(drawn.absent)}"] * bool(drawn.absent)


def _records_draws(study: Study) -> bool:
    fixed = all(disruption.is_concrete for disruption in study.disruptions)
    return not fixed or len(study.disruptions) > 1 or study.reserves != Reserves()


def _drawn(study: Study, replication: int) -> Draw:
    return draw(study, partial(stream, study.seed, replication))


def _blockages(drawn: Draw) -> list[tuple[str, str, int]]:
    return [
        (" + ".join(map("-".join, disruption.sections)), format_time(disruption.starts), minutes)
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
    return columns | {"absent_reserves": len(drawn.absent)}


def _joined(runs: pl.DataFrame, more: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return runs.join(more, on=keys, how="left", maintain_order="left")

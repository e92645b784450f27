"""Recommending a roster: the training days, the choice, and the fresh days that judge it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from rescheduler import InputError
from rescheduler.common.storage import FilePath
from rescheduler.common.values import whole
from scenarios import Study
from scenarios.study.study import MAX_REPLICATIONS
from scenarios.study.validation import require_valid
from sim.experiment.runner import MAX_WORKERS
from sim.policies import Choice, resolve_policies
from sim.reserves.folder import open_journal, write_placement
from sim.reserves.model import best_shifts, groups_of
from sim.reserves.placement import EVEN, PRESENT, RECOMMENDED, Placement
from sim.reserves.rosters import (
    Roster,
    candidate_shifts,
    even_spread,
    named,
    on_offer,
    shift_order,
    standing_by,
    with_roster,
)
from sim.reserves.runs import Runner

TRAINING_DAYS, FRESH_DAYS = 80, 40
MAX_RESERVES, MAX_CURVE = 1_000, 50


def place_reserves(
    study: Study,
    reserves: int | None = None,
    out: FilePath | None = None,
    *,
    policy: Choice | None = None,
    training_days: int | None = None,
    fresh_days: int | None = None,
    curve: Iterable[int] | None = None,
    point: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    force: bool = False,
) -> Placement:
    """Recommend where and when to station so many reserves, by default as many as the study has.

    The roster is chosen on the study's first ``training_days`` replications, and judged on the
    ``fresh_days`` after them. ``policy`` reschedules on all of them, and is by default the study's
    first. ``curve`` lists further numbers of reserves to choose and judge rosters for, by default
    half and twice as many. A sweep needs the number of a ``point``.

    ``out`` is a folder for the day with the roster and for the tables. An interrupted search
    carries on there, and a finished one is replaced only with ``force``. The other arguments are
    those of `run_study`. A run that fails raises `RunError`.
    """
    study = study.at(point)
    present = study.reserves.kept(len(standing_by(study.day)))
    if reserves is None and not present:
        raise InputError("the study has none, so say how many to place", "reserves")
    reserves = whole(present if reserves is None else reserves, "reserves", 1, MAX_RESERVES)
    counts = _counts(reserves, curve)
    training, fresh = _split_days(study, training_days, fresh_days)
    if workers is not None:
        workers = whole(workers, "workers", 1, MAX_WORKERS)
    require_valid(study)
    try:
        study, (choice,) = resolve_policies([policy or study.policies[0]], study)
    except InputError as error:
        raise InputError(error.cause, "policy") from None
    study = replace(study, replications=fresh.stop, precision=None, error_sample=0)
    folder = None if out is None else Path(out)
    with open_journal(folder, study, force) as journal:
        runner = Runner(study, choice, journal, workers, scheduler, progress)
        rosters = _choose(runner, reserves, counts, training)
        judged: dict[tuple[str, int], Roster | None] = {
            **{(RECOMMENDED, count): roster for count, roster in rosters.items()},
            (EVEN, reserves): named(even_spread(study.day, reserves), study.day),
            (PRESENT, present): None,
        }
        runs = _judge(runner, judged, fresh)
    day = with_roster(study.day, rosters[reserves])
    placement = Placement(day, study.policy_names[0], training, fresh, rosters, runs)
    if folder is not None:
        write_placement(placement, folder)
    return placement


def _split_days(study: Study, training: int | None, fresh: int | None) -> tuple[range, range]:
    """The replications to search on, and those to judge on. No record of a log is in both."""
    most = len(study.incidents.usable) if study.incidents else MAX_REPLICATIONS
    if training is not None:
        training = whole(training, "training_days", 1, MAX_REPLICATIONS)
    if fresh is not None:
        fresh = whole(fresh, "fresh_days", 2, MAX_REPLICATIONS)
    else:
        fresh = max(2, min(FRESH_DAYS, most - training if training else most // 3))
    training = training or max(1, min(TRAINING_DAYS, most - fresh))
    if training + fresh > most:
        limit = "usable records of the incident log" if study.incidents else "allowed"
        days = f"{training:,} training days and {fresh:,} fresh days"
        raise InputError(f"{days} are more than the {most:,} {limit}")
    return range(training), range(training, training + fresh)


def _counts(reserves: int, curve: Iterable[int] | None) -> list[int]:
    if curve is None:
        curve = (reserves // 2, min(2 * reserves, MAX_RESERVES))
    if not isinstance(curve, Iterable):
        raise InputError(f"expected a list of numbers of reserves, got {curve!r:.40}", "curve")
    counts = {whole(count, "curve", 0, MAX_RESERVES) for count in curve}
    if len(counts) > MAX_CURVE:
        raise InputError(f"{len(counts):,} numbers are more than the limit of {MAX_CURVE}", "curve")
    return sorted({0, reserves, *counts})


def _choose(runner: Runner, reserves: int, counts: Sequence[int], days: range) -> dict[int, Roster]:
    day = runner.study.day
    even = even_spread(day, reserves)
    shifts = sorted(candidate_shifts(day).union(even), key=shift_order)
    numbers = {shift: number for number, shift in enumerate(shifts)}
    offer = [*even, *(shift for shift in on_offer(shifts) if shift not in even)]
    observed = runner.train([(), named(even, day), named(offer, day)], days, shifts)
    groups = [
        group
        for without, spread, offered in zip(*observed, strict=True)
        for group in groups_of(without, spread, offered, [numbers[shift] for shift in even])
    ]
    rosters: dict[int, Roster] = {0: ()}
    for count in filter(None, counts):
        start = [numbers.setdefault(shift, len(numbers)) for shift in even_spread(day, count)]
        shifts = list(numbers)
        rosters[count] = named((shifts[number] for number in best_shifts(groups, start)), day)
    return rosters


def _judge(
    runner: Runner, rosters: Mapping[tuple[str, int], Roster | None], days: range
) -> pl.DataFrame:
    observed = runner.judge(list(rosters.values()), days)
    rows = [
        (name, reserves, day, day % runner.study.crew_plans, run.cost)
        for (name, reserves), runs in zip(rosters, observed, strict=True)
        for day, run in zip(days, runs, strict=True)
    ]
    columns = ["roster", "reserves", "replication", "crew_plan", "total_cost"]
    return pl.DataFrame(rows, columns, orient="row")

"""Recommending a roster: the training days, the choice, and the fresh days that judge it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from numbers import Real
from pathlib import Path

import numpy as np
import polars as pl

from rescheduler import InputError
from rescheduler.common.storage import FilePath
from rescheduler.common.values import whole
from scenarios import Study
from scenarios.study import require_valid
from scenarios.study.sampling import crew_plan_of
from scenarios.study.schema import MAX_REPLICATIONS, simulated_events
from sim.policies import PolicyChoice, resolve_policies
from sim.reserves.model import Candidates, Observation, groups_of
from sim.reserves.placement import (
    EVEN,
    PRESENT,
    RECOMMENDED,
    Placement,
    open_journal,
    write_placement,
)
from sim.reserves.rosters import MAX_RESERVES, Roster, even_spread, named, standing_by, with_roster
from sim.reserves.target import TARGET_DAYS, does_as_well, reserves_for_target, train_for_target
from sim.reserves.trials import Trials
from sim.workers import Execution

TRAINING_DAYS, FRESH_DAYS = 80, 40
MAX_CURVE = 50


def place_reserves(
    study: Study,
    reserves: int | None = None,
    out: FilePath | None = None,
    *,
    policy: PolicyChoice | None = None,
    training_days: int | None = None,
    fresh_days: int | None = None,
    curve: Iterable[int] | None = None,
    point: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    force: bool = False,
    target: float | None = None,
    on_result: Callable[[Placement], None] | None = None,
) -> Placement:
    """Recommend where and when to station so many reserves, by default as many as the study has.

    The roster is chosen on the study's first ``training_days`` replications, and judged on the
    ``fresh_days`` after them. ``policy`` reschedules on all of them, and is by default the study's
    first. ``curve`` lists further numbers of reserves to choose and judge rosters for, by default
    half and twice as many. ``point`` is a sweep's point or an alternative's name.

    With a ``target`` such as 0.95, the number is the smallest with which that share of the fresh
    days has no task cancelled for want of a driver. The default ``curve`` is then one fewer.

    ``out`` is a folder for the day with the roster and for the tables. An interrupted search
    carries on there, and a finished one is replaced only with ``force``. ``on_result`` may add
    files to the folder before it counts as finished. The other arguments are those of `run_study`.
    A run that fails raises `RunError`.
    """
    study = study.at(point)
    present = study.reserves.kept(len(standing_by(study.day)))
    if target is None:
        if reserves is None and not present:
            raise InputError("the study has none, so say how many to place", "reserves")
        reserves = whole(present if reserves is None else reserves, "reserves", 1, MAX_RESERVES)
        counts = {0, reserves, *_counts((reserves // 2, min(2 * reserves, MAX_RESERVES)), curve)}
    else:
        _require_target(target, reserves)
        reserves, counts = 0, _counts((), curve)
    training, fresh = _split_days(study, training_days, fresh_days, target)
    how = Execution(workers, scheduler)
    require_valid(study)
    try:
        study, (choice,) = resolve_policies([policy or study.policies[0]], study)
    except InputError as error:
        raise InputError(error.cause, "policy") from None
    study = replace(study, replications=fresh.stop, precision=None, error_sample=0, branches=1)
    folder = None if out is None else Path(out)
    with open_journal(folder, study, force) as journal:
        trials = Trials(study, choice, journal, how, progress)
        if target is None:
            roster_of = _train(trials, reserves, training)
            chosen = roster_of(reserves)
        else:
            roster_of, chosen = _search(trials, target, training, fresh)
            reserves = len(chosen)
            counts |= {reserves, max(reserves - 1, 0) if curve is None else reserves}
        rosters = {n: chosen if n == reserves else roster_of(n) for n in sorted(counts)}
        judged: dict[tuple[str, int], Roster | None] = {
            **{(RECOMMENDED, count): roster for count, roster in rosters.items()},
            (EVEN, reserves): named(even_spread(study.day, reserves), study.day),
            (PRESENT, present): None,
        }
        observed = dict(zip(judged, trials.judge(list(judged.values()), fresh), strict=True))
        placement = Placement(
            with_roster(study.day, rosters[reserves]),
            study.policy_names[0],
            training,
            fresh,
            rosters,
            _table(study, observed, fresh),
            target,
            tuple(simulated_events(study.settings())),
            tuple(run.cancelled for run in observed[RECOMMENDED, reserves]),
        )
        if on_result:
            on_result(placement)
        if folder is not None:
            write_placement(placement, folder)
    return placement


def _require_target(target: object, reserves: int | None) -> None:
    if reserves is not None:
        raise InputError("finds the number of reserves, so do not give one as well", "target")
    if isinstance(target, bool) or not (isinstance(target, Real) and 0 < float(target) <= 1):
        cause = f"must be a share of days above 0 and up to 1, such as 0.95, got {target!r:.40}"
        raise InputError(cause, "target")


def _split_days(
    study: Study, training: int | None, fresh: int | None, target: float | None
) -> tuple[range, range]:
    """The replications to search on, and those to judge on. No record of a log is in both."""
    most = study.incidents.days if study.incidents else MAX_REPLICATIONS
    if training is not None:
        training = whole(training, "training_days", 1, MAX_REPLICATIONS)
    if fresh is not None:
        fresh = whole(fresh, "fresh_days", 2, MAX_REPLICATIONS)
    else:
        # A target gets enough days for five of them to have a cancellation.
        wanted = FRESH_DAYS if target is None else np.clip(5 / (1 - target + 1e-9), *TARGET_DAYS)
        fresh = max(2, min(round(wanted), most - training if training else most // 3))
    training = training or max(1, min(TRAINING_DAYS, most - fresh))
    if training + fresh > most:
        unit = "dates" if study.incidents and study.incidents.dates else "usable records"
        limit = f"{unit} of the incident log" if study.incidents else "allowed"
        days = f"{training:,} training days and {fresh:,} fresh days"
        raise InputError(f"{days} are more than the {most:,} {limit}")
    return range(training), range(training, training + fresh)


def _counts(usual: Iterable[int], curve: Iterable[int] | None) -> set[int]:
    curve = usual if curve is None else curve
    if not isinstance(curve, Iterable):
        raise InputError(f"expected a list of numbers of reserves, got {curve!r:.40}", "curve")
    counts = {whole(count, "curve", 0, MAX_RESERVES) for count in curve}
    if len(counts) > MAX_CURVE:
        raise InputError(f"{len(counts):,} numbers are more than the limit of {MAX_CURVE}", "curve")
    return counts


def _train(trials: Trials, reserves: int, days: range) -> Callable[[int], Roster]:
    """A function from a number of reserves to the roster that saves most on these days."""
    known = Candidates(trials.study.day, reserves)
    observed = trials.train([(), named(known.even, known.day), known.offer], days, known.shifts)
    even = list(map(known.shifts.index, known.even))
    groups = [
        group for a, b, c in zip(*observed, strict=True) for group in groups_of(a, b, c, even)
    ]
    return cache(partial(known.best, groups))


def _search(
    trials: Trials, target: float, training: range, fresh: range
) -> tuple[Callable[[int], Roster], Roster]:
    """A function from a number of reserves to their roster, and the roster to recommend."""
    roster_of, need = train_for_target(trials, target, training)
    found = roster_of(reserves_for_target(target, trials, roster_of, need, fresh))
    own = standing_by(trials.study.day)
    return roster_of, own if does_as_well(own, found, target, trials, fresh) else found


def _table(
    study: Study, observed: Mapping[tuple[str, int], list[Observation]], days: range
) -> pl.DataFrame:
    rows = [
        (name, reserves, day, crew_plan_of(study, day), run.cost, len(run.cancelled))
        for (name, reserves), runs in observed.items()
        for day, run in zip(days, runs, strict=True)
    ]
    columns = ["roster", "reserves", "replication", "crew_plan", "total_cost", "cancelled_tasks"]
    return pl.DataFrame(rows, columns, orient="row")

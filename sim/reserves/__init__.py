"""Recommending a roster: the training days, the choice, and the fresh days that judge it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from hashlib import sha256
from math import ceil
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from rescheduler import Drive, Duty, InputError
from rescheduler.common.progress import shown_progress
from rescheduler.common.storage import FilePath
from rescheduler.common.values import whole
from rescheduler.common.wording import listed
from scenarios import Day, Reserves, Study
from scenarios.disruptions import stream
from scenarios.study import Alternative, require_valid
from scenarios.study.resume_key import resume_key
from scenarios.study.sampling import crew_plan_of
from scenarios.study.schema import MAX_REPLICATIONS, simulated_events
from sim.errors import Failed, RunError, RunKey
from sim.experiment.runner import Runner, make_plans
from sim.model.measures import DayRecord, RunRow
from sim.model.simulator import Simulator
from sim.policies import PolicyChoice, is_own, resolve_policies
from sim.policies.fingerprint import fingerprint
from sim.reserves.model import (
    JobGroup,
    Observation,
    best_shifts,
    groups_of,
    groups_to_cover,
    jobs_of,
    work_of,
)
from sim.reserves.placement import (
    EVEN,
    PRESENT,
    RECOMMENDED,
    Placement,
    open_journal,
    write_placement,
)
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
from sim.reserves.target import allowed_failures, fewest_reserves
from sim.store.journal import Journal, Layout, RunIndex
from sim.store.output_folder import RESULTS_VERSION
from sim.workers import Execution, open_executor

TRAINING_DAYS, FRESH_DAYS = 80, 40
TARGET_DAYS = (100, 1_000)
"""The fewest and the most fresh days that a target gets by default."""
MAX_RESERVES, MAX_CURVE = 1_000, 50
_ROUNDS = 3
_COLUMNS = {
    "point": "String",
    "replication": "Int64",
    "policy": "String",
    "total_cost": "Int64",
    "long": "Boolean",
    "jobs": "String",
    "driven": "String",
    "cancelled": "String",
}
_Observed: TypeAlias = list[list[Observation]]
"""For each roster, one for each day."""


def place_reserves(
    study: Study,
    reserves: int | None = None,
    out: FilePath | None = None,
    *,
    policy: PolicyChoice | None = None,
    training_days: int | None = None,
    fresh_days: int | None = None,
    curve: Iterable[int] | None = None,
    point: int | None = None,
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
    half and twice as many. A sweep needs the number of a ``point``.

    With a ``target`` such as 0.95, the number is the smallest with which that share of the fresh
    days has no task cancelled for want of a driver.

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
        trials = _Trials(study, choice, journal, how, progress)
        if target is None:
            roster_of = _train(trials, reserves, training)
        else:
            roster_of, need = _train_for_target(trials, target, training)
            counts.add(reserves := _reaching(target, trials, roster_of, need, fresh))
        rosters = {count: roster_of(count) for count in sorted(counts)}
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


class _Candidates:
    """The shifts that a roster is chosen from, with an even spread of so many among them."""

    def __init__(self, day: Day, reserves: int) -> None:
        self.day, self.even = day, even_spread(day, reserves)
        self.shifts = sorted(candidate_shifts(day).union(self.even), key=shift_order)
        others = (shift for shift in on_offer(self.shifts) if shift not in self.even)
        self.offer = named([*self.even, *others], day)

    def best(self, groups: Sequence[JobGroup], count: int) -> Roster:
        numbers = {shift: number for number, shift in enumerate(self.shifts)}
        start = [numbers.setdefault(shift, len(numbers)) for shift in even_spread(self.day, count)]
        shifts = list(numbers)
        return named((shifts[n] for n in best_shifts(groups, start)), self.day) if count else ()


def _train(trials: "_Trials", reserves: int, days: range) -> Callable[[int], Roster]:
    """What gives the roster of any size that saves most."""
    known = _Candidates(trials.study.day, reserves)
    observed = trials.train([(), named(known.even, known.day), known.offer], days, known.shifts)
    even = list(map(known.shifts.index, known.even))
    groups = [
        group for a, b, c in zip(*observed, strict=True) for group in groups_of(a, b, c, even)
    ]
    return cache(partial(known.best, groups))


def _train_for_target(
    trials: "_Trials", target: float, days: range
) -> tuple[Callable[[int], Roster], int]:
    """What gives the roster of any size that cancels least, and how many a busy day would use.

    Each round tries a roster, and makes the tasks that it cancels critical for the next.
    """
    known, critical = _Candidates(trials.study.day, 0), set[str]()
    (offered,) = trials.train([known.offer], days, known.shifts)
    need = min(ceil(np.quantile([len(run.jobs) for run in offered], target)), MAX_RESERVES)

    def roster_of(count: int) -> Roster:
        return known.best([g for run in offered for g in groups_to_cover(run, critical)], count)

    for _ in range(_ROUNDS):
        (runs,) = trials.train([roster_of(need)], days, ())
        critical.update(task for run in runs for task, *_ in run.cancelled)
        if sum(bool(run.cancelled) for run in runs) <= allowed_failures(target, len(days)):
            break
    return cache(roster_of), need


def _reaching(
    target: float, trials: "_Trials", roster_of: Callable[[int], Roster], need: int, days: range
) -> int:
    """The fewest reserves that reach the target, or else that do as well as ample reserves do."""
    quiet, guess = replace(trials, progress=False), 2 * need // 3
    most = min(max(4 * need, len(trials.study.day.duties)), MAX_RESERVES)
    with shown_progress("trying numbers", trials.progress) as display:
        tried: list[int] = []

        def failures(count: int, some: Sequence[int]) -> list[int]:
            (runs,) = quiet.judge([roster_of(count)], some)
            tried.extend(some)
            display.aim_at(len(tried), len(tried) + len(days))
            return [day for day, run in zip(sorted(some), runs, strict=True) if run.cancelled]

        found = fewest_reserves(failures, days, allowed_failures(target, len(days)), guess, most)
        if found is None:
            found = fewest_reserves(failures, days, len(failures(most, days)), guess, most)
    return most if found is None else found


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


@dataclass(frozen=True)
class _Trials:
    """Simulates rosters, as the alternatives of a study that has one policy."""

    study: Study
    policy: PolicyChoice
    journal: Journal
    how: Execution
    progress: bool | None

    def train(self, rosters: Sequence[Roster], days: range, shifts: Sequence[Duty]) -> _Observed:
        """Runs with their jobs. Nobody is absent, and generated crew plans are not the study's."""
        study = replace(self.study, reserves=Reserves())
        planned = replace(study, seed=int(stream(study.seed, 0, "training plans").integers(2**63)))
        alternatives = [Alternative(study, roster) for roster in rosters]
        return self._observe("searching", alternatives, planned, days, shifts)

    def judge(self, rosters: Sequence[Roster | None], days: Sequence[int]) -> _Observed:
        """Runs of the study as it is but for the roster. None stands for the present plan."""
        whole_roster = replace(self.study, reserves=Reserves(absence=self.study.reserves.absence))
        alternatives = [Alternative(self.study if r is None else whole_roster, r) for r in rosters]
        return self._observe("judging", alternatives, self.study, days, ())

    def _observe(
        self,
        phase: str,
        alternatives: Sequence[Alternative],
        planned: Study,
        days: Sequence[int],
        shifts: Sequence[Duty],
    ) -> _Observed:
        """The runs in the order of their days. The crew plans are those of ``planned``."""
        span = range(min(days), max(days) + 1)
        labels = [self._label(phase, one, shifts) for one in alternatives]
        distinct = dict(zip(labels, alternatives, strict=True))
        layout = Layout(_COLUMNS, self.study.policy_names, ())
        index = RunIndex(self.journal, layout, span.stop, list(distinct))

        def fail(run: Failed) -> None:
            raise RunError(f"while {phase}, {run.message}", run.problem)

        def asked(batches: Iterable[tuple[RunKey, ...]]) -> Iterator[tuple[RunKey, ...]]:
            return (batch for batch in batches if batch[0][1] in days)

        if any(asked(index.missing(wanted := [span] * len(distinct)))):
            plans, row = make_plans(planned, self.how.workers, self.progress), partial(_row, shifts)
            with (
                open_executor(
                    [*distinct.values()], [self.policy], plans, self.how, row
                ) as executor,
                shown_progress(phase, self.progress) as display,
            ):
                Runner(index, lambda runs: executor.run(asked(runs)), display, fail, None).run(
                    wanted
                )
        runs = index.table([span.stop] * len(distinct)).filter(pl.col("replication").is_in(days))
        found = (
            runs.filter(point=label)["total_cost", "jobs", "driven", "cancelled"]
            for label in labels
        )
        return [
            [Observation(cost, *map(json.loads, lists)) for cost, *lists in table.rows()]
            for table in found
        ]

    def _label(self, phase: str, alternative: Alternative, shifts: Sequence[Duty]) -> str:
        """A digest of all that a run depends on, so that a later search can reuse the run."""
        settings = resume_key(alternative.study.settings())
        code = fingerprint(self.policy) if is_own(self.policy) else None
        content = [RESULTS_VERSION, phase, settings, code, shifts, alternative.roster]
        text = json.dumps(
            content, default=lambda v: asdict(v) if isinstance(v, Duty) else sorted(v)
        )
        return sha256(text.encode()).hexdigest()[:32]


def _row(
    shifts: Sequence[Duty],
    simulator: Simulator,
    policy: PolicyChoice,
    replication: int,
    alternative: Alternative,
) -> RunRow:
    day = simulator.simulate(policy, replication, alternative.roster)
    roster = (alternative.roster or ()) if shifts else ()
    worked = (legs for _, legs, _ in work_of(day.stages, roster))
    lists = {
        "jobs": jobs_of(day.stages, roster, shifts),
        "driven": [[leg.task for leg in legs if isinstance(leg, Drive)] for legs in worked],
        "cancelled": list(_cancelled(day)),
    }
    return day.row | {name: json.dumps(values) for name, values in lists.items()}


def _cancelled(day: DayRecord) -> Iterator[tuple[str, str, str]]:
    lost = [entry[3] for entry in day._log if entry[1] == "lost"]
    unstaffed = {entry[3] for entry in day._log if entry[1] == "unstaffed"}
    for stage, loss, causes in zip(day.stages, day.losses, day._causes, strict=True):
        cause, reasons = listed(sorted(causes)), stage.result.cancelled_because
        for _ in range(loss.cancelled_tasks):
            yield lost.pop(0), cause, "it was due before new orders could arrive"
        for task in sorted(stage.result.solution.cancelled - unstaffed):
            yield task, cause, reasons.get(task, "the policy gave it no driver")

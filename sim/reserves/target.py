"""The search for the fewest reserves with which a target share of days has no cancellation."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from math import ceil, floor
from typing import TypeAlias

import numpy as np

from rescheduler.common.progress import shown_progress
from sim.reserves.model import Candidates, groups_to_cover
from sim.reserves.rosters import MAX_RESERVES, Roster
from sim.reserves.trials import Trials

TARGET_DAYS = (100, 1_000)
"""The fewest and the most fresh days that a target gets by default."""
_ROUNDS = 2
_TIMES_SICK, _MOST_SICK = 6.4, 0.25
_BLOCK = 8
"""A number of reserves is given up after a block of days, as soon as too many have failed."""

Failures: TypeAlias = Callable[[int, Sequence[int]], list[int]]
"""Those of some days on which a task is cancelled with so many reserves."""


def allowed_failures(target: float, days: int) -> int:
    return floor((1 - target) * days + 1e-9)


def fewest_reserves(
    failures: Failures, days: range, allowed: int, guess: int, most: int
) -> int | None:
    """A number that fails on at most ``allowed`` days, while one fewer does not. None if none.

    Rejecting a number takes few days, since the days that failed before are simulated first.
    Accepting one takes all days. So the search starts at a low ``guess``, and rises slowly.
    """
    failed_before: Counter[int] = Counter()

    @cache
    def enough(count: int) -> bool:
        failed, order = list[int](), sorted(days, key=lambda day: -failed_before[day])
        while order and len(failed) <= allowed:
            failed, order = failed + failures(count, order[:_BLOCK]), order[_BLOCK:]
        failed_before.update(failed)
        return len(failed) <= allowed

    low, high = -1, guess
    while not enough(high):
        if high == most:
            return None
        low, high = high, min(high + max(1, (high - guess) // 3), most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def train_for_target(
    trials: Trials, target: float, days: range
) -> tuple[Callable[[int], Roster], int]:
    """A function from a number of reserves to their roster, and how many a busy day uses.

    Each round tries a roster, and makes the tasks that it cancels critical for the next.
    """
    study, share = trials.study, trials.study.sickness.share
    # Sickness is raised so that every duty is sick in training: one without cover spoils a target.
    raised = share and max(share, min(_TIMES_SICK / len(days), _MOST_SICK))
    trials = replace(trials, study=replace(study, sickness=replace(study.sickness, share=raised)))
    known, critical = Candidates(study.day, 0), set[str]()
    (offered,) = trials.train([known.offer], days, known.shifts)
    used = [len(run.jobs) for run in offered]

    def roster_of(count: int, absence: float = share + study.reserves.absence) -> Roster:
        groups = [group for run in offered for group in groups_to_cover(run, critical, absence)]
        return known.best(groups, count)

    for _ in range(_ROUNDS):
        (runs,) = trials.train([roster_of(ceil(np.mean(used)), absence=0)], days, ())
        new = [{task for task, *_ in run.cancelled} - critical for run in runs]
        critical.update(*new)
        if sum(map(bool, new)) <= allowed_failures(target, len(days)):
            break
    need = np.quantile(used, target) * (share / raised if share else 1)
    return cache(roster_of), min(ceil(need), MAX_RESERVES)


def reserves_for_target(
    target: float, trials: Trials, roster_of: Callable[[int], Roster], need: int, days: range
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
        display.aim_at(len(tried), len(tried))
    return most if found is None else found


def does_as_well(own: Roster, found: Roster, target: float, trials: Trials, days: range) -> bool:
    """Whether the study's own roster is smaller than the one found, and fails no more often."""

    def failures(roster: Roster | None) -> int:
        return sum(bool(run.cancelled) for run in trials.judge([roster], days)[0])

    if len(own) >= len(found):
        return False
    limit = max(allowed_failures(target, len(days)), failures(found))
    # The present plan (None) is simulated anyway, so it is tested before the roster itself.
    return failures(None) <= limit and failures(own) <= limit

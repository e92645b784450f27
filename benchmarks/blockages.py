"""Random days with every source of chance switched on must pass the audit.

Run ``python -m benchmarks.blockages``. The policies take turns, so that each day is simulated once.
The exit status is 1 if any day fails.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Annotated, NamedTuple

import loky
import numpy as np
import typer

import sim
from rescheduler import InputError, Settings, write_problem
from scenarios import Day, Disruption, Lognormal, Places, Reserves, Study, TrainDelays
from scenarios.sources.loading import day_with_duties
from scenarios.study.policies import POLICY_NAMES

DELAYS_A_DAY = 30
COUNTED = ("blocked", "estimate", "reschedule", "delay", "cancel", "uncovered", "lost", "stranded")


class DayOutcome(NamedTuple):
    """What became of one day."""

    number: int
    policy: str
    seconds: float
    events: Counter[str]
    failure: str | None = None


def random_study(day: Day, seed: int, number: int) -> Study:
    """One to three blockages, with train delays, absent reserves and mostly a decision time."""
    rng = np.random.default_rng([seed, number])
    places = Places.by_traffic(day)
    if rng.random() < 0.5:
        # On a large network blockages would hardly ever meet, so keep them to one train's way.
        stations = {stop.station for stop in day.stops[day.tasks[rng.integers(len(day.tasks))].id]}
        near = tuple(choice for choice in places.choices if stations.issuperset(choice[0]))
        places = Places(near, (1,) * len(near))
    starts = day.tasks[rng.integers(len(day.tasks))].departs
    count = rng.choice((1, 2, 3), p=(0.6, 0.3, 0.1))
    disruptions = tuple(_random_disruption(places, starts, rng) for _ in range(count))
    chance = min(DELAYS_A_DAY / len(day.tasks), 1)
    return Study(
        f"day-{number}",
        day,
        (POLICY_NAMES[number % len(POLICY_NAMES)],),
        number + 1,
        seed,
        disruptions,
        Settings(threads=1),
        decision_time=int(rng.choice((0, 2, 5, 10))),
        train_delays=TrainDelays(chance, mean=4, longest=20, wait=int(rng.choice((5, 10, 20)))),
        reserves=Reserves(absence=0.2),
    )


def _random_disruption(places: Places, earliest: int, rng: np.random.Generator) -> Disruption:
    law = Lognormal(100, 0.78)
    return Disruption(
        places.choices[0],
        earliest,
        optimistic=law.quantile(rng.uniform(0.2, 0.5)),
        pessimistic=law.quantile(rng.uniform(0.55, 0.8)),
        notice=int(rng.integers(0, 31)),
        share=0.5 if rng.random() < 0.25 else 0.0,
        duration=law,
        steps=int(rng.integers(1, 4)),
        latest_start=earliest + 120,
        places=places,
    )


def simulate_one(day: Day, seed: int, number: int, failures: Path | None = None) -> DayOutcome:
    study, began = random_study(day, seed, number), perf_counter()
    (policy,) = study.policy_names
    try:
        record = sim.simulate(study, policy, number)
    except sim.RunError as error:
        if failures and error.problem:
            write_problem(error.problem, failures / f"{study.name}.problem.json.gz")
        return DayOutcome(number, policy, perf_counter() - began, Counter(), str(error))
    events = Counter[str](event.kind for event in record.events if event.kind in COUNTED)
    return DayOutcome(number, policy, perf_counter() - began, events)


def _simulate_named(day: str, seed: int, failures: Path | None, number: int) -> DayOutcome:
    return simulate_one(day_with_duties(day), seed, number, failures)


def _summary(outcomes: list[DayOutcome]) -> Iterator[str]:
    yield f"{'':<10}{'days':>6}{'passed':>8}{'median s':>10}" + _cells(COUNTED)
    for policy in (*POLICY_NAMES, "all"):
        if days := [one for one in outcomes if policy in (one.policy, "all")]:
            passed = sum(one.failure is None for one in days)
            seconds = median(one.seconds for one in days)
            counts = _cells(tuple(sum(one.events[kind] for one in days) for kind in COUNTED))
            yield f"{policy:<10}{len(days):>6}{passed:>8}{seconds:>10.1f}{counts}"


def _cells(values: tuple[object, ...]) -> str:
    return "".join(f"{value!s:>11}" for value in values)


def main(
    days: Annotated[int, typer.Option(min=1, help="How many days to simulate.")] = 200,
    first: Annotated[int, typer.Option(min=0, help="The number of the first of them.")] = 0,
    day: Annotated[str, typer.Option(help="A built-in day or a day folder.")] = "netherlands",
    seed: Annotated[int, typer.Option(min=0)] = 1,
    workers: Annotated[int | None, typer.Option(min=1, help="By default one a core.")] = None,
    failures: Annotated[Path | None, typer.Option(help="Where to save unsolved problems.")] = None,
) -> None:
    """Print each failure, and for each policy the days that passed and the events in them."""
    try:
        print(repr(day_with_duties(day)), flush=True)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    outcomes, began = [], perf_counter()
    with loky.ProcessPoolExecutor(workers) as pool:
        job = partial(_simulate_named, day, seed, failures)
        for one in pool.map(job, range(first, first + days)):
            outcomes.append(one)
            print(one.failure or f"day {one.number}, {one.policy}: {one.seconds:.1f} s", flush=True)
    passed = sum(one.failure is None for one in outcomes)
    print("", *_summary(outcomes), sep="\n")
    print(f"{passed} of {days} days passed the audit in {perf_counter() - began:.0f} s")
    raise typer.Exit(0 if passed == days else 1)


if __name__ == "__main__":
    typer.run(main)

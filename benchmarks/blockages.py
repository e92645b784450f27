"""Blockages drawn at random over the network and the day must pass the audit under each policy.

Run ``python -m benchmarks.blockages``. The exit status is 1 if any day fails.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Annotated

import numpy as np
import typer

import sim
from rescheduler import write_problem
from rescheduler.checker.schedule import POLICIES
from rescheduler.clock import format_time
from scenarios import Day, Discrete, Disruption, Study
from scenarios.built_in import built_in_day


def random_disruption(day: Day, rng: np.random.Generator) -> Disruption:
    """One to three steps of track, where and when a random train runs. One in four is partial."""
    stops = day.stops[day.tasks[rng.integers(len(day.tasks))].id]
    one = stops[first := int(rng.integers(len(stops) - 1))]
    steps = pairwise(stop.station for stop in stops[first : first + int(rng.integers(2, 5))])
    optimistic = 30 * int(rng.integers(2, 7))
    pessimistic = optimistic + 30 * int(rng.integers(1, 3))
    # Most days need a second stage, and some outlast the pessimistic estimate.
    minutes = int(rng.integers(optimistic - 20, pessimistic + 40))
    share = 0.5 if rng.random() < 0.25 else 0.0
    law = Discrete((minutes,), (1.0,))
    return Disruption(tuple(steps), one.departs, optimistic, pessimistic, 30, share, law)


def describe(disruption: Disruption, rng: np.random.Generator) -> str:
    track = f"{disruption.sections[0][0]}-{disruption.sections[-1][1]}"
    minutes = (disruption.optimistic, disruption.pessimistic, disruption.duration.sample(rng))
    columns = "".join(f"{value:>6}" for value in minutes)
    return f"{track:<12}{format_time(disruption.starts):>6}{disruption.share:>6.1f}{columns}"


def play(study: Study, policy: str, failures: Path | None) -> sim.DayRecord | None:
    try:
        return sim.simulate(study, policy)
    except sim.RunError as error:
        typer.echo(f"{study.name}: {error}", err=True)
        if failures and error.problem:
            write_problem(error.problem, failures / f"{study.name}-{policy}.problem.json.gz")
        return None


def main(
    blockages: Annotated[int, typer.Option(min=1)] = 20,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    failures: Annotated[Path | None, typer.Option(help="Where to save unsolved problems.")] = None,
) -> None:
    """Print each blockage's total cost under each policy."""
    day, rng = built_in_day("netherlands"), np.random.default_rng(seed)
    quiet = Study("undisturbed", day, POLICIES, 1, seed, ())
    print(f"{day!r}; without a blockage it costs {sim.simulate(quiet, 'es').cost}")
    heads = "".join(f"{head:>6}" for head in ("from", "share", "opt.", "pess.", "true"))
    print(f"{'track':<12}{heads}{''.join(f'{policy:>9}' for policy in POLICIES)}")
    rows = []
    for number, disruption in enumerate([random_disruption(day, rng) for _ in range(blockages)]):
        study = replace(quiet, name=f"blockage-{number}", disruptions=(disruption,))
        records = [play(study, policy, failures) for policy in POLICIES]
        costs = "".join(f"{record.cost if record else 'FAILED':>9}" for record in records)
        print(describe(disruption, rng) + costs, flush=True)
        rows += [record.row for record in records if record]
    days = blockages * len(POLICIES)
    print(f"{len(rows)} of {days} days passed the audit")
    for column in ("simulation_seconds", "solver_seconds") if rows else ():
        print(f"median {column} a day: {median(float(row[column] or 0) for row in rows):.2f}")
    raise typer.Exit(0 if len(rows) == days else 1)


if __name__ == "__main__":
    typer.run(main)

"""Whether the finding of each built-in study holds when the study is repeated under other seeds.

Run ``python -m benchmarks.repeatability FOLDER``. Each seed has its own days, crew plans and
tie-breaks. The runs are kept in FOLDER, so the benchmark can be stopped and resumed. The exit
status is 1 if two seeds name different winners.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl
import typer

from analysis import Results, load_results
from analysis.statistics.ranking import ranking
from benchmarks.cases import Names, chosen, run
from scenarios import BUILT_IN_STUDIES, load_study
from sim import run_study
from sim.experiment.statistics import estimate


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def repeat(name: str, seed: int, folder: Path) -> Results:
    out = folder / f"{name}-{seed}"
    run_study(replace(load_study(name), seed=seed), out)
    return load_results(out)


def interval(results: Results, policy: str) -> Interval:
    """The 95% interval of a policy's cost minus the baseline's. It is not widened for others."""
    mean, low, high = results.sampled(results.sample(policy) - results.sample(results.baseline))
    return Interval(mean, mean if low is None else low, mean if high is None else high)


def most_overlapping(intervals: Sequence[Interval]) -> int:
    """The most intervals that have a point in common."""
    return max(sum(one.low <= at.low <= one.high for one in intervals) for at in intervals)


def winner(results: Results) -> str | None:
    """The policy that the report calls cheapest, if it does."""
    found = ranking(results)
    return None if found.close else " and ".join(found.leaders)


def rows(name: str, repeats: Sequence[Results]) -> list[str]:
    first, lines = repeats[0], []
    for policy in first.policies:
        if policy != first.baseline:
            found = [interval(results, policy) for results in repeats]
            cells = [f"{one.mean:+,.0f} ({one.low:,.0f} to {one.high:,.0f})" for one in found]
            common = f"{most_overlapping(found)} of {len(found)}"
            lines.append(_row(f"`{name}`", f"`{policy}` - `{first.baseline}`", *cells, common))
    return [*lines, _row("", "Winner", *(winner(results) or "none" for results in repeats), "")]


def pooled_row(name: str, repeats: Sequence[Results]) -> str:
    """`wqr` against `es` over the days of all seeds, whose crew plans all differ."""
    days, plans = repeats[0].days, repeats[0].runs["crew_plan"].n_unique()
    runs = pl.concat(
        one.runs.with_columns(pl.col("replication") + n * days, pl.col("crew_plan") + n * plans)
        for n, one in enumerate(repeats)
    )
    every = Results(runs, replace(repeats[0].study, planned_days=days * len(repeats)))
    first = every.sample("wqr", "stage1_cost") - every.sample("es", "stage1_cost")
    total, long = every.sample("wqr") - every.sample("es"), every.long_days
    extra = estimate(first, 1, every.plans), estimate(total[long], 1, np.asarray(every.plans)[long])
    q, low, high = every.thresholds().filter(policy="wqr").select("q", "low", "high").row(0)
    undecided = "none" if low is None else f"{low:.2f} to {high:.2f}"
    cells = ("{:+,.0f} ({:,.0f} to {:,.0f})".format(*one) for one in extra)
    cost = f"{every.sample('es').mean():,.0f}"
    return _row(f"`{name}`", cost, *cells, "none" if q is None else f"{q:.2f}", undecided)


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the runs are kept.")],
    studies: Names = None,
    seeds: Annotated[int, typer.Option(min=2, help="The seeds are 1 to this.")] = 5,
) -> None:
    """Print, for each study and seed, the mean differences with intervals, and the winner.

    A second table pools the seeds, and gives the cost of wqr minus es on each kind of day.
    """
    names = chosen("study", studies, BUILT_IN_STUDIES) if studies else BUILT_IN_STUDIES
    numbers, disputed, pooled = range(1, seeds + 1), False, []
    print(_row("Study", "", *(f"Seed {seed}" for seed in numbers), "Common point"))
    print("|---" * (seeds + 3) + "|")
    for name in names:
        repeats = [repeat(name, seed, folder) for seed in numbers]
        print(*rows(name, repeats), sep="\n", flush=True)
        pooled.append(pooled_row(name, repeats))
        disputed |= len(set(map(winner, repeats)) - {None}) > 1
    print("\n| Study | `es` | Short day | Long day | q | Undecided |\n" + "|---" * 6 + "|")
    print(*pooled, sep="\n")
    raise typer.Exit(disputed)


if __name__ == "__main__":
    run(main)

"""The verdict of each built-in study under several seeds, and the time that it takes.

Run ``python -m benchmarks.repeatability FOLDER``. Each seed has its own days, crew plans and
tie-breaks, and each study runs until it has a verdict. The runs are kept in FOLDER, so the
benchmark can be stopped and resumed. The exit status is 1 if a study stays undecided, or if one
seed calls a policy the cheapest that another seed rules out.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from analysis import Results, StudyFacts, load_results
from analysis.results import difference, extra_cost, mean_of
from benchmarks.cases import Names, chosen, run
from scenarios import BUILT_IN_STUDIES, load_study
from scenarios.study.schema import UNTIL_REPLICATIONS
from sim import run_study
from sim.experiment.statistics import Estimate, estimate

STUDIES = [name for name in BUILT_IN_STUDIES if name != "ordinary-day"]
"""Those with one blockage and nothing else, for which a threshold has a meaning."""


def repeat(name: str, seed: int, folder: Path) -> tuple[Results, float]:
    """The results, and the CPU seconds of all processes when the study was first run."""
    out, began = folder / f"{name}-{seed}", sum(os.times()[:4])
    if not (timing := out / "seconds.txt").exists():
        study = replace(load_study(name), policies=("es", "wqr", "sqr"))
        run_study(replace(study, seed=seed, until="verdict", replications=UNTIL_REPLICATIONS), out)
        timing.write_text(f"{sum(os.times()[:4]) - began:.0f}")
    return load_results(out), float(timing.read_text())


def rules_out(results: Results, policy: str) -> bool:
    """Whether these runs show that another policy is cheaper."""
    others = (other for other in results.contenders if other != policy)
    return any((extra_cost(results, policy, other).low or 0) > 0 for other in others)


def agree(seeds: Sequence[Results]) -> bool:
    verdicts = [results.verdict() for results in seeds]
    cheapest = {one.choose for one in verdicts if one.kind == "cheapest" and one.choose}
    conflict = any(rules_out(results, policy) for results in seeds for policy in cheapest)
    return not conflict and all(one.choose for one in verdicts)


def pooled(seeds: Sequence[Results]) -> Results:
    """All the seeds' days as one study of fixed size, in which no two seeds share a crew plan."""
    tables, days, plans = [], 0, 0
    for results in seeds:
        renumbered = pl.col("replication") + days, pl.col("crew_plan") + plans
        tables.append(table := results.paired.with_columns(renumbered))
        days, plans = table["replication"][-1] + 1, table["crew_plan"][-1] + 1
    return Results(pl.concat(tables), StudyFacts(seeds[0].study.name))


def _shown(value: Estimate) -> str:
    mean, low, high = value
    return f"{mean:+,.0f}" + ("" if low is None else f" ({low:,.0f} to {high:,.0f})")


def verdict_rows(name: str, seeds: Sequence[tuple[Results, float]]) -> Iterator[str]:
    for seed, (results, seconds) in enumerate(seeds, 1):
        verdict = results.verdict()
        extras = [_shown(extra_cost(results, policy, "es")) for policy in ("wqr", "sqr")]
        cells = [
            f"`{name}`",
            seed,
            results.days,
            f"{seconds:.0f}",
            f"{verdict.kind}: `{verdict.choose}`",
        ]
        yield f"| {' | '.join(map(str, [*cells, f'{verdict.margin:,.0f}', *extras]))} |"


def threshold_row(name: str, results: Results) -> str:
    line = replace(difference(results, "wqr", "es"), comparisons=1)
    ends = [_shown(estimate(days, 1, line.plans)) for days in (line.short, line.long)]
    q, undecided = line.threshold.q, line.undecided() or ()
    cells = [f"`{name}`", f"{results.days}", f"{mean_of(results, 'es').mean:,.0f}", *ends]
    cells += ["none" if q is None else f"{q:.2f}", " to ".join(f"{p:.2f}" for p in undecided)]
    return f"| {' | '.join(cells)} |"


def population(studies: Mapping[str, Results]) -> pl.DataFrame:
    """Each day's cost under each policy, as ``benchmarks.coverage`` resamples it."""
    tables = (results.paired.with_columns(study=pl.lit(name)) for name, results in studies.items())
    days = ["study", "crew_plan", "replication"]
    runs = pl.concat(t.select(*days, "policy", pl.col("mean_total_cost").round(1)) for t in tables)
    return runs.pivot("policy", index=days).drop("replication")


def main(
    folder: Path,
    studies: Names = None,
    seeds: Annotated[int, typer.Option(min=1)] = 3,
) -> None:
    """Print a row for each study and seed, then the thresholds, and write ``population.csv``."""
    print("| Study | Seed | Days | CPU seconds | Verdict | Margin | `wqr` - `es` | `sqr` - `es` |")
    pools, sound = {}, True
    for name in chosen("study", studies, BUILT_IN_STUDIES) if studies else STUDIES:
        found = [repeat(name, seed, folder) for seed in range(1, seeds + 1)]
        print(*verdict_rows(name, found), sep="\n", flush=True)
        sound &= agree(each := [results for results, _ in found])
        pools[name] = pooled(each)
    print("\n| Study | Days | `es` | Short day | Long day | q | Undecided |")
    print(*(threshold_row(*pool) for pool in pools.items()), sep="\n")
    population(pools).write_csv(folder / "population.csv")
    if not sound:
        raise typer.Exit(1)


if __name__ == "__main__":
    run(main)

"""What the hedge policy gains over the thesis's, and what it takes.

Run ``python -m benchmarks.hedging``. A day no longer than announced costs the first stage alone, so
each expected cost is that plus the exact chance of a long day times the mean second stage on long
days. With ``--small`` or ``--national`` it measures the solver on a folder of problems instead.
"""

import csv
import resource
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, pairwise
from pathlib import Path
from statistics import fmean, median
from time import process_time
from typing import Annotated

import numpy as np
import typer

from benchmarks.cases import Names, read_cases
from benchmarks.measure import peak_megabytes
from rescheduler import Problem, Result, Settings, read_problem, solve
from rescheduler.common.storage import read_text
from rescheduler.solver import warm_up
from scenarios import Day, Disruption, Lognormal, Study, TwoPoint, built_in_day, load_study
from scenarios.benchmark import expected_cost
from scenarios.study.sampling import drawn_day
from sim.experiment.statistics import estimate
from sim.model.simulator import Simulator

STUDIES = ("abcoude", "beilen", "beilen-evening", "den-bosch", "zoetermeer")
CHANCES = (0.2, 0.5, 0.8)
THESIS = ("es", "wqr", "sqr")
ONE_THREAD = Settings(threads=1)
FULL = Settings(threads=1, method="full")


@dataclass(frozen=True)
class Outcome:
    """A policy's costs in one study."""

    short: float
    long: float
    seconds: float
    """Of the first stage."""

    def expected(self, chance: float) -> float:
        return (1 - chance) * self.short + chance * self.long


def replications(study: Study, *, long: bool) -> Iterator[int]:
    for replication in count():
        drawn = drawn_day(study, replication)
        if long == drawn.blockages[0].long:
            yield replication


def outcome_of(study: Study, policy: str, days: int) -> Outcome:
    # One plan and one tie-break, so that all days share their first stage.
    simulator = Simulator(study := replace(study, crew_plans=1, vary_ties=False))
    records = [simulator.simulate(policy, n) for n in islice(replications(study, long=True), days)]
    first = records[0].stages[0]
    short = first.result.cost
    if policy == "oracle":  # Its first stage alone depends on the day.
        short = simulator.simulate(policy, next(replications(study, long=False))).cost
    return Outcome(short, fmean(record.cost for record in records), first.seconds)


def with_chance(study: Study, chance: float) -> Study:
    (one,) = study.disruptions
    duration = TwoPoint(one.optimistic, one.pessimistic, chance)
    return replace(study, disruptions=(replace(one, duration=duration),), solver=ONE_THREAD)


def two_point(ratios: list[float]) -> None:
    """With the value of the stochastic solution, and the expected value of perfect information."""
    print("| Study | p_long | es | wqr | sqr | hedge | oracle | VSS | EVPI |\n|---|" + "--:|" * 8)
    for name in STUDIES:
        study = load_study(name)
        outcomes = {p: outcome_of(with_chance(study, 0.5), p, 1) for p in (*THESIS, "oracle")}
        for chance in CHANCES:
            outcomes["hedge"] = outcome_of(with_chance(study, chance), "hedge", 1)
            ratios.append(outcomes["hedge"].seconds / outcomes["es"].seconds)
            cost = {p: outcomes[p].expected(chance) for p in (*THESIS, "hedge", "oracle")}
            values = *cost.values(), cost["es"] - cost["hedge"], cost["hedge"] - cost["oracle"]
            cells = " | ".join(f"{value:,.0f}" for value in values)
            print(f"| {name} | {chance} | {cells} |", flush=True)


def random_blockage(day: Day, rng: np.random.Generator) -> Disruption:
    """Where a random daytime train runs, announced at the median and guarded to the 90% point."""
    tasks = [task for task in day.tasks if 6 * 60 <= task.departs < 20 * 60]
    steps = list(pairwise(day.stops[tasks[rng.integers(len(tasks))].id]))
    one, other = steps[rng.integers(len(steps))]
    law = Lognormal(int(rng.integers(90, 181)), 0.35)
    optimistic, pessimistic = law.quantile(0.5), law.quantile(0.9)
    section = (one.station, other.station)
    return Disruption((section,), one.departs, optimistic, pessimistic, 30, 0.0, law)


def lognormal(blockages: int, days: int, seed: int, ratios: list[float]) -> None:
    print("\n| Blockage | es | wqr | sqr | hedge |\n|---|" + "--:|" * 4)
    day, rng, costs = built_in_day("netherlands"), np.random.default_rng(seed), []
    for number in range(blockages):
        one = random_blockage(day, rng)
        study = Study("random", day, THESIS, 1, seed + number, (one,), ONE_THREAD)
        outcomes = {policy: outcome_of(study, policy, days) for policy in (*THESIS, "hedge")}
        ratios.append(outcomes["hedge"].seconds / outcomes["es"].seconds)
        chance = 1 - one.duration.cdf(one.optimistic)
        costs.append({policy: outcome.expected(chance) for policy, outcome in outcomes.items()})
        cells = " | ".join(f"{cost:,.0f}" for cost in costs[-1].values())
        print(f"| {'-'.join(one.sections[0])} | {cells} |", flush=True)
    print(
        "\n| hedge against | Difference | In percent | Cheaper | More expensive |\n|---|"
        + "--:|" * 4
    )
    for rivals in (("es",), ("wqr",), ("sqr",), THESIS):
        print_difference(costs, rivals)


def print_difference(costs: Sequence[Mapping[str, float]], rivals: Sequence[str]) -> None:
    """Paired intervals over the blockages, in cost and in percent."""
    others = np.array([min(cost[policy] for policy in rivals) for cost in costs])
    differences = np.array([cost["hedge"] for cost in costs]) - others
    mean, low, high = estimate(differences)
    percent = "{:.1f}% ({:.1f} to {:.1f})".format(*estimate(100 * differences / others.clip(1)))
    name = rivals[0] if len(rivals) == 1 else "best of three, picked afterwards"
    counts = f"{(differences < 0).sum()} | {(differences > 0).sum()}"
    print(f"| {name} | {mean:,.0f} ({low:,.0f} to {high:,.0f}) | {percent} | {counts} |")


def timed(problem: Problem, policy: str, settings: Settings) -> tuple[Result, float]:
    """The result and its CPU seconds."""
    warm_up(policy, settings)
    started = process_time()
    return solve(problem, policy, settings), process_time() - started


def small_cases(folder: Path) -> None:
    """Both methods against the expected costs that the folder's ``results.csv`` lists."""
    print("| Case | Listed | Default | full | Bound |\n|---|" + "--:|" * 4)
    rows = []
    for row in csv.DictReader(read_text(folder / "results.csv").splitlines()):
        problem = read_problem(folder / f"{row['case']}.json")
        quick, best = (solve(problem, "hedge", settings) for settings in (ONE_THREAD, FULL))
        found = quick.expected_cost, best.expected_cost, best.expected_bound
        rows.append([float(row["expected_cost"]), *(value or 0 for value in found)])
        print(f"| {row['case']} | " + " | ".join(f"{v:,.1f}" for v in rows[-1]) + " |", flush=True)
    listed, default, full, bounds = np.array(rows).T
    print(
        f"\nOf {len(rows)} listed costs, full reaches {(full <= listed).sum()} and the default"
        f" {(default <= listed).sum()}. {(bounds > listed).sum()} bounds lie above them, and the"
        f" median one {median(1 - bounds / listed):.2%} below."
    )


def half_long(path: Path) -> Problem:
    """The problem, with its scenarios sharing a probability of one half."""
    problem = read_problem(path)
    if not problem.outlook:
        return problem
    chance = 0.5 / len(problem.scenarios)
    scenarios = tuple(replace(one, probability=chance) for one in problem.scenarios)
    return replace(problem, outlook=replace(problem.outlook, scenarios=scenarios))


def national_cases(folder: Path, names: str | None, full: bool) -> None:
    """The default method and ``full``, against the CPU time of ``es`` and the other policies."""
    columns = ["es s", "Default", "Default s", *(["full", "Bound", "full s", *THESIS] * full)]
    print("| Case | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    rows = []
    for case in read_cases(folder, names):
        es_seconds = timed(half_long(case.path), "es", ONE_THREAD)[1]
        quick, seconds = timed(half_long(case.path), "hedge", ONE_THREAD)
        rows.append([es_seconds, quick.expected_cost or 0, seconds])
        if full:
            best, seconds = timed(problem := half_long(case.path), "hedge", FULL)
            rows[-1] += [best.expected_cost or 0, best.expected_bound or 0, seconds]
            solutions = (solve(problem, policy, ONE_THREAD).solution for policy in THESIS)
            rows[-1] += [expected_cost(problem, solution) for solution in solutions]
        print(f"| {case.name} | " + " | ".join(f"{v:,.1f}" for v in rows[-1]) + " |", flush=True)
    es_times, costs, times, *others = np.array(rows).T
    ratio = times.sum() / es_times.sum()
    print(f"\nThe default costs {costs.mean():,.0f} in the mean, in {ratio:.1f} times es's time.")
    if full:
        least, bounds, times, *thesis = others
        megabytes = peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
        print(
            f"full proves a median gap of {median(1 - bounds / least):.2%}, within"
            f" {times.max():.0f} s and {megabytes:.0f} MB. The default lies"
            f" {median(costs / least - 1):.2%} above it in the median."
        )
        for policy, own in zip((*THESIS, "hedge", "full"), (*thesis, costs, least), strict=True):
            above = own / bounds - 1
            spread = f"{median(above):.1%} ({above.min():.1%} to {above.max():.1%})"
            print(f"{policy} costs {own.mean():,.0f}, and lies {spread} above the bound.")


def main(
    built_in: Annotated[bool, typer.Option(help="The five two-point studies.")] = True,
    blockages: Annotated[int, typer.Option(min=0, help="Random ones: 0, or 2 and more.")] = 20,
    days: Annotated[int, typer.Option(min=1, help="Long days drawn for each of those.")] = 5,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    small: Annotated[Path | None, typer.Option(help="Two-stage cases with known costs.")] = None,
    national: Annotated[Path | None, typer.Option(help="Large cases with an outlook.")] = None,
    cases: Names = None,
    full: Annotated[bool, typer.Option(help="Also solve the large cases by full.")] = True,
) -> None:
    """Print the tables as Markdown."""
    if small:
        small_cases(small)
    if national:
        national_cases(national, cases, full)
    if small or national:
        return
    for policy in ("sqr", "hedge"):  # Compiling is not to be timed.
        outcome_of(with_chance(load_study("beilen"), 0.5), policy, 1)
    ratios: list[float] = []
    if built_in:
        two_point(ratios)
    if blockages > 1:
        lognormal(blockages, days, seed, ratios)
    megabytes = peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
    print(f"\nA first stage took at most {max(ratios, default=0):.0f} times as long as that of es.")
    print(f"The run peaked at {megabytes:.0f} MB.")


if __name__ == "__main__":
    typer.run(main)

"""Make the problems of ``railcrew benchmark``, and improve their records.

Run ``python -m benchmarks.public_set generate FOLDER`` for a new set, and
``python -m benchmarks.public_set improve --seed 1`` for better schedules and bounds.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

import sim
from benchmarks.cases import Names
from rescheduler import InputError, Problem, Result, Settings, solve, write_problem
from rescheduler.common.clock import format_time
from rescheduler.common.documents import Json, dump_document
from rescheduler.common.storage import write_atomically
from rescheduler.formats.problem_file import problem_text
from scenarios import Day, Disruption, Study, TwoPoint, built_in_day
from scenarios.benchmark import BLOCKAGES, FOLDER, FORMAT, PLAN, Benchmark, BestKnown, expected_cost

NOTICE, LONGER = 30, 60
"""In minutes: how long before the announced end the true end is known, and how much later it is."""


class Closure(NamedTuple):
    """A blockage of the set. ``share`` of the trains is still let through."""

    name: str
    sections: str
    starts: int
    minutes: int
    share: float = 0.0


CLOSURES = (
    Closure("franeker", "Drp-Fn", 10 * 60, 90),
    Closure("schagen", "Hwd-Sgn", 21 * 60, 90),
    Closure("rijssen", "Hon-Rsn", 13 * 60 + 30, 120),
    Closure("zoetermeer", "Ztm-Ztmo", 9 * 60, 120, 0.5),
    Closure("brummen", "Zp-Bmn", 6 * 60 + 30, 150),
    Closure("beilen", "Hgv-Bl", 15 * 60, 180),
    Closure("harderwijk", "Hd-Ns", 18 * 60 + 30, 120),
    Closure("lelystad", "Almo-Lls", 7 * 60 + 30, 180),
    Closure("elst", "Est-Nml", 12 * 60, 150),
    Closure("delft", "Dtcp-Sdm", 19 * 60 + 30, 90),
    Closure("zaandam", "Ass-Zd", 16 * 60 + 30, 120),
    Closure("bilthoven", "Bhv-Dld", 11 * 60, 180),
    Closure("abcoude", "Ac-Bkl", 17 * 60, 150),
    Closure("den-bosch", "Ht-Vg Ht-Tb", 14 * 60, 180),
    Closure("schiphol", "Shl-Hfd", 8 * 60, 180),
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def generate(folder: Annotated[Path, typer.Argument(help="A folder that holds no set.")]) -> None:
    """Write a set from today's built-in day, with the default method's schedules and no bounds."""
    if any((folder / name).exists() for name in (PLAN, BLOCKAGES, "best")):
        raise InputError("holds a set already; choose another folder", file=folder)
    day = built_in_day("netherlands")
    problems = [_first_stage(day, closure) for closure in CLOSURES]
    plans = [replace(problem, now=0, changes={}, outlook=None) for problem in problems]
    if any(plan != plans[0] for plan in plans):
        raise RuntimeError("the problems do not share one plan")
    write_problem(plans[0], folder / PLAN)
    blockages = list(map(_entry, CLOSURES, problems))
    write_atomically(folder / BLOCKAGES, dump_document({"format": FORMAT, "blockages": blockages}))
    cases, both = Benchmark(folder), Benchmark(folder, two_stage=True)
    for name in cases.names:
        problem = cases.problem(name)
        result = _solved(problem, "es", Settings())
        cases.store(name, problem, BestKnown(result.solution, result.cost))
        both.store(
            name, problem, BestKnown(result.solution, expected_cost(problem, result.solution))
        )
        print(f"{name}: {len(problem.changes)} changed tasks, cost {result.cost:,}", flush=True)


def _first_stage(day: Day, closure: Closure) -> Problem:
    """The problem that the dispatcher of a simulated day meets when the blockage starts."""
    name, between, starts, short, share = closure
    sections = tuple((a, b) for a, b in (pair.split("-") for pair in between.split()))
    law = TwoPoint(short, short + LONGER, 0.5)
    disruption = Disruption(sections, starts, short, short + LONGER, NOTICE, share, law)
    quick = Settings(method="manual")  # No schedule of the day is used.
    study = Study(name, day, ("es",), 1, 1, (disruption,), quick, crew_plans=1, vary_ties=False)
    return sim.simulate(study, "es").stages[0].problem


def _entry(closure: Closure, problem: Problem) -> Json:
    document = json.loads(problem_text(problem))
    facts = closure._asdict() | {"starts": format_time(closure.starts)}
    return facts | {key: document[key] for key in ("now", "changes", "outlook")}


@app.command()
def improve(
    seed: Annotated[int, typer.Option(help="A case that has had this seed is skipped.")] = 0,
    cases: Names = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each case.")] = None,
    threads: Annotated[int | None, typer.Option(help="By default one for each core.")] = None,
    folder: Annotated[Path, typer.Option(help="By default the set in the package.")] = FOLDER,
    two_stage: Annotated[bool, typer.Option(help="Improve the expected costs by hedge.")] = False,
) -> None:
    """Run full from each best known schedule, and keep the cheaper schedule and the higher bound.

    Each case is stored as it ends, and the same command carries on after an interruption.
    """
    settings = Settings(method="full", seed=seed, time_limit=time_limit, threads=threads)
    stored = Benchmark(folder, two_stage=two_stage)
    for name in stored.chosen(cases):
        problem = stored.problem(name)
        old = stored.record(name, problem)
        if seed in old.seeds or old.cost == old.lower_bound:
            print(f"{name}: skipped at {_figures(old)}", flush=True)
            continue
        result = _solved(problem, "hedge" if two_stage else "es", settings, old)
        cost = expected_cost(problem, result.solution) if two_stage else result.cost
        bound = result.expected_bound if two_stage else result.lower_bound
        stored.store(
            name, problem, new := merged(old, BestKnown(result.solution, cost, bound), seed)
        )
        print(f"{name}: {_figures(old)} -> {_figures(new)} in {result.seconds:.0f} s", flush=True)


def merged(old: BestKnown, new: BestKnown, seed: int) -> BestKnown:
    """The cheaper schedule with the higher bound."""
    best = new if new.cost < old.cost else old
    bounds = [bound for bound in (old.lower_bound, new.lower_bound) if bound is not None]
    if any(bound > best.cost for bound in bounds):
        raise RuntimeError(f"the bound {max(bounds)} lies above a legal schedule of {best.cost}")
    return BestKnown(best.solution, best.cost, max(bounds, default=None), (*old.seeds, seed))


def _solved(
    problem: Problem, policy: str, settings: Settings, start: BestKnown | None = None
) -> Result:
    result = solve(problem, policy, settings, start=start.solution if start else None)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def _figures(record: BestKnown) -> str:
    bound = "no bound" if record.lower_bound is None else f"bound {record.lower_bound:,}"
    return f"cost {record.cost:,}, {bound}"


if __name__ == "__main__":
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

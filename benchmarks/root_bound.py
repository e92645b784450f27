"""The time to the initial core's root bound, with the Lagrangian master and with GLOP.

Run ``python -m benchmarks.root_bound FOLDER``. The exit status is 1 if a bound lies above the
value of GLOP's master, which no true bound can.
"""

from dataclasses import dataclass
from time import process_time
from typing import Annotated

import numpy as np
import typer

from benchmarks.cases import Folder, Names, read_cases, run
from benchmarks.verdicts import HEADING, at_least
from rescheduler import Problem, Settings, read_problem
from rescheduler.master.dive import PRECISION
from rescheduler.master.lagrangian import TOLERANCE
from rescheduler.master.linear import LinearMaster
from rescheduler.methods.core import Core, initial_duties
from rescheduler.methods.exploration import Exploration
from rescheduler.methods.search import Search
from rescheduler.methods.watch import Watch

SMOOTHING = 0.9


@dataclass(frozen=True)
class Root:
    seconds: float
    rounds: int
    bound: float
    value: float = np.inf
    capped: bool = False

    def __str__(self) -> str:
        return f"{self.seconds:>8.2f}{self.rounds:>8}{self.bound:>10,.0f}"


def initial_core(problem: Problem) -> tuple[Search, Core]:
    search = Search(problem, "es", Settings(threads=1), Watch(None))
    return search, Core.of(search.start, initial_duties(search))


def by_lagrange(search: Search, core: Core) -> Root:
    start = process_time()
    bound = Exploration(search, search.start, core, np.zeros_like(core.tasks)).relax().bound
    return Root(process_time() - start, search.counts["rounds"], bound)


def by_glop(search: Search, core: Core, enough: float, smoothing: float, cap: float) -> Root:
    """Price between the duals and the best multipliers so far (Wentges 1997)."""
    start = process_time()
    price = search.pricer(core.duties, core.usable, np.zeros_like(core.tasks))
    own = search.start.columns[core.duties]
    outside = search.start.columns.costs.sum() - own.costs.sum()
    cancel_costs = search.tables.cancel_costs
    master = LinearMaster(own + search.unpriced_columns(core.duties), core.tasks, cancel_costs)
    multipliers = centre = np.minimum(search.multipliers, cancel_costs) * core.tasks
    bound = -np.inf

    while True:
        limits = master.columns.least(multipliers, core.duties) - TOLERANCE
        new = price(multipliers, core.duties, limits)
        least = np.minimum(limits, new.least(multipliers, core.duties))
        if (proven := outside + multipliers.sum() + least.sum()) > bound:
            bound, centre = proven, multipliers
        master.add(new)
        optimum, seconds = master.solve(), process_time() - start
        value = outside + optimum.value
        done = bound >= enough or value - bound <= PRECISION * optimum.value
        if done or seconds > cap:
            return Root(seconds, search.counts["rounds"], bound, value, not done)
        multipliers = smoothing * centre + (1 - smoothing) * optimum.multipliers


def main(
    folder: Folder,
    cases: Names = None,
    cap: Annotated[float, typer.Option(min=0, help="GLOP's CPU seconds for each case.")] = 10,
    smoothing: Annotated[
        float, typer.Option(min=0, max=0.99, help="The weight of the best multipliers.")
    ] = SMOOTHING,
) -> None:
    """Print CPU times under es, on one thread, with the same pricing and first multipliers."""
    chosen, pairs = read_cases(folder, cases), []
    print(f"GLOP stops at our bound, or within {PRECISION:.1%} of its value, or after {cap:g} s.\n")
    heads = f"{'rounds':>8}{'bound':>10}"
    print(f"{'case':>7}{'ours s':>8}{heads}{'GLOP s':>8}{heads}{'value':>10}{'GLOP / ours':>13}")
    by_lagrange(*initial_core(read_problem(chosen[0].path)))  # Loads the compiled code.
    for case in chosen:
        problem = read_problem(case.path)
        ours = by_lagrange(*initial_core(problem))
        glop = by_glop(*initial_core(problem), ours.bound, smoothing, cap)
        ratio = f"{glop.seconds / ours.seconds:>13.1f}{'  capped' * glop.capped}"
        print(f"{case.name:>7}{ours}{glop}{glop.value:>10,.0f}{ratio}", flush=True)
        pairs.append((ours, glop))
    print(HEADING)
    speedup = sum(glop.seconds for _, glop in pairs) / sum(ours.seconds for ours, _ in pairs)
    print(at_least("total time with GLOP / with the Lagrangian master", speedup, 5))
    if capped := sum(glop.capped for _, glop in pairs):
        print(f"GLOP was cut short in {capped} of {len(pairs)} cases, so the true ratio is higher.")
    sound = all(max(ours.bound, glop.bound) <= glop.value + 0.01 for ours, glop in pairs)
    raise typer.Exit(0 if sound else 1)


if __name__ == "__main__":
    run(main)

"""The time to the initial core's root bound, with the Lagrangian master and with GLOP.

Run ``python -m benchmarks.root_bound FOLDER``. The exit status is 1 if a bound lies above the
value of GLOP's master, which no true bound can.
"""

from contextlib import suppress
from dataclasses import dataclass
from time import process_time
from typing import Annotated

import typer

from benchmarks.cases import Folder, Names, read_cases, run
from rescheduler import Problem, Settings, read_problem
from rescheduler.colgen.columns import Columns
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.lp import LinearMaster
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.params import DiveParams
from rescheduler.common.compiled import Floats
from rescheduler.formulations.covering import Core, initial_duties
from rescheduler.methods.exploration import Exploration, Strategy
from rescheduler.methods.hbnp import BOXES
from rescheduler.methods.incumbent import Incumbent, StoppedError, Stopping
from rescheduler.methods.run import covering
from rescheduler.pricing.tables import tables_for


@dataclass(frozen=True)
class Root:
    seconds: float
    rounds: int
    bound: float
    value: float

    def __str__(self) -> str:
        return f"{self.seconds:>8.2f}{self.rounds:>8}{self.bound:>10,.0f}"


def _linear(formulation: Formulation, columns: Columns, duals: Floats) -> ColumnGeneration:
    master = LinearMaster(columns, formulation, [])
    return ColumnGeneration(formulation, master, duals, BOXES)


def root_of(problem: Problem, *, linear: bool, cap: float | None = None) -> Root:
    """That of the thesis's initial core."""
    model = covering(tables_for(problem, 0), "es", Settings(threads=1), Stopping(cap))
    core, start = Core.of(model.start, initial_duties(model.tables)), process_time()
    params = DiveParams(root_rounds=1_000, longest_pause=0)
    strategy = Strategy(params, _linear) if linear else Strategy(params)
    exploration = Exploration(model, Incumbent(model), model.start, core, strategy)
    with suppress(StoppedError):
        exploration.relax()
    return Root(
        process_time() - start, model.statistics.rounds, exploration.bound, exploration.root.value
    )


def main(
    folder: Folder,
    cases: Names = None,
    cap: Annotated[float, typer.Option(min=0, help="GLOP's CPU seconds for each case.")] = 10,
) -> None:
    """Print CPU times under es, on one thread, with the same pricing and first duals."""
    chosen, pairs, heads = read_cases(folder, cases), [], f"{'rounds':>8}{'bound':>10}"
    print(f"{'case':>7}{'volume s':>8}{heads}{'GLOP s':>8}{heads}{'value':>10}")
    root_of(read_problem(chosen[0].path), linear=False)  # Loads the compiled code.
    for case in chosen:
        problem = read_problem(case.path)
        volume, glop = root_of(problem, linear=False), root_of(problem, linear=True, cap=cap)
        print(f"{case.name:>7}{volume}{glop}{glop.value:>10,.0f}", flush=True)
        pairs.append((volume, glop))
    ratio = sum(glop.seconds for _, glop in pairs) / sum(volume.seconds for volume, _ in pairs)
    print(f"GLOP took {ratio:.1f} times as long, with at most {cap:g} s for each case.")
    raise typer.Exit(any(max(one.bound, glop.bound) > glop.value + 0.01 for one, glop in pairs))


if __name__ == "__main__":
    run(main)

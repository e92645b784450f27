"""The pricing calls of real solves, replayed through both kernels and through cspy.

Run ``python -m benchmarks.kernels FOLDER``, with the ``benchmarks`` extra installed. The exit
status is 1 if any two of them disagree on a duty's least reduced cost.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import process_time
from typing import Annotated
from unittest.mock import patch

import numpy as np
import typer

from benchmarks.cases import Folder, Names, read_cases, run
from benchmarks.cspy_pricing import cspy_solver, fits
from benchmarks.verdicts import HEADING, at_least, at_most
from rescheduler import Problem, Settings, read_problem, solve
from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints
from rescheduler.methods.search import KERNELS
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.kernel import Bench
from rescheduler.pricing.workspace import Offer

NO_LIMIT = 1e9
TOLERANCE = 1e-3
DUTIES_PER_SAMPLE, SECONDS_PER_SAMPLE = 8, 2.5
FORMS = {
    "calls": ".0f",
    "replayed": ".0f",
    "labels s": ".3f",
    "ortools s": ".3f",
    "sampled duties": ".0f",
    "their labels s": ".4f",
    "cspy solving s": ".3f",
    "cspy building s": ".2f",
    "disagreements": ".0f",
}

Figures = dict[str, float]


@dataclass(frozen=True)
class Call:
    bench: Bench
    graph: Graph
    offer: Offer
    duties: Ints
    limits: Floats

    def first(self, count: int) -> "Call":
        return replace(self, duties=self.duties[:count], limits=self.limits[:count])

    def replay(self, kernel: str) -> tuple[float, Floats]:
        """The CPU seconds, and each duty's least reduced cost, or its limit if that is less."""
        start = process_time()
        found = KERNELS[kernel](self.bench, self.graph, self.offer, self.duties, self.limits)
        seconds = process_time() - start
        least = found.least(self.offer.multipliers, np.arange(len(self.bench.guarded)))
        return seconds, np.minimum(least[self.duties], self.limits)


def record(problem: Problem) -> list[Call]:
    calls, kernel = [], KERNELS["labels"]

    def spy(bench: Bench, graph: Graph, offer: Offer, duties: Ints, limits: Floats) -> Columns:
        kept = Offer(*(array.copy() for array in offer))  # type: ignore[arg-type]
        calls.append(Call(bench, graph, kept, duties.copy(), limits.copy()))
        return kernel(bench, graph, offer, duties, limits)

    with patch.dict(KERNELS, labels=spy):
        solve(problem, "es", Settings(threads=1))
    return calls


def against_ortools(call: Call) -> Figures:
    # This loads the compiled code, and sets up the graph's workspace for both alike.
    for kernel in ("labels", "ortools"):
        call.first(1).replay(kernel)
    (ours, least), (theirs, other) = call.replay("labels"), call.replay("ortools")
    differing = float((abs(least - other) > TOLERANCE).sum())
    return {"replayed": 1, "labels s": ours, "ortools s": theirs, "disagreements": differing}


def against_cspy(call: Call) -> Iterator[Figures]:
    """As many of the duties as cspy gets through in its time, and then the same with labels."""
    theirs, stop = [], process_time() + SECONDS_PER_SAMPLE
    for duty in call.duties.tolist():
        if (start := process_time()) > stop:
            break
        solver = cspy_solver(call.bench.tables, call.graph, call.offer, duty)
        built = process_time()
        if solver:
            solver.run()
        yield {"cspy building s": built - start, "cspy solving s": process_time() - built}
        arrived = solver and "Sink" in (solver.path or ())
        theirs.append(solver.total_cost if arrived else NO_LIMIT)
    call = call.first(len(theirs))
    call.first(1).replay("labels")  # Sets up the graph's workspace.
    seconds, ours = call.replay("labels")
    differing = float((abs(ours - theirs) > TOLERANCE).sum())
    yield {"sampled duties": len(theirs), "their labels s": seconds, "disagreements": differing}


def samples(calls: list[Call], count: int) -> Iterator[Call]:
    """Some duties of some calls, without their limits, which cspy could not use."""
    rng, sizes = np.random.default_rng(0), np.array([len(call.duties) for call in calls])
    for number in rng.choice(len(calls), count, p=sizes / sizes.sum()) if calls else ():
        call = calls[number]
        fitting = np.array([d for d in call.duties if fits(call.bench.tables, d)], np.int64)
        duties = rng.permutation(fitting)[:DUTIES_PER_SAMPLE]
        yield replace(call, duties=duties, limits=np.full(len(duties), NO_LIMIT))


def compare(problem: Problem, every: int, count: int) -> Iterator[Figures]:
    calls = record(problem)
    yield {"calls": len(calls)}
    yield from map(against_ortools, calls[::every])
    for call in samples(calls, count):
        yield from against_cspy(call)


def main(
    folder: Folder,
    cases: Names = None,
    every: Annotated[int, typer.Option(min=1, help="Replay one call in so many.")] = 3,
    cspy_calls: Annotated[int, typer.Option(min=1, help="To sample in each case.")] = 2,
) -> None:
    """Print the CPU time of the same pricing calls under es, on one thread."""
    chosen, total = read_cases(folder, cases), Counter[str]()
    print(f"One call in {every} is replayed through labels and ortools.")
    print(f"From {cspy_calls} calls, up to {DUTIES_PER_SAMPLE} duties each go through labels and")
    print(f"cspy without limits; fewer if cspy has used {SECONDS_PER_SAMPLE} s on the call.")
    print("Building cspy's graphs is left out of its ratio.\n")
    print(f"{'case':>7}", *FORMS, sep="  ")
    for case in chosen:
        row = Counter[str]()
        for figures in compare(read_problem(case.path), every, cspy_calls):
            row.update(figures)
        cells = (f"{row[head]:>{len(head)}{form}}" for head, form in FORMS.items())
        print(f"{case.name:>7}", *cells, sep="  ", flush=True)
        total.update(row)
    print(HEADING)
    print(at_most("duties with differing least reduced costs", total["disagreements"], 0))
    if total["sampled duties"]:
        print(at_most("time of ortools / labels", total["ortools s"] / total["labels s"], 30))
        ratio = total["cspy solving s"] / total["their labels s"]
        print(at_least("time of cspy, solving only / labels", ratio, 20))
    raise typer.Exit(1 if total["disagreements"] else 0)


if __name__ == "__main__":
    run(main)

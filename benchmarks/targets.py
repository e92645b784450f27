"""What the solver aims for on the national cases. A new target is one more entry in `TARGETS`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from statistics import median

from benchmarks.measure import Run
from rescheduler.checker.schedule import POLICIES
from rescheduler.words import counted

Runs = Sequence[Run]
Figure = Callable[[Runs, Runs], tuple[float, int] | None]
"""From the runs in a target's scope and all runs: the figure, and how many solves it rests on."""


@dataclass(frozen=True)
class Scope:
    method: str | None = None
    pricing: str | None = None
    policy: str | None = None
    threads: int | None = None

    def select(self, runs: Runs) -> Runs:
        return [run for run in runs if self._holds(run)]

    def _holds(self, run: Run) -> bool:
        return (
            self.method in (None, run.settings.method)
            and self.pricing in (None, run.settings.pricing)
            and self.policy in (None, run.result.policy)
            and self.threads in (None, run.settings.threads)
        )

    def __str__(self) -> str:
        threads = counted(self.threads, "thread") if self.threads else None
        return ", ".join(filter(None, (self.method, self.pricing, self.policy, threads))) or "all"


@dataclass(frozen=True)
class Target:
    scope: Scope
    what: str
    figure: Figure
    at_most: float


def over(summary: Callable[[list[float]], float], value: Callable[[Run], float]) -> Figure:
    return lambda runs, _: (summary([value(run) for run in runs]), len(runs))


def against_labels(summary: Callable[[list[float]], float]) -> Figure:
    """By how many percent the cost differs from that of the same solve with ``labels``."""

    def figure(runs: Runs, every: Runs) -> tuple[float, int] | None:
        differences = [
            abs(percent_above(run.result.cost, other.result.cost))
            for run in runs
            for other in Scope(run.settings.method, "labels", run.result.policy).select(every)
            if other.case == run.case
        ]
        return (summary(differences), len(differences)) if differences else None

    return figure


def time_against_es(runs: Runs, every: Runs) -> tuple[float, int] | None:
    settings = runs[0].settings
    es = Scope(settings.method, settings.pricing, "es").select(every)
    return (sum(map(seconds, runs)) / sum(map(seconds, es)), len(runs)) if es else None


def percent_above(cost: int, reference: int | None) -> float:
    """A missing bound proves nothing, so it misses every target."""
    if cost == reference:
        return 0.0
    return 100 * (cost / reference - 1) if reference else inf


def seconds(run: Run) -> float:
    return run.wall_seconds


def above_initial_core(run: Run) -> float:
    return percent_above(run.result.cost, run.case.initial_core)


def above_best_known(run: Run) -> float:
    return percent_above(run.result.cost, run.case.best_known)


def above_core_bound(run: Run) -> float:
    return percent_above(run.result.cost, run.result.core_bound)


def above_lower_bound(run: Run) -> float:
    return percent_above(run.result.cost, run.result.lower_bound)


def _required() -> Iterator[Target]:
    yield Target(Scope(), "illegal schedules", over(sum, lambda run: not run.legal), 0)
    default = Scope("cgdds", "labels")
    yield Target(default, "longest time, s", over(max, seconds), 30)
    yield Target(default, "peak memory, MB", over(max, lambda run: run.megabytes), 2000)
    es = Scope("cgdds", "labels", "es")
    yield Target(es, "most above initial_core, %", over(max, above_initial_core), 5)
    for policy in ("wqr", "sqr"):
        scope = Scope("cgdds", "labels", policy)
        yield Target(scope, "median above core bound, %", over(median, above_core_bound), 5)
    yield Target(Scope("cgdds", "ortools"), "most cost off labels, %", against_labels(max), 2)


def _tuned() -> Iterator[Target]:
    es = Scope("cgdds", "labels", "es", threads=1)
    yield Target(es, "median time, s", over(median, seconds), 0.5)
    yield Target(es, "longest time, s", over(max, seconds), 3)
    es = Scope("cgdds", "labels", "es")
    yield Target(es, "most above initial_core, %", over(max, above_initial_core), 1)
    for policy, factor in (("wqr", 2), ("sqr", 3)):
        scope = Scope("cgdds", "labels", policy)
        yield Target(scope, "total time / that of es", time_against_es, factor)
        yield Target(scope, "median above core bound, %", over(median, above_core_bound), 1.5)
    es = Scope("full", "labels", "es")
    yield Target(es, "most above best_known, %", over(max, above_best_known), 0.5)
    for policy, longest, gap in (("es", 20, 1.5), ("wqr", 60, 2.5), ("sqr", 60, 2.5)):
        scope = Scope("full", "labels", policy, threads=2)
        yield Target(scope, "longest time, s", over(max, seconds), longest)
        scope = Scope("full", "labels", policy)
        yield Target(scope, "median above lower bound, %", over(median, above_lower_bound), gap)
    for policy in POLICIES:
        scope = Scope("cgdds", "ortools", policy)
        yield Target(scope, "longest time, s", over(max, seconds), 60)
        yield Target(scope, "median cost off labels, %", against_labels(median), 1)
    yield Target(Scope(), "peak memory, MB", over(max, lambda run: run.megabytes), 1000)


TARGETS = {"Required": tuple(_required()), "For large studies": tuple(_tuned())}


def report(runs: Runs) -> Iterator[str]:
    """A line for each target that the runs cover."""
    for title, targets in TARGETS.items():
        yield f"\n{title:<60}{'solves':>6}{'measured':>10}{'at most':>9}"
        for target in targets:
            selected = target.scope.select(runs)
            if selected and (found := target.figure(selected, runs)):
                value, solves = found
                verdict = "met" if value <= target.at_most else "MISSED"
                figures = f"{solves:>6}{value:>10.2f}{target.at_most:>9g}"
                yield f"{target.scope!s:<31}{target.what:<29}{figures}  {verdict}"

"""One day without its solver, against a bare SimPy run with the same processes and timeouts.

Each process of the bare run yields the timeouts that one of the day's did, and does nothing else.
It makes a timeout for each wait, while the day's agents share those that end at the same moment.
"""

import gc
from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle
from statistics import median
from time import process_time
from typing import NamedTuple
from unittest.mock import patch

import simpy
from simpy.events import ProcessGenerator

import sim
from rescheduler import Problem, Result
from rescheduler.common.gc_pause import collector
from scenarios import Study
from scenarios.study.sampling import drawn_day
from sim.model.railway import Railway
from sim.model.simulator import Simulator
from sim.policies import Policy
from sim.policies.decisions import DecisionCache, decide

POLICY = "es"


class Timing(NamedTuple):
    """The size of a day, and the median CPU seconds of the runs."""

    processes: int
    waits: int
    timeouts: int
    day: float
    bare: float
    bare_without_shared: float
    """Without the waits that join a timeout of another agent's."""


class _Replay:
    """A policy that hands out the results of a day that was simulated before, in their order."""

    name = POLICY

    def __init__(self, results: Iterable[Result]) -> None:
        self._results = cycle(results)

    def reschedule(self, problem: Problem) -> Result:
        return next(self._results)


class _TimedDecisions(DecisionCache):
    """Counts what a study calls solver time: a policy's answer, and the check of it."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds = 0.0

    def decide(self, policy: Policy, problem: Problem) -> Result:
        began = process_time()
        result = decide(policy, problem)
        self.seconds += process_time() - began
        return result


def time_day(study: Study, rounds: int) -> Timing:
    """Time the first day with a second stage. The day and the bare run take turns."""
    replication = _first_long_day(study)
    replay = _Replay(stage.result for stage in sim.simulate(study, POLICY, replication).stages)

    def timed_day() -> float:
        # A new simulator has no emergency timetables yet, so each round makes them all.
        decisions = _TimedDecisions()
        simulator = Simulator(study, decisions=decisions)
        return _cpu_seconds(partial(simulator.simulate, replay, replication)) - decisions.seconds

    waits, own = waits_of(timed_day), waits_of(timed_day, shared=False)
    bare_runs = partial(_bare, waits), partial(_bare, own)
    seconds = [(timed_day(), *map(_cpu_seconds, bare_runs)) for _ in range(rounds)]
    sizes = len(waits), sum(map(len, waits)), sum(map(len, own))
    return Timing(*sizes, *map(median, zip(*seconds, strict=True)))


def _first_long_day(study: Study) -> int:
    for replication in range(study.replications):
        if any(blockage.long for blockage in drawn_day(study, replication).blockages):
            return replication
    raise ValueError(f"no blockage of {study.name} outlasts its optimistic estimate")


def waits_of(run: Callable[[], object], *, shared: bool = True) -> list[list[float]]:
    """For each SimPy process of a day, the length of each of its waits for a timeout."""
    waits: dict[simpy.Process | None, list[float]] = {}
    start, until = simpy.Process.__init__, Railway.until

    def process(self: simpy.Process, env: simpy.Environment, work: ProcessGenerator) -> None:
        waits[self] = []
        start(self, env, work)

    def wait(self: Railway, moment: float) -> simpy.Timeout:
        timeout = until(self, moment)
        if shared or not timeout.callbacks:
            waits[self.env.active_process].append(max(moment - self.env.now, 0))
        return timeout

    with patch.object(simpy.Process, "__init__", process), patch.object(Railway, "until", wait):
        run()
    return list(waits.values())


def _bare(waits: Iterable[Iterable[float]]) -> None:
    env = simpy.Environment()

    def wait(delays: Iterable[float]) -> ProcessGenerator:
        for delay in delays:
            yield env.timeout(delay)

    for delays in waits:
        env.process(wait(delays))
    env.run()


def _cpu_seconds(run: Callable[[], object]) -> float:
    """A day switches the garbage collector off, so the bare run does without it too."""
    gc.collect()
    with collector(on=False):
        began = process_time()
        run()
        return process_time() - began

"""A task is one replication at one point. Its rows are the same on whichever worker runs it."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

import rescheduler
from rescheduler import InputError, Problem, Settings
from scenarios import Point
from sim.errors import RunError
from sim.experiment.crew_plans import Plans
from sim.model.record import Row
from sim.model.reserve_use import reserve_cells
from sim.model.simulator import ProblemCallback, Simulator, unwitnessed
from sim.policies import BuiltInPolicy, Choice, Policy, as_policy, is_own
from sim.policies.decisions import CACHE_BYTES, DecisionCache
from sim.policies.user_code import error_trace, error_words

COPY_ERRORS = (TypeError, pickle.PicklingError, RuntimeError)

Run: TypeAlias = tuple[int, int, str]  # A point of the sweep, a replication and a policy's name.
RunBatch: TypeAlias = tuple[Run, ...]  # In one process, a day's policies share the solver's tables.


class Failed(NamedTuple):
    run: Run
    message: str
    problem: Problem | None = None  # The problem that the policy failed on, if any.
    traceback: str | None = None
    timed_out: bool = False


RunOutcome: TypeAlias = Row | Failed
RunDay: TypeAlias = Callable[[Simulator, Choice, Run], Row]


def failed(run: Run, cause: str) -> Failed:
    return Failed(run, f"replication {run[1]}, policy {run[2]}: {cause}")


def killed(run: Run, deaths: int, cause: str) -> Failed:
    """The system ends a process that is out of memory with SIGKILL, and Dask names no signal."""
    explained = cause.startswith(("SIG", "EXIT")) and "SIGKILL" not in cause
    advice = "" if explained else "; if memory ran out, use fewer workers"
    return failed(run, f"its worker died {deaths} times ({cause}){advice}")


class Worker:
    """The inputs of a study, which each process receives once, and that process's caches."""

    def __init__(
        self,
        points: Sequence[Point],
        policies: Mapping[str, Choice],
        plans: Plans,
        cache: bool,
        run: RunDay | None = None,
    ) -> None:
        self._policies, self._points, self._plans, self._run_day = policies, points, plans, run
        self._decisions = DecisionCache(CACHE_BYTES if cache else 0)
        self._simulators: dict[int, Simulator] = {}

    @property
    def own_policies(self) -> list[Policy]:
        return list(filter(is_own, self._policies.values()))

    def run(self, tasks: Iterable[RunBatch]) -> Iterator[RunOutcome]:
        return (self.outcome(run) for task in tasks for run in task)

    def outcome(self, run: Run, witness: ProblemCallback = unwitnessed) -> RunOutcome:
        point, replication, name = run
        try:
            simulator = self._simulator(0 if self._run_day else point)
            simulator.witness = witness
            # What a policy remembered of other days would depend on the worker.
            policy = deepcopy(self._policies[name])
            if self._run_day:
                return self._run_day(simulator, policy, run)
            day = simulator.simulate(policy, replication)
            reserves = reserve_cells(day.reserve_calls, day.reserve_roster)
            return {"point": point, **day.row, **reserves}
        except RunError as error:
            return Failed(run, str(error), error.problem, error.traceback)
        except (Exception, SystemExit) as error:
            place, traceback = error_trace(error)
            cause = f"the run raised {error_words(error)}{place}"
            return failed(run, cause)._replace(traceback=traceback)

    def warm_up(self) -> None:
        """Compile or load the solver now, so that this counts against no run's time limit."""
        for choice in self._policies.values():
            for point in self._points:
                if isinstance(policy := as_policy(choice, point.study), BuiltInPolicy):
                    rescheduler.warm_up(policy.solves_as, replace(policy.settings, time_limit=None))
                else:
                    rescheduler.warm_up("hedge", Settings())  # It solves under es and wqr too.

    def _simulator(self, point: int) -> Simulator:
        if point not in self._simulators:  # Tasks come point by point, so one is kept.
            study = self._points[point].study
            study = replace(study, solver=replace(study.solver, threads=1))
            self._simulators = {point: Simulator(study, self._decisions, self._plans)}
        return self._simulators[point]


@lru_cache(maxsize=2)  # Two studies may share a cluster.
def unpickled(worker: bytes) -> Worker:
    try:
        return cast(Worker, pickle.loads(worker))
    except Exception as error:
        raise InputError(f"a worker cannot load the study: {error!r}") from None

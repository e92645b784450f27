"""A batch is one replication of one alternative. Its results are the same on every worker."""

import gc
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

import rescheduler
from rescheduler import InputError, Settings
from rescheduler.common.gc_pause import collector
from rescheduler.common.names import SOLVER_POLICIES
from scenarios.study import Alternative, Study
from scenarios.study.crew_plans import CrewPlans
from sim.errors import Failed, RunError, RunKey
from sim.model.measures import RunRow, stored_row
from sim.model.simulator import ProblemCallback, Simulator, ignore_problem
from sim.policies import BuiltInPolicy, Policy, PolicyChoice, as_policy, is_own
from sim.policies.decisions import CACHE_BYTES, DecisionCache
from sim.policies.user_code import error_trace, error_words

COPY_ERRORS = (TypeError, pickle.PicklingError, RuntimeError)

RunBatch: TypeAlias = tuple[RunKey, ...]
"""A day's runs go to one process, where its policies share the solver's tables."""


class Finished(NamedTuple):
    run: RunKey
    result: Any


RunOutcome: TypeAlias = Finished | Failed
RunResult: TypeAlias = Callable[[Simulator, PolicyChoice, int, Alternative], Any]
"""Simulates a replication of an alternative under a policy, and gives what is kept of it."""


def study_row(
    simulator: Simulator, policy: PolicyChoice, replication: int, _: Alternative
) -> RunRow:
    return stored_row(simulator.simulate_branches(policy, replication))


def failed(run: RunKey, cause: str) -> Failed:
    return Failed(run, f"replication {run[1]}, policy {run[2]}: {cause}")


def killed(run: RunKey, deaths: int, cause: str) -> Failed:
    """The system ends a process that is out of memory with SIGKILL, and Dask names no signal."""
    explained = cause.startswith(("SIG", "EXIT")) and "SIGKILL" not in cause
    advice = "" if explained else "; if memory ran out, use fewer workers"
    return failed(run, f"its worker died {deaths} times ({cause}){advice}")


class Worker:
    """The inputs of a study, which each process receives once, and that process's caches."""

    def __init__(
        self,
        alternatives: Sequence[Alternative],
        policies: Mapping[str, PolicyChoice],
        plans: CrewPlans,
        cache: bool,
        result: RunResult,
    ) -> None:
        self._alternatives, self._policies, self._plans = alternatives, policies, plans
        self._result, self._decisions = result, DecisionCache(CACHE_BYTES if cache else 0)
        self._latest: tuple[Study, Simulator] | None = None

    @property
    def own_policies(self) -> list[Policy]:
        return list(filter(is_own, self._policies.values()))

    def run(self, tasks: Iterable[RunBatch]) -> Iterator[RunOutcome]:
        return (self.outcome(run) for task in tasks for run in task)

    def outcome(self, run: RunKey, on_problem: ProblemCallback = ignore_problem) -> RunOutcome:
        point, replication, name = run
        try:
            alternative = self._alternatives[point]
            simulator = self._simulator(alternative.study)
            simulator.on_problem = on_problem
            # What a policy remembered of other days would depend on the worker.
            policy = deepcopy(self._policies[name])
            # A collection before the days are dropped would go through their logs for nothing.
            with collector(on=gc.isenabled() and is_own(policy)):
                return Finished(run, self._result(simulator, policy, replication, alternative))
        except RunError as error:
            return Failed(run, str(error), error.problem, error.traceback, duration=error._duration)
        except (Exception, SystemExit) as error:
            place, traceback = error_trace(error)
            cause = f"the run raised {error_words(error)}{place}"
            return failed(run, cause)._replace(traceback=traceback)

    def warm_up(self) -> None:
        """Compile or load the solver now, so that this counts against no run's time limit."""
        for choice in self._policies.values():
            for study, _ in self._alternatives:
                if isinstance(policy := as_policy(choice, study), BuiltInPolicy):
                    rescheduler.warm_up(policy.solves_as, replace(policy.settings, time_limit=None))
                else:
                    for kind in SOLVER_POLICIES:  # A user's policy may ask for any.
                        rescheduler.warm_up(kind, Settings())

    def _simulator(self, study: Study) -> Simulator:
        if self._latest is None or self._latest[0] is not study:  # Batches come study by study.
            single = replace(study, solver=replace(study.solver, threads=1))
            self._latest = study, Simulator(single, self._decisions, self._plans)
        return self._latest[1]


@lru_cache(maxsize=2)  # Two studies may share a cluster.
def unpickled(worker: bytes) -> Worker:
    try:
        return cast(Worker, pickle.loads(worker))
    except Exception as error:
        raise InputError(f"a worker cannot load the study: {error!r}") from None

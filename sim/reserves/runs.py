"""Simulating rosters on a study's days, on its executors, without repeating a stored run."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeAlias

from rescheduler import Duty
from rescheduler.common.progress import with_progress
from scenarios import Reserves, Study, Variant
from sim.errors import RunError
from sim.experiment.crew_plans import make_plans
from sim.experiment.draws import stream
from sim.model.record import Row
from sim.model.simulator import Simulator
from sim.policies import Choice
from sim.reserves.model import Observation, jobs_of
from sim.reserves.rosters import Roster
from sim.store.journal import Journal
from sim.store.output_folder import RESULTS_VERSION
from sim.workers import open_executor
from sim.workers.batches import Failed, Run

Observations: TypeAlias = list[list[Observation]]
"""For each roster, one for each day."""


@dataclass(frozen=True)
class _Observer:
    """What a worker does for a run, whose first number is that of its roster."""

    rosters: Sequence[Roster | None]
    shifts: Sequence[Duty]

    def __call__(self, simulator: Simulator, policy: Choice, run: Run) -> Row:
        number, replication, _ = run
        roster = self.rosters[number]
        if roster is not None:
            roster = _present(roster, simulator.study, replication)
        day = simulator.simulate(policy, replication, roster)
        jobs = jobs_of(day.stages, roster, self.shifts) if roster and self.shifts else []
        return {"roster": number, "day": replication, "cost": day.cost, "jobs": json.dumps(jobs)}


def _present(roster: Roster, study: Study, replication: int) -> Roster:
    streams = (stream(study.seed, replication, source) for source in ("reserves", "absence"))
    absent = Reserves(absence=study.reserves.absence).missing([d.id for d in roster], *streams)
    return tuple(duty for duty in roster if duty.id not in absent)


@dataclass(frozen=True)
class Runner:
    """Runs a study that has one policy. Finished runs go to the journal, if there is one."""

    study: Study
    policy: Choice
    journal: Journal | None
    workers: int | None
    scheduler: str | None
    progress: bool | None

    def train(self, rosters: Sequence[Roster], days: range, shifts: Sequence[Duty]) -> Observations:
        """Runs with their jobs. Nobody is absent, and generated crew plans are not the study's."""
        study = replace(self.study, reserves=Reserves())
        plan_seed = int(stream(study.seed, 0, "training plans").integers(2**63))
        return self._observe("searching", study, plan_seed, _Observer(rosters, shifts), days)

    def judge(self, rosters: Sequence[Roster | None], days: range) -> Observations:
        """Runs of the study as it is but for the roster. None stands for the present plan."""
        return self._observe("judging", self.study, self.study.seed, _Observer(rosters, ()), days)

    def _observe(
        self, phase: str, study: Study, plan_seed: int, observer: _Observer, days: range
    ) -> Observations:
        # The number of replications changes no day, so a longer search builds on a shorter one.
        setting = [RESULTS_VERSION, phase, study.settings() | {"replications": 0}, observer.shifts]
        keys = [_digest([setting, roster]) for roster in observer.rosters]
        known = self._stored()
        missing = [
            (keys.index(key), day, study.policy_names[0])
            for day in days
            for key in dict.fromkeys(keys)
            if (key, day) not in known
        ]
        for row in self._simulate(phase, study, plan_seed, observer, missing):
            key, day, jobs = keys[row["roster"]], row["day"], json.loads(row["jobs"])
            known[key, day] = Observation(row["cost"], jobs)
            if self.journal:
                self.journal.append([key, day, row["cost"], jobs])
        return [[known[key, day] for day in days] for key in keys]

    def _stored(self) -> dict[tuple[str, int], Observation]:
        # A user's own policy may have been edited since.
        if self.journal is None or not isinstance(self.policy, str | Variant):
            return {}
        return {(key, day): Observation(*rest) for _, (key, day, *rest) in self.journal.entries()}

    def _simulate(
        self, phase: str, study: Study, plan_seed: int, observer: _Observer, runs: list[Run]
    ) -> Iterator[dict[str, Any]]:
        if not runs:
            return
        plans = make_plans(replace(study, seed=plan_seed), self.workers, self.progress)
        tasks = [tuple(task) for _, task in groupby(runs, itemgetter(1))]
        with open_executor(
            study, [self.policy], plans, self.workers, self.scheduler, True, run=observer
        ) as executor:
            outcomes = executor.run(tasks)
            for outcome in with_progress(outcomes, len(runs), "runs", self.progress, phase):
                if isinstance(outcome, Failed):
                    raise RunError(f"while {phase}, {outcome.message}", outcome.problem)
                yield outcome


def _digest(content: object) -> str:
    def plain(value: Any) -> object:
        return asdict(value) if isinstance(value, Duty) else sorted(value)

    return sha256(json.dumps(content, default=plain).encode()).hexdigest()[:32]

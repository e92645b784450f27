"""Simulating rosters of reserves, with a journal that keeps every finished run."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from hashlib import sha256
from typing import TypeAlias

import polars as pl

from rescheduler import Drive, Duty
from rescheduler.common.progress import shown_progress
from rescheduler.common.wording import listed
from scenarios import Reserves, Study
from scenarios.disruptions import stream
from scenarios.study import Alternative
from scenarios.study.resume_key import resume_key
from sim.errors import Failed, RunError, RunKey
from sim.experiment.runner import Runner, make_plans
from sim.model.measures import DayRecord, RunRow
from sim.model.simulator import Simulator
from sim.policies import PolicyChoice, is_own
from sim.policies.fingerprint import fingerprint
from sim.reserves.model import Observation, jobs_of, work_of
from sim.reserves.rosters import Roster
from sim.store.journal import Journal, Layout, RunIndex
from sim.store.output_folder import RESULTS_VERSION
from sim.workers import Execution, open_executor

_COLUMNS = {
    "point": "String",
    "replication": "Int64",
    "policy": "String",
    "total_cost": "Int64",
    "long": "Boolean",
    "jobs": "String",
    "driven": "String",
    "cancelled": "String",
}


_Observed: TypeAlias = list[list[Observation]]
"""For each roster, one for each day."""


@dataclass(frozen=True)
class Trials:
    """Simulates rosters, as the alternatives of a study that has one policy."""

    study: Study
    policy: PolicyChoice
    journal: Journal
    how: Execution
    progress: bool | None

    def train(self, rosters: Sequence[Roster], days: range, shifts: Sequence[Duty]) -> _Observed:
        """Runs with their jobs. Nobody is absent, and generated crew plans are not the study's."""
        study = replace(self.study, reserves=Reserves())
        planned = replace(study, seed=int(stream(study.seed, 0, "training plans").integers(2**63)))
        alternatives = [Alternative(study, roster) for roster in rosters]
        return self._observe("searching", alternatives, planned, days, shifts)

    def judge(self, rosters: Sequence[Roster | None], days: Sequence[int]) -> _Observed:
        """Runs of the study as it is but for the roster. None stands for the present plan."""
        whole_roster = replace(self.study, reserves=Reserves(absence=self.study.reserves.absence))
        alternatives = [Alternative(self.study if r is None else whole_roster, r) for r in rosters]
        return self._observe("judging", alternatives, self.study, days, ())

    def _observe(
        self,
        phase: str,
        alternatives: Sequence[Alternative],
        planned: Study,
        days: Sequence[int],
        shifts: Sequence[Duty],
    ) -> _Observed:
        """The runs in the order of their days. The crew plans are those of ``planned``."""
        span = range(min(days), max(days) + 1)
        labels = [self._label(phase, one, shifts) for one in alternatives]
        distinct = dict(zip(labels, alternatives, strict=True))
        layout = Layout(_COLUMNS, self.study.policy_names, ())
        index = RunIndex(self.journal, layout, span.stop, list(distinct))

        def fail(run: Failed) -> None:
            raise RunError(f"while {phase}, {run.message}", run.problem)

        def asked(batches: Iterable[tuple[RunKey, ...]]) -> Iterator[tuple[RunKey, ...]]:
            return (batch for batch in batches if batch[0][1] in days)

        if any(asked(index.missing(wanted := [span] * len(distinct)))):
            plans, row = make_plans(planned, self.how.workers, self.progress), partial(_row, shifts)
            with (
                open_executor(
                    [*distinct.values()], [self.policy], plans, self.how, row
                ) as executor,
                shown_progress(phase, self.progress) as display,
            ):
                Runner(index, lambda runs: executor.run(asked(runs)), display, fail, None).run(
                    wanted
                )
        runs = index.table([span.stop] * len(distinct)).filter(pl.col("replication").is_in(days))
        found = (
            runs.filter(point=label)["total_cost", "jobs", "driven", "cancelled"]
            for label in labels
        )
        return [
            [Observation(cost, *map(json.loads, lists)) for cost, *lists in table.rows()]
            for table in found
        ]

    def _label(self, phase: str, alternative: Alternative, shifts: Sequence[Duty]) -> str:
        """A digest of all that a run depends on, so that a later search can reuse the run."""
        settings = resume_key(alternative.study.settings())
        code = fingerprint(self.policy) if is_own(self.policy) else None
        content = [RESULTS_VERSION, phase, settings, code, shifts, alternative.roster]
        text = json.dumps(
            content, default=lambda v: asdict(v) if isinstance(v, Duty) else sorted(v)
        )
        return sha256(text.encode()).hexdigest()[:32]


def _row(
    shifts: Sequence[Duty],
    simulator: Simulator,
    policy: PolicyChoice,
    replication: int,
    alternative: Alternative,
) -> RunRow:
    day = simulator.simulate(policy, replication, alternative.roster)
    roster = (alternative.roster or ()) if shifts else ()
    worked = (legs for _, legs, _ in work_of(day.stages, roster))
    lists = {
        "jobs": jobs_of(day.stages, roster, shifts),
        "driven": [[leg.task for leg in legs if isinstance(leg, Drive)] for legs in worked],
        "cancelled": list(_cancelled(day)),
    }
    return day.row | {name: json.dumps(values) for name, values in lists.items()}


def _cancelled(day: DayRecord) -> Iterator[tuple[str, str, str]]:
    lost = [entry[3] for entry in day._log if entry[1] == "lost"]
    unstaffed = {entry[3] for entry in day._log if entry[1] == "unstaffed"}
    for stage, loss, causes in zip(day.stages, day.losses, day._causes, strict=True):
        cause, reasons = listed(sorted(causes)), stage.result.cancelled_because
        for _ in range(loss.cancelled_tasks):
            yield lost.pop(0), cause, "it was due before new orders could arrive"
        for task in sorted(stage.result.solution.cancelled - unstaffed):
            yield task, cause, reasons.get(task, "the policy gave it no driver")

"""Simulating one day in a process of its own, which can be ended when its time is up."""

from typing import Any, cast

from scenarios import Study
from scenarios.study.crew_plans import crew_plan, plan_key
from sim.errors import RunError
from sim.experiment.draws import drawn_day
from sim.model.record import DayRecord
from sim.model.simulator import Simulator
from sim.policies import Choice, as_policy
from sim.workers import open_executor
from sim.workers.batches import Failed, Run


def simulate_within(seconds: float, study: Study, policy: Choice, replication: int) -> DayRecord:
    key = plan_key(study, drawn_day(study, replication).crew_plan)
    plans = {key: crew_plan(study, key)}  # Here, so that planning takes none of the time.
    run = 0, replication, as_policy(policy, study).name
    with open_executor(study, [policy], plans, 1, None, True, _whole_day, seconds) as executor:
        (outcome,) = executor.run([(run,)])
    if isinstance(outcome, Failed):
        raise RunError(outcome.message, outcome.problem, outcome.traceback)
    return cast(DayRecord, outcome)


def _whole_day(simulator: Simulator, policy: Choice, run: Run) -> Any:
    return simulator.simulate(policy, run[1])

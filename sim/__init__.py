"""Simulating railway days: one with `simulate`, or a whole study with `run_study`."""

from sim.auditor import Finding
from sim.auditor.log import audit
from sim.errors import FailedRunsError, Failure, RunError
from sim.events import Event
from sim.experiment.dispatch import Round, dispatch
from sim.experiment.one_day import simulate
from sim.experiment.runner import run_study
from sim.model.dispatcher import Stage
from sim.model.forecast import BlockageOutlook
from sim.model.measures import DayRecord
from sim.policies import Policy
from sim.reserves import place_reserves
from sim.reserves.placement import Placement

__all__ = [
    "BlockageOutlook",
    "DayRecord",
    "Event",
    "FailedRunsError",
    "Failure",
    "Finding",
    "Placement",
    "Policy",
    "Round",
    "RunError",
    "Stage",
    "audit",
    "dispatch",
    "place_reserves",
    "run_study",
    "simulate",
]

"""Simulating railway days: one with `simulate`, or a whole study with `run_study`."""

from sim.auditor import Finding
from sim.auditor.log import audit
from sim.errors import FailedRunsError, Failure, RunError
from sim.events import Event
from sim.experiment.runner import run_study, simulate
from sim.model.dispatcher import Stage
from sim.model.forecast import BlockageOutlook
from sim.model.record import DayRecord
from sim.policies import Policy
from sim.reserves.placement import Placement
from sim.reserves.search import place_reserves

__all__ = [
    "BlockageOutlook",
    "DayRecord",
    "Event",
    "FailedRunsError",
    "Failure",
    "Finding",
    "Placement",
    "Policy",
    "RunError",
    "Stage",
    "audit",
    "place_reserves",
    "run_study",
    "simulate",
]

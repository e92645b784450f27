"""Crew rescheduling: a problem goes in, and a legal schedule comes out."""

from rescheduler.checker.cost import Breakdown
from rescheduler.checker.schedule import Verdict, check
from rescheduler.common.duty_rules import Violation, broken_duties
from rescheduler.common.errors import InputError
from rescheduler.common.import_shadowing import warn_of_hidden_packages
from rescheduler.comparison import Trial, TrialRow, compare, named_settings
from rescheduler.explanation import explain
from rescheduler.formats.problem_file import disrupted, problem_text, read_problem, write_problem
from rescheduler.formats.solution_file import read_solution, write_solution
from rescheduler.formulations.two_stage import second_stage
from rescheduler.model import (
    BreakTotal,
    Changes,
    Costs,
    Drive,
    Duty,
    Leg,
    Legs,
    Outlook,
    Problem,
    Ride,
    Rules,
    Scenario,
    Solution,
    Station,
    Task,
    Taxi,
    TaxiTrip,
    Timetable,
    Turn,
)
from rescheduler.result import Progress, Result
from rescheduler.settings import Settings
from rescheduler.solver import recovery_cost, solve, warm_up

__all__ = [
    "BreakTotal",
    "Breakdown",
    "Changes",
    "Costs",
    "Drive",
    "Duty",
    "InputError",
    "Leg",
    "Legs",
    "Outlook",
    "Problem",
    "Progress",
    "Result",
    "Ride",
    "Rules",
    "Scenario",
    "Settings",
    "Solution",
    "Station",
    "Task",
    "Taxi",
    "TaxiTrip",
    "Timetable",
    "Trial",
    "TrialRow",
    "Turn",
    "Verdict",
    "Violation",
    "broken_duties",
    "check",
    "compare",
    "disrupted",
    "explain",
    "named_settings",
    "problem_text",
    "read_problem",
    "read_solution",
    "recovery_cost",
    "second_stage",
    "solve",
    "warm_up",
    "write_problem",
    "write_solution",
]

warn_of_hidden_packages()

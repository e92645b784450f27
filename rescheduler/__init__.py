"""Crew rescheduling: a problem goes in, and a legal schedule comes out."""

from rescheduler.checker.completion import Violation, broken_duties
from rescheduler.checker.cost import Breakdown
from rescheduler.checker.schedule import Verdict, check
from rescheduler.comparison import Trial, compare
from rescheduler.errors import InputError
from rescheduler.formats.problem_reader import read_problem
from rescheduler.formats.problem_writer import write_problem
from rescheduler.formats.solution_file import read_solution, write_solution
from rescheduler.model import (
    Costs,
    Drive,
    Duty,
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
)
from rescheduler.result import Progress, Result
from rescheduler.settings import Settings
from rescheduler.solver import solve

__all__ = [
    "Breakdown",
    "Costs",
    "Drive",
    "Duty",
    "InputError",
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
    "Trial",
    "Verdict",
    "Violation",
    "broken_duties",
    "check",
    "compare",
    "read_problem",
    "read_solution",
    "solve",
    "write_problem",
    "write_solution",
]

"""What a day and a disruption are: timetables, blockages, durations and studies."""

from scenarios.blockage import Blockage
from scenarios.built_in import BUILT_IN_DAYS, built_in_day
from scenarios.day import Day, Place, Service, Stop
from scenarios.durations import Discrete, Duration, Lognormal, TwoPoint
from scenarios.emergency import EmergencyTimetable, emergency_timetable
from scenarios.network import blocked_track
from scenarios.study import Disruption, Study
from scenarios.study_file import BUILT_IN_STUDIES, load_study
from scenarios.study_policies import Variant

__all__ = [
    "BUILT_IN_DAYS",
    "BUILT_IN_STUDIES",
    "Blockage",
    "Day",
    "Discrete",
    "Disruption",
    "Duration",
    "EmergencyTimetable",
    "Lognormal",
    "Place",
    "Service",
    "Stop",
    "Study",
    "TwoPoint",
    "Variant",
    "blocked_track",
    "built_in_day",
    "emergency_timetable",
    "load_study",
]

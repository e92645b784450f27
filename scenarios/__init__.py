"""What a day and a disruption are: timetables, blockages, durations and studies."""

from scenarios.blockage import Blockage
from scenarios.built_in import BUILT_IN_DAYS, built_in_day
from scenarios.chance import Places, Reserves, TrainDelays
from scenarios.day import Day, Place, Service, Stop
from scenarios.disruption import Disruption
from scenarios.draws import Draw, draw
from scenarios.durations import Discrete, Duration, Lognormal, TwoPoint
from scenarios.emergency import EmergencyTimetable, emergency_timetable
from scenarios.network import blocked_track
from scenarios.study import Study
from scenarios.study_file import BUILT_IN_STUDIES, load_study
from scenarios.study_policies import Variant

__all__ = [
    "BUILT_IN_DAYS",
    "BUILT_IN_STUDIES",
    "Blockage",
    "Day",
    "Discrete",
    "Disruption",
    "Draw",
    "Duration",
    "EmergencyTimetable",
    "Lognormal",
    "Place",
    "Places",
    "Reserves",
    "Service",
    "Stop",
    "Study",
    "TrainDelays",
    "TwoPoint",
    "Variant",
    "blocked_track",
    "built_in_day",
    "draw",
    "emergency_timetable",
    "load_study",
]

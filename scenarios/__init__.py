"""What a day and a disruption are: timetables, blockages, durations and studies."""

from scenarios.blockage import Blockage
from scenarios.day import Day, Place, Service, Stop
from scenarios.durations import Discrete, Duration, Lognormal, TwoPoint
from scenarios.emergency import EmergencyTimetable, emergency_timetable
from scenarios.network import blocked_track
from scenarios.study import Disruption, Study

__all__ = [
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
    "blocked_track",
    "emergency_timetable",
]

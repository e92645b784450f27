"""What a day and a disruption are: timetables, blockages, durations and studies."""

from scenarios.day import Day, Place, Service, Stop
from scenarios.day.network import Blockage
from scenarios.disruptions.absent_reserves import Reserves
from scenarios.disruptions.blockages import Disruption
from scenarios.disruptions.incidents import Incidents
from scenarios.disruptions.incidents.reader import read_incidents
from scenarios.disruptions.news import NewsTable, read_news
from scenarios.disruptions.places import Places
from scenarios.disruptions.reduced_timetable import ReducedTimetable
from scenarios.disruptions.sickness import Sickness
from scenarios.disruptions.train_delays import TrainDelays
from scenarios.disruptions.train_failures import TrainFailures
from scenarios.durations import (
    DUTCH_DURATIONS,
    Discrete,
    Duration,
    Empirical,
    Gamma,
    Lognormal,
    Mixture,
    Truncated,
    TwoPoint,
    Uniform,
    Weibull,
)
from scenarios.emergency import EmergencyTimetable, emergency_timetable
from scenarios.sources.folder import read_day, write_day
from scenarios.sources.gtfs import Imported, import_gtfs
from scenarios.sources.loading import BUILT_IN_DAYS, built_in_day
from scenarios.study import Point, Study
from scenarios.study.cancel_costs import CancelCost
from scenarios.study.policies import Variant
from scenarios.study.reader import BUILT_IN_STUDIES, load_study

__all__ = [
    "BUILT_IN_DAYS",
    "BUILT_IN_STUDIES",
    "DUTCH_DURATIONS",
    "Blockage",
    "CancelCost",
    "Day",
    "Discrete",
    "Disruption",
    "Duration",
    "EmergencyTimetable",
    "Empirical",
    "Gamma",
    "Imported",
    "Incidents",
    "Lognormal",
    "Mixture",
    "NewsTable",
    "Place",
    "Places",
    "Point",
    "ReducedTimetable",
    "Reserves",
    "Service",
    "Sickness",
    "Stop",
    "Study",
    "TrainDelays",
    "TrainFailures",
    "Truncated",
    "TwoPoint",
    "Uniform",
    "Variant",
    "Weibull",
    "built_in_day",
    "emergency_timetable",
    "import_gtfs",
    "load_study",
    "read_day",
    "read_incidents",
    "read_news",
    "write_day",
]

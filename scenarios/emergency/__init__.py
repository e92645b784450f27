"""Emergency timetables: how traffic control keeps trains off blocked track."""

from scenarios.emergency.timetable import EmergencyTimetable, emergency_timetable

__all__ = ["EmergencyTimetable", "emergency_timetable"]

"""The duties that may help to cover an uncovered task (thesis 3.5.2)."""

from itertools import islice

import numpy as np

from rescheduler.common.compiled import NONE, Floats, Ints
from rescheduler.formulations.schedule import Schedule
from rescheduler.pricing.position import NEVER

SAME_TIME = 30
"""Two departures from one station make duties similar within this many minutes."""
BONUS = 0.6
"""For the same base, and for the same current station."""


def neighbourhood(schedule: Schedule, task: int, r: int, s: int) -> Ints:
    """The candidates for the task, and for each the ``s`` most similar other duties."""
    candidates = _candidates(schedule, task, r)
    chosen = np.zeros(len(schedule.columns), np.bool_)
    chosen[candidates] = True
    for candidate in candidates:
        similarity = np.where(chosen, 0, _similarity(schedule, candidate))
        most_similar = np.argsort(-similarity, kind="stable")[:s]
        chosen[most_similar[similarity[most_similar] > 0]] = True
    return np.flatnonzero(chosen)


def _candidates(schedule: Schedule, task: int, r: int) -> list[int]:
    """Who leaves the task's station just before and after it, and who drives the way back."""
    tables, columns = schedule.tables, schedule.columns
    runs, run, able = tables.runs, tables.runs[task], tables.able_to_drive(task)
    driver = columns.driving_duties(len(runs))

    departures = np.flatnonzero((runs["origin"] == run["origin"]) & (driver != NONE))
    departures = departures[able[driver[departures]]]
    found: dict[int, None] = {}
    for side in (departures[departures < task][::-1], departures[departures > task]):
        new = dict.fromkeys(duty for duty in driver[side].tolist() if duty not in found)
        found |= dict.fromkeys(islice(new, r))

    back = (runs["origin"] == run["destination"]) & (runs["destination"] == run["origin"])
    in_time = runs["departs"] >= run["arrives"] + tables.railway.min_connection[run["destination"]]
    back &= (in_time | (runs["task"] == run["onward"])) & (driver != NONE)
    found |= dict.fromkeys(driver[back][:1].tolist())
    idle = (
        duty for duty in _idle_nearby(schedule, task).tolist() if able[duty] and duty not in found
    )
    return [*found, *islice(idle, r)]


def _idle_nearby(schedule: Schedule, task: int) -> Ints:
    """Who waits within reach of the task when it leaves, those with most time to spare first.

    The thesis looks at departures only, and so misses drivers who have none left.
    """
    tables, columns, run = schedule.tables, schedule.columns, schedule.tables.runs[task]
    places, times = tables.drivers["place"].copy(), tables.drivers["time"].copy()
    needed = tables.drivers["latest_end"].copy()
    held = columns.tasks >= 0
    owners, runs = columns.owners[held], tables.runs[columns.tasks[held]]
    before = runs["departs"] <= run["departs"]
    # Of several writes to one duty the last holds.
    places[owners[before]] = runs["destination"][before]
    times[owners[before]] = runs["arrives"][before]
    needed[owners[~before][::-1]] = runs["departs"][~before][::-1]
    minutes, taxis = np.full(len(tables.railway.canteens), NEVER), tables.railway.taxis
    taxis = taxis[taxis["destination"] == run["origin"]]
    minutes[taxis["origin"]], minutes[run["origin"]] = taxis["minutes"], 0
    near = np.flatnonzero(np.maximum(times, tables.problem.now) + minutes[places] <= run["departs"])
    return near[np.argsort(minutes[places[near]] - needed[near], kind="stable")]


def _similarity(schedule: Schedule, duty: int) -> Floats:
    tables, columns = schedule.tables, schedule.columns
    owners, tasks = columns.owners[columns.tasks >= 0], columns.tasks[columns.tasks >= 0]
    origins, departures = tables.runs["origin"][tasks], tables.runs["departs"][tasks]
    own = owners == duty
    same_time = abs(departures - departures[own, None]) <= SAME_TIME
    meetings = (origins == origins[own, None]) & same_time
    similarity = np.bincount(owners, meetings.sum(axis=0), len(columns))
    bases, places = tables.drivers["base"], tables.drivers["place"]
    return np.asarray(
        similarity + BONUS * (bases == bases[duty]) + BONUS * (places == places[duty])
    )

"""Small random delays, which nobody knows of until the train is due to leave."""

from collections.abc import Callable, Mapping, Sequence
from heapq import heapify, heappop, heappush

import numpy as np
from simpy.events import ProcessGenerator

from rescheduler import Task
from scenarios import TrainDelays
from sim.events import Event
from sim.model.knock_on import KnockOn
from sim.model.railway import DELAYS, Railway


def draw_delays(
    law: TrainDelays, tasks: Sequence[Task], random: np.random.Generator
) -> dict[str, int]:
    """The minutes of each task that is delayed. A higher probability only adds to these."""
    chances, sizes = random.random((2, len(tasks)))
    minutes = 1 + np.searchsorted(_shares_up_to(law)[:-1], sizes)
    struck = np.flatnonzero(chances < law.probability).tolist()
    return {tasks[n].id: int(minutes[n]) for n in struck}


def _shares_up_to(law: TrainDelays) -> np.ndarray:
    """The distribution function of a geometric law from 1 to ``longest``, with the mean asked."""
    minutes, low, high = np.arange(1, law.longest + 1), -40.0, 40.0
    for _ in range(60):
        slope = (low + high) / 2
        weights = np.exp(slope * minutes - np.max(slope * minutes))
        weights /= weights.sum()
        low, high = (slope, high) if weights @ minutes < law.mean else (low, slope)
    return np.cumsum(weights)


def lateness(
    railway: Railway,
    delays: Mapping[str, int],
    wait: int,
    knock_on: KnockOn,
    reschedule: Callable[[], ProcessGenerator],
) -> ProcessGenerator:
    """Let each delay strike when its task is about to leave, those of one minute together."""
    railway.log(Event(0, "wait_limit", detail=wait))
    timetable = railway.timetable
    due = [(timetable[name].departs, name) for name in delays]
    heapify(due)
    while due:
        minute, struck = due[0][0], {}
        yield railway.until(minute + DELAYS)
        while due and due[0][0] == minute:
            task = timetable.get(heappop(due)[1])
            if task and task.departs > minute:
                heappush(due, (task.departs, task.id))
            elif task:
                struck[task.id] = delays[task.id]
        if struck and knock_on.spread(struck, wait):
            yield from reschedule()

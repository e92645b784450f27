"""How much of the planned train service a day has lost."""

from collections import Counter, defaultdict
from itertools import pairwise

from sim.agents.railway import Railway


def lost_train_minutes(railway: Railway) -> int:
    """The planned minutes, from station to station, that no train of the series has run.

    A train that turns makes good what it runs of an opposite train's way. Lateness loses nothing.
    """
    day, plan = railway.day, railway.plan
    vacant: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    extra: Counter[tuple[str, str, str]] = Counter()
    for name in sorted(railway.changed, key=plan.order.__getitem__):
        planned = day.stops[name]
        run = railway.stops[name] if name in railway.timetable else ()
        if run is planned:
            continue
        series = day.services[plan.timetable[name].train].series
        steps = Counter((series, here.station, ahead.station) for here, ahead in pairwise(run))
        for here, ahead in pairwise(planned):
            if steps[step := (series, here.station, ahead.station)]:
                steps[step] -= 1
            else:
                leaves = ahead.arrives if ahead is planned[-1] else ahead.departs
                vacant[step].append(leaves - here.departs)
        extra.update(steps)
    return sum(sum(minutes[extra[step] :]) for step, minutes in vacant.items())

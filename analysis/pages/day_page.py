"""The page of one simulated day."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from analysis.pages.html import Image, image, write_page
from analysis.pages.log import DayLog, Outage
from analysis.pages.schedule_page import ScheduleView, way
from analysis.pages.time_distance import draw_line, line_axes, lines_to_draw, sections_of
from analysis.rendering.markup import own_style
from rescheduler import Problem, Result
from rescheduler.common.clock import format_time
from rescheduler.common.storage import FilePath
from scenarios.day import Day
from scenarios.day.network import Route, network_of


@own_style()
def write_day_page(
    events: pl.DataFrame,
    day: Day,
    stages: Sequence[tuple[Problem, Result, *tuple[object, ...]]],
    path: FilePath,
    *,
    title: str = "A simulated day",
    overwrite: bool = False,
) -> Path:
    """Write the page of ``railcrew simulate``, and return its path.

    ``events`` and ``stages`` are a day record's ``events_table()`` and ``stages``. A file that is
    not such a page is replaced only with ``overwrite``.
    """
    log = DayLog(events, day)
    lines, losses, service_cost = lines_to_draw(log), log.losses(), log.service_cost()
    schedules = [
        ScheduleView(problem, r.solution, r.breakdown, r.cancelled_because, r.stranded_because)
        for problem, r, *_ in stages
    ]
    parts = [schedule.breakdown for schedule in schedules]
    facts = {
        "Total cost": sum(part.total for part in parts) + sum(losses.values()) + service_cost,
        "Stages": len(parts),
        "Changed duties": sum(part.changed_duties for part in parts),
        "Withdrawn tasks": len(log.tasks("cancel")),
        "Cancelled for want of a driver": sum(part.cancelled_tasks for part in parts) + len(losses),
        "Stranded drivers": sum(part.stranded_drivers for part in parts),
    }
    extras = {"Held tasks": len(log.tasks("hold")), "Cost of lost service": service_cost}
    facts |= {name: count for name, count in extras.items() if count}
    tasks, plan = network_of(day).tasks, day.as_problem()
    return write_page(
        path,
        "day",
        overwrite,
        title=title,
        story=[_story(day, outage, lines) for outage in log.outages],
        facts={name: f"{count:,}" for name, count in facts.items()},
        diagrams=[_diagram(log, line) for line in lines],
        lost=[(name, way(tasks[name], plan), f"cost {cost:,}") for name, cost in losses.items()],
        schedules=schedules,
    )


def _diagram(log: DayLog, line: Route) -> Image:
    ends = " to ".join(log.day.places[station].name for station in (line[0], line[-1]))
    return image(draw_line(line_axes(log.day, line, Figure()), log, line), ends)


def _story(day: Day, outage: Outage, lines: Sequence[Route]) -> str:
    places, left = [], set(outage.sections)
    for line in lines:
        if here := sections_of(line) & left:
            stations = [day.places[s].name for s in line if any(s in ends for ends in here)]
            places.append(f"between {stations[0]} and {stations[-1]}")
            left -= here
    state = "partly blocked" if outage.partial else "blocked"
    story = (
        f"The track {' and '.join(places)} was {state} from {format_time(outage.starts)} (t1) to "
        f"{format_time(outage.ends)}, for {outage.ends - outage.starts} min."
    )
    if outage.known_at is None:
        return story
    return f"{story} Its end was known at {format_time(outage.known_at)} (t2)."

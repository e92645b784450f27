"""The page of one simulated day."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from analysis.pages.log import DayLog, Outage
from analysis.pages.schedule_page import ScheduleView, way
from analysis.pages.time_distance import draw_line, line_axes, lines_to_draw, sections_of
from analysis.rendering.markup import Image, image, own_style, write_page
from rescheduler import Problem, Result
from rescheduler.common.clock import format_time
from rescheduler.common.storage import FilePath
from rescheduler.common.wording import counted, first_few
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
    notes: Sequence[str] | None = None,
) -> Path:
    """Write the page of ``railcrew simulate``, and return its path.

    ``events`` and ``stages`` are a day record's ``events_table()`` and ``stages``. A file that is
    not such a page is replaced only with ``overwrite``. ``notes`` stand at the top of the page.
    By default they say whether the day's duties are generated, and how many tasks have none.
    """
    log = DayLog(events, day)
    lines, losses, service_cost = lines_to_draw(log), log.losses(), log.service_cost()
    schedules = [
        ScheduleView(problem, r.solution, r.breakdown, r.cancelled_because, r.stranded_because)
        for problem, r, *_ in stages
    ]
    parts = [schedule.breakdown for schedule in schedules]
    total = sum(part.total for part in parts) - log.waived()
    facts = {
        "Total cost": total + sum(losses.values()) + service_cost,
        "Stages": len(parts),
        "Changed duties": sum(part.changed_duties for part in parts),
        "Withdrawn tasks": len(log.withdrawn()),
        "Cancelled for want of a driver": len(log.tasks("uncovered", "lost")),
        "Stranded drivers": sum(part.stranded_drivers for part in parts),
    }
    extras = {
        "Sick drivers": len(log.entries("sick")),
        "Held tasks": len(log.tasks("hold")),
        "Cost of lost service": service_cost,
    }
    facts |= {name: count for name, count in extras.items() if count}
    tasks, plan = network_of(day).tasks, day.as_problem()
    return write_page(
        path,
        "day",
        overwrite,
        title=title,
        story=[*(_story(day, outage, lines) for outage in log.outages), *_other_events(log)],
        notes=plan_notes(day) if notes is None else notes,
        sick=[
            (one.driver, f"called at {format_time(one.time)}", "") for one in log.entries("sick")
        ],
        facts={name: f"{count:,}" for name, count in facts.items()},
        diagrams=[_diagram(log, line) for line in lines],
        lost=[(name, way(tasks[name], plan), f"cost {cost:,}") for name, cost in losses.items()],
        schedules=schedules,
    )


def plan_notes(day: Day, left_out: int | None = None, plan: int | None = None) -> list[str]:
    """What a reader must know of a day's duties. ``plan`` is the number of a generated one."""
    notes = []
    if plan is not None:
        notes.append(
            f"The duties are those of generated crew plan {plan}, and not the day's own, although "
            "they may have the same names. Set crew_plans = 1 in the study to use the day's own."
        )
    elif day.generated:
        notes.append("The duties are generated, and are not a railway's real duties.")
    if count := len(day.left_out) if left_out is None else left_out:
        some = f", such as {first_few(day.left_out)}" if count == len(day.left_out) else ""
        notes.append(
            f"No duty drives {counted(count, 'task')}{some}. Such tasks are left out of the day "
            "and cost nothing, so the day looks cheaper than it is."
        )
    return notes


def _other_events(log: DayLog) -> Iterator[str]:
    tasks, places = network_of(log.day).tasks, log.day.places
    for one in log.entries("reduction"):
        when = f"at {format_time(one.time)}" if one.time else "before the day"
        yield f"A reduced timetable was announced {when}, with {one.detail}."
    for one in log.entries("failure"):
        yield (
            f"Train {tasks[one.task].train} failed at {format_time(one.time)}, reached "
            f"{places[log.run(one.task)[-1].station].name} {one.detail} late, and ran no further."
        )
    if reinstated := log.tasks("reinstate"):
        words = f"After an early end, {counted(len(reinstated), 'withdrawn task')} could run again."
        if unstaffed := log.tasks("unstaffed"):
            words += (
                f" No driver was found for {len(unstaffed):,} of them. The cost of their stage "
                f"includes {log.waived():,} for that, and the total cost does not."
            )
        yield words
    if sick := [one.driver for one in log.entries("sick")]:
        yield f"{counted(len(sick), 'driver')} called in sick: {first_few(sick, 6)}."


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
    if len(outage.sections) > 1 and (centre := set.intersection(*map(set, outage.sections))):
        around = network_of(day).sections_at(station := centre.pop())
        places = [f"into {day.places[station].name}"] if {*around} == outage.sections else places
    state = "partly blocked" if outage.partial else "blocked"
    story = (
        f"The track {' and '.join(places)} was {state} from {format_time(outage.starts)} (t1) to "
        f"{format_time(outage.ends)}, for {outage.ends - outage.starts} min."
    )
    if outage.known_at is None:
        return story
    return f"{story} Its end was known at {format_time(outage.known_at)} (t2)."

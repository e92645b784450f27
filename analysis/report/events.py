"""What a report says of sickness, failed trains, reduced timetables and early ends."""

from collections.abc import Iterator

import numpy as np

from analysis.results import Results, day_means, mean_of
from analysis.stored import Design
from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, first_few, listed
from scenarios import ReducedTimetable
from sim.store.reader import EARLY

_MANY_DAYS = 0.2


def event_sentences(design: Design) -> Iterator[str]:
    """The study's sickness and reduced timetables, as its settings have them."""
    if share := (sickness := design["sickness"]).share:
        notice = sickness.notice
        calls = "before the day" if notice is None else f"{counted(notice, 'minute')} before it"
        yield f"Each driver misses the duty with a chance of {100 * share:g}%, and calls {calls}."
    if sickness.on_duty:
        yield f"A driver stops work during the duty with a chance of {100 * sickness.on_duty:g}%."
    yield from map(_reduction, design["reduced_timetable"])


def _reduction(one: ReducedTimetable) -> str:
    trains = f"the trains of {first_few(one.lines)}" if one.lines else "the trains"
    hours = f" from {format_time(one.starts)}" * bool(one.starts)
    hours += f" until {format_time(one.ends)}" if one.ends else ""
    if one.keep is None:
        what = f"withdraws {counted(len(one.withdraw), 'train')}{hours}"
    else:
        what = f"keeps about {one.keep:.0%} of {trains}{hours}"
    days = f" on {one.probability:.0%} of days" * (one.probability < 1)
    known = f"at {format_time(one.known_at)}" if one.known_at else "before the day"
    return f"A reduced timetable {what}{days}, and is announced {known}."


def event_findings(results: Results) -> list[str]:
    """How many drivers and trains an average day lost, and what restarting cost and won back."""
    policy = results.baseline

    def mean(column: str) -> float:
        return mean_of(results, policy, column).mean if column in results.runs.columns else 0.0

    columns = {"sick_drivers": "sick drivers", "failed_trains": "failed trains"}
    lost = [f"{mean(name):,.1f} {words}" for name, words in columns.items() if mean(name)]
    sentences = [f"An average day had {listed(lost)}."] if lost else []
    if mean("restart_minutes") or mean("restart_cost"):
        sentences.append(
            f"Under {policy}, restarting trains after an early end won back "
            f"{mean('restart_minutes'):,.0f} train minutes on an average day, and rescheduling the "
            f"drivers for it cost {mean('restart_cost'):,.0f} penalty points."
        )
    return sentences


def early_end_caveats(results: Results) -> list[str]:
    blockages = results._design.disruptions or ()
    if "early_ends" not in results.runs.columns or all(b.restart is not None for b in blockages):
        return []
    share = np.minimum(day_means(results, results.baseline, "early_ends"), 1).mean()
    return [
        f"On {share:.0%} of days a blockage ended at least {EARLY} minutes earlier than announced, "
        "and its withdrawn trains stayed withdrawn. This overstates the lost service. To run them "
        "again, add restart = 15 to the disruption."
    ] * bool(share >= _MANY_DAYS)

"""The CPU time and memory of Dutch days with sickness, and of whole dates of an incident log.

Run ``python -m benchmarks.real_days LOG``, where LOG is the file of Dutch disruptions of 2022
that Rijden de Treinen publishes. Without it, only the days with sickness are measured.
"""

import resource
from dataclasses import replace
from pathlib import Path
from statistics import median
from time import process_time
from typing import Annotated

import typer

from benchmarks import verdicts
from benchmarks.measure import peak_megabytes
from rescheduler import Settings
from scenarios import Disruption, Sickness, Study, load_study, read_incidents
from sim.model.simulator import Simulator

_SHOWN = ("sick_drivers", "failed_trains", "reserves_used", "cancelled_tasks", "total_cost")


def seconds_of_days(title: str, study: Study, days: int) -> list[float]:
    """Simulate and print some days under ``es``."""
    simulator, times = Simulator(study), []
    for replication in range(days):
        began = process_time()
        day = simulator.simulate("es", replication)
        times.append(process_time() - began)
        counts = ", ".join(f"{name} {day.row[name]:,}" for name in _SHOWN)
        print(f"{title}: {times[-1]:.1f} s, {len(day.stages)} stages, {counts}", flush=True)
    return times


def main(
    log: Annotated[Path | None, typer.Argument(exists=True)] = None,
    days: Annotated[int, typer.Option(min=1, help="Days of each kind of sickness.")] = 3,
    dates: Annotated[int, typer.Option(min=1, help="Dates of the log.")] = 9,
) -> None:
    """Print each day's time, and compare the medians with their limits."""
    base = replace(load_study("network"), crew_plans=1, solver=Settings(threads=1))
    Simulator(base).simulate("es", 0)  # Loads the compiled solver.
    lines = []
    for notice, limit in ((None, 10), (90, 30)):
        title = f"5% sickness, notice {notice or 'before the day'}"
        study = replace(base, disruptions=(), sickness=Sickness(0.05, notice))
        seconds = median(seconds_of_days(title, study, days))
        lines.append(verdicts.at_most(f"median CPU seconds with {title}", seconds, limit))
    if log:
        columns = {"stations": "rdt_station_codes", "starts": "start_time"}
        records = read_incidents(log, base.day, **columns, minutes="duration_minutes", by="date")
        study = replace(base, disruptions=(Disruption.replaying(records, 90, 150, restart=15),))
        seconds = median(seconds_of_days("a date", study, dates))
        lines.append(verdicts.at_most("median CPU seconds of a date", seconds, 30))
    megabytes = peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
    print(verdicts.HEADING, *lines, verdicts.at_most("peak megabytes", megabytes, 1_000), sep="\n")


if __name__ == "__main__":
    typer.run(main)

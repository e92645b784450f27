"""``railcrew simulate``."""

from typing import Annotated

import typer

from railcrew.study import Folder, Seed, StudyName, failed_runs_exit, load
from rescheduler.clock import format_time


def simulate(
    name: StudyName,
    out: Folder,
    policy: Annotated[
        str, typer.Option(metavar="NAME", help="One of the study's, or a built-in one such as es.")
    ],
    replication: Annotated[
        int, typer.Option(min=0, metavar="K", help="Which day of the study, counted from 0.")
    ] = 0,
    seed: Seed = None,
) -> None:
    """Play out one day of a study, and store its events, problems and schedules."""
    import sim

    study = load(name, seed)
    with failed_runs_exit():
        day = sim.simulate(study, policy, replication, out)
    blockage = f"the blockage lasts {day.duration} min" if study.disruptions else "no blockage"
    print(f"{study.name}, replication {replication}, policy {policy}: {blockage}")
    for number, (problem, result, _) in enumerate(day.stages, 1):
        parts = result.breakdown
        late = f", delay minutes {parts.delay_minutes}" if parts.delay_minutes else ""
        print(
            f"stage {number} at {format_time(problem.now)}: cost {result.cost}"
            f" (changed duties {parts.changed_duties}, taxi trips {parts.taxi_trips},"
            f" cancelled tasks {parts.cancelled_tasks}, stranded drivers {parts.stranded_drivers}"
            f"{late})"
        )
        if (loss := day.losses[number - 1]).cancelled_tasks:
            print(f"  before its orders: cost {loss.total} (lost tasks {loss.cancelled_tasks})")
    print(f"total cost {day.cost}")
    print(f"{len(day.events)} events passed the audit; the files are in {out}")

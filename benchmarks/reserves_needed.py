"""The reserves that a railway needs at several rates of sickness, under two seeds.

Run ``python -m benchmarks.reserves_needed DAY`` on a day folder. This is the search of
``railcrew reserves --target 0.95``, without its comparison with other rosters. Each seed has a
generated crew plan of its own. The solver selects duties as the thesis does, which is four times
as fast here.
"""

from dataclasses import replace
from pathlib import Path
from time import process_time

import typer

from rescheduler import Settings
from scenarios import Sickness, Study, read_day
from scenarios.planning import Staffing, plan_crew
from sim.reserves.placement import open_journal
from sim.reserves.target import reserves_for_target, train_for_target
from sim.reserves.trials import Trials
from sim.workers import Execution

TARGET, TRAINING, FRESH = 0.95, range(80), range(80, 180)


def main(folder: Path, shares: str = "0.03,0.05,0.08", seeds: str = "1,2") -> None:
    """Print the number, and on how many fresh days it had no cancellation."""
    timetable, solver = read_day(folder), Settings(selection="thesis")
    for seed in map(int, seeds.split(",")):
        day = replace(
            timetable, duties=plan_crew(timetable, Staffing(seed=seed), cached=True).duties
        )
        base = Study(day.name, day, ("es",), FRESH.stop, seed, solver=solver, crew_plans=1)
        with open_journal(None, base, force=False) as journal:  # The shares have runs in common.
            for share in map(float, shares.split(",")):
                study, began = replace(base, sickness=Sickness(share)), process_time()
                trials = Trials(study, "es", journal, Execution(workers=1), False)
                roster_of, need = train_for_target(trials, TARGET, TRAINING)
                count = reserves_for_target(TARGET, trials, roster_of, need, FRESH)
                (runs,) = trials.judge([roster_of(count)], FRESH)
                working = sum(not duty.reserve for duty in day.duties)
                print(
                    f"seed {seed}, {working} duties, sickness {share:.0%}: {count} reserves,"
                    f" {sum(not run.cancelled for run in runs)} of {len(FRESH)} days without a"
                    f" cancellation, mean cost {sum(run.cost for run in runs) / len(runs):,.0f},"
                    f" {process_time() - began:.0f} CPU s",
                    flush=True,
                )


if __name__ == "__main__":
    typer.run(main)

"""What passenger minutes add to a run on Caltrain, and how their time grows with the counts.

Run ``python -m benchmarks.passengers FOLDER``. The folder holds the feed ``caltrain.zip`` and the
counts of 2019 as ``north.csv``.
"""

import csv
import datetime
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from unittest.mock import patch

import typer

from benchmarks import verdicts
from rescheduler.common.spreadsheet import csv_text
from scenarios import Day, Stop, Study, import_gtfs, load_study, read_day, write_day
from scenarios.planning import plan_crew
from sim.model.passengers import passenger_minutes
from sim.model.railway import Railway
from sim.model.service import lost_service
from sim.model.simulator import Simulator

DAYS, COPIES = 30, 10
STUDY = """
day = "day"
[[disruptions]]
places = "traffic"
starts = { earliest = "06:00", latest = "19:00" }
optimistic = 60
pessimistic = 120
duration = { kind = "two-point", p_long = 0.5 }
"""


def caltrain(data: Path, folder: Path) -> Study:
    day = import_gtfs(data / "caltrain.zip", datetime.date(2019, 2, 6)).day
    write_day(replace(day, duties=plan_crew(day).duties), folder / "day")
    with (data / "north.csv").open(encoding="utf-8") as file:
        rows = [
            (r["Traincode"], r["Station"].replace("Avenue", "Ave"), r["On"], r["off"])
            for r in csv.DictReader(file)
        ]
    table = csv_text([("train", "station", "on", "off"), *rows])
    (folder / "day" / "passengers.csv").write_text(table, encoding="utf-8")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    print(f"{len(read_day(folder / 'day').passengers):,} counts")
    return load_study(folder / "study.toml")


def finished_days(study: Study) -> tuple[list[Railway], float]:
    """The railways at the ends of their days, and the CPU seconds that simulating them took."""
    simulator = Simulator(study)
    with patch("sim.model.simulator.lost_service", side_effect=lost_service) as spy:
        began = process_time()
        for replication in range(DAYS):
            simulator.simulate("es", replication)
        return [call.args[0] for call in spy.call_args_list], process_time() - began


def enlarged(railways: list[Railway], *, same_line: bool) -> list[Railway]:
    """Each train ten times: a minute apart on the same line, or each on a line of its own."""

    def station(name: str, copy: int) -> str:
        return name if same_line else f"{name}#{copy}"

    def stops(way: tuple[Stop, ...], copy: int) -> tuple[Stop, ...]:
        return tuple(replace(s.delayed(copy), station=station(s.station, copy)) for s in way)

    day, copies = railways[0].day, range(COPIES)
    large = Day(
        day.name,
        {
            station(k, n): replace(p, id=station(k, n))
            for k, p in day.places.items()
            for n in copies
        },
        tuple(
            replace(
                task.delayed(n),
                id=f"{task.id}#{n}",
                train=f"{task.train}#{n}",
                origin=station(task.origin, n),
                destination=station(task.destination, n),
                next=task.next and f"{task.next}#{n}",
            )
            for task in day.tasks
            for n in copies
        ),
        {f"{name}#{n}": stops(way, n) for name, way in day.stops.items() for n in copies},
        {f"{name}#{n}": service for name, service in day.services.items() for n in copies},
        passengers=tuple(
            replace(count, train=f"{count.train}#{n}", station=station(count.station, n))
            for count in day.passengers
            for n in copies
        ),
    )

    def played(small: Railway) -> Railway:
        railway = Railway(large)
        for name, n in ((name, n) for name in small.changed for n in copies):
            railway.changed.add(copied := f"{name}#{n}")
            railway.stops[copied] = stops(small.stops[name], n)
            if name not in small.timetable:
                del railway.timetable[copied]
        return railway

    return list(map(played, railways))


def seconds(work: Callable[[], object]) -> float:
    began = process_time()
    work()
    return process_time() - began


def measuring(railways: list[Railway]) -> float:
    return min(seconds(lambda: list(map(passenger_minutes, railways))) for _ in range(5))


def main(data: Path) -> None:
    """Print the CPU time of a run with and without counts, and that of ten times the counts."""
    with TemporaryDirectory() as folder:
        study = caltrain(data, Path(folder))
    plain = replace(study, day=replace(study.day, passengers=()))
    railways, _ = finished_days(study)  # This also loads the compiled code.
    rounds = [[finished_days(one)[1] for one in (plain, study)] for _ in range(3)]
    without, counted = map(min, zip(*rounds, strict=True))
    own, late = measuring(railways), sum(map(passenger_minutes, railways)) / DAYS
    print(f"a run takes {1000 * without / DAYS:.1f} ms without counts, and")
    print(f"{1000 * counted / DAYS:.1f} ms with them, estimating the flows included")
    print(f"measuring takes {1000 * own / DAYS:.2f} ms, and finds {late:,.0f} minutes a day")
    print(verdicts.HEADING)
    print(verdicts.at_most("percent added to a run", 100 * (counted / without - 1), 20))
    for what, same_line in (("trains on one line", True), ("lines", False)):
        growth = measuring(enlarged(railways, same_line=same_line)) / own
        print(verdicts.at_most(f"time at ten times the {what}", growth, COPIES))


if __name__ == "__main__":
    typer.run(main)

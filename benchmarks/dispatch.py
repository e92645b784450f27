"""How long ``railcrew dispatch`` takes to answer, start-up included.

Run ``python -m benchmarks.dispatch DAY`` with a day folder, or with ``netherlands``. A driver falls
sick, the busiest section is blocked, and it reopens early, in three calls. A call before
those warms the caches, and does not count.
"""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import typer

from benchmarks import verdicts
from rescheduler.common.clock import format_time
from rescheduler.common.spreadsheet import csv_text
from scenarios.sources.loading import staffed_day
from scenarios.study.starter import busy_section


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(source: str, limit: float = 5) -> None:
    """Print the time of each call, and compare the longest with a limit in seconds."""
    day = staffed_day(source)
    section, starts, _ = busy_section(day)
    sick = next(duty for duty in day.duties if duty.legs and duty.starts > starts)
    rows = [
        (format_time(max(starts - 10, 0)), "sick", sick.id, ""),
        (format_time(starts), "blocked", " - ".join(section), format_time(starts + 120)),
        (format_time(starts + 50), "reopened", " - ".join(section), ""),
    ]
    times = []
    for calls in (rows[:1], rows):
        with TemporaryDirectory() as folder:
            news = Path(folder, "news.csv")
            command = [sys.executable, "-m", "railcrew", "dispatch", source, news, "-o", folder]
            for count, row in enumerate(calls, 1):
                news.write_text(csv_text([("time", "event", "subject", "until"), *rows[:count]]))
                wall, cpu = perf_counter(), _cpu_seconds()
                subprocess.run(list(map(str, command)), check=True, capture_output=True)
                times.append(perf_counter() - wall)
                print(f"{row[1]}: {times[-1]:.1f} s, CPU {_cpu_seconds() - cpu:.1f} s", flush=True)
    print(verdicts.HEADING, verdicts.at_most("longest call", max(times[1:]), limit), sep="\n")


if __name__ == "__main__":
    typer.run(main)

"""The Dutch day's figures, and the time it takes at first use and from the cache."""

import os
from collections import Counter
from statistics import mean, quantiles
from tempfile import TemporaryDirectory
from time import process_time

from rescheduler import Drive, Ride, TaxiTrip
from scenarios import Day, built_in_day


def timed_day(label: str) -> Day:
    built_in_day.cache_clear()
    began = process_time()
    day = built_in_day("netherlands")
    print(f"{label}: {process_time() - began:.1f} s of CPU")
    return day


def describe(day: Day) -> None:
    duties = [duty for duty in day.duties if not duty.reserve]
    lengths = [duty.ends - duty.starts for duty in duties]
    legs = Counter(type(leg) for duty in duties for leg in duty.legs)
    driving = sum(task.arrives - task.departs for task in day.tasks)
    series = {service.series for service in day.services.values()}
    low, *_, high = quantiles(lengths, n=20)
    print(f"{len(day.places)} stations, {len(day.stations)} relief points, {len(day.taxis)} taxis")
    print(f"{len(series)} series, {len(day.services)} trains, {len(day.tasks)} tasks")
    print(f"{len(duties)} duties, {len(day.duties) - len(duties)} reserves")
    print(f"minutes a duty: mean {mean(lengths):.0f}, nine in ten from {low:.0f} to {high:.0f}")
    print(f"duties under four hours: {sum(length < 240 for length in lengths)}")
    print(f"driving: {driving / sum(lengths):.0%} of duty time")
    print(f"legs: {legs[Drive]} driven, {legs[Ride]} ridden, {legs[TaxiTrip]} by taxi")


def main() -> None:
    with TemporaryDirectory() as folder:
        os.environ["RAILCREW_CACHE"] = folder
        timed_day("first use")
        describe(timed_day("from the cache"))


if __name__ == "__main__":
    main()

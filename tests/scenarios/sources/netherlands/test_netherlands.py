"""The built-in Dutch day: its network, its timetable and its crew plan."""

import csv
from collections import Counter
from itertools import pairwise
from math import hypot
from pathlib import Path
from statistics import mean

import pytest

from rescheduler import Drive, InputError, Problem, Ride, Solution, TaxiTrip, check
from rescheduler.common.validation import validate
from scenarios import BUILT_IN_STUDIES, built_in_day, emergency_timetable, load_study
from scenarios.planning.plan import waits
from scenarios.study.sampling import drawn_day

REAL_DAY = Path(__file__).parents[5] / "shared/data/nl-day-2025-10-04/timetable.csv"


@pytest.fixture(scope="module")
def day():
    return built_in_day("netherlands")


def test_it_is_of_national_size(day):
    reserves = sum(duty.reserve for duty in day.duties)
    assert 9_500 <= len(day.tasks) <= 10_500
    assert 950 <= len(day.duties) - reserves <= 1_050
    assert reserves == 90
    assert len({duty.base for duty in day.duties}) == 29


def test_the_plan_is_legal_and_drives_every_task_once(day):
    problem = Problem(0, day.stations, day.tasks, day.duties, day.taxis)
    validate(problem)
    verdict = check(problem, Solution())
    assert (verdict.violations, verdict.cost) == ((), 0)


def test_the_duties_look_like_real_work(day):
    duties = [duty for duty in day.duties if not duty.reserve]
    lengths = [duty.ends - duty.starts for duty in duties]
    legs = Counter(type(leg) for duty in duties for leg in duty.legs)
    assert 450 <= mean(lengths) <= 510
    assert max(lengths) <= 570
    # A legal duty that outlasts the longest stretch has a break.
    assert mean(length > day.rules.max_stretch + 5 for length in lengths) > 0.9
    assert min(lengths) >= 240
    assert max(later.departs - task.arrives for _, task, later in waits(day)) <= 180
    assert legs[Ride] < 0.06 * legs[Drive]
    assert legs[TaxiTrip] < 0.05 * len(duties)


def test_route_knowledge_binds(day):
    groningen = next(duty for duty in day.duties if duty.base == "Gn")
    assert not any(groningen.may_drive(task) for task in day.tasks if task.origin == "Mt")


def test_stops_follow_the_track_at_a_possible_speed(day):
    for task in day.tasks:
        stops = day.stops[task.id]
        assert (stops[0].station, stops[0].departs) == (task.origin, task.departs)
        assert (stops[-1].station, stops[-1].arrives) == (task.destination, task.arrives)
        for one, other in pairwise(stops):
            a, b = day.places[one.station], day.places[other.station]
            kilometres = hypot((a.latitude - b.latitude) * 111, (a.longitude - b.longitude) * 68)
            # Times are rounded to the minute.
            assert 0 < kilometres <= (other.arrives - one.departs + 1) * 200 / 60


def test_a_train_calls_at_every_station(day):
    called = {stop.station for stops in day.stops.values() for stop in stops if stop.calls}
    assert called == set(day.places) >= {"Hgv", "Bl", "Ac", "Bkl", "Ztm", "Ztmo", "Vg", "Tb"}


def test_stock_goes_on_from_where_it_is(day):
    tasks = {task.id: task for task in day.tasks}
    turns = [(task, tasks[task.next]) for task in day.tasks if task.next]
    assert len({onward.id for _, onward in turns}) == len(turns) > 0.9 * len(tasks)
    for task, onward in turns:
        assert onward.origin == task.destination
        assert onward.departs >= task.arrives + task.min_turn
        assert (task.min_turn > 0) == (onward.train != task.train)


def test_the_northern_line_is_that_of_the_thesis(day):
    stops = day.stops["724/a"]
    assert [stop.station for stop in stops] == ["Gn", "Gerp", "Hrn", "Asn", "Bl", "Hgv", "Mp", "Zl"]
    assert (day.places["Hgv"].turns, day.places["Bl"].turns) == ({"intercity"}, {"stopping"})
    at_beilen = [t for t in day.tasks if any(s.station == "Bl" for s in day.stops[t.id])]
    hour = Counter(day.services[t.train].series for t in at_beilen if 600 <= t.departs < 660)
    assert hour == {"500": 2, "700": 2, "9100": 2}


@pytest.mark.parametrize("name", BUILT_IN_STUDIES)
def test_each_built_in_study_hits_trains(day, name):
    drawn = {
        drawn_day(load_study(name), replication).blockages[0].disruption for replication in range(3)
    }
    cut = [emergency_timetable(day, [one.blockage(one.optimistic)], one.starts) for one in drawn]
    assert sum(len(timetable.changes) for timetable in cut) >= 10 * len(cut)


@pytest.mark.skipif(not REAL_DAY.exists(), reason="needs a real day's timetable")
def test_running_times_are_near_those_of_a_real_day(day):
    def minute(text):
        return int(text[11:13]) * 60 + int(text[14:16])

    real = {}
    with REAL_DAY.open() as file:
        for row in csv.DictReader(file):
            minutes = (minute(row["Arrival"]) - minute(row["Departure"])) % 1440
            real.setdefault((row["Station"], row["To"]), []).append(minutes)
    ours = {
        (a.station, b.station): b.arrives - a.departs
        for stops in day.stops.values()
        for a, b in pairwise(stop for stop in stops if stop.calls)
    }
    errors = [abs(ours[pair] - mean(real[pair])) for pair in ours if pair in real]
    assert len(errors) > 0.8 * len(ours)
    assert mean(errors) < 1.5


def test_an_unknown_day_is_refused():
    with pytest.raises(InputError, match="did you mean 'netherlands'"):
        built_in_day("netherland")

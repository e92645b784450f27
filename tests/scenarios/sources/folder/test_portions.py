"""Trains that divide and join, from the feed to their drivers' duties."""

import pytest

from rescheduler import Drive, Ride
from scenarios import read_day, write_day
from scenarios.planning import plan_crew
from scenarios.planning.covered_day import breaches, undriven
from scenarios.tods import read_tods, write_tods
from tests.scenarios.sources.gtfs.feeds import LINE, imported, tables, turns

TRIPS = {
    "e": "A 6:00, B 6:10, C 6:20, D 6:30, E 6:40",
    "f": "A 6:00, B 6:10, C 6:20, Y 6:30",
    "re": "E 6:50, D 7:00, C 7:10, B 7:20, A 7:30",
    "rf": "Y 7:00, C 7:10, B 7:20, A 7:30",
}
HEADER = (
    "service_id,run_id,event_sequence,event_type,trip_id,"
    "start_location,start_time,end_location,end_time\n"
)
TO_Y = "week,1,1,Drive,f,A,05:55,Y,06:30\nweek,1,2,Drive,rf,Y,07:00,A,07:35\n"
FROM_C = "week,2,1,Drive,e,C,06:20,E,06:40\nweek,2,2,Drive,re,E,06:50,C,07:10\n"


@pytest.fixture
def day(tmp_path):
    return imported(tmp_path, tables(TRIPS, LINE | {"Y": (16, 6)})).day


def with_runs(day, folder, runs):
    write_day(day, folder)
    (folder / "run_events.txt").write_text(HEADER + runs)
    return read_day(folder)


def test_the_train_is_cut_where_a_portion_leaves_or_joins_it(day):
    coupled = {task: trip.coupled for task, trip in day.trips.items() if trip.coupled}
    assert coupled == {"e/a": {"f"}, "re/b": {"rf"}}
    assert turns(day) == {"e": "re", "f": "rf", "rf": "re"}
    assert not plan_crew(day).uncovered


def test_a_driver_stays_on_board_with_either_portion(day, tmp_path):
    day = with_runs(day, tmp_path / "day", TO_Y + FROM_C)
    assert [duty.legs for duty in day.duties] == [
        tuple(map(Drive, ("e/a", "f/a", "rf/a", "re/b"))),
        (Drive("e/b"), Drive("re/a")),
    ]
    assert (breaches(day), undriven(day)) == ({}, ())
    write_tods(day, tmp_path / "tods")
    assert read_tods(tmp_path / "tods", day).duties == day.duties


def test_the_second_driver_of_a_joined_train_rides(day, tmp_path):
    day = with_runs(day, tmp_path / "day", TO_Y + FROM_C.replace("C,07:10", "A,07:30"))
    assert [duty.legs[-1] for duty in day.duties] == [Ride("re/b"), Drive("re/b")]
    assert "1" not in breaches(day)

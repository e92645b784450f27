from collections import Counter
from dataclasses import replace

import pytest

from rescheduler import InputError
from rescheduler.common.clock import format_time, parse_time
from scenarios import Blockage, Place, built_in_day, emergency_timetable
from scenarios.day.network import blocked_track
from tests.scenarios.toy import BOTH, PLACES, STOPPING, Line, timetable_day, toy_day


def block(day, sections, starts, ends, share=0.0):
    pairs = tuple(tuple(section.split("-")) for section in sections.split())
    blockage = Blockage(pairs, parse_time(starts), parse_time(ends), share)
    return emergency_timetable(day, [blockage], blockage.starts)


def course(emergency, name):
    """A changed task's stations, and its arrival."""
    stops = emergency.stops[name]
    return "".join(stop.station for stop in stops), format_time(stops[-1].arrives)


def northern_line():
    """The lines of the thesis's Figure 2.4, at made-up times."""
    turns = {
        "Zl": BOTH,
        "Mp": STOPPING,
        "Hgv": {"intercity"},
        "Bl": STOPPING,
        "Asn": BOTH,
        "Gn": BOTH,
    }
    places = [
        Place(name, name, 52 + index / 5, 6, relief=name in ("Zl", "Gn"), turns=frozenset(kinds))
        for index, (name, kinds) in enumerate(turns.items())
    ]
    lines = [
        Line(500, "intercity", tuple(turns), (14, 11, 8, 8, 17), 16, 106, units=3),
        Line(700, "intercity", tuple(turns), (14, 11, 8, 8, 17), 46, 136, units=3),
        Line(9100, "stopping", tuple(turns), (16, 12, 10, 10, 22), 22, 110, units=3),
    ]
    return timetable_day("north", places, lines)


@pytest.mark.parametrize("make_day", [northern_line, lambda: built_in_day("netherlands")])
def test_example_2_1(make_day):
    day = make_day()
    emergency = block(day, "Hgv-Bl", "07:10", "10:10")
    planned = {task.id: task for task in day.tasks}
    turns = set()
    for name, opposite in emergency.takeovers.items():
        task, stops, other = emergency.changes[name], emergency.stops[name], planned[opposite]
        assert task.is_round_trip
        assert (task.destination, task.arrives) == (other.destination, other.arrives)
        assert day.services[task.train] == day.services[other.train]
        assert task.next == other.next or emergency.changes[other.next] is None
        if task.departs >= parse_time("07:10"):
            category = day.services[task.train].category
            turns.add((category, task.origin, stops[len(stops) // 2].station))
    assert turns == {
        ("intercity", "Gn", "Asn"),
        ("intercity", "Zl", "Hgv"),
        ("stopping", "Gn", "Bl"),
        ("stopping", "Zl", "Mp"),
    }


def test_a_turned_train_takes_the_opposite_path_and_its_next():
    emergency = block(toy_day(), "c-d", "09:00", "11:00")
    assert course(emergency, "118/b") == ("MbM", "10:10")
    assert (emergency.takeovers["118/b"], emergency.changes["118/b"].next) == ("117/a", "117/b")


def test_a_task_with_no_turning_station_on_its_way_is_cancelled():
    assert block(toy_day(), "c-d", "09:00", "11:00").changes["117/a"] is None


def test_stock_that_turns_at_a_relief_point_runs_the_opposite_train():
    emergency = block(toy_day(), "M-b", "09:00", "11:00")
    assert emergency.changes["118/b"] is None
    assert course(emergency, "118/a") == ("WaM", "09:30")
    assert emergency.changes["118/a"].next == "117/b"


def test_a_train_turns_in_an_earlier_task_if_it_cannot_at_the_relief_point():
    places = [replace(place, turns=frozenset()) if place.id == "M" else place for place in PLACES]
    day = replace(toy_day(), places={place.id: place for place in places})
    emergency = block(day, "f-N", "09:00", "12:00")
    assert course(emergency, "318/a") == ("WaW", "10:37")
    assert [emergency.changes[name] for name in ("318/b", "317/a", "317/b")] == [None] * 3


def test_a_train_inside_the_section_clears_it():
    # 118/b leaves b at 09:42 and d at 10:02.
    assert "118/b" not in block(toy_day(), "b-E", "09:43", "12:00").changes
    assert course(block(toy_day(), "b-E", "09:42", "12:00"), "118/b")[0] == "MbM"


def test_the_track_is_free_at_the_minute_that_the_blockage_ends():
    assert "118/b" not in block(toy_day(), "b-c", "09:00", "09:42").changes
    assert "118/b" in block(toy_day(), "b-c", "09:00", "09:43").changes


def test_a_train_past_its_turning_station_reverses_in_front_of_the_blockage():
    assert course(block(toy_day(), "d-E", "09:45", "12:00"), "118/b") == ("MbcdcbM", "11:10")


def test_a_train_that_has_left_runs_back_in_its_own_path_if_none_is_vacant():
    emergency = block(toy_day(), "c-d", "09:45", "09:53")
    assert course(emergency, "118/b") == ("MbcbM", "10:17")
    assert "118/b" not in emergency.takeovers


def test_a_train_between_two_blockages_waits_for_as_long_as_it_takes():
    day, starts = toy_day(), parse_time("09:45")
    blockage = Blockage((("M", "b"), ("d", "E")), starts, parse_time("12:00"))
    first = emergency_timetable(day, [blockage], starts)
    longer = replace(blockage, ends=parse_time("13:00"))
    second = emergency_timetable(day, [longer], parse_time("11:30"), first)
    assert course(first, "118/b") == ("MbcdE", "12:10")
    assert course(second, "118/b") == ("MbcdE", "13:10")


@pytest.mark.parametrize(("share", "passing"), [(0.25, 3), (0.5, 6), (0.75, 9), (1, 12)])
def test_a_partial_blockage_lets_a_share_of_each_series_and_direction_through(share, passing):
    day = toy_day()
    emergency = block(day, "c-d", "08:00", "20:00", share)
    crossing = [
        task
        for task in day.tasks
        if task.train in emergency.let_through and "E" in (task.origin, task.destination)
    ]
    counts = Counter((day.services[task.train].series, task.origin) for task in crossing)
    assert list(counts.values()) == [passing] * 4
    for task in crossing:
        assert emergency.changes.get(task.id, task).destination == task.destination


def test_an_extension_lets_the_same_trains_through():
    day, short = toy_day(), Blockage((("c", "d"),), 480, 660, 0.4)
    first = emergency_timetable(day, [short], 480)
    at_once = emergency_timetable(day, [replace(short, ends=900)], 480)
    second = emergency_timetable(day, [replace(short, ends=900)], 630, first)
    assert first.let_through < at_once.let_through == second.let_through
    stopped = {first.changes[name].train for name in first.takeovers}
    assert stopped
    assert not stopped & second.let_through


def test_a_blockage_that_meets_no_train_changes_nothing():
    assert not block(toy_day(), "W-E", "02:00", "04:00").changes


def test_a_section_is_all_the_track_between_its_stations():
    assert blocked_track(toy_day(), [("f", "a")]) == {tuple(s) for s in ("aM", "Ma", "Mf", "fM")}
    with pytest.raises(InputError, match="no line joins"):
        blocked_track(toy_day(), [("f", "b")])


def test_of_two_routes_the_shorter_is_blocked():
    lines = [
        Line(100, "intercity", tuple("WfM"), (10, 10), 0, 30, units=1),
        Line(200, "stopping", tuple("WaM"), (10, 10), 0, 30, units=1),
    ]
    track = blocked_track(timetable_day("loop", PLACES, lines), [("M", "W")])
    assert {station for step in track for station in step} == set("WaM")

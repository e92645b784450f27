"""Linked trips, and routes that are named whatever their type."""

import re
import shlex

import pytest

from rescheduler import InputError
from scenarios import read_day, write_day
from tests.scenarios.sources.gtfs.feeds import LINE, imported, lines, tables, turns

STATIONS = LINE | {"Y": (14, 7)}


def linked(tmp_path, trips, links, **files):
    rows = "".join(
        f"{link.replace('>', ',')},{4 + n % 2}\n" for n, link in enumerate(links.split())
    )
    transfers = "from_trip_id,to_trip_id,transfer_type\n" + rows
    day, account = imported(tmp_path, tables(trips, STATIONS, transfers=transfers, **files))
    write_day(day, tmp_path / "day")
    assert read_day(tmp_path / "day") == day
    return day, account


def test_no_other_stock_is_guessed_for_the_portions_of_a_split(tmp_path):
    trips = {"whole": "A 7:00, B 7:10", "front": "B 7:13, C 7:23", "rear": "B 7:16, Y 7:26"}
    day, account = linked(tmp_path, trips | {"other": "C 6:50, B 7:00"}, "whole>rear whole>front")
    assert turns(day) == {"whole": "front"}
    assert "1 train split from a linked trip whose next is another: rear" in account.kept


def test_trains_that_exchange_portions_each_get_a_next(tmp_path):
    trips = {
        "1": "A 7:00, B 7:10",
        "2": "C 7:01, B 7:11",
        "3": "B 7:13, Y 7:23",
        "4": "B 7:14, A 7:24",
    }
    assert turns(linked(tmp_path, trips, "1>3 1>4 2>3 2>4")[0]) == {"1": "3", "2": "4"}


def test_portions_join_and_leave_a_train_on_its_way(tmp_path):
    trips = {
        "main": "A 7:00, B 7:10/7:15, C 7:25/7:27, D 7:37",
        "in": "Y 7:02, B 7:12",
        "out": "C 7:30, Y 7:40",
        "other": "D 7:00, C 7:10",
    }
    day, account = linked(tmp_path, trips, "in>main main>out")
    tasks = {task.id: task for task in day.tasks}
    onward = tasks[tasks["in/a"].next]
    assert (onward.train, onward.origin, tasks["in/a"].min_turn) == ("main", "B", 3)
    assert (turns(day), account.dropped) == ({"in": "main"}, [])


def test_links_prevail_over_blocks(tmp_path):
    trips = {"1": "A 7:00, B 7:10", "2": "B 7:20, A 7:30", "3": "B 7:40, C 7:50"}
    assert turns(linked(tmp_path, trips, "1>3", blocks={"1": "b", "2": "b"})[0]) == {"1": "3"}


def test_a_coupled_trip_is_linked_by_the_train_that_carries_it(tmp_path):
    trips = {"1": "A 7:00, B 7:10, C 7:30", "2": "Y 7:01, B 7:10, C 7:30", "3": "C 7:32, D 7:42"}
    assert turns(linked(tmp_path, trips, "2>3")[0]) == {"2": "1", "1": "3"}


def test_a_link_may_lead_to_the_next_service_day(tmp_path):
    trips = {"late": "A 23:40, B 23:50", "early": "B 0:05, C 0:15", "last": "B 24:10, A 24:20"}
    day, account = linked(tmp_path, trips, "late>early")
    assert (turns(day), account.dropped) == ({}, [])


def test_a_link_that_cannot_hold_is_named(tmp_path):
    day, account = linked(tmp_path, {"1": "A 7:00, B 7:10", "2": "C 7:20, D 7:30"}, "1>2 2>2")
    assert turns(day) == {}
    assert account.dropped == ["1 stock turn between trips that overlap or do not meet: 1 to 2"]


def test_a_link_that_cannot_be_read_is_named(tmp_path):
    transfers = "from_trip_id,to_trip_id,transfer_type\n1,2,four\n1,,4\n,,2\n1,2,\n"
    (line,) = imported(tmp_path, tables(transfers=transfers)).account.dropped
    assert line.endswith("without two trips: line 2, line 3")


def test_a_link_to_no_trip_of_the_feed_is_named(tmp_path):
    files = tables(transfers="from_trip_id,to_trip_id,transfer_type\n1,x,4\ny,2,4\n2,later,4\n")
    files["trips"] += "r,weekend,later,\n"
    assert imported(tmp_path, files).account.dropped == [
        "2 linked trips that trips.txt lacks: x, y"
    ]


def test_a_link_holds_for_each_departure_of_a_frequency(tmp_path):
    periods = "trip_id,start_time,end_time,headway_secs\n1,7:00,7:20,600\n2,7:11,7:31,600\n"
    trips = {"1": "A 7:00, B 7:10", "2": "B 7:11, C 7:21"}
    day, _ = linked(tmp_path, trips, "1>2", frequencies=periods)
    assert turns(day) == {"1@07:00": "2@07:11", "1@07:10": "2@07:21"}


@pytest.mark.parametrize("route_type", [3, 200, 714, 1700, "", "train"])
def test_a_named_route_is_a_railway_whatever_its_type(tmp_path, route_type):
    files = lines({"slow": "A 7:00, B 7:10, C 7:20", "fast": "A 8:00, C 8:15"}, LINE)
    files["routes"] = files["routes"].replace("fast,2", f"fast,{route_type}")
    day = imported(tmp_path, files, routes=["slow,fast"]).day
    assert [stop.station for stop in day.stops["fast/a"]] == ["A", "B", "C"]
    assert day.services["fast"].category == "stopping"


def test_a_bus_route_is_taken_by_its_id_though_a_rail_route_has_that_name(tmp_path):
    files = lines({"1": "A 7:00, B 7:10", "2": "A 8:00, B 8:10"}, LINE)
    files["routes"] = "route_id,route_short_name,route_type\n1,2,2\n2,X,3\n"
    assert "2" in imported(tmp_path, files, routes=["2"]).day.services


@pytest.mark.parametrize(("count", "route_type"), [(2, 0), (20, 900), (2, 3)])
def test_the_message_for_a_feed_without_trains_has_the_option_that_works(
    tmp_path, count, route_type
):
    files = lines({f"T {n}": f"A {n}:00, B {n}:10" for n in range(count)}, LINE, route_type)
    with pytest.raises(InputError, match="has no rail or metro routes") as refusal:
        imported(tmp_path, files)
    routes = shlex.split(re.findall("--routes (.*)", refusal.value.cause)[0])
    assert len(imported(tmp_path, files, routes=routes).day.services) == count

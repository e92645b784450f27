"""Bases, relief points and turning stations let each line be worked."""

from itertools import pairwise

import pytest

from rescheduler import TaxiTrip
from scenarios import read_day, write_day
from scenarios.planning import plan_crew
from tests.scenarios.sources.gtfs.feeds import imported, tables

METRO = "route_id,agency_id,route_short_name,route_type\nr,x,R1,1\n"


def trip(way, leaves, minutes=4):
    times = (leaves + minutes * number for number in range(len(way)))
    return ", ".join(f"{s} {t // 60}:{t % 60:02}" for s, t in zip(way, times, strict=True))


def every(headway, *ways, until=1200):
    return {f"{way}{t}": trip(way, t) for way in ways for t in range(360, until, headway)}


def row(names, east=0):
    return {name: (2 * number, east) for number, name in enumerate(names)}


def bases(day):
    return {place.id for place in day.places.values() if place.base}


def worked_by_train(day):
    plan = plan_crew(day)
    legs = [leg for duty in plan.duties for leg in duty.legs]
    return not plan.uncovered and not any(isinstance(leg, TaxiTrip) for leg in legs)


def test_a_line_of_one_train_gets_a_base_beside_a_busy_one(tmp_path):
    trips = every(30, "ABC", "CBA") | {"out": trip("XY", 600), "back": trip("YX", 660)}
    day = imported(tmp_path, tables(trips, row("ABC") | row("XY", 1))).day
    assert bases(day) & set("XY") == {"X"} and worked_by_train(day)


def test_a_branch_with_trains_in_the_peaks_gets_a_base_at_its_end(tmp_path):
    trips = every(30, "ABC", "CBA") | {"in": trip("EDCBA", 360), "out": trip("ABCDE", 1020)}
    day = imported(tmp_path, tables(trips, row("ABCDE"))).day
    assert "E" in bases(day) and worked_by_train(day)


def test_only_the_trains_that_drivers_need_are_cut_where_one_train_ends(tmp_path):
    trips = every(30, "ABC", "CBA") | {"short": trip("AB", 605)}
    day = imported(tmp_path, tables(trips, row("ABC"))).day
    assert {task.train for task in day.tasks if task.origin == "B"} == {"ABC630", "CBA630"}
    assert worked_by_train(day)
    write_day(day, tmp_path / "day")
    assert read_day(tmp_path / "day") == day


@pytest.mark.parametrize("a_route_each_way", [False, True])
@pytest.mark.parametrize(("east", "merged"), [(0.3, True), (0.5, False)])
def test_a_terminus_with_a_stop_for_arrivals_is_one_station(
    tmp_path, east, merged, a_route_each_way
):
    trips = every(60, "ABC", "ZBA")
    routes = {name: "s" for name in trips if a_route_each_way and name[0] == "Z"}
    files = tables(trips, row("ABC") | {"Z": (4, east)}, routes)
    day, account = imported(tmp_path, files | {"routes": files["routes"] + "s,x,R2,2\n"})
    assert ("C" not in day.places) == ("C town with Z town" in str(account)) == merged
    assert worked_by_train(day) == merged


@pytest.mark.parametrize(("files", "hops"), [({}, 6), ({"routes": METRO}, 2)])
def test_a_metro_can_turn_every_few_stations(tmp_path, files, hops):
    trips = {"1": trip("ABCDEFG", 360), "2": trip("GFEDCBA", 420)}
    day = imported(tmp_path, tables(trips, row("ABCDEFG")) | files).day
    turning = [number for number, name in enumerate("ABCDEFG") if day.places[name].turns]
    assert max(b - a for a, b in pairwise(turning)) == hops

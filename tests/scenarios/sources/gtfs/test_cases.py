"""The small feeds in ``cases``."""

import pytest

from rescheduler import TaxiTrip
from scenarios import read_day, write_day
from scenarios.planning import plan_crew
from tests.scenarios.sources.gtfs.feeds import case, imported, passed, turns


@pytest.mark.parametrize("route_type", [1, 2])
@pytest.mark.parametrize("missing", [{}, {"shapes": None}])
def test_a_city_line_does_not_pass_the_station_of_a_line_beside_it(tmp_path, missing, route_type):
    files = case("metro-beside-metro") | missing
    files["routes"] = files["routes"].replace(",1\n", f",{route_type}\n")
    assert passed(imported(tmp_path, files).day) == {}


def test_shapes_tell_an_express_on_its_own_line_from_one_that_skips_stops(tmp_path):
    day, account = imported(tmp_path, case("express-on-its-own-line"))
    assert (passed(day), account.track) == ({"semi": "XY"}, [])


def test_each_line_of_a_city_can_be_worked(tmp_path):
    plan = plan_crew(imported(tmp_path, case("lines-of-one-city")).day)
    duties = [duty for duty in plan.duties if not duty.reserve]
    taxis = sum(any(isinstance(leg, TaxiTrip) for leg in duty.legs) for duty in duties)
    assert not plan.uncovered
    assert taxis <= len(duties) / 10
    assert {duty.base[0] for duty in duties} == set("PQR")


@pytest.mark.parametrize("one_route", [False, True])
def test_metros_with_the_same_times_along_a_trunk_are_two_trains(tmp_path, one_route):
    files = case("metro-trunk")
    if one_route:
        files["trips"] = files["trips"].replace("\ntwo,", "\none,")
    day = imported(tmp_path, files).day
    assert not any(trip.coupled for trip in day.trips.values())
    assert sum(len(stops) - 1 for stops in day.stops.values()) == 16 * 7


def test_a_feed_without_positions_is_imported_and_planned(tmp_path):
    day, account = imported(tmp_path, case("no-positions"))
    assert passed(day) == {"fast": "X"}
    assert "3 stations without a position, in a schematic layout" in str(account)
    assert not plan_crew(day).uncovered
    write_day(day, tmp_path / "day")
    assert read_day(tmp_path / "day") == day
    assert day.schematic


def test_linked_trips_join(tmp_path):
    day = imported(tmp_path, case("linked-trips-join")).day
    assert turns(day) == {"north": "joined", "south": "joined"}

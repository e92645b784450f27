"""Which trips become trains, and at what times."""

from datetime import date

import pytest

from rescheduler import InputError
from tests.scenarios.sources.gtfs.feeds import imported, tables, timetable

EXCEPTIONS = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
SUNDAY = date(2026, 3, 22)


def test_calendar_dates_alone_will_do(tmp_path):
    files = tables(calendar=None, calendar_dates=EXCEPTIONS + "week,20260318,1\n")
    assert imported(tmp_path, files).account.rail_trips == 2


def test_exceptions_add_and_remove_service_and_the_message_has_dates(tmp_path):
    files = tables(calendar_dates=EXCEPTIONS + "week,20260318,2\nweek,20260322,1\n")
    assert imported(tmp_path, files, SUNDAY).day.date == SUNDAY
    dates = r"20 dates from 2026-03-02 to 2026-03-27.* 2026-03-17 \(Tue\), 2026-03-19"
    with pytest.raises(InputError, match=dates):
        imported(tmp_path, files)


@pytest.mark.parametrize("day", [SUNDAY, date(2026, 3, 30), date(1, 1, 1), date(9999, 12, 31)])
def test_a_date_outside_the_calendar_has_no_service(tmp_path, day):
    with pytest.raises(InputError, match="20 dates from 2026-03-02 to 2026-03-27"):
        imported(tmp_path, tables(), day)


def test_a_feed_without_calendars_is_told_so(tmp_path):
    with pytest.raises(InputError, match=r"neither calendar\.txt nor calendar_dates\.txt"):
        imported(tmp_path, tables(calendar=None))


def mixed():
    types = {"ic": 102, "u": 1, "s": 109, "m": 401, "tram": 0, "ev": 714, "coach": 200, "SEV": 2}
    trips = {name: f"A {n}:00, B {n}:10" for n, name in enumerate(types)}
    files = tables(trips, routes={name: name for name in types})
    rows = (
        f"{name},{'y' if name in 'um' else 'x'},{name},{kind}\n" for name, kind in types.items()
    )
    return files | {
        "routes": "route_id,agency_id,route_short_name,route_type\n" + "".join(rows),
        "agency": 'agency_id,agency_name\nx,Rail\ny,"Metro, Inc."\n',
    }


def test_rail_and_metro_are_kept_and_the_rest_is_counted(tmp_path):
    day, account = imported(tmp_path, mixed())
    categories = {train: service.category for train, service in day.services.items()}
    assert categories == {"ic": "express", "s": "stopping", "u": "metro", "m": "metro"}
    assert account.left_out == {"coach": 1, "replacement bus": 2, "tram": 1}


def test_a_trip_may_be_a_bus_on_a_rail_route(tmp_path):
    files = tables() | {"trips": "route_id,service_id,trip_id,route_type\nr,week,1,\nr,week,2,714"}
    day, account = imported(tmp_path, files)
    assert (list(day.services), account.left_out) == (["1"], {"replacement bus": 1})


def test_routes_and_agencies_are_chosen_by_id_or_name(tmp_path):
    assert set(imported(tmp_path, mixed(), routes=["IC, tram"]).day.services) == {"ic", "tram"}
    assert set(imported(tmp_path, mixed(), agencies=["metro, inc."]).day.services) == {"u", "m"}
    with pytest.raises(InputError, match="did you mean 'Rail'"):
        imported(tmp_path, mixed(), agencies=["Rial"])


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("A 7:05:00, B 07:15", "A 07:05, B 07:15"),
        ("A 7:05:59, B 7:15:30/7:16:10, C 7:20:01", "A 07:05, B 07:16, C 07:20"),
        ("A 23:50:00, B 24:10:00, C 48:30:00", "A 23:50, B 24:10, C 48:30"),
        ("A 23:50, B 0:10, C 0:20", "A 23:50, B 24:10, C 24:20"),
        ("A 7:00, B 7:10, C 7:09, D 7:20", "A 07:00, B 07:10, C 07:10, D 07:20"),
        ("A /7:00, B 7:10/, C 7:20/", "A 07:00, B 07:10, C 07:20"),
        ("A 7:00, B, D, E 7:40", "A 07:00, B 07:10, D 07:30, E 07:40"),
        ("A 7:00, B 7:10, B 7:14, C 7:20", "A 07:00, B 07:14, C 07:20"),
        ("A 7:00, nowhere 7:05, B 7:10", "A 07:00, B 07:10"),
    ],
)
def test_times(tmp_path, calls, expected):
    assert timetable(imported(tmp_path, tables({"1": calls})).day, "1") == expected


def test_distances_passing_points_and_rows_on_demand(tmp_path):
    rows = (
        "trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled,"
        "pickup_type,drop_off_type,location_id,start_pickup_drop_off_window\n"
        "1,1,A,7:00,7:00,0\n1,2,B,,,9\n1,3,C,7:20,7:20,10,1,1\n1,4,D,7:30,7:30,15,1,0\n"
        "1,5,,,,,2,2,zone,7:30:00\n2,1,A,,,,2,2,,8:00:00\n2,2,B,,,,2,2,,8:00:00\n"
    )
    day, account = imported(tmp_path, tables(stop_times=rows))
    assert timetable(day, "1") == "A 07:00, B 07:18, (C 07:20), D 07:30"
    assert list(day.services) == ["1"]
    assert "on demand" in account.dropped[0]


def test_unusable_trips_are_dropped_and_named(tmp_path):
    trips = {"1": "A 7:00, B 7:10", "2": "A 8:00", "3": "A 9:00, B", "4": "A 7:00, B 200:00"}
    day, account = imported(tmp_path, tables(trips))
    assert (list(day.services), account.rail_trips) == (["1"], 4)
    assert sorted(line[-1] for line in account.dropped) == ["2", "3", "4"]
    with pytest.raises(InputError, match=r"leaves no train .* fewer than two stations"):
        imported(tmp_path, tables({"2": "A 8:00"}))


def test_a_frequency_repeats_a_trip_up_to_its_end(tmp_path):
    periods = FREQUENCIES + "1,6:00:00,7:00:00,1800,1\n1,7:00:00,7:20:00,900,0\n"
    day, account = imported(tmp_path, tables(frequencies=periods))
    assert set(day.services) == {"1@06:00", "1@06:30", "1@07:00", "1@07:15", "2"}
    assert timetable(day, "1@06:30") == "A 06:30, B 06:40, C 06:50"
    assert (account.rail_trips, day.trips["1@06:30/a"].trip_id) == (2, "1")
    with pytest.raises(InputError, match="line 2: headway_secs must be a number above 0"):
        imported(tmp_path, tables(frequencies=FREQUENCIES + "1,6:00,7:00,0,1"))

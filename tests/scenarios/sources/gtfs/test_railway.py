"""Stations, track, stock and crew facilities, on railways whose truth is known."""

import random
import re
from datetime import date
from math import cos, sin, tau
from pathlib import Path

import pytest

from scenarios import import_gtfs, read_day, write_day
from scenarios.day import Trip
from scenarios.day.network import network_of
from scenarios.planning import plan_crew
from tests.scenarios.sources.gtfs.feeds import LINE, imported, tables, timetable, turns


def sections(day):
    return {"".join(section) for section in network_of(day).traffic()}


def test_platforms_merge_by_parent_or_by_name_and_place(tmp_path):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
        "A,Alpha,1,10,\nA1,1,1,10,A\nA2,2,1,10,A\nA2x,front,,,A2\n"
        "B1,Beta Platform 1,1.1,10,\nB2,Beta Platform 2,1.101,10,\nC,Beta,1.2,10,\n"
    )
    trips = {"1": "A1 7:00, B1 7:10, C 7:20", "2": "C 7:30, B2 7:40, A2x 7:50"}
    day = imported(tmp_path, tables(trips, stops=stops)).day
    assert {p.id: p.name for p in day.places.values()} == {"A": "Alpha", "B1": "Beta", "C": "Beta"}
    assert day.trips["2/a"] == Trip("2", "C", "A2x", "week")


def test_a_station_without_position_lies_between_its_neighbours(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,1,10\nB,B,,\nC,C,1.2,10\n"
    assert imported(tmp_path, tables(stops=stops)).day.places["B"].latitude == pytest.approx(1.1)


def test_an_express_runs_through_the_stations_that_it_skips(tmp_path):
    trips = {"slow": "A 7:00, B 7:10, C 7:20, D 7:30", "fast": "D 8:00, A 8:18"}
    day = imported(tmp_path, tables(trips)).day
    assert timetable(day, "fast") == "D 08:00, (C 08:06), (B 08:12), A 08:18"
    assert [day.services[train].category for train in trips] == ["stopping", "express"]


def test_skip_stop_trains_share_a_track(tmp_path):
    trips = {"1": "A 7:00, B 7:10, D 7:25", "2": "A 8:00, C 8:15, D 8:25"}
    assert sections(imported(tmp_path, tables(trips)).day) == {"AB", "BC", "CD"}


@pytest.mark.parametrize("seed", range(5))
def test_any_stopping_patterns_give_the_one_line(tmp_path, seed):
    chance = random.Random(seed)
    stations = {name: (north, chance.uniform(-1, 1)) for name, (north, _) in LINE.items()}
    patterns = ["ABCD", "DEF", *(sorted(chance.sample("ABCDEF", 3)) for _ in range(8))]
    trips = {
        str(hour): ", ".join(f"{s} {hour}:{8 * 'ABCDEF'.index(s)}" for s in pattern)
        for hour, pattern in enumerate(patterns)
    }
    day = imported(tmp_path, tables(trips, stations)).day
    assert sections(day) == {"AB", "BC", "CD", "DE", "EF"}


def test_a_fast_line_and_a_metro_have_track_of_their_own(tmp_path):
    trips = {"slow": "A 7:00, B 7:30, C 8:00", "fast": "A 8:00, C 8:10"}
    assert sections(imported(tmp_path, tables(trips)).day) == {"AB", "BC", "AC"}
    files = tables(trips | {"fast": "A 8:00, C 8:50"}, routes={"slow": "u"})
    files["routes"] += "u,x,U1,1\n"
    assert sections(imported(tmp_path, files).day) == {"AB", "BC", "AC"}


def test_two_termini_of_a_city_are_not_joined(tmp_path):
    files = tables({"1": "A 7:00, C 7:20", "2": "Z 8:00, C 8:20"}, LINE | {"Z": (1.5, 0.2)})
    assert sections(imported(tmp_path, files).day) == {"AC", "CZ"}


def test_a_loop_line_stays_closed(tmp_path):
    ring = {s: (5 * cos(n * tau / 5), 5 * sin(n * tau / 5)) for n, s in enumerate("ABCDE")}
    files = tables({"1": "A 7:00, B 7:05, C 7:10, D 7:15, E 7:20, A 7:25"}, ring)
    day = imported(tmp_path, files).day
    assert sections(day) == {"AB", "BC", "CD", "DE", "AE"}
    assert [task.is_round_trip for task in day.tasks] == [True]


def test_coupled_trains_need_one_driver_until_they_part(tmp_path):
    trips = {
        "1": "A 7:00, B 7:10, C 7:20/7:22, D 7:32",
        "2": "A 7:00, B 7:10, C 7:20/7:24, Y 7:30",
        "3": "A 7:00, B 7:10",
    }
    day, account = imported(tmp_path, tables(trips, LINE | {"Y": (16, 6)}))
    assert timetable(day, "1") == "A 07:00, B 07:10, C 07:22, D 07:32"
    assert timetable(day, "2") == "C 07:24, Y 07:30"
    assert (set(day.services), account.rail_trips) == ({"1", "2"}, 3)


def test_trains_side_by_side_for_a_moment_stay_two(tmp_path):
    trips = {"1": "A 7:00, B 7:10, C 7:15", "2": "B 7:10, C 7:15, D 7:25"}
    assert timetable(imported(tmp_path, tables(trips)).day, "2") == "B 07:10, C 07:15, D 07:25"


def test_trips_of_a_block_that_overlap(tmp_path):
    trips = {"1": "A 7:00, B 7:10, C 7:15", "2": "B 7:10, C 7:15, D 7:25", "3": "D 7:20, A 7:50"}
    day, account = imported(tmp_path, tables(trips, blocks=dict.fromkeys(trips, "b")))
    assert timetable(day, "2") == "C 07:15, D 07:25"
    assert turns(day) == {"1": "2"}
    assert account.dropped == ["1 stock turn between trips that overlap or do not meet: 2 to 3"]


SHUTTLES = {
    "1": "A 7:00, B 7:10",
    "2": "A 7:05, B 7:15",
    "3": "B 7:18, A 7:28",
    "4": "B 7:30, A 7:40",
}


def test_stock_turns_first_in_first_out(tmp_path):
    trips = SHUTTLES | {"late": "A 12:00, B 12:10", "early": "B 7:12, A 7:22"}
    assert turns(imported(tmp_path, tables(trips)).day) == {"1": "3", "2": "4"}


def test_blocks_and_linked_trips_overrule_the_guess(tmp_path):
    day = imported(tmp_path, tables(SHUTTLES, blocks={"2": "b", "3": "b"})).day
    assert turns(day) == {"1": "4", "2": "3"}
    assert {task.train: task.min_turn for task in day.tasks if task.next} == {"1": 5, "2": 3}
    linked = "from_trip_id,to_trip_id,transfer_type\n2,3,4\n1,3,1\n"
    assert turns(imported(tmp_path, tables(SHUTTLES, transfers=linked)).day) == turns(day)


def test_a_route_for_each_direction_is_one_series(tmp_path):
    files = tables(routes={"2": "back"})
    files["routes"] += "back,x,R2,2\n"
    assert {s.series for s in imported(tmp_path, files).day.services.values()} == {
        "A town - C town"
    }


def test_the_proposals_let_a_long_line_be_staffed(tmp_path):
    stations = {name: (4 * north, 0) for name, (north, _) in LINE.items()}
    trips = {
        f"{way[0]}{hour}": ", ".join(f"{s} {hour + n // 2}:{n % 2 * 30}" for n, s in enumerate(way))
        for hour in range(6, 20)
        for way in ("ABCDEF", "FEDCBA")
    }
    day = imported(tmp_path, tables(trips, stations)).day
    assert {place.id for place in day.places.values() if place.base} == {"A", "F"}
    assert max(task.arrives - task.departs for task in day.tasks) <= 75
    assert not plan_crew(day).uncovered
    write_day(day, tmp_path / "day")
    assert read_day(tmp_path / "day") == day


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "day", "trips", "left_out"),
    [
        ("caltrain", date(2023, 10, 18), 104, {}),
        ("septa-rail", date(2023, 3, 15), 592, {}),
        ("lirr", date(2025, 9, 17), 956, {}),
        ("mexico-city", date(2019, 3, 13), 86, {"bus": 597}),
        ("romania", date(2026, 3, 18), 1708, {"coach": 102}),
    ],
)
def test_real_feeds(name, day, trips, left_out):
    feed = Path(__file__).parents[5] / "shared" / "data" / f"gtfs-{name}"
    if not feed.exists():
        pytest.skip("the feed is not part of the repository")
    account = import_gtfs(feed, day).account
    assert (account.rail_trips, account.left_out) == (trips, left_out)


EAST = {name: (0, 2 * number) for number, name in enumerate("ABCDEF")}


def along(stops, hour):
    return ", ".join(f"{stop} {hour}:{4 * number:02d}" for number, stop in enumerate(stops))


@pytest.mark.parametrize(
    ("east", "west", "metres"),
    [
        ("{} - Eastbound Platform", "{} - Westbound Platform", 11),
        ("{} (towards F)", "{} (towards A)", 300),
        ("{} EB", "{} WB", 300),
        ("{} I", "{} II", 11),
        ("{} \u4e0a\u308a", "{} \u4e0b\u308a", 90),
    ],
)
def test_the_platforms_of_two_directions_are_one_station(tmp_path, east, west, metres):
    rows = (
        f"{s}{side},{name.format(s)},{north / 111_200},{10 + km / 111.2}\n"
        for s, (_, km) in EAST.items()
        for side, name, north in (("", east, 0), ("w", west, metres))
    )
    trips = {"1": along(EAST, 7), "2": along([f"{s}w" for s in reversed(EAST)], 8)}
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(rows)
    day = imported(tmp_path, tables(trips, stops=stops)).day
    assert {place.name for place in day.places.values()} == set(EAST)
    assert sections(day) == {"AB", "BC", "CD", "DE", "EF"}


def test_two_lines_side_by_side_keep_their_stations(tmp_path):
    stations = {"A": (0, 0), "B": (0, 2), "C": (0, 4), "X": (2, 0), "Y": (0.05, 2), "Z": (2, 4)}
    trips = {way: along(way, 7) for way in ("ABC", "CBA", "XYZ", "ZYX")}
    assert len(imported(tmp_path, tables(trips, stations)).day.places) == 6


@pytest.mark.parametrize(
    ("station", "position", "note"),
    [
        ("B", (0.05, 8.4), "1 position that the running times rule out, .*: B town$"),
        ("B", (900, 300), "1 position that the running times rule out, .*: B town$"),
        ("B", (0, 5), "A town to B town .* does not pass C town; check their positions"),
        ("A", (0, 7), "A town to B town .* check their positions"),
    ],
)
def test_a_misplaced_stop_does_not_change_the_track(tmp_path, station, position, note):
    trips = {"1": along(EAST, 7), "2": along(reversed(EAST), 8)}
    day, account = imported(tmp_path, tables(trips, EAST | {station: position}))
    assert sections(day) == {"AB", "BC", "CD", "DE", "EF"}
    assert all(stop.calls for stops in day.stops.values() for stop in stops)
    assert any(re.search(note, line) for line in account.guessed)


def test_a_station_at_the_end_of_a_real_spur_keeps_its_position(tmp_path):
    trips = {"1": "A 7:00, B 7:20, C 7:40, D 7:44, E 7:48"}
    day = imported(tmp_path, tables(trips, EAST | {"B": (10, 2)})).day
    assert day.places["B"].latitude == pytest.approx(10 / 111.2, abs=1e-5)


def test_two_operators_with_one_number_have_a_series_each(tmp_path):
    files = tables({"1": along("AB", 7), "2": along("EF", 7)}, routes={"2": "s"})
    files["routes"] += "s,y,R1,2\n"
    files["agency"] += "y,Other Rail\n"
    services = imported(tmp_path, files).day.services
    assert [services[train].series for train in "12"] == ["R1 (Example Rail)", "R1 (Other Rail)"]

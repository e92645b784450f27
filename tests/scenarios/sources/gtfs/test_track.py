"""The stations that trains pass, on railways whose track is planted."""

import random
from math import cos, sin, tau

import pytest

from rescheduler import InputError
from scenarios import read_day, write_day
from scenarios.sources.gtfs import matching
from tests.scenarios.sources.gtfs.feeds import case, imported, lines, passed, timetable, with_shapes

BOW = {"A": (0, 0), "X": (4, 10), "Y": (4, 20), "B": (0, 30)}
TRIPS = {"slow": "A 7:00, X 7:08, Y 7:16, B 7:24", "fast": "A 8:00, B 8:18"}
OWN_LINE = [(0, 0), (-2, 10), (-3, 15), (-2, 20), (0, 30)]
SHAPES = {"slow": list(BOW.values()), "fast": OWN_LINE}


def test_the_rows_of_shapes_may_stand_in_any_order(tmp_path):
    files = with_shapes(lines(TRIPS, BOW), SHAPES)
    header, *rows = files["shapes"].splitlines()
    day, account = imported(tmp_path, files | {"shapes": "\n".join([header, *rows[::-1] * 2])})
    assert (passed(day), account.dropped) == ({}, [])


@pytest.mark.parametrize(
    ("points", "note"),
    [
        ([], "that shapes.txt lacks"),
        ([(0, 0)], "with only one point"),
        ([(0, 0), (0, 0)], "with only one point"),
        (OWN_LINE[::-1], "out of order"),
        ([OWN_LINE[n] for n in (0, 3, 1, 2, 4)], "out of order"),
        ([(0, 0), (-9000, 9000), (0, 30)], "out of order"),
        ([(north + 40, east) for north, east in OWN_LINE], "far from the stops"),
        (OWN_LINE[:3], "far from the stops"),
        ([(0, 0), (float("nan"), 15), (0, 30)], "with a point that cannot be read"),
        ([(0, 0), (20_000, 15), (0, 30)], "with a point that cannot be read"),
    ],
)
def test_a_broken_shape_gives_way_to_the_guess(tmp_path, points, note):
    day, account = imported(tmp_path, with_shapes(lines(TRIPS, BOW), SHAPES | {"fast": points}))
    assert passed(day) == {"fast": "XY"}
    assert account.dropped == [f"1 shape {note}, where the track is guessed: fast"]
    assert "A town to B town passes X town, Y town" in str(account)


@pytest.mark.parametrize(
    "text", [None, "", "shape_id,lat\nfast,1\n", "\0\1\2", 'shape_id,shape_pt_lat,"\n"']
)
def test_a_broken_file_of_shapes_does_not_stop_the_import(tmp_path, text):
    files = with_shapes(lines(TRIPS, BOW), SHAPES) | {"shapes": text}
    day, account = imported(tmp_path, files)
    assert passed(day) == {"fast": "XY"}
    assert "shapes.txt" in account.dropped[0]


def test_too_many_points_do_not_stop_the_import(tmp_path, monkeypatch):
    monkeypatch.setattr(matching, "MAX_POINTS", 8)
    day, account = imported(tmp_path, with_shapes(lines(TRIPS, BOW), SHAPES))
    assert passed(day) == {"fast": "XY"}
    assert "limit of 8 points" in account.dropped[0]


def test_a_trip_without_a_shape_takes_that_of_its_route(tmp_path):
    files = with_shapes(lines(TRIPS | {"back": "B 9:00, A 9:18"}, BOW), SHAPES)
    files["trips"] = files["trips"].replace("back,week", "fast,week")
    assert passed(imported(tmp_path, files).day) == {}


MAIN = {"A": (0, 0), "X": (0, 5), "B": (0, 10), "P": (4, 5), "Q": (-4, 5)}


@pytest.mark.parametrize(
    ("calls", "points", "rail", "metro"),
    [
        ("P 7:00, X 7:05, Q 7:10", [(4, 5), (0, 5), (-4, 5)], "", ""),
        ("A 7:00, X 7:05", [(0, 0), (0, 5)], "X", "X"),
        ("A 7:00, X 7:05, Q 7:10", [(0, 0), (0, 5), (-4, 5)], "X", "X"),
        ("A 7:00, X 7:05", [(0, 0), (2, 3), (2, 5), (0, 5)], "", ""),
        ("P 7:00, X 7:05, Q 7:10", [(4, 5), (0, 4), (0, 6), (-4, 5)], "X", ""),
    ],
    ids=["crosses", "ends", "branches", "ends from the side", "joins for a while"],
)
def test_a_station_on_the_shape_is_passed_if_its_trains_use_that_track(
    tmp_path, calls, points, rail, metro
):
    trips, shapes = {"e": "A 8:00, B 8:08", "o": calls}, {"e": [(0, 0), (0, 10)], "o": points}
    for route_type, expected in ((2, rail), (1, metro)):
        day = imported(tmp_path, with_shapes(lines(trips, MAIN, route_type), shapes)).day
        assert passed(day).get("e", "") == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_winding_ring_with_noisy_stops(tmp_path, seed):
    """The express goes round twice, and the long way, which no guess would take."""
    chance, names = random.Random(seed), "ABCDEFGHIJKL"
    radii = [8 + sin(7 * n * tau / 240) for n in range(240)]
    ring = [(r * cos(n * tau / 240), r * sin(n * tau / 240)) for n, r in enumerate(radii)]
    stations = {
        name: tuple(x + chance.uniform(-0.08, 0.08) for x in ring[20 * n])
        for n, name in enumerate(names)
    }
    slow = ", ".join(f"{name} 7:{4 * n:02}" for n, name in enumerate(names + "A"))
    trips = {"slow": slow, "fast": "A 8:00, K 8:30, C 8:45, A 9:15"}
    shapes = {"slow": [*ring, ring[0]], "fast": [*ring, *ring, ring[0]]}
    day = imported(tmp_path, with_shapes(lines(trips, stations), shapes)).day
    assert "".join(filter(str.isalpha, timetable(day, "fast"))) == 2 * names + "A"


def test_shapes_that_only_join_the_stops_say_nothing_of_an_express(tmp_path):
    stations = {f"s{n}": (n % 2, 5 * n) for n in range(25)}
    slow = ", ".join(f"s{n} {7 + n // 12}:{n % 12 * 5:02}" for n in range(25))
    trips = {"slow": slow, "fast": "s0 7:30, s2 7:38"}
    shapes = {"slow": list(stations.values()), "fast": [stations["s0"], stations["s2"]]}
    day, account = imported(tmp_path, with_shapes(lines(trips, stations), shapes))
    assert passed(day) == {"fast": "s1"}
    assert "drawn straight from stop to stop" in account.dropped[0]


def test_a_station_without_a_position_is_passed_with_its_neighbours(tmp_path):
    files = with_shapes(lines(TRIPS, BOW), SHAPES | {"fast": SHAPES["slow"]})
    files["stops"] = files["stops"].replace("Y town,0.035971,10.179856", "Y town,,")
    day, account = imported(tmp_path, files)
    assert (passed(day), account.dropped) == ({"fast": "XY"}, [])
    assert "1 position from neighbours: Y town" in account.guessed


def test_two_lines_that_end_at_one_station_are_no_evidence_for_a_third(tmp_path):
    trips = {"1": "A 7:00, X 7:10", "2": "X 7:00, B 7:10", "3": "A 7:00, B 7:17"}
    day, account = imported(tmp_path, lines(trips, {"A": (0, 0), "X": (6, 10), "B": (0, 20)}))
    assert passed(day) == {}
    assert "A town to B town has its own track, and does not pass X town" in str(account)


def test_an_express_metro_shares_the_trunk_of_its_stopping_line(tmp_path):
    stations = {s: (n % 2 / 4, n) for n, s in enumerate("ABCDE")} | {"Z": (2, 5)}
    trips = {"l": "A 7:00, B 7:02, C 7:04, D 7:06, E 7:08", "e": "A 7:00, D 7:04, E 7:06, Z 7:09"}
    assert passed(imported(tmp_path, lines(trips, stations, 1)).day) == {"e": "BC"}


@pytest.fixture
def corrected(tmp_path):
    """The guessed day of the feed with two expresses, with rows added to its track table."""
    day, account = imported(tmp_path, case("express-on-its-own-line") | {"shapes": None})
    write_day(day, tmp_path / "day", guesses=account.track)
    assert read_day(tmp_path / "day") == day
    table = tmp_path / "day" / "track.csv"
    text = table.read_text(encoding="utf-8-sig")
    assert text.splitlines()[1].startswith('A,B,,,"X, Y",16,')

    def read(rows):
        table.write_text(text + rows)
        return read_day(tmp_path / "day")

    return read


def test_the_track_table_corrects_a_guess_in_both_directions(corrected, tmp_path):
    truth = imported(tmp_path, case("express-on-its-own-line")).day
    assert corrected("Station B,A,none,fast\n").stops == truth.stops
    assert corrected('A,B,none\nB,A,"Y, Station X",semi\n').stops == truth.stops
    assert passed(corrected("A,Y,none\nA,B,X,fast\n")) == {"fast": "X", "semi": "Y"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,B,Z\n", "row 3, via: unknown station 'Z'"),
        ("A,B,X;X\n", "row 3, via: names a station twice"),
        ("A,B,X,slow\n", "row 3: no train of series 'slow' runs between"),
        ("A,B,X\nB,A,Y\n", "row 4, via: differs from row 3"),
        (",B,X\n", "row 3, from: is empty"),
    ],
)
def test_a_bad_correction_gets_one_message(corrected, rows, cause):
    with pytest.raises(InputError, match=f"track.csv: {cause}"):
        corrected(rows)

"""Feeds that lack some positions, or all."""

from dataclasses import replace
from itertools import combinations
from math import dist

import pytest
from matplotlib.figure import Figure

from analysis.plots.maps import draw_track
from scenarios import Disruption, Study, TwoPoint
from scenarios.day.geography import lay_out
from scenarios.planning import plan_crew
from sim.store.network import NetworkMap, network_document
from tests.scenarios.sources.gtfs.feeds import LINE, imported, lines, passed, tables

TRIPS = {"slow": "A 7:00, B 7:10, C 7:20, D 7:30", "fast": "A 8:00, D 8:20", "e": "B 7:00, E 7:10"}


def stops(header, row):
    return header + "\n" + "".join(row.format(name) + "\n" for name in "ABCDEF")


@pytest.mark.parametrize(
    "text",
    [
        stops("stop_id", "{}"),
        stops("stop_id,stop_lat,stop_lon", "{},0,0"),
        stops("stop_id,stop_lat,stop_lon", "{},52.1,5.1"),
        "stop_id,stop_lat,stop_lon\nA,52,5\nB\nC\nD\nE\n",
    ],
    ids=["no columns", "zeros", "one dummy position", "one position"],
)
def test_without_positions_the_calls_give_the_track(tmp_path, text):
    day = imported(tmp_path, lines(TRIPS, LINE) | {"stops": text}).day
    assert (passed(day), day.schematic) == ({"fast": "BC"}, True)
    assert len({(place.latitude, place.longitude) for place in day.places.values()}) == 5


def test_a_ring_without_positions_stays_closed_and_blank_times_are_spread(tmp_path):
    files = tables({"1": "A 7:00, B, C, D 7:15, A 7:20"}, stops=stops("stop_id", "{}"))
    (way,) = imported(tmp_path, files).day.stops.values()
    assert [(stop.station, stop.departs - 420) for stop in way] == list(
        zip("ABCDA", range(0, 25, 5), strict=True)
    )


def test_platforms_without_positions_merge_by_name(tmp_path):
    text = "stop_id,stop_name\nA1,Alpha Platform 1\nA2,Alpha Platform 2\nB,Beta\n"
    files = tables({"1": "A1 7:00, B 7:10", "2": "B 7:20, A2 7:30"}, stops=text)
    assert [place.name for place in imported(tmp_path, files).day.places.values()] == [
        "Alpha",
        "Beta",
    ]


def test_stations_in_a_row_without_positions_are_spaced_evenly(tmp_path):
    text = "stop_id,stop_lat,stop_lon\nA,1,10\nB\nC\nD,1.3,10\nE\nF\n"
    trips = {"1": TRIPS["slow"], "2": "E 7:00, F 7:10"}
    day = imported(tmp_path, tables(trips, stops=text)).day
    assert [day.places[name].latitude for name in "BC"] == pytest.approx([1.1, 1.2])
    assert 10 < day.places["E"].longitude != day.places["F"].longitude
    assert not day.schematic


def test_the_layout_keeps_lengths_and_parts_branches():
    star = {("hub", f"{arm}1"): 5 for arm in "abcde"} | {(f"{a}1", f"{a}2"): 5 for a in "abcde"}
    sections = star | {("x", "y"): 3, ("y", "z"): 9}
    at = lay_out(sections)
    for (one, other), length in sections.items():
        assert dist(at[one], at[other]) == pytest.approx(length, rel=0.25)
    assert dist(at["x"], at["z"]) == pytest.approx(12)
    assert min(dist(*pair) for pair in combinations(at.values(), 2)) > 2.5


@pytest.mark.parametrize("schematic", [False, True])
def test_a_schematic_map_has_no_scale(tmp_path, schematic):
    files = lines(TRIPS, LINE) | ({"stops": stops("stop_id", "{}")} if schematic else {})
    day = imported(tmp_path, files).day
    day = replace(day, duties=plan_crew(day).duties)
    blockage = Disruption((("A", "B"),), 420, 60, 90, 30, 0, TwoPoint(60, 90, 0.5))
    document = network_document(Study("line", day, ("es",), 1, 1, (blockage,)))
    ax = Figure().add_subplot()
    draw_track(ax, NetworkMap.model_validate(document))
    assert ("km" in ax.get_xlabel(), document["format"]) == (not schematic, 1 + schematic)

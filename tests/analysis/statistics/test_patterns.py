"""Patterns by place, time and duration are found where they are planted, and not in noise."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import analysis
from analysis import Results, costs_by, differences_by, where_finding
from analysis.plots.style import looks
from rescheduler import InputError
from tests.analysis.synthetic import changed, scattered, synthetic

NOISE = {
    "normal": lambda rng, place, *_: rng.normal(300, 500, len(place)),
    "rare and large": lambda rng, place, *_: 20_000 * (rng.random(len(place)) < 0.05),
    "wider at some places": lambda rng, place, *_: rng.normal(0, np.where(place % 5, 200, 3_000)),
}


def planted(effect):
    return scattered(
        extra=lambda rng, *day: rng.normal(0, 500, len(day[0])) + effect(*day), plans=10
    )


def standing_out(results):
    tables = (differences_by(results, by) for by in ("place", "time", "duration"))
    return [label for table in tables for label in table.filter("stands_out")[:, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISE)
def test_noise_is_seldom_called_a_pattern(noise):
    studies = [scattered(150, seed=seed, extra=NOISE[noise]) for seed in range(20)]
    # At a rate of 5%, more than 3 of 20 has a chance of 1.6%. Testing each row alone flags most.
    assert sum("wqr minus es" in where_finding(results) for results in studies) <= 3


def test_noise_is_said_to_show_nothing():
    words = where_finding(scattered())
    assert "no place's cost stands out" in words
    assert "do not show that the difference between policies depends on the place, time" in words


@pytest.mark.parametrize(
    ("effect", "label"),
    [
        (lambda place, hour, minutes: -1_500 * (place == 1), "Town 1 to Town 2"),
        (lambda place, hour, minutes: 1_000 * ((hour >= 16) & (hour < 19)), "16:00 to 18:59"),
    ],
)
def test_a_planted_group_is_the_only_one_that_stands_out(effect, label):
    results = planted(effect)
    assert standing_out(results) == [label]
    assert label in where_finding(results)


def test_a_gain_on_the_longest_blockages_is_found():
    results = planted(lambda place, hour, minutes: -1_000 * (minutes > np.quantile(minutes, 0.8)))
    assert differences_by(results, "duration")["stands_out"].to_list() == [False] * 4 + [True]


def test_a_gain_at_many_rare_places_is_found_in_their_area():
    (label,) = standing_out(planted(lambda place, hour, minutes: -3_000 * (place >= 33)))
    assert int(label.partition("places around Town ")[2]) >= 33


@pytest.mark.parametrize("by", ["place", "time", "duration"])
def test_each_day_counts_once_in_any_order_of_rows(by):
    results = scattered()
    table = costs_by(results, by).filter(policy="es")
    assert table["days"].sum() == 300
    assert (table["days"] * table["cost"]).sum() == pytest.approx(results.sample("es").sum())
    shuffled = replace(results, runs=results.runs.sample(fraction=1, shuffle=True, seed=1))
    assert costs_by(shuffled, by).equals(costs_by(results, by))


def test_a_few_days_give_no_interval_and_no_verdict():
    results = scattered(6, places=3, extra=lambda rng, place, *_: 9_000.0 * (place == 0))
    assert differences_by(results)["low"].is_null().all()
    assert "too few" in where_finding(results)


def test_the_cost_map_has_each_sections_median_and_names_the_expensive_one():
    results = scattered(places=6)
    results = changed(
        results, total_cost=pl.col("total_cost") + 20_000 * (pl.col("place") == "S2-S3")
    )
    ax = analysis.plot_cost_map(results, Figure().add_subplot(), policy="wqr")
    places = results.runs.filter(policy="wqr").group_by("place")
    medians, means = (places.agg(of("total_cost"))["total_cost"] for of in (pl.median, pl.mean))
    assert ax.collections[0].get_array().tolist() == pytest.approx(sorted(medians))
    days = len(results.runs.filter(policy="es", place="S2-S3"))
    named = f"(1) Town 2 to Town 3: {means.max():,.0f} on {days} days"
    assert ax.get_xlabel() == f"Mean costs that stand out:\n{named}"


def test_the_map_of_differences_colours_only_the_planted_section():
    results = planted(lambda place, hour, minutes: -1_500 * (place == 1))
    lines = analysis.plot_difference_map(results, Figure().add_subplot()).collections[0]
    colours = zip(lines.get_segments(), map(tuple, lines.get_colors()), strict=True)
    shown = {to_rgba(look.colour): policy for policy, look in looks(["es", "wqr"]).items()}
    at = results.study.network.positions()
    found = [(shown[colour], segment.tolist()) for segment, colour in colours if colour in shown]
    assert found == [("wqr", [list(at["S1"]), list(at["S2"])])]


def test_of_several_blockages_the_one_whose_place_varies_counts():
    one = scattered()
    runs = one.runs.with_columns(place_0=pl.lit("S0-S1"), place_1="place").drop("place")
    assert costs_by(Results(runs, one.study)).equals(costs_by(one))


def test_runs_without_places_say_so():
    assert costs_by(synthetic()).is_empty()
    for plot in (
        analysis.plot_cost_map,
        analysis.plot_difference_map,
        analysis.plot_differences_by_time,
    ):
        assert "record" in plot(synthetic(), Figure().add_subplot()).texts[0].get_text()
    with pytest.raises(InputError, match="place, time or duration"):
        costs_by(synthetic(), "weather")
    with pytest.raises(InputError, match="one of es, wqr"):
        analysis.plot_cost_map(scattered(), policy="other")

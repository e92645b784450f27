"""The time-distance diagram and ``day.html``, on the toy day."""

import re
from dataclasses import replace
from functools import cache
from math import cos, radians
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import scenarios
from analysis import plot_time_distance, write_day_page
from railcrew.cli import app
from rescheduler import InputError
from scenarios import Discrete, TwoPoint
from sim import simulate
from tests.analysis.pages.cases import FORMULA, MARKUP, awkward_day, figure_words, words
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.policies import GiveUp

SHORT = replace(toy_study().disruptions[0], duration=TwoPoint(120, 180, 0.0))
LONG = replace(SHORT, duration=TwoPoint(120, 180, 1.0))
KM = round(6_371_000 * radians(0.2) * cos(radians(52))) / 1000
"""From each station to the next, between Midford and Eastgate."""


@cache
def simulated(*disruptions):
    return simulate(toy_study(disruptions=disruptions), GiveUp())


def drawn(record, **options):
    return plot_time_distance(record.events_table(), toy_day(), **options)


def paths(ax, fate):
    """The first and last minute of each path, with the stations counted from the top."""
    lines = (line for c in ax.collections if c.get_label() == fate for line in c.get_segments())
    return {(a[0], round(a[1] / KM), b[0], round(b[1] / KM)) for a, *_, b in lines}


def moments(ax):
    return [text.get_text() for text in ax.texts if "\n" in text.get_text()]


def test_the_blockage_and_the_trains_stand_where_they_were():
    ax = drawn(simulated(LONG), line=["M", "E"])
    (box,) = ax.patches
    assert box.get_bbox().extents == pytest.approx([540, 2 * KM, 720, 3 * KM])
    assert (495, 0, 545, 4) in paths(ax, "run")  # 216 is past before the track closes.
    assert (570, 4, 610, 0) in paths(ax, "withdrawn")  # 117
    assert moments(ax) == ["t1, stage 1\n09:00", "t2, stage 2\n10:30"]


def test_every_train_that_ran_or_lacked_a_driver_is_drawn_so():
    record, stops = simulated(), toy_day().stops
    on_line = [s for s in stops.values() if "c" in (stop.station for stop in s)]
    ax = drawn(record, line=["M", "E"])
    assert {(a, b) for a, _, b, _ in paths(ax, "run")} == {
        (s[0].departs, s[-1].arrives) for s in on_line
    }
    assert not ax.patches and not moments(ax) and not paths(ax, "withdrawn")

    record = simulated(LONG)
    ax = drawn(record, line=["M", "E"])
    lost = [stops[task] for stage in record.stages for task in stage.result.solution.cancelled]
    expected = {s[0].departs for s in lost if s in on_line and s[0].departs <= ax.get_xlim()[1]}
    assert (
        expected and {path[0] for path in paths(ax, "cancelled for want of a driver")} == expected
    )


def test_a_held_train_is_drawn_so():
    overrun = replace(LONG, duration=Discrete((150,), (1.0,)), hold=10)
    ax = drawn(simulate(toy_study(disruptions=(overrun,)), "es"), line=["M", "E"])
    # 221 leaves Eastgate at 11:15, and waits at Dunwick from 11:28 to 11:30.
    assert paths(ax, "held") == {(675, 4, 727, 0)}


def test_a_day_without_positions_has_no_kilometres():
    day = replace(toy_day(), schematic=True)
    ax = plot_time_distance(simulated().events_table(), day, line=["M", "E"])
    assert ax.get_yticklabels()[-1].get_text() == "Eastgate" and "km" not in ax.get_ylabel()


@pytest.mark.parametrize(("suffix", "named"), [("@15:41:15", True), ("-Weekday-00_0650_1", False)])
def test_train_names_stay_within_the_axes(suffix, named):
    tasks = tuple(replace(task, train=task.train + suffix) for task in toy_day().tasks)
    services = {train + suffix: service for train, service in toy_day().services.items()}
    day = replace(toy_day(), tasks=tasks, services=services)
    ax = plot_time_distance(simulated(LONG).events_table(), day, line=["M", "E"])
    boxes = [text.get_window_extent() for text in ax.texts if text.get_rotation()]
    assert bool(boxes) == named
    assert all(ax.bbox.y0 <= box.y0 and box.y1 <= ax.bbox.y1 for box in boxes)


def test_t2_is_marked_on_a_short_day_and_steps_are_stages():
    assert moments(drawn(simulated(SHORT))) == ["t1, stage 1\n09:00", "t2\n10:30"]
    assert moments(drawn(simulated(replace(LONG, steps=2)))) == [
        "t1, stage 1\n09:00",
        "stage 2\n10:30",
        "t2, stage 3\n11:00",
    ]


def test_each_blocked_line_gets_a_diagram(tmp_path):
    record = simulated(SHORT, replace(SHORT, sections=(("f", "N"),), starts=840))
    page = write_day_page(record.events_table(), toy_day(), record.stages, tmp_path / "day.html")
    assert "between Dunwick and Coldbrook was blocked from 09:00 (t1) to 11:00" in words(page)
    assert "from 14:00 (t1) to 16:00, for 120 min. Its end was known at 15:30" in words(page)
    assert f"Total cost{record.cost:,}" in words(page)
    assert figure_words(page).count("blocked") == 2


def test_tasks_lost_while_deciding_count_in_the_total(tmp_path):
    record = simulate(
        toy_study(disruptions=(LONG,), decision_time=90, lost_minute_cost=3), GiveUp()
    )
    assert any(loss.total for loss in record.losses)
    page = write_day_page(record.events_table(), toy_day(), record.stages, tmp_path / "day.html")
    assert f"Total cost{record.cost:,}" in words(page)


def test_a_partial_blockage_is_called_so(tmp_path):
    record = simulated(replace(SHORT, share=0.5))
    page = write_day_page(record.events_table(), toy_day(), (), tmp_path / "day.html")
    assert "between Dunwick and Coldbrook was partly blocked" in words(page)


def test_a_day_without_a_blockage(tmp_path):
    page = write_day_page(simulated().events_table(), toy_day(), (), tmp_path / "day.html")
    assert "No track was blocked" in words(page) and "run" in figure_words(page)


def test_bad_input():
    with pytest.raises(InputError, match="table of events"):
        plot_time_distance(simulated(), toy_day())
    with pytest.raises(InputError, match="passes a station twice"):
        drawn(simulated(), line=["M", "E", "c"])
    with pytest.raises(InputError, match="is not of the day"):
        plot_time_distance(simulated().events_table(), replace(toy_day(), stops={}))


@pytest.mark.slow
def test_simulate_writes_the_page_and_spares_a_strangers(monkeypatch, tmp_path):
    study = toy_study(name=MARKUP, day=awkward_day(), disruptions=(LONG,))
    monkeypatch.setattr(scenarios, "load_study", lambda name: study)
    line, page = ["simulate", "toy", "--policy", "es", "-o", str(tmp_path)], tmp_path / "day.html"
    page.write_text("mine")
    with pytest.raises(InputError, match="unknown origin"):
        CliRunner().invoke(app, line, catch_exceptions=False)
    assert list(tmp_path.iterdir()) == [page] and page.read_text() == "mine"
    page.unlink()
    for _ in range(2):
        assert CliRunner().invoke(app, line, catch_exceptions=False).exit_code == 0
    assert f"between {FORMULA} and {MARKUP}" in words(page) and "Stage 2 at 10:30" in words(page)
    assert {f"{FORMULA} · 14", f"{MARKUP} · 27"} <= set(figure_words(page))
    stored = pl.read_csv(tmp_path / "events.csv", infer_schema=False)
    ax = plot_time_distance(stored, study.day, line=["M", "E"])
    # 217 leaves Eastgate at 09:15, turns at Dunwick, and is back in the path of 218.
    assert (555, 4, 605, 4) in paths(ax, "turned")


def test_the_manuals_example_runs(monkeypatch, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "reference" / "pages.md").read_text()
    monkeypatch.setattr(scenarios, "load_study", lambda name: toy_study())
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert "Stage 1 at 09:00" in words(tmp_path / "day.html")

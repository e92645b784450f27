"""The Gantt chart, the orders and ``railcrew show``."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest
from matplotlib import pyplot, rc_context
from typer.testing import CliRunner

from analysis import driver_orders, plot_duties, plot_schedule_cost, write_schedule_page
from railcrew.cli import app
from rescheduler import (
    BreakTotal,
    Drive,
    Duty,
    InputError,
    Problem,
    Rules,
    Solution,
    Station,
    Task,
    TaxiTrip,
    read_problem,
    write_problem,
    write_solution,
)
from rescheduler.explanation import explain
from tests.analysis.pages.cases import FORMULA, MARKUP, figure_words, small_case, words


def bars(ax):
    return {
        bars.get_label(): sorted(tuple(path.get_extents().intervalx) for path in bars.get_paths())
        for bars in ax.collections
        if not bars.get_label().startswith("_")
    }


def test_bars_stand_at_the_times_of_the_legs():
    assert bars(plot_duties(*small_case(), duties=["Ann"])) == {
        "fixed": [(420, 480), (420, 480), (500, 550), (500, 560)],
        "rerouted": [(500, 550), (500, 560)],
        "withdrawn": [(570, 630)],
        "break": [(550, 740), (630, 740)],
        "drive": [(740, 800), (740, 800)],
    }
    assert bars(plot_duties(*small_case(), duties=["Cas"])) == {
        "break": [(480, 610)],
        "taxi": [(610, 650)],
        "ride": [(664, 724)],
        "delay": [(660, 664)],
    }


def test_the_chart_names_the_duties_concerned_and_the_moments():
    texts = {text.get_text() for text in plot_duties(*small_case()).texts}
    assert {"Ann", "Bob", "Cas", "Dirk", "now\n08:30", "t2\n10:00", "30 +4"} <= texts
    assert "Eve" not in texts
    with pytest.raises(InputError, match="did you mean 'Dirk'"):
        plot_duties(*small_case(), duties=["Dirck"])


@pytest.mark.parametrize(
    "names", [(), ("Wolverhampton West", "Mönchengladbach", "W" * 99, "9" * 30)]
)
def test_labels_neither_overlap_nor_leave_the_figure(names):
    ax = plot_duties(*small_case(*names))
    boxes = [text.get_window_extent() for text in ax.texts + ax.get_yticklabels()]
    boxes.append(ax.get_legend().get_window_extent())
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_axes_of_your_own_are_drawn_on():
    figure, (upper, lower) = pyplot.subplots(2, figsize=(10, 10), layout="constrained")
    assert plot_duties(*small_case(), upper) is upper and "taxi" in bars(upper)
    assert plot_schedule_cost(*small_case(), ax=lower) is lower
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number] and tuple(figure.get_size_inches()) == (10, 10)


def test_orders():
    orders = driver_orders(*small_case())
    assert orders["Ann"] == [
        "08:20 Drive 20 from A; it turns on the way and is back at 09:10 (under way, rerouted)",
        "09:10 Break at A until 12:20",
        "12:20 Drive 40 from A to B, arriving 13:20",
        "13:20 Sign off at B (10 min overtime)",
    ]
    assert orders["Cas"] == [
        "08:30 Break at A until 10:10",
        "10:10 Take a taxi from A to B, arriving 10:50 (new)",
        "11:04 Ride 30 from B to A, arriving 12:04 (new, held 4 min)",
        "12:04 Sign off at A",
    ]
    assert orders["Bob"] == ["09:50 Stop work at C; your duty ends there (stranded)"]


def named_case(ids, names):
    problem, solution = small_case(*ids)
    stations = (replace(s, name=name) for s, name in zip(problem.stations, names, strict=True))
    return replace(problem, stations=tuple(stations)), solution


def test_stations_go_by_their_names(tmp_path):
    case = named_case(("Ut", "84"), ("Utrecht", "Jamaica", "Corby"))
    page = write_schedule_page(*case, tmp_path / "page.html")
    for phrase in (
        "Drive 40 from Utrecht to Jamaica",
        "base Jamaica",
        "Bob at Corby",
        "Corby 10:00",
    ):
        assert phrase in words(page)
    labels = set(figure_words(page))
    assert {"Utrecht", "Jamaica"} <= labels and not {"Ut", "84"} & labels


def test_a_crowded_chart_has_codes_and_the_page_gives_their_names(tmp_path):
    stations = (Station("Ut", name="Utrecht Centraal"), Station("Gd", name="Gouda Goverwelle"))
    ends = [("Ut", "Gd")[:: (-1) ** n] for n in range(24)]
    tasks = tuple(Task(str(n), str(n), *way, 20 * n, 20 * n + 10) for n, way in enumerate(ends))
    duty = Duty("Ann", "Ut", 0, 500, tuple(Drive(task.id) for task in tasks))
    problem, solution = Problem(0, stations, tasks, (duty,)), Solution(stranded={"Ann"})
    page = write_schedule_page(problem, solution, tmp_path / "page.html")
    assert {"Ut", "Gd"} <= set(figure_words(page))
    assert "Gd Gouda Goverwelle Ut Utrecht Centraal" in words(page)


def test_withdrawn_tasks_are_told_from_those_without_a_driver(tmp_path):
    drawn = bars(plot_duties(*small_case()))
    assert drawn["withdrawn"] == [(570, 630)]
    assert drawn["cancelled for want of a driver"] == [(600, 660)]
    text = words(write_schedule_page(*small_case(), tmp_path / "page.html"))
    assert "Tasks cancelled for want of a driver 50/a" in text
    assert "Tasks withdrawn by the emergency timetable (1) 21/a B 09:30 to A 10:30" in text
    assert "Withdrawn: the emergency timetable drops the task" in text


def test_the_page_says_how_a_duty_stands_to_the_optional_rules(tmp_path):
    problem, solution = small_case()
    ann = replace(problem.duties[0], base="A", ends_at="B", latest_end=805)
    problem = replace(
        problem,
        rules=Rules(max_duty=600, max_driving=200, break_totals=(BreakTotal(360, 45),)),
        stations=(replace(problem.stations[0], min_connection=3), *problem.stations[1:]),
        tasks=(*problem.tasks[:-1], replace(problem.tasks[-1], cancel_cost=1234)),
        duties=(ann, *problem.duties[1:]),
    )
    text = words(write_schedule_page(problem, solution, tmp_path / "page.html"))
    for phrase in (
        "base A, ends at B",
        "must end by 13:25, drives 170 of at most 200 min, has 190 min of breaks and needs 45",
        "A duty lasts at most 600 min.",
        "A change of train takes 10 min, but 3 at A.",
        "(cost 1,234)",
    ):
        assert phrase in text


def test_namesakes_are_told_apart():
    orders = driver_orders(*named_case(("1", "2"), ("Halt", "Halt", "")))
    assert "from Halt (1) to Halt (2)" in orders["Ann"][2] and "at C;" in orders["Bob"][0]


def test_a_problem_file_keeps_the_names_that_there_are(tmp_path):
    problem, _ = named_case(("1", "2"), ("Jamaica", "", ""))
    write_problem(problem, file := tmp_path / "problem.json")
    assert read_problem(file).stations == problem.stations
    assert ["name" in s for s in json.loads(file.read_text())["stations"]] == [True, False, False]


def test_cost_by_cause():
    ax = plot_schedule_cost(*small_case())
    causes = [label.get_text() for label in ax.get_yticklabels()]
    assert dict(zip(causes, (bar.get_width() for bar in ax.patches), strict=True)) == {
        "Cancelled for want of a driver": 20_000,
        "Stranded drivers": 3_000,
        "Changed duties": 3 * 400,
        "Taxis": 1_000,
        "Delays": 4 * 200,
        "New tasks": 50,
        "New transfers": 1,
    }


def test_names_stay_text(tmp_path):
    case = small_case(MARKUP, FORMULA, f"{MARKUP}\x07", "$y_1$")
    page = write_schedule_page(*case, tmp_path / "page.html", title=MARKUP)
    assert f"Ride $y_1$ from {FORMULA} to {MARKUP}" in words(page)
    assert MARKUP not in page.read_text()
    assert {MARKUP, FORMULA, "$y_1$"} <= set(figure_words(page))


def test_a_schedule_that_changes_nothing(tmp_path):
    problem = replace(small_case()[0], duties=small_case()[0].duties[2:], now=1000, outlook=None)
    assert "No duty is changed." in words(write_schedule_page(problem, Solution(), tmp_path / "p"))
    assert [text.get_text() for text in plot_duties(problem, Solution()).texts] == [
        "No duty is changed."
    ]


@pytest.fixture
def show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, solution = small_case()
    write_problem(problem, "problem.json")
    write_solution(solution, "solution.json")

    def run(*options):
        arguments = ["show", "problem.json", "solution.json", "-o", *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


def test_reasons_come_from_the_file_or_are_worked_out(show):
    cancelled, stranded = explain(*small_case(), retiming=True)
    assert show("page.html").exit_code == 0
    assert f"50/a C 10:00 to A 11:00 {cancelled['50/a']}" in words(Path("page.html"))
    file = Path("solution.json")
    stated = {"cancelled_because": {"50/a": "a strike"}, "stranded_because": 7, "policy": []}
    file.write_text(json.dumps(json.loads(file.read_text()) | stated))
    assert show("page.html").exit_code == 0
    assert "50/a C 10:00 to A 11:00 a strike" in words(Path("page.html"))
    assert f"Bob at C {stranded['Bob']}" in words(Path("page.html"))


def test_an_illegal_schedule_is_shown_with_its_violations(show):
    legs = (Drive("21/a"), TaxiTrip("C", "B", 700))
    write_solution(Solution({"Eve": legs}, cancelled=frozenset({"10/a"})), "solution.json")
    result = show("page.html")
    *violations, verdict = result.stdout.splitlines()
    assert result.exit_code == 1 and verdict.startswith("illegal under es") and len(violations) > 2
    text = words(Path("page.html"))
    assert "illegal under es" in text and all(violation in text for violation in violations)
    assert {"Ann", "Eve"} <= set(figure_words(Path("page.html")))


def test_other_files_are_replaced_only_on_request(show):
    notes = Path("notes.html")
    notes.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        show("notes.html")
    with pytest.raises(InputError, match="not the page of a schedule"):
        write_schedule_page(*small_case(), notes)
    with pytest.raises(InputError, match="is an input"):
        show("solution.json", "--force")
    assert notes.read_text() == "mine"
    show("notes.html", "--force")
    with rc_context({"font.size": 30}):
        show("again.html")
    assert notes.read_bytes() == Path("again.html").read_bytes()

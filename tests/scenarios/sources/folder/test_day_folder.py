"""The day folder: round trips, edits, and studies that use one."""

import csv
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars.selectors as cs
import pytest

from rescheduler import Costs, Duty, InputError, Ride, Rules, TaxiTrip
from scenarios import built_in_day, load_study, read_day, write_day
from scenarios.day import Trip
from scenarios.planning import Staffing
from scenarios.sources.folder import writer
from scenarios.sources.folder.writer import write_duties
from sim import run_study
from tests.scenarios.toy import toy_day, toy_study

STUDY = """
day = "{day}"
replications = 4
[[disruptions]]
between = ["{one}", "d"]
starts = "09:00"
optimistic = 120
pessimistic = 180
duration = {{ kind = "two-point", p_long = 0.5 }}
"""
AWKWARD = ("=1+1", "+31", "-", "@A1", "'=x", "'s-Hertogenbosch", '="7"', 'a,"b";c\\', "東京")


@pytest.fixture
def folder(tmp_path):
    write_day(toy_day(), tmp_path / "day")
    return tmp_path / "day"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def study_of(folder, one="c"):
    path = folder.parent / "study.toml"
    path.write_text(STUDY.format(day=folder.name, one=one), encoding="utf-8")
    return load_study(path)


def awkward_day():
    day = toy_day()
    named = zip(day.places.values(), AWKWARD, strict=True)
    places = {p.id: replace(p, name=n, longitude=-p.longitude, turns={n}) for p, n in named}
    places["007"] = replace(places["a"], id="007", turns={"None"})
    legs = (TaxiTrip("M", "W", 300), Ride(day.tasks[0].id))
    duties = (Duty("007", "M", 0, 3000, legs, frozenset()), Duty("=D", "W", 0, 9, (), {*AWKWARD}))
    return replace(
        day,
        name='A "day"\\ 🚆',
        places=places,
        duties=duties,
        rules=Rules(min_break=20),
        costs=Costs(taxi=7),
        date=date(2024, 2, 29),
        trips={day.tasks[0].id: Trip("0012", "01", "1e5", "-1", frozenset(AWKWARD))},
    )


@pytest.mark.slow
@pytest.mark.parametrize("xlsx", [False, True])
@pytest.mark.parametrize("make_day", [awkward_day, lambda: built_in_day("netherlands")])
def test_a_day_reads_back_equal(tmp_path, make_day, xlsx):
    write_day(make_day(), tmp_path, xlsx=xlsx)
    assert read_day(tmp_path) == make_day()


def test_no_text_begins_like_a_formula(tmp_path):
    write_day(awkward_day(), tmp_path)
    lines = [line for p in tmp_path.glob("*.csv") for line in p.read_text("utf-8").splitlines()]
    texts = {cell for row in csv.reader(lines) for cell in row}
    assert "'=1+1" in texts
    assert all(re.fullmatch(r"-[0-9.]+", text) for text in texts if re.match(r"[=+\-@]", text))


@pytest.mark.parametrize("xlsx", [False, True])
def test_an_exported_day_gives_the_same_results(tmp_path, xlsx):
    write_day(toy_day(), tmp_path / "day", xlsx=xlsx)
    studies = study_of(tmp_path / "day"), toy_study()
    ours, theirs = (run_study(s, workers=1).drop(cs.ends_with("_seconds")) for s in studies)
    assert ours.equals(theirs) and ours["total_cost"].min() > 0
    assert studies[0].settings() == studies[1].settings()


def test_a_day_saved_by_a_continental_spreadsheet(folder):
    for path in folder.glob("*.csv"):
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        text = "\n".join(["Our railway", "", ";".join(header).upper(), *map(";".join, rows)])
        text = re.sub(r"0?(\d+:\d\d)", r"\1:00", text.replace(".", ","))
        path.write_text(text.replace(";yes", ";WAHR"), encoding="utf-16")
    assert read_day(folder) == toy_day()


def test_a_study_knows_its_day_by_content(folder):
    before = study_of(folder).settings()
    moved = folder.rename(folder.with_name("moved"))
    assert study_of(moved).settings() == before
    edit(moved / "taxis.csv", "W,M,40", "W,M,41")
    assert study_of(moved).settings() != before


@pytest.mark.parametrize(
    ("name", "typed"),
    [("Брашов", "БРАШОВ"), ("東京", "東京"), ("Brașov", "Bras\u0326ov"), ("İzmir", "izmir")],
)
def test_a_study_names_stations_in_any_script(folder, name, typed):
    edit(folder / "stations.csv", "Coldbrook", name)
    assert study_of(folder, typed).disruptions[0].sections == (("c", "d"),)


def test_a_study_needs_a_folder_with_duties(folder):
    with pytest.raises(InputError, match=r"study\.toml: day: no folder '.*elsewhere'"):
        study_of(folder.with_name("elsewhere"))
    (folder / "duties.csv").unlink()
    assert read_day(folder) == replace(toy_day(), duties=())
    with pytest.raises(InputError, match="has no duties yet; make them with: railcrew plan"):
        study_of(folder)


FIRST = "112/a,112,W,06:00,M,06:30,100,intercity,112/b"
FAULTS = [
    ("stations", "a,Aldmere", "W,Aldmere", "row 3, station: 'W' stands in row 2 already"),
    ("stations", "52.0,4.3", "520,4.3", "row 3, latitude: must lie between -90 and 90"),
    ("stations", "4.3,no", "4.3,maybe", "row 3, relief: expected yes, no or ends, got 'maybe'"),
    ("stations", "4.0,yes", "4.0,no", "row 2, relief: a crew base must be a relief point"),
    ("stations", "no,stopping", "no,stoping", "row 3, turns: .*did you mean 'stopping'"),
    ("tasks", ",W,06:00", ",Westhafen,06:00", r"row 2, from: unknown .* mean Westhaven \(W\)"),
    ("tasks", "06:00,M", "06:00,a", "row 2, to: a task must end at a relief point, which Aldmere"),
    ("tasks", "06:00,M,06:30", "06:00,M,05:30", "row 2, arrives: time runs backwards"),
    ("tasks", "06:00,M,06:30", "23:50,M,00:20", "row 2, arrives: .*past midnight, write 24:20"),
    ("tasks", "112/a,112", "112/a,", "row 2, train: is empty"),
    ("tasks", FIRST, FIRST + "b", "row 2, next: unknown task '112/bb'; did you mean '112/b'"),
    ("tasks", "intercity,112/b", "intercity,114/a", "row 2, next: 114/a leaves from W, but"),
    ("tasks", "06:00,M,06:30", "06:00,M,06:40", "row 2, next: 112/b leaves at 06:32, before"),
    ("tasks", FIRST, "112/a,112,W,06:00,W,06:00,,,112/a", "row 2, next: leads back to this task"),
    ("tasks", "212/a,212", "212/a,112", r"row 3, departs: train 112 is on task 112/a \(row 2\)"),
    ("tasks", "06:30,100", "06:30,101", "row 5, series: '100' differs from '101' in row 2"),
    ("tasks", "200,stopping", "200,Stopping", "row 4, category: 'stopping' is spelt 'Stopping'"),
    ("tasks", "112/a,112", "112/a,#REF!", "row 2, train: holds #REF!, the error of a formula"),
    ("stops", "a,06:15,06:15", "a,05:15,05:15", "row 2, arrives: time runs backwards"),
    ("stops", "a,06:15,06:15", "a,06:15,06:14", "row 2, departs: time runs backwards"),
    ("stops", "a,06:15,06:15", "a,06:15,06:45", "row 2, departs: 06:45 is after 112/a arrives"),
    ("stops", "112/a,a", "112/a,W", "row 2, station: 112/a is at W already"),
    ("stops", "112/a,a", "112/a,M", "row 2, station: 112/a ends here"),
    ("taxis", "M,W,40", "W,M,40", "row 3: the taxi from W to M stands in row 2 already"),
    ("taxis", "W,M,40", "W,W,40", "row 2, to: a taxi needs two different stations"),
    ("taxis", "W,M,40", "W,M,-4", "row 2, minutes: expected whole minutes"),
    ("duties", "W 106,W", "W 106,a", "row 2, base: a duty must be based at a relief point"),
    ("duties", "W,05:50", "W,", "row 2, starts: is empty in every row of duty W 106"),
    ("duties", "W,05:50", "W,15:50", "row 2, ends: time runs backwards"),
    ("duties", "112/a,drive", "112/a,drve", "row 2, leg: unknown leg 'drve'; did you mean"),
    ("duties", "112/a,drive", ",taxi", "row 2, from: is empty"),
    ("duties", "W 106,,", "W 106,M,", "row 3, base: 'M' differs from 'W' in row 2"),
]


@pytest.mark.parametrize(("table", "old", "new", "message"), FAULTS)
def test_a_fault_gets_file_row_and_cause(folder, table, old, new, message):
    edit(folder / f"{table}.csv", old, new)
    with pytest.raises(InputError, match=rf"{table}\.csv: {message}"):
        read_day(folder)


def test_a_table_that_could_not_be_read_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="day: tasks: would have more than the limit of 100 rows"):
        write_day(toy_day(), tmp_path / "day")
    assert not (tmp_path / "day").exists()


def test_zeros_that_a_spreadsheet_dropped_are_named(tmp_path):
    write_day(awkward_day(), tmp_path)
    edit(tmp_path / "stops.csv", "112/a,a", "112/a,7")
    with pytest.raises(InputError, match="'007'\\? A spreadsheet drops leading zeros"):
        read_day(tmp_path)


def test_a_newer_format_is_refused(folder):
    edit(folder / "day.toml", "format = 1", "format = 3")
    with pytest.raises(InputError, match=r"day\.toml: format: format 3 is newer"):
        read_day(folder)


def test_a_table_in_two_files_or_an_unread_format_is_refused(folder):
    (folder / "Taxis.xlsx").touch()
    with pytest.raises(InputError, match=r"Taxis\.xlsx and taxis\.csv both hold the taxis"):
        read_day(folder)
    (folder / "taxis.csv").unlink()
    (folder / "Taxis.xlsx").rename(folder / "taxis.ods")
    with pytest.raises(InputError, match=r"taxis\.ods: is in a format that is not read"):
        read_day(folder)


def test_only_force_replaces_a_day_and_it_leaves_no_stale_table(folder):
    (folder / "notes.md").touch()
    unplanned = replace(toy_day(), duties=())
    with pytest.raises(InputError, match="--force"):
        write_day(unplanned, folder)
    assert read_day(folder) == toy_day()
    write_day(unplanned, folder, force=True, xlsx=True)
    assert read_day(folder) == unplanned and (folder / "notes.md").exists()


def test_only_untouched_generated_duties_give_way(folder):
    duties = toy_day().duties

    def refused():
        before = (folder / "duties.csv").read_bytes()
        with pytest.raises(InputError, match="--force"):
            write_duties(folder, duties[:1], generated=Staffing())
        assert (folder / "duties.csv").read_bytes() == before

    refused()
    write_duties(folder, duties[:2], generated=Staffing(), force=True)
    write_duties(folder, duties[:3], generated=None)
    assert read_day(folder).duties == duties[:3]
    refused()
    write_duties(folder, duties, generated=Staffing(), force=True)
    edit(folder / "duties.csv", "05:50", "05:45")
    refused()


def test_the_manuals_tables_are_a_day(tmp_path):
    page = (Path(__file__).parents[4] / "docs" / "reference" / "day-folder.md").read_text(
        encoding="utf-8"
    )
    for name, text in re.findall(r"## `([\w.]+)`\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    day = read_day(tmp_path)
    assert [stop.station for stop in day.stops["11/a"]] == ["W", "a", "M"]
    assert [len(duty.legs) for duty in day.duties] == [2, 2, 0]


def test_ids_that_a_data_frame_wrote_as_decimals(folder):
    for path in folder.glob("*.csv"):
        path.write_text(re.sub(r"(\d+)/([a-z])", lambda m: f"{m[1]}{ord(m[2])}", path.read_text()))
    expected = read_day(folder)
    duties, tasks = folder / "duties.csv", folder / "tasks.csv"
    duties.write_text(re.sub(r",(\d{4,}),", r",\1.0,", duties.read_text()))
    task = next(task for task in expected.tasks if task.next)
    edit(tasks, f",{task.next},", f",{task.next}.0,")
    assert ".0,drive" in duties.read_text()
    assert read_day(folder) == expected


def test_a_licence_that_no_task_requires_is_noted(tmp_path):
    day = toy_day()
    tasks = tuple(replace(task, requires=frozenset({"coast"})) for task in day.tasks)
    reserve = Duty("R", "W", 400, 800, (), frozenset({"Coast"}), True)
    write_day(replace(day, tasks=tasks, duties=(reserve,)), tmp_path)
    with pytest.warns(UserWarning, match="the licence 'Coast' of R; did you mean 'coast'"):
        read_day(tmp_path)

"""Invented feeds with runs, each of a kind that agencies write, through the commands."""

import json
import shutil
from pathlib import Path

import pytest

from rescheduler import Drive
from scenarios import read_day
from scenarios.day import Count

CASES = Path(__file__).parents[1] / "scenarios" / "tods" / "cases"
ALL = ["t1", "t2", "t3", "t4"]


@pytest.fixture
def imported(railcrew, tmp_path):
    def run(case):
        folder = tmp_path / case
        feed = CASES / case / "feed"
        assert railcrew("import-gtfs", feed, "--date", "2026-03-18", "-o", folder)[0] == 0
        return folder

    return run


def driven(day):
    """Each duty's trips. A leg that is not driven fails."""
    assert all(isinstance(leg, Drive) for duty in day.duties for leg in duty.legs)
    return {duty.id: [day.trips[leg.task].trip_id for leg in duty.legs] for duty in day.duties}


@pytest.mark.parametrize(
    ("case", "trips", "reserves", "noted"),
    [
        ("run-ends-elsewhere", {"1": ALL[:3], "2": ["t4"]}, [], []),
        ("run-by-block", {"1": ALL}, [], []),
        ("who-stands-by", {"1": ALL, "cover": []}, ["cover"], ["desk", "gate"]),
        ("preparation-names-a-trip", {"1": ALL}, [], []),
        ("crew-service-in-the-feed", {"1": ALL, "spare": []}, ["spare"], ["9 (crew-weekend)"]),
        ("run-on-a-bus-route", {"1": ALL}, [], ["70, 71"]),
        ("supplement-replaces-a-trip", {"1": ["t1", "t2x", "t3", "t4"]}, [], ["t2", "t2x"]),
    ],
)
def test_a_case_gives_its_duties_and_they_survive_an_export(
    railcrew, imported, tmp_path, case, trips, reserves, noted
):
    folder = imported(case)
    status, out, _ = railcrew("import-tods", CASES / case / "tods", "-o", folder)
    day = read_day(folder)
    assert (status, out[-1]) == (0, "every duty keeps the rules")
    assert driven(day) == trips and len(day.driven) == len(day.tasks)
    assert [duty.id for duty in day.duties if duty.reserve] == reserves
    assert all(any(line.endswith(f": {name}") for line in out) for name in noted)
    assert railcrew("export-tods", folder, "-o", tmp_path / "export")[0] == 0
    assert railcrew("import-tods", tmp_path / "export", "-o", folder, "--force")[0] == 0
    assert read_day(folder) == day


def test_runs_that_end_elsewhere_make_a_day_of_format_2(railcrew, imported):
    folder = imported("run-ends-elsewhere")
    railcrew("import-tods", CASES / "run-ends-elsewhere" / "tods", "-o", folder)
    assert [(d.base, d.ends_at) for d in read_day(folder).duties] == [("A", "B"), ("B", "A")]
    assert "format = 2" in (folder / "day.toml").read_text()


def test_supplements_keep_the_old_tables_and_apply_once(railcrew, imported):
    folder, tods = imported(case := "supplement-replaces-a-trip"), CASES / case / "tods"
    tasks = (folder / "tasks.csv").read_bytes()
    railcrew("import-tods", tods, "-o", folder)
    day = read_day(folder)
    assert [t.next for t in sorted(day.tasks, key=lambda t: t.departs)][:2] == ["t2x/a", "t3/a"]
    assert railcrew("import-tods", tods, "-o", folder)[0] == 2
    assert railcrew("import-tods", tods, "-o", folder, "--force")[0] == 0
    assert read_day(folder) == day
    assert [path.read_bytes() for path in folder.glob("tasks.csv.old*")] == [tasks]


def test_the_counts_of_a_deleted_trip_leave_the_passengers_table(railcrew, imported):
    folder, tods = imported(case := "supplement-replaces-a-trip"), CASES / case / "tods"
    counts = "train,station,on,off\nt1,A,5,0\nt1,B,0,5\nt2,B,7,0\nt2,A,0,7\n"
    (folder / "passengers.csv").write_text(counts)
    assert railcrew("import-tods", tods, "-o", folder)[0] == 0
    assert read_day(folder).passengers == (Count("t1", "A", 5, 0), Count("t1", "B", 0, 5))
    assert (folder / "passengers.csv.old").read_text() == counts


def test_an_unusable_run_is_named_however_the_runs_are_read(railcrew, imported, tmp_path):
    folder = imported("run-by-block")
    text = (CASES / "run-by-block" / "tods" / "run_events.txt").read_text()
    (runs := tmp_path / "run_events.txt").write_text(text + "day,2,1,,Standby,,,A,soon,A,9:00\n")
    cause = "row 3, start_time: expected a time"
    shutil.copy(runs, folder)
    with pytest.warns(UserWarning, match=f"run 2 is left out: {cause}"):
        assert driven(read_day(folder)) == {"1": ALL}
    status, _, [error] = railcrew("import-tods", runs, "-o", folder, "--force", "--quiet")
    assert status == 0 and cause in error
    _, out, _ = railcrew("import-tods", runs, "-o", folder, "--force", "--json")
    assert json.loads("".join(out))["left_out"]["2"].startswith(cause)

import json
import shutil
from dataclasses import replace

import pytest

from rescheduler import Drive, Ride
from scenarios import read_day, write_day
from scenarios.planning.covered_day import breaches, undriven
from sim import simulate
from tests.scenarios.toy import toy_day, toy_study

TOY = toy_day()
STUDY = """day = "day"
policies = ["es"]
replications = 2
[[disruptions]]
between = ["c", "d"]
starts = "09:00"
optimistic = 120
pessimistic = 180
duration = { kind = "two-point", p_long = 0.5 }
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "day"


def test_a_plan_gives_way_until_it_is_edited(railcrew, folder):
    write_day(replace(TOY, duties=()), folder)
    assert railcrew("plan", folder)[0] == 0
    wishes = "--longest-wait", 90, "--least-paid", 300, "--driver-change", 7
    status, out, _ = railcrew("plan", folder, "--reserves", 5, "--longest", 400, *wishes)
    day = read_day(folder)
    staffing = day.generated.staffing
    assert (staffing.longest_wait, staffing.least_paid, staffing.driver_change) == (90, 300, 7)
    assert min(duty.ends - duty.starts for duty in day.duties) >= 300
    assert (status, breaches(day), undriven(day)) == (0, {}, ())
    assert sum(duty.reserve for duty in day.duties) == 5
    assert max(duty.ends - duty.starts for duty in day.duties if not duty.reserve) <= 400
    driving = sum(task.arrives - task.departs for task in day.tasks)
    share = driving / sum(duty.ends - duty.starts for duty in day.duties if not duty.reserve)
    assert f"driving share: {share:.1%}" in out[5]

    table = folder / "duties.csv"
    table.write_bytes(edited := table.read_bytes().replace(b" R1", b" spare"))
    status, out, _ = railcrew("plan", folder)
    assert (status, out[-1]) == (0, "every duty keeps the rules")
    assert railcrew("plan", folder, "--reserves", 1)[0] == 2
    assert table.read_bytes() == edited
    assert railcrew("plan", folder, "--force")[0] == 0
    assert table.read_bytes() != edited


def test_a_task_that_no_duty_can_cover_is_named_with_its_reason(railcrew, folder):
    write_day(replace(TOY, duties=(), rules=replace(TOY.rules, max_stretch=51)), folder)
    _, out, err = railcrew("plan", folder)
    assert any(line.startswith("warning: no duty was found for ") for line in err)
    lines = [line for line in out if " to " in line and "): " in line]
    assert [line.split()[0] for line in lines] == list(undriven(read_day(folder))) != []


def test_a_day_without_a_base_is_refused_with_its_file(railcrew, folder):
    places = {name: replace(place, base=False) for name, place in TOY.places.items()}
    write_day(replace(TOY, duties=(), places=places), folder)
    status, _, [error] = railcrew("plan", folder)
    assert status == 2 and "stations.csv: no station is a crew base; set base to yes" in error


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("day.toml", "max_stretch = 330", "max_stretch = 60"), ("tasks.csv", "212/a", "212/z")],
)
def test_a_generated_plan_that_the_day_outgrew_is_to_be_made_again(
    railcrew, folder, file, old, new
):
    write_day(replace(TOY, duties=()), folder)
    railcrew("plan", folder)
    for path in (folder / file, folder / "stops.csv"):
        path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    status, _, err = railcrew("init", folder, "-o", folder.parent / "new.toml")
    assert status == 2 and err[-1].endswith(f"so plan again: railcrew plan {folder}")


def test_breaches_are_told_duty_by_duty_and_refused_by_a_study(railcrew, folder):
    first, second, *rest = TOY.duties
    faulty = (
        replace(first, legs=first.legs[:-1]),
        replace(second, legs=(Drive("112/a"), *second.legs, Ride(first.legs[-1].task))),
    )
    write_day(replace(TOY, duties=(*faulty, *rest)), folder)
    status, out, _ = railcrew("plan", folder)
    told = out[out.index("2 of 30 duties break the rules:") :]
    assert status == 1
    assert told[1] == "  duty W 106 (Westhaven, 05:50 to 12:52)"
    assert "ends at M, not at its base W" in told[2]
    assert "    drive 112/a: duty W 106 drives it too [cover]" in told
    assert "    ride 121/b: no duty drives this train [cancelled_ride]" in told
    assert "1 duty breaks ends_at, and an ends_at of M for W 106 would admit it" in told
    status, _, err = railcrew("study", folder.parent / "study.toml", "-o", folder.parent / "out")
    assert (status, err[1:-1]) == (2, told[1:])


def test_tasks_without_a_driver_cost_nothing_and_are_counted(railcrew, folder):
    day = replace(TOY, duties=TOY.duties[1:])
    idle = {leg.task for leg in TOY.duties[0].legs}
    for stage in simulate(toy_study(day=day), "es").stages:
        tasks = stage.problem.timetable
        assert not idle & {*stage.problem.planned, *(task.next for task in tasks.values())}
    assert simulate(toy_study(day=day, disruptions=()), "es").cost == 0
    write_day(day, folder)
    out = folder.parent / "out"
    assert railcrew("study", folder.parent / "study.toml", "-o", out, "--workers", 1)[0] == 0
    stored = json.loads((out / "study.json").read_text())
    assert (stored["tasks"], stored["tasks_left_out"]) == (152, 8)
    assert "no duty drives them: 8 of 160" in (out / "report.html").read_text()


def test_duties_from_tods_by_import_or_in_the_folder(railcrew, folder, tmp_path):
    write_day(TOY, tmp_path / "source")
    assert railcrew("export-tods", tmp_path / "source", "-o", tmp_path / "tods")[0] == 0
    write_day(replace(TOY, duties=()), folder)
    runs = shutil.copy(tmp_path / "tods" / "run_events.txt", folder)
    assert railcrew("plan", folder)[1][-1] == "every duty keeps the rules"
    assert read_day(folder).duties == TOY.duties
    assert railcrew("import-tods", runs, "-o", folder)[0] == 2
    assert railcrew("import-tods", runs, "-o", folder, "--force")[0] == 0
    assert (folder / "run_events.txt.old").exists()
    assert read_day(folder).duties == TOY.duties
    shutil.copy(tmp_path / "tods" / "run_events.txt", folder)
    assert "both hold duties" in railcrew("plan", folder)[2][0]

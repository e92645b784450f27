"""Relief points that a user adds to a day folder."""

from dataclasses import replace

import pytest

from rescheduler import Drive, Duty, InputError, Ride
from scenarios import read_day, write_day
from scenarios.planning.covered_day import breaches, undriven
from scenarios.sources.folder.writer import write_duties
from scenarios.tods import read_tods
from tests.scenarios.sources.folder.test_day_folder import edit
from tests.scenarios.tods.test_tods import HEADER, feed_day
from tests.scenarios.toy import toy_day

# Task 112/b runs M 06:32, b 06:42, c 06:52, d 07:02, E 07:12.
TO_B, FROM_B = "112/b 06:32-06:42", "112/b 06:42-07:12"


@pytest.fixture
def folder(tmp_path):
    write_day(feed_day(), tmp_path / "day")
    edit(tmp_path / "day" / "stations.csv", "4.8,no", "4.8,yes")
    return tmp_path / "day"


def test_a_new_relief_point_cuts_the_tasks_and_breaks_no_duty(folder):
    day = read_day(folder)
    tasks = {task.id: task for task in day.tasks}
    assert len(tasks) == 160 + 64
    assert [tasks[name].next for name in ("112/a", TO_B, FROM_B)] == [
        TO_B,
        FROM_B,
        "113/a 07:30-08:00",
    ]
    assert [stop.station for stop in day.stops[FROM_B]] == list("bcdE")
    assert day.duties[0].legs[:3] == (Drive("112/a"), Drive(TO_B), Drive(FROM_B))
    assert (breaches(day), undriven(day)) == ({}, ())
    write_day(day, folder, force=True)
    assert read_day(folder) == day


def test_a_duty_on_a_part_outlasts_a_further_cut_but_not_the_loss_of_its_own(folder):
    write_duties(folder, [Duty("1", "b", 400, 440, (Ride(FROM_B),))], generated=None, force=True)
    edit(folder / "stations.csv", "5.0,no", "5.0,yes")
    assert read_day(folder).duties[0].legs == (Ride("112/b 06:42-06:52"), Ride("112/b 06:52-07:12"))
    edit(folder / "stations.csv", "4.8,yes", "4.8,ends")
    with pytest.raises(InputError, match=f"duties.csv: row 2, task: unknown task '{FROM_B}'"):
        read_day(folder)


def test_a_relief_point_that_trains_pass_uncut_is_written_as_ends(tmp_path):
    day = toy_day()
    day = replace(day, places={**day.places, "b": replace(day.places["b"], relief=True)})
    write_day(day, tmp_path)
    assert "Birchley,52.0,4.8,ends" in (tmp_path / "stations.csv").read_text()
    assert read_day(tmp_path) == day


def test_a_run_may_change_there_at_a_platform_that_the_day_does_not_know(folder, tmp_path):
    run = "wk,1,1,Driver,Drive,t112,b7,06:42:00,1,E1,07:12:00,\n"
    (tmp_path / "run_events.txt").write_text(HEADER + run)
    [duty] = read_tods(tmp_path, read_day(folder)).duties
    assert (duty.base, duty.legs) == ("b", (Drive(FROM_B),))

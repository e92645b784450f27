"""What a day is measured by beside the cost of its schedules."""

from dataclasses import replace

import pytest

from rescheduler import Drive, Duty, Solution, Task, TaxiTrip
from rescheduler.common.names import CAUSES
from sim import simulate
from sim.model.reserve_use import ReserveCall, ReserveShift, read_calls, read_roster, reserve_cells
from tests.sim.model.test_day import lasting, small_study
from tests.sim.policies import GiveUp, Scripted

TASKS = [
    Task("blocked", "1", "C", "B", 100, 130, next="bereft"),
    Task("bereft", "2", "B", "A", 140, 170),
]
ANN = Duty("ann", "C", 90, 200, (Drive("blocked"), Drive("bereft"), TaxiTrip("A", "C", 170)))


def relieved(name='=1, "R"'):
    reserves = [Duty(one, "A", 30, 165, reserve=True) for one in (name, "idle")]
    legs = (TaxiTrip("A", "B", 119), Drive("bereft"))
    study = small_study(TASKS, [ANN, *reserves], starts=95)
    return simulate(study, Scripted(Solution({"ann": (), name: legs})))


def test_a_row_names_the_reserves_used_and_those_who_stood_by():
    day = relieved()
    row = day.row | reserve_cells(day.reserve_calls, day.reserve_roster)
    assert read_calls(row["reserve_calls"]) == [ReserveCall('=1, "R"', "A", 1)]
    assert read_roster(row["reserve_roster"]) == [ReserveShift("A", 0, 3, 2)]
    assert (row["reserves_used"], row["reserves_present"]) == (1, 2)
    assert (row["overtime_minutes"], row["spare_units"]) == (5, 1)


@pytest.mark.parametrize(("arrives", "spare"), [(5, 0), (135, 0), (136, 1)])
def test_a_unit_without_work_saves_a_spare_one_if_it_is_there_in_time(arrives, spare):
    tasks = [
        *TASKS,
        Task("idle", "3", "A", "B", 1, arrives, next="back"),
        Task("back", "4", "B", "C", 145, 150),
    ]
    bob = Duty("bob", "A", 0, 200, (Drive("idle"), Drive("back"), TaxiTrip("C", "A", 150)))
    assert simulate(small_study(tasks, [ANN, bob], starts=95), GiveUp()).spare_units == spare


def test_a_train_that_is_joined_needs_no_spare_unit_while_one_portion_comes():
    portion = Task("portion", "3", "A", "B", 100, 130, next="bereft")
    bob = Duty("bob", "A", 90, 200, (Drive("portion"), TaxiTrip("B", "A", 130)))
    assert (
        simulate(small_study([*TASKS, portion], [ANN, bob], starts=95), GiveUp()).spare_units == 0
    )


def test_lost_minutes_are_charged_to_the_stage_that_loses_them():
    short, free = (simulate(lasting(minutes), GiveUp()).row for minutes in (120, 180))
    priced = simulate(replace(lasting(180), lost_minute_cost=7), GiveUp()).row
    assert free["lost_service_cost"] == 0 < short["lost_train_minutes"] < free["lost_train_minutes"]
    assert priced["stage1_cost"] == free["stage1_cost"] + 7 * short["lost_train_minutes"]
    assert priced["total_cost"] == free["total_cost"] + 7 * free["lost_train_minutes"]
    assert priced["total_cost"] == priced["stage1_cost"] + priced["stage2_cost"]
    assert priced["total_cost"] == sum(priced[f"{one}_cost"] for one in (*CAUSES, "lost_service"))


def test_a_record_displays_as_a_short_table_in_which_text_stays_text():
    day = replace(relieved(), policy="<b>" * 500)
    table = day._repr_html_()
    assert len(repr(day)) < 120 and len(table) < 4_000 and "<b>" not in table
    assert 'emergency timetable</th><td style="text-align: left">1<' in table
    assert 'want of a driver</th><td style="text-align: left">0<' in table

"""The ways in which agencies write runs and supplements, on a small feed."""

from dataclasses import replace

import pytest

from rescheduler import Drive, Duty, InputError, Ride, Taxi, TaxiTrip
from scenarios import read_day, write_day
from scenarios.day.feed_excerpt import excerpt_of
from scenarios.planning.covered_day import breaches
from scenarios.sources.loading import staffed_day
from scenarios.tods import read_tods, write_tods
from tests.scenarios.tods.small_feed import DRIVES, RUN, small_day, tods

T1, T2, T3, T4 = DRIVES


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return small_day(tmp_path_factory.mktemp("feed"))


@pytest.fixture
def read(day, tmp_path):
    def run(events, on=day, **supplements):
        runs = read_tods(tods(tmp_path / "tods", events, **supplements), on)
        write_day(runs.day, tmp_path / "day", force=True)
        assert read_day(tmp_path / "day") == runs.day
        return runs

    return run


def legs(runs):
    return {duty.id: duty.legs for duty in runs.duties}


def way(day, task):
    return [(stop.station, stop.arrives, stop.calls) for stop in day.stops[task]]


@pytest.mark.parametrize(
    "event",
    [
        "Vorbereitung,,t1,A 06:45,A 06:58",
        "Inspection,,t1,A 06:45,A 07:02",
        "Pre-trip,,t1,A 06:45,B 06:58",
        "Pull-out,set1,t1,yard 06:40,A 06:55",
        "Brake test,set1,,A 06:45,A 06:58",
        "Sign-on,set1,t1,A 06:45,A 06:45",
        "Crew change,,t1,X 07:20,X 07:20",
        "Stabling,,t4,A 10:25,yard 10:40",
        "Piece of work,set1,,A 07:00,A 10:25",
    ],
)
def test_an_event_that_only_names_a_train_adds_nothing(day, read, event):
    runs = read(f"1,Operator,{event}\n{RUN}")
    assert legs(runs) == {"1": DRIVES} and replace(runs.day, duties=()) == day


def test_preparing_the_train_of_another_run_is_not_driving_it(read):
    runs = read(RUN + "0,Operator,Preparation,set1,t1,A 06:30,A 06:59\n")
    assert legs(runs) == {"1": DRIVES} and "0" in runs.left_out


@pytest.mark.parametrize("trips", [("", ""), ("t2", "t2")])
def test_a_relief_in_mid_trip_makes_a_relief_point(read, trips):
    runs = read(
        f"1,,Operate,set1,{trips[0]},B 07:55,X 08:15\n2,,Operate,set1,{trips[1]},X 08:15,A 08:35\n"
    )
    assert runs.duties == (
        Duty("1", "B", 475, 495, (Drive("t2/a 07:55-08:15"),), ends_at="X"),
        Duty("2", "X", 495, 515, (Drive("t2/a 08:15-08:35"),), ends_at="A"),
    )
    assert breaches(runs.day) == {}


def test_a_block_is_shared_by_time_and_gives_way_to_a_named_trip(read):
    runs = read(
        "early,,Operate,set1,,A 06:50,A 08:40\nlate,,Operate,set1,,A 08:45,A 10:30\n"
        "named,,Operate,,t4,B 09:45,A 10:25\nwaits,,Standby,set1,,A 06:00,A 12:00\n"
    )
    assert legs(runs) == {
        "early": (T1, T2),
        "late": (T3, Ride("t4/a")),
        "named": (T4,),
        "waits": (),
    }


def test_work_as_directed_drives_what_is_left_of_its_block_or_stands_by(read):
    runs = read(
        "1,,Operate,,t1,A 07:00,B 07:40\n2,,run-as-directed,set1,,B 07:00,A 11:00\n"
        "3,,Deadhead,new,,B 08:00,A 08:50\n3,,run-as-directed,new,,A 09:00,A 12:00\n"
    )
    assert legs(runs) == {"1": (T1,), "2": (T2, T3, T4), "3": ()}
    assert runs.duties[2] == Duty("3", "A", 480, 720, reserve=True)


def test_of_two_operators_the_one_in_front_drives(read):
    runs = read(
        "1,Operator,Operate 2nd Car,,t1,A 07:00,B 07:40\n"
        "1,Operator,Operate 1st Car,,t2,B 07:55,A 08:35\n"
        "2,Operator,Operate 1st Car,,t1,A 07:00,B 07:40\n"
        "2,Operator,Operate 2nd Car,,t2,B 07:55,A 08:35\n"
    )
    assert legs(runs) == {"1": (Ride("t1/a"), T2), "2": (T1, Ride("t2/a"))}


@pytest.mark.parametrize(
    ("name", "job", "kind", "stands_by"),
    [
        ("x", "Extra Board", "Report", True),
        ("x", "Spare Driver", "Work", True),
        ("x", "", "On call", True),
        ("x", "Engineer", "Available", True),
        ("standby2", "Operator", "Work", True),
        ("x", "Reserve Conductor", "Standby", False),
        ("x", "", "Guard standby", False),
        ("x", "Bus Operator", "Standby", False),
        ("x", "Tower Operator", "Cover", False),
        ("x", "Yard Foreman", "As directed", False),
        ("x", "Operator", "Recovery training", False),
    ],
)
def test_who_stands_by(read, name, job, kind, stands_by):
    runs = read(RUN + f"{name},{job},{kind},,,A 06:00,A 14:00\n")
    assert runs.duties[1:] == (Duty(name, "A", 360, 840, reserve=True),) * stands_by
    assert (name in runs.left_out) != stands_by


@pytest.mark.parametrize(
    ("job", "kind"), [("", "collector"), ("Zub", "Fahrt"), ("Operator", "Guard")]
)
def test_other_staff_on_a_train_is_left_out(read, job, kind):
    assert legs(read(f"0,{job},{kind},,t1,A 07:00,B 07:40\n{RUN}")) == {"1": DRIVES}


def test_an_unknown_job_that_alone_works_the_trains_drives_and_has_reserves(read):
    runs = read(RUN.replace("Operator", "Tf") + "2,Tf,Bereitschaft,,,A 06:00,A 14:00\n")
    assert legs(runs) == {"1": DRIVES, "2": ()} and runs.notes[0].endswith(": tf")


def test_a_row_of_no_run_is_named_and_blocks_nothing(read):
    runs = read(RUN + ",Operator,Standby,,,A 06:00,A 14:00\n")
    assert legs(runs) == {"1": DRIVES}
    assert runs.faults == ("an event of no run is left out: row 6, run_id: is empty",)


def test_a_misspelt_job_is_refused(day, tmp_path):
    with pytest.raises(InputError, match="--job: unknown job type 'Operater'; did you mean"):
        read_tods(tods(tmp_path, RUN), day, jobs=["Operater"])


@pytest.mark.parametrize(
    "elsewhere",
    [
        "Operator,Operate,,bus7,B 07:45,A 08:30",
        "Operator,Operate,bus,,B 07:45,A 08:30",
        "Clerk,Desk,,,B 07:45,B 08:30",
    ],
)
def test_a_run_is_split_around_work_that_the_day_lacks(read, elsewhere):
    runs = read(RUN.replace("Operator,Operate,,t2,B 07:55,A 08:35", elsewhere))
    assert runs.duties == (
        Duty("1", "A", 420, 465, (T1,), ends_at="B"),
        Duty("1 (2)", "A", 510, 625, (T3, T4)),
    )
    assert breaches(runs.day) == {} and "split" in runs.notes[0]


@pytest.mark.parametrize("move", ["", "1,Operator,Ride,,t2,B 07:55,A 08:35\n"])
def test_a_run_is_split_where_no_driven_train_carries_its_driver(read, move):
    runs = read(RUN.replace("1,Operator,Operate,,t2,B 07:55,A 08:35\n", move))
    assert legs(runs) == {"1": (T1,), "1 (2)": (T3, T4)} and breaches(runs.day) == {}


@pytest.mark.parametrize(("table", "minutes"), [(None, 40), (56, 40), (55, 55)])
def test_a_move_is_a_taxi_that_arrives_in_time(day, read, table, minutes):
    day = replace(day, taxis=(Taxi("B", "A", table),) if table else ())
    van = "Van,,,B 07:55,yard 08:20\n1,Operator,Walk,,,yard 08:25,A 08:35"
    runs = read(RUN.replace("Operate,,t2,B 07:55,A 08:35", van), on=day)
    assert legs(runs) == {"1": (T1, TaxiTrip("B", "A", 475), T3, T4)}
    assert runs.day.taxis == (Taxi("B", "A", minutes),) and breaches(runs.day) == {}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("t4,30,,10:31:00,,", [("B", 585, True), ("X", 605, True), ("A", 631, True)]),
        ("t4,20,,,,1", [("B", 585, True), ("X", 605, False), ("A", 625, True)]),
        ("t4,30,,,,1", [("B", 585, True), ("X", 605, True)]),
        (
            "t4,30,,,10:27:00,\nt4,35,X,10:45:00,10:45:00,\nt4,40,yard,10:50:00,10:50:00,",
            [("B", 585, True), ("X", 605, True), ("A", 625, True)],
        ),
    ],
)
def test_a_supplement_changes_the_calls_of_a_trip(read, rows, expected):
    runs = read("1,,Operate,set1,,A 07:00,A 11:00\n", stop_times=rows)
    assert way(runs.day, "t4/a") == expected
    assert [leg.task for leg in runs.duties[0].legs] == ["t1/a", "t2/a", "t3/a", "t4/a"] + [
        "t4/b"
    ] * ("yard" in rows)
    assert read("1,,Operate,set1,,A 07:00,A 11:00\n", on=runs.day, stop_times=rows).day == runs.day


def test_stop_times_that_run_backwards_are_named_and_not_applied(day, read):
    runs = read(RUN, stop_times="t2,20,,07:00:00,07:00:00,")
    assert runs.day.tasks == day.tasks
    assert runs.faults == (
        "the stop times of trip t2 are not applied: its time would run backwards to 07:00 at X",
    )


@pytest.mark.parametrize(
    "supplements",
    [
        {"trips": "t4,,,,,1"},
        {"trips": "t4,,,,,1.0"},
        {"trips": "t4,,weekend,,,"},
        {"trips": "t4,gone,,,,", "routes": "gone,,1"},
        {"calendar_dates": "late,20260318,2,"},
    ],
)
def test_a_supplement_withdraws_a_trip(read, supplements):
    runs = read(RUN, **supplements)
    assert [(task.id, task.next) for task in runs.day.tasks][2:] == [("t3/a", None)]
    assert runs.duties == (Duty("1", "A", 420, 585, (T1, T2, T3), ends_at="B"),)


def test_an_added_empty_run_is_driven_over_the_days_track_and_is_exported(day, read, tmp_path):
    runs = read(
        RUN + "1,Operator,Deadhead,,e1,A 10:30,B 11:00\n",
        trips="e1,empties,day,set1,deadhead,\ne2,r,weekend,,,\nbus9,bus,day,,,",
        stop_times="\n".join(
            f"{trip},,{call},," for trip in ("e1", "e2", "bus9") for call in ("B,11:00", "A,10:30")
        ),
    )
    assert legs(runs) == {"1": (*DRIVES, Drive("e1/a"))} and len(runs.day.tasks) == 5
    assert way(runs.day, "e1/a") == [("A", 630, True), ("X", 645, False), ("B", 660, True)]
    assert runs.day.services["e1"].category == "empty" and breaches(runs.day) == {}
    write_tods(runs.day, tmp_path / "export")
    assert read_tods(tmp_path / "export", day).duties == runs.duties


def test_blocks_that_only_the_runs_state_link_the_stock(day, read):
    loose = replace(
        day, _feed=b"", tasks=tuple(replace(t, next=None, min_turn=0) for t in day.tasks)
    )
    assert read(RUN.replace("Operate,,", "Operate,b,"), on=loose).day.tasks == day.tasks


def test_a_supplement_changes_a_crew_service_of_the_feed(day, tmp_path):
    folder = tods(tmp_path, RUN, service="weekend")
    with pytest.raises(InputError, match="none of its services is known to run"):
        read_tods(folder, day)
    (folder / "calendar_supplement.txt").write_text("service_id,wednesday\nweekend,1\n")
    assert legs(read_tods(folder, day)) == {"1": DRIVES}


def test_the_day_of_a_study_still_knows_its_feed(read, tmp_path):
    """`railcrew reserves` writes that day, and TODS files must fit it as they fit the original."""
    read(RUN)
    write_day(staffed_day("day", tmp_path), tmp_path / "copy")
    folder = tods(tmp_path / "later", RUN, service="weekend")
    (folder / "calendar_supplement.txt").write_text("service_id,wednesday\nweekend,1\n")
    assert legs(read_tods(folder, read_day(tmp_path / "copy"))) == {"1": DRIVES}
    assert excerpt_of(read_day(tmp_path / "copy")).trips.keys() >= {"t1", "t2"}

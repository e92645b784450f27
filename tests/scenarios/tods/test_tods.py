import csv
import datetime
import json
import re
import subprocess
import sys
from dataclasses import replace
from zipfile import ZIP_LZMA, ZipFile

import pytest

from rescheduler import Drive, Duty, InputError, Ride, TaxiTrip
from scenarios.day import Trip
from scenarios.tods import read_tods, write_tods
from scenarios.tods.writer import bare_ids
from tests.scenarios.toy import PLACES, Line, timetable_day, toy_day

HEADER = (
    "service_id,run_id,event_sequence,job_type,event_type,trip_id,"
    "start_location,start_time,start_mid_trip,end_location,end_time,end_mid_trip\n"
)
# Train 112 runs W 06:00, M 06:30-06:32, E 07:12, and 113 runs E 07:30, M 08:10-08:12, W 08:42.
RUN = """\
wk,007,30,Engineer,Revenue,t113,E1,7:28:00,2,M1,08:10:30,1
wk,007,1,Engineer,Report,,yard,05:30:00,,yard,05:35:00,
wk,007,2,Engineer,Available,,W1,05:30:00,,M1,09:00:00,
wk,007,5,Engineer,Pull-out,p1,yard,05:40:00,,W1,05:55:00,
wk,007,10,Engineer,Revenue,t112,W1,05:58:00,,E1,07:12:00,
wk,007,20,Engineer,Meal break,,E1,07:12:00,,E1,07:28:00,
wk,007,40,Engineer,Deadhead,t113,M1,08:12:00,1,W1,08:42:00,
wk,007,50,Engineer,Sign off,,yard,08:55:00,,yard,09:00:00,
wk,010,1,Engineer,Revenue,t113,M1,08:12:00,1,W1,08:42:00,
"""
LEGS = (Drive("112/a"), Drive("112/b"), Drive("113/a"), Ride("113/b"))
DUTIES = (
    Duty("007", "W", 330, 540, LEGS),
    Duty("010", "M", 492, 522, (Drive("113/b"),), ends_at="W"),
)


def varied_day():
    odd = (
        Duty('=1+1, "Ö"', "M", 300, 600, (TaxiTrip("M", "W", 310), Ride("112/a")), frozenset()),
        Duty("one way", "W", 300, 330, (TaxiTrip("W", "N", 300),), reserve=True, ends_at="N"),
        Duty("R", "E", 1400, 1900, licences=frozenset({"a, b", "none", "x]"}), reserve=True),
        Duty("called out", "W", 350, 530, (Ride("112/a"), TaxiTrip("M", "W", 400)), reserve=True),
        Duty("idle", "W", 0, 60),
        Duty("spare", "W", 350, 400, (Ride("112/a"),), latest_end=1500, ends_at="M"),
    )
    return replace(toy_day(), duties=toy_day().duties + odd)


def feed_day(day=None):
    day = day or toy_day()
    trips = {
        t.id: Trip(f"t{t.train}", f"{t.origin}1", f"{t.destination}1", "wk") for t in day.tasks
    }
    return replace(day, trips=trips, date=datetime.date(2025, 9, 17))


def read(folder, text, **choices):
    (folder / "run_events.txt").write_text(HEADER + text)
    return read_tods(folder, feed_day(), **choices)


@pytest.mark.parametrize("day", [varied_day(), feed_day(varied_day())])
def test_duties_survive_a_round_trip(day, tmp_path):
    write_tods(day, tmp_path)
    runs = read_tods(tmp_path, replace(day, duties=()))
    assert runs.day == day and runs.duties == day.duties
    assert runs.notes == ("runs kept, though they have no legs and are no reserves: idle",)


def formula_day():
    """A day from no feed, in which a station, a series and every train look like formulas."""
    day = timetable_day(
        "sums",
        [replace(place, id=f"={place.id}") for place in PLACES],
        [Line(-100, "stopping", ("=W", "=a", "=M"), (15, 15), 0, 45, units=2)],
    )
    legs = (Drive("-88/a"), Drive("-87/a"))
    return replace(day, duties=(Duty("@1", "=W", 350, 440, legs),))


def formulas(folder):
    rows = (row for path in folder.iterdir() for row in csv.reader(path.read_text().splitlines()))
    return {cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))}


def test_only_the_ids_of_a_feed_are_left_as_formulas(tmp_path):
    for day, bare in ((formula_day(), set()), (feed_day(formula_day()), {"=W1", "=M1"})):
        write_tods(day, tmp_path, force=True)
        assert formulas(tmp_path) == set(bare_ids(day)) == bare
        assert read_tods(tmp_path, day).duties == day.duties


@pytest.mark.parametrize("day", [varied_day(), formula_day()])
def test_an_export_passes_the_validator(day, tmp_path):
    pytest.importorskip("tods_validate")
    write_tods(day, tmp_path)
    code = "from tods_validate.cli import main; main()"
    command = [sys.executable, "-c", code, "validate", tmp_path, "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["findings"] == []


def test_an_export_replaces_nothing_unasked(tmp_path):
    write_tods(toy_day(), tmp_path)
    with pytest.raises(InputError, match="--force"):
        write_tods(feed_day(), tmp_path)
    files = write_tods(feed_day(), tmp_path, force=True)
    assert sorted(tmp_path.iterdir()) == sorted(files)


def test_a_run_as_an_agency_writes_it(tmp_path):
    runs = read(tmp_path, RUN)
    assert runs.duties == DUTIES
    assert runs.notes == ("trips that the day lacks, passed over: p1",)


def test_only_drivers_of_this_day_are_taken(tmp_path):
    others = (
        "sun,007,1,Engineer,Revenue,t114,W1,07:00:00,,E1,08:12:00,\n"
        "wk,c1,1,Conductor,Revenue,t112,W1,06:00:00,,E1,07:12:00,\n"
        "wk,b1,1,Operator,Revenue,bus9,x,06:00:00,,y,07:00:00,\n"
        "wk,x1,1,Engineer,Stand-by,,M,22:00:00,,M,30:00:00,\n"
    )
    runs = read(tmp_path, RUN + others)
    assert runs.duties == (*DUTIES, Duty("x1", "M", 1320, 1800, reserve=True))
    assert runs.left_out == {
        "007 (sun)": "on services that no calendar has",
        "c1": "of other jobs than driving trains (conductor)",
        "b1": "which work none of this day's trains",
    }
    assert [duty.id for duty in read(tmp_path, RUN + others, jobs=["conductor"]).duties] == ["c1"]


def test_a_crew_calendar_chooses_the_service(tmp_path):
    text = RUN.replace("wk,", "wed,") + RUN.replace("wk,", "thu,").replace("007", "008")
    with pytest.raises(InputError, match="--service from thu, wed"):
        read(tmp_path, text)
    assert read(tmp_path, text, services=["thu"]).duties[0].id == "008"
    weeks = "service_id,wednesday,start_date,end_date\nwed,1,20250101,20251231\n"
    (tmp_path / "calendar_supplement.txt").write_text(weeks)
    assert read(tmp_path, text).duties == DUTIES
    swap = "service_id,date,exception_type\nwed,20250917,2\nthu,20250917,1\n"
    (tmp_path / "calendar_dates_supplement.txt").write_text(swap)
    assert [duty.id for duty in read(tmp_path, text).duties] == ["008", "010"]


def test_a_coupled_trip_is_the_train_that_was_kept(tmp_path):
    assert read(tmp_path, RUN.replace("t112,W1,05:58", "twin,W1,06:00")).duties == DUTIES


def test_a_damaged_zip_is_refused_whatever_its_compression(tmp_path):
    with ZipFile(path := tmp_path / "tods.zip", "w", ZIP_LZMA) as archive:
        archive.writestr("run_events.txt", HEADER + RUN)
    data = path.read_bytes()
    path.write_bytes(data[:60] + b"\xff" * 20 + data[80:])
    with pytest.raises(InputError, match=r"tods\.zip: cannot be unpacked"):
        read_tods(path, feed_day())


def test_a_zip_with_a_subfolder(tmp_path):
    with ZipFile(tmp_path / "tods.zip", "w") as archive:
        archive.writestr("../export/run_events.txt", HEADER + RUN)
    assert read_tods(tmp_path / "tods.zip", feed_day()).duties == DUTIES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("M1,08:10:30,1", "N,08:00:00,1", "row 2, end_location: trip 't113' has no call at North"),
        (
            "Meal break,,E1,07:12:00,,E1,07:28",
            "Drive,t212,M1,06:15:00,,E1,07:05",
            "row 7: 212/a leaves while",
        ),
        (
            "08:55:00,,yard,09:00",
            "04:55:00,,yard,05:00",
            "row 9, end_time: the run signs off before",
        ),
        ("007,20", "007,10", "row 7, event_sequence: this run has event 10 in row 6"),
        ("E1,07:28:00", "E1,06:28:00", "row 7, end_time: is before start_time"),
        ("05:58:00,,E1,07:12", "15:58:00,,E1,17:12", "runs there from 06:00 to 07:12"),
    ],
)
def test_a_faulty_run_is_named_with_its_row_and_blocks_no_other(tmp_path, old, new, message):
    text = RUN.replace(old, new)
    runs = read(tmp_path, text)
    assert runs.duties == DUTIES[1:]
    assert re.fullmatch(f"run 007 is left out: .*{message}.*", runs.notes[-1])
    with pytest.raises(InputError, match=f"run_events.txt: holds no driver's run .*{message}"):
        read(tmp_path, text[: text.index("wk,010")])


def test_a_trip_that_a_data_frame_wrote_as_a_decimal(tmp_path):
    (tmp_path / "run_events.txt").write_text(HEADER + "wk,1,1,Driver,Drive,112.0,W,6:00,,E,7:12,\n")
    (duty,) = read_tods(tmp_path, toy_day()).duties
    assert duty.legs == (Drive("112/a"), Drive("112/b"))


@pytest.mark.parametrize("source", ["runcut.txt", "", "runs.zip"])
def test_a_runcut_is_named_as_another_format(tmp_path, source):
    (tmp_path / "runcut.txt").write_text("runs_id,service_id,run_number,piece_number\n")
    with ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.write(tmp_path / "runcut.txt", "runcut.txt")
    with pytest.raises(InputError, match=r"runcut\.txt is an older extension of GTFS"):
        read_tods(tmp_path / source, toy_day())

import pytest

from scenarios import read_day
from tests.scenarios.sources.gtfs.feeds import tables, timetable, zipped


@pytest.fixture
def import_gtfs(railcrew, tmp_path):
    feed = zipped(tmp_path, tables())
    return lambda *options: railcrew("import-gtfs", feed, "-o", tmp_path / "day", *options)


def test_it_writes_a_day_and_gives_an_account(import_gtfs, tmp_path):
    status, out, _ = import_gtfs("--date", "2026-03-18", "--routes", "R1")
    assert (status, out[:2]) == (0, ["kept", "  2 rail trips on Wednesday 2026-03-18, on 1 route"])
    assert {"dropped", "guessed"} < set(out)
    assert timetable(read_day(tmp_path / "day"), "2") == "C 07:30, B 07:40, A 07:50"


def test_a_day_is_replaced_only_when_asked(import_gtfs, tmp_path):
    import_gtfs("--date", "2026-03-18")
    assert import_gtfs("--date", "20260319")[0] == 2
    assert read_day(tmp_path / "day").date.day == 18
    assert import_gtfs("--date", "20260319", "--force")[0] == 0
    assert read_day(tmp_path / "day").date.day == 19


@pytest.mark.parametrize(
    ("date", "cause"), [("03/04/2026", "expected a date such as"), ("2026-03-22", "2026-03-23")]
)
def test_a_bad_date_gets_one_line_and_no_folder(import_gtfs, tmp_path, date, cause):
    status, _, (line,) = import_gtfs("--date", date)
    assert (status, cause in line, (tmp_path / "day").exists()) == (2, True, False)

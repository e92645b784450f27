"""However a feed was saved, it gives the same day or a message."""

from dataclasses import replace
from zipfile import ZipFile

import pytest

from rescheduler import InputError
from scenarios import import_gtfs, read_day, write_day
from scenarios.sources.gtfs import feed as feed_module
from scenarios.tables import delimited
from tests.scenarios.sources.gtfs.feeds import LINE, WEDNESDAY, imported, tables, timetable, zipped


def quoted(text, separator):
    return "".join(
        separator.join(f'"{c}"' for c in row.split(",")) + "\n" for row in text.splitlines()
    )


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED = {
    "byte order mark": lambda text: "\ufeff" + text,
    "spaces after commas": lambda text: text.replace(",", ", "),
    "quotes": lambda text: quoted(text, ","),
    "spaces before quotes": lambda text: quoted(text, ", "),
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "title": lambda text: "Timetable 2026\n\n" + text,
    "title with a column's name": lambda text: "stop_id\n" + text,
    "capital header": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "extra commas": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "unsorted rows": upside_down,
}


@pytest.fixture
def plain(tmp_path):
    day = imported(tmp_path, tables()).day
    assert (day.name, timetable(day, "1")) == ("Example Rail", "A 07:00, B 07:10, C 07:20")
    return day


@pytest.mark.parametrize("how", SAVED)
def test_a_way_of_saving_makes_no_difference(tmp_path, plain, how):
    assert imported(tmp_path, {n: SAVED[how](text) for n, text in tables().items()}).day == plain


@pytest.mark.parametrize("prefix", ["gtfs/", "a/b/", "../../", "/", "gtfs\\"])
def test_files_in_a_subfolder_are_read_and_never_unpacked(tmp_path, plain, prefix):
    (folder := tmp_path / "a" / "b").mkdir(parents=True)
    path = zipped(folder, tables(), prefix)
    before = set(tmp_path.rglob("*"))
    assert import_gtfs(path, WEDNESDAY).day == plain
    assert set(tmp_path.rglob("*")) == before


def test_a_folder_is_a_feed_and_so_is_the_one_zip_in_it(tmp_path, plain):
    assert import_gtfs(tmp_path, WEDNESDAY).day == plain
    ZipFile(tmp_path / "feed.zip").extractall(tmp_path / "files")
    assert import_gtfs(tmp_path / "files", WEDNESDAY).day == plain


def test_optional_files_may_be_empty(tmp_path, plain):
    header = "trip_id,start_time,end_time,headway_secs"
    files = tables(calendar_dates="", transfers="\ufeff\n", frequencies=header)
    assert imported(tmp_path, files).day == plain


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("東京", "utf-8"), ("القاهرة", "utf-8"), ("Київ", "utf-16"), ("Zürich", "cp1252")],
)
def test_names_in_any_script(tmp_path, name, encoding):
    files = tables()
    files["stops"] = files["stops"].replace("A town", name)
    day, account = import_gtfs(zipped(tmp_path, files, encoding=encoding), WEDNESDAY)
    assert day.places["A"].name == name
    assert ("Windows-1252" in str(account)) == (encoding == "cp1252")


def test_ids_stay_text(tmp_path):
    files = tables({"01": "007 7:00, 7 7:10, NA 7:20"}, {"007": (0, 0), "7": (7, 0), "NA": (14, 0)})
    assert timetable(imported(tmp_path, files).day, "01") == "007 07:00, 7 07:10, NA 07:20"


@pytest.mark.parametrize("size", [110, 131, 173])
def test_batches_may_end_anywhere(tmp_path, monkeypatch, size):
    files = tables({"1": "A 7:00, B 7:10, C 7:20, D 7:30, E 7:40, F 7:50"})
    files["stops"] = files["stops"].replace("C town", '"Köln,\n""Hbf"""').replace("\n", "\r\n")
    whole = imported(tmp_path, files).day
    monkeypatch.setattr(delimited, "BATCH_BYTES", size)
    assert imported(tmp_path, files).day == whole
    assert (whole.places["C"].name, set(whole.places)) == ('Köln, "Hbf"', set(LINE))


def test_a_stray_quote_swallows_no_row(tmp_path):
    files = tables()
    files["stops"] = files["stops"].replace("A town", 'A 5" gauge').replace("C town", 'C"')
    assert [p.name for p in imported(tmp_path, files).day.places.values()] == [
        'A 5" gauge',
        "B town",
        'C"',
    ]


@pytest.mark.parametrize("later", ['D "town"', '"D town"', 'D town"'])
def test_an_open_quote_is_refused_wherever_the_next_one_stands(tmp_path, later):
    files = tables()
    files["stops"] = files["stops"].replace("B town", '"B town').replace("D town", later)
    with pytest.raises(InputError, match=r"stops.txt: line 3: a quote .* is never closed"):
        imported(tmp_path, files)


def test_the_first_of_two_rows_counts_and_the_account_says_so(tmp_path, plain):
    files = tables()
    files["stops"] += "C,Elsewhere,48,2\n" + files["stops"].splitlines()[1]
    files["routes"] += "r,x,R1,3\n"
    day, account = imported(tmp_path, files)
    assert day == plain
    assert account.guessed[-1].endswith(": C in stops.txt, r in routes.txt")


@pytest.mark.parametrize(
    "odd", ["x" * 199, "x" * 900, "#N/A", "e\u0301", "a\u200bb", "a\ufeffb", "=1"]
)
@pytest.mark.parametrize("xlsx", [False, True])
def test_whatever_is_imported_reads_back(tmp_path, odd, xlsx):
    way = f"{odd} 7:00, B 7:10, {odd}2 7:20"
    stations = {odd: (0, 0), "B": (7, 0), f"{odd}2": (14, 0), "Z": (0, 18_000)}
    trips = {odd: way, f"{odd}2": way, f"{odd}3": "B 8:00, Z 9:00"}
    files = tables(trips, stations)
    for file, name in (("stops", "B town"), ("routes", "R1"), ("agency", "Example Rail")):
        files[file] = files[file].replace(name, odd)
    day = imported(tmp_path, files).day
    write_day(day, tmp_path / "day", xlsx=xlsx)
    assert (len(day.places), len(day.services)) == (4, 2)
    assert replace(read_day(tmp_path / "day"), trips=day.trips) == day


def test_a_trip_with_the_name_of_a_departure_is_another_train(tmp_path):
    frequency = "trip_id,start_time,end_time,headway_secs\n1,7:00,7:01,600\n"
    trips = {"1": "A 7:00, B 7:10", "1@07:00": "C 7:00, D 7:10"}
    assert len(imported(tmp_path, tables(trips, frequencies=frequency)).day.services) == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stop_times", "7:10,7:10", "7h10,7:10", r"stop_times.txt: line 3: arrival_time .* '7h10'"),
        ("stop_times", "stop_sequence", "order", "line 1: has no column 'stop_sequence'"),
        ("calendar", "20260327", "27/03/2026", "calendar.txt: line 2: end_date must be a date"),
        ("routes", "R1,2", "R1,rail", "routes.txt: line 2: route_type must be a number"),
        ("stops", "A town,0.0", "A town,100.0", "stops.txt: line 2: stop_lat"),
        ("stops", "A town", '"A town', "stops.txt: line 2: a quote .* is never closed"),
        ("stops", "F town", '"F town', "stops.txt: line 7: a quote .* is never closed"),
        ("stop_times", "stop_id", "stopid", "line 1: has no column 'stop_id'; is 'stopid' a slip"),
        ("stop_times", "_time", "", "has no column 'arrival_time' or 'departure_time'"),
        ("trips", "week,2,", "week,,", "trips.txt: line 3: trip_id must be 1 to 1,000 characters"),
        ("trips", "week,2,", "week,1,b", "trips.txt: line 3: trip '1' is listed twice"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, file, old, new, message):
    files = tables()
    with pytest.raises(InputError, match=message):
        imported(tmp_path, files | {file: files[file].replace(old, new)})


def test_what_is_no_feed_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        import_gtfs(tmp_path / "absent.zip", WEDNESDAY)
    with pytest.raises(InputError, match=r"has no stops\.txt"):
        imported(tmp_path, tables(stops=None))
    with pytest.raises(InputError, match="several feeds, in bus, rail"):
        imported(tmp_path, {f"{f}/{n}": t for f in ("bus", "rail") for n, t in tables().items()})
    path = zipped(tmp_path, tables())
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="neither a zip file nor a folder"):
        import_gtfs(path, WEDNESDAY)


@pytest.mark.parametrize(("size", "message"), [(11 * 10**9, "limit is 10 GB"), (80, "Bad CRC")])
def test_a_zip_is_held_to_the_size_that_it_declares(tmp_path, size, message):
    files = tables()
    with ZipFile(zipped(tmp_path, files | {"stop_times": None}), "a") as archive:
        archive.writestr("stop_times.txt", files["stop_times"])
        archive.getinfo("stop_times.txt").file_size = size
    with pytest.raises(InputError, match=message):
        import_gtfs(tmp_path / "feed.zip", WEDNESDAY)


def test_endless_lines_and_days_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="has a line of more than"):
        imported(tmp_path, tables(stop_times="0" * 2_000_000))
    monkeypatch.setattr(feed_module, "MAX_ROWS", 5)
    with pytest.raises(InputError, match=r"stop_times.txt: .* choose fewer routes"):
        imported(tmp_path, tables())

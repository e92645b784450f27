"""Tables as people and spreadsheets save them."""

import io
from datetime import datetime, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from xlsxwriter import Workbook

from rescheduler import InputError
from scenarios.tables import cells, table
from scenarios.tables import workbook as workbook_module
from scenarios.tables.table import read_table
from scenarios.tables.toml_file import read_toml

COLUMNS = ("station", "name", "min_turn")
CLEAN = "station,name,min_turn\n007,Liège,5\nb,L\u2019Écluse,\n"
VALUES = [["007", "Liège", "5"], ["b", "L\u2019Écluse", ""]]


@pytest.fixture
def read(tmp_path):
    def run(content, columns=COLUMNS):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [[row[column] for column in columns] for row in read_table(path, columns)]

    return run


def workbook(*sheets, **options):
    """A cell is a value, or a value with its number format."""
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, **options}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for line, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                for index, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                    if value == "#N/A":
                        sheet.write_formula(line, index, "=NA()", None, value)
                    else:
                        sheet.write(line, index, value, book.add_format({"num_format": shown}))
    return data.getvalue()


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "byte order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "header case": CLEAN.replace("station,name,min_turn", "STATION, Name ,Min turn"),
    "blank rows": "\n" + CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
    "title": "Station list, 2024\nname;;\n\n" + CLEAN.replace(",", ";"),
    "spaces and quotes": CLEAN.replace(",Liège,", ' , "Liège",\N{NO-BREAK SPACE}'),
    "split accents": CLEAN.replace("è", "e\N{COMBINING GRAVE ACCENT}"),
    "text by formula": CLEAN.replace("007", '="007"'),
    "own columns": 'note,min_turn,name,station\n"two\nlines",5,Liège,007\n,,L\u2019Écluse,b\n',
    "workbook": workbook([["Notes"]], [["Stations"], [], COLUMNS, ["007", "Liège", 5], VALUES[1]]),
    "number shown as 007": workbook([COLUMNS, [(7, "000"), "Liège", 5.0], VALUES[1]]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_reads_the_same(read, way):
    assert read(SAVED[way]) == VALUES


def test_rows_keep_the_numbers_that_people_see(tmp_path):
    rows = [["Title"], [], COLUMNS, VALUES[0], [], VALUES[1]]
    (tmp_path / "a.xlsx").write_bytes(workbook(rows))
    (tmp_path / "a.csv").write_bytes("\n".join(map(",".join, rows)).encode())
    for name in ("a.csv", "a.xlsx"):
        assert [row.line for row in read_table(tmp_path / name, COLUMNS)] == [4, 6]


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ((time(7, 5), "h:mm"), 425),
        ((time(0, 0), "h:mm"), 0),
        ((0.295138888, "h:mm:ss"), 425),
        ((1.0, "h:mm"), 1440),
        ((1510 / 1440, "h:mm"), 1510),
        ((timedelta(hours=25, minutes=10), "[h]:mm"), 1510),
        ((2950 / 1440, "h:mm"), 2950),
        ((2950 / 1440, "[h]:mm:ss"), 2950),
        *((text, 425) for text in ("7:05", "07:05", "07:05:00", "7:05:00 AM")),
        *((text, 1510) for text in ("25:10:00", "01/01/1900 01:10", "1900-01-01 01:10:00")),
        ("12:10 am", 10),
        ("7:05 PM", 1145),
    ],
)
def test_times(read, cell, minutes):
    [[text]] = read(workbook([["departs"], [cell]]), ["departs"])
    assert cells.clock(text) == minutes


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm"])
def test_times_in_the_1904_date_system(read, shown):
    times = [425, 1440, 1510, 2950]
    book = workbook([["departs"], *([(time / 1440, shown)] for time in times)], date_1904=True)
    assert [cells.clock(text) for [text] in read(book, ["departs"])] == times


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (7.05, "may mean hours, minutes or days"),
        ("07:05:30", "has seconds"),
        ((datetime(2024, 5, 1, 7, 5), "h:mm"), "got '2024-05-01 07:05:00'"),
        ("#N/A", "got '#N/A'"),
        ("168:00", "past the limit"),
    ],
)
def test_what_is_not_surely_a_time(read, cell, cause):
    [[text]] = read(workbook([["departs"], [cell]]), ["departs"])
    with pytest.raises(ValueError, match=cause):
        cells.clock(text)


def test_decimal_commas():
    assert cells.number("\N{MINUS SIGN}52,09", 90) == -52.09
    assert cells.minutes("40,0") == 40
    with pytest.raises(ValueError, match="decimals or thousands"):
        cells.minutes("1.000")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no header row with the columns station, name, min_turn"),
        ("station,name\n", "row 1: has no column 'min_turn'"),
        ("\nstation,name,min_trun\n", "row 2: unknown column 'min_trun'; did you mean 'min_turn'"),
        ("station,name,Name,min_turn\n", "row 1: two columns are called 'name'"),
        (CLEAN + "c,Mons, Nord,5\n", "row 4: has more cells than the header"),
        (CLEAN.replace("Liège", '"Liège'), "row 2: a quote .* is never closed"),
        (CLEAN + 'c,"Mons,5', "row 4: a quote .* is never closed"),
        ("station,name,min_turn\na,Москва,5".encode("cp1251"), "row 2: the encoding is neither"),
        (CLEAN.encode() + "c,Liège,5".encode("cp1252"), "the encoding is neither"),
        (CLEAN.replace("è", "\0"), "row 2: holds a NUL character"),
        (workbook([COLUMNS], [COLUMNS]), "sheets 'Sheet1' and 'Sheet2' both hold this table"),
        (workbook([COLUMNS])[:900], "is not a workbook, or a damaged one"),
        (CLEAN + 'c,"Mons,5\nd,Ath",5\n', "row 4: a quote .* is never closed"),
        ('[\n {"station": "a", "name": "b", "min_turn": 5}]', "is JSON, and not a table"),
        ('{"station": "a"}\n'.encode("utf-16"), "is JSON, and not a table"),
        ("<!DOCTYPE html>", "is XML or HTML"),
        (b"\xd0\xcf\x11\xe0", "is an old or a locked workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_ambiguous_table_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table: .*{message}"):
        read(content)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(workbook_module, "MAX_UNPACKED", 2**20)
    padded = io.BytesIO(SAVED["workbook"])
    with ZipFile(padded, "a", ZIP_DEFLATED) as archive:
        archive.writestr("padding.xml", bytes(2**20))
    repeating = workbook([COLUMNS, *[["x" * 30_000]] * 100])
    assert read(SAVED["workbook"]) == VALUES
    for content in (padded.getvalue(), repeating):
        with pytest.raises(InputError, match="unpacks to more than the limit of"):
            read(content)


def test_a_stray_cell_far_away_is_refused(read):
    with pytest.raises(InputError, match="spans 1,000,000 rows and 30 columns"):
        read(workbook({0: COLUMNS, 999_999: ["x"] * 30}))


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than the limit of 2 rows"):
        read(CLEAN)


@pytest.mark.parametrize("cell", ["\nAsh, Brin, Cor", "Ash, Brin,\nCor, Dun, Els, Far", "a\n\nb"])
def test_a_quoted_cell_may_span_lines(read, cell):
    content = f'station,min_turn,name\n09:10,50,"{cell}"\n1,2,x\n'
    assert read(content) == [["09:10", cell.strip(), "50"], ["1", "x", "2"]]


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:C1", "Name")
        sheet.write_row(1, 0, COLUMNS)
        sheet.merge_range("A3:A5", "a")
        sheet.write_column("B3", ["x", "y", "", "z"])
    assert read(data.getvalue()) == [["a", "x", ""], ["a", "y", ""], ["", "z", ""]]


def test_flags():
    assert list(map(cells.flag, ["J", "1.0", "1,0", "N", "0.0"])) == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        (r'day = "C:\Users\me"', "forward slashes"),
        (r'x = { file = "logs\2022.csv" }', "forward slashes"),
        (r'x = { file = "logs\new.csv" }', "forward slashes"),
        ("vary_ties = False", "true or false, in lower case"),
        ("x = { a = true, b = text }", "put text in quotes"),
    ],
)
def test_a_slip_in_toml_gets_its_cure(tmp_path, line, hint):
    (tmp_path / "a.toml").write_text(f"format = 1\n{line}\n")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        read_toml(tmp_path / "a.toml", 1)

"""Reading incident logs, on the toy railway. Its trains run from 06:00 to about 24:00."""

import random
from dataclasses import replace
from datetime import date, datetime, time
from itertools import combinations, pairwise

import pytest
from xlsxwriter import Workbook

from rescheduler import InputError
from rescheduler.common.clock import format_time
from scenarios import read_incidents
from scenarios.day.network import blocked_track, section_of
from scenarios.disruptions.incidents.places import TrackFinder
from tests.scenarios.sources.gtfs.feeds import imported, lines
from tests.scenarios.toy import PLACES, toy_day

COLUMNS = {"stations": "Traject", "starts": "Begin", "minutes": "Duur"}
GOOD = "c, d;2022-03-14 09:05;95"


@pytest.fixture
def read(tmp_path):
    def read(*rows, header="Traject;Begin;Duur", encoding="utf-8", day=None, **keys):
        (tmp_path / "log.csv").write_bytes("\n".join((header, *rows)).encode(encoding))
        columns = {key: value for key, value in (COLUMNS | keys).items() if value is not None}
        return read_incidents(tmp_path / "log.csv", day or toy_day(), **columns)

    return read


@pytest.fixture
def with_ends(read):
    def with_ends(*spans, **keys):
        rows = (f"c, d;{span}" for span in spans)
        return read(*rows, header="Traject;Begin;Eind", minutes=None, ends="Eind", **keys)

    return with_ends


def renamed(**names):
    places = {p.id: replace(p, name=names.get(p.id, p.name)) for p in PLACES}
    return replace(toy_day(), places=places)


@pytest.mark.parametrize(
    "cell",
    [
        *("b, d", "D,B", "b c d", "c|d|b", "b-d", "B/D", '"b; d"', '"b\nd"', "b > c > d", "b->d"),
        *("birchley - DUNWICK", "Birchley\u2013Dunwick", "Dunwick, Birchley, Coldbrook,", "b + d"),
        "['b', 'd']",
    ],
)
def test_every_list_of_the_same_track_is_one_place(read, cell):
    log = read(f"{cell};09:05;95")
    assert (log.usable[0].sections, log.remarks) == ((("b", "d"),), ())


def test_the_two_ends_may_have_a_column_each(read):
    rows = ("Birchley;09:05;95;d", "b;09:05;95;")
    log = read(*rows, header="Van;Begin;Duur;Naar", stations=["Van", "Naar"])
    assert [(one.name, one.sections) for one in log.usable] == [
        ("09:05 b", (("M", "b"), ("b", "c"))),
        ("09:05 Birchley, d", (("b", "d"),)),
    ]


def test_names_may_hold_the_marks_that_part_them(read):
    day = renamed(b="Birch, Upper", c="Cold-Brook", d="'s-Dun / Wick")
    log = read("Birch, Upper, Cold-Brook;09:00;60", "s-dun / wick-Cold-Brook;10:00;60", day=day)
    assert [one.sections for one in log.usable] == [(("b", "c"),), (("c", "d"),)]


def test_part_of_an_unknown_name_is_not_taken_for_a_station(read):
    log = read("Birchley, Coldbrook, Eastgate Parkway, Dunwick-Sands;09:00;60")
    assert log.usable[0].sections == (("b", "c"),)
    assert [remark[3:] for remark in log.remarks] == [
        ("used in part", "unknown station", "'Eastgate Parkway', 'Dunwick-Sands'")
    ]


def test_the_blocked_track_is_the_part_of_the_tree_between_the_stations():
    """The toy railway is a tree, and trains run from W to both of its other ends."""
    ways, track = ("WaMbcdE", "WaMfN"), TrackFinder(toy_day())
    for count in range(4):
        for others in combinations("aMbcdEfN", count + 1):
            steps = set()
            for way in ways:
                furthest = max(way.index(s) for s in ("W", *others) if s in way)
                steps |= set(pairwise(way[: furthest + 1]))
            routes, groups = track.joining(frozenset(("W", *others)), frozenset())
            sections = track.named({section_of(*s) for r in routes for s in pairwise(r)})
            assert blocked_track(toy_day(), sections) == steps | {step[::-1] for step in steps}
            assert len(groups) == 1


@pytest.mark.parametrize(
    "cell",
    [
        *("2022-03-14T17:05:59", "14-03-2022 17:05", "3/14/2022 5:05 PM", "14.03.22 17.05"),
        *("14 mrt 2022 17:05", "Mo., 14. März 2022, 17:05 Uhr", "March 14, 2022 5:05 p.m."),
        *("lundi 14 mars 2022 17h05", "2022/03/14 17:05", "202203141705", "20220314T170500"),
        *("44634,7118055556", "2022-03-14T17:05:00+01:00", "17:05 14/03/2022"),
        "2022\u5e743\u670814\u65e5 17:05",
    ],
)
def test_spellings_of_a_start(read, cell):
    (incident,) = read(f"c, d;{cell};95").usable
    assert (incident.starts, incident.name) == (17 * 60 + 5, "2022-03-14 17:05 c, d")


@pytest.mark.parametrize("cell", ["17:05", "17.05", "17u05", "5:05pm", "0.711806", "1/2/22 17:05"])
def test_a_start_needs_no_certain_date(read, cell):
    assert read(f"c, d;{cell};95").usable[0].starts == 17 * 60 + 5


@pytest.mark.parametrize("cell", ["95", "95,0", "94.7", "95 min", "1:35", "01:35:00", "1 h 35 min"])
def test_spellings_of_a_duration(read, cell):
    assert read(f"c, d;09:05;{cell}").usable[0].minutes == 95


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        (("95", "1.250"), [95, 1250]),
        (("95", "12.500"), [95]),
        (("95", "7.6", "12.750"), [8, 13, 95]),
    ],
)
def test_the_other_cells_tell_thousands_from_decimals(read, cells, minutes):
    log = read(*(f"c, d;09:05;{cell}" for cell in cells))
    assert [one.minutes for one in log.usable] == minutes


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c, Atlantis;09:05;95", "unknown station"),
        (";09:05;95", "no station"),
        ("N, E;09:05;95", "no line joins its stations"),
        ("c, d;09:05;", "no duration"),
        ("c, d;09:05;0", "no duration"),
        ("c, d;09:05;-5", "no duration"),
        ("c, d;09:05;about 5", "no duration"),
        ("c, d;09:05;2881", "longer than 48 hours"),
        ("c, d;03:00;95", "no train at that hour"),
        ("c, d;2022-03-14;95", "no start"),
        ("c, d;2022-02-30 09:05;95", "no start"),
        ("c, d;09:05 to 10:40;95", "no start"),
        ("c, d;2022-03-14 \u5348\u5f8c 9:05;95", "no start"),
        ("c, d;7.5;95", "no start"),
        ("Total;;190", "no start"),
        ("c;d;09:05;95", "more cells than the header"),
    ],
)
def test_an_unusable_record_is_named_with_its_cause(read, row, cause):
    log = read(GOOD, "", row)
    assert (log.records, len(log.usable)) == (2, 1)
    assert [(remark.row, remark.cause) for remark in log.unusable] == [(4, cause)]
    assert log.summary()[1].startswith(f"  1 unusable, {cause}: {log.unusable[0].record} (row 4")


def test_a_start_after_midnight_meets_the_last_trains_or_the_first(read):
    log = read("W, a;00:05;20", "W, a;00:05;600")
    assert [(one.starts, one.minutes) for one in log.usable] == [(5, 600)]
    late = replace(
        toy_day(), stops={k: [s.delayed(120) for s in v] for k, v in toy_day().stops.items()}
    )
    assert read("W, a;00:05;20", day=late).usable[0].starts == 24 * 60 + 5


def test_ends_stand_in_for_minutes(with_ends):
    log = with_ends("09:00;10:35", "22:00;00:10", "31/01/2022 22:30;01/02/2022 01:00")
    assert [one.minutes for one in log.usable] == [95, 130, 150]


def test_a_date_is_ambiguous_only_if_that_matters(with_ends):
    assert with_ends("01/02/2022 09:00;01/02/2022 10:00").usable[0].minutes == 60
    overnight = "01/02/2022 22:00;02/02/2022 01:00"
    with pytest.raises(InputError, match=r'row 2, Begin: .* 180 or 43,380 minutes.*"day-first"'):
        with_ends(overnight)
    assert with_ends(overnight, dates="day-first").usable[0].minutes == 180
    assert with_ends(overnight.replace("/", ".")).usable[0].minutes == 180
    american = with_ends(overnight, "01/13/2022 09:00;01/13/2022 10:00")
    assert [remark.detail for remark in american.unusable] == ["43,380 minutes"]


def test_time_zones(with_ends):
    utc = "2022-07-01T07:00:00Z;2022-07-01T08:00:00Z"
    with pytest.raises(InputError, match="in UTC; give the railway's"):
        with_ends(utc)
    assert with_ends(utc, timezone="Europe/Amsterdam").usable[0][:2] == (9 * 60, 60)
    spring = "2022-03-26 22:00;2022-03-27 04:00"
    assert with_ends(spring, timezone="Europe/Amsterdam").usable[0].minutes == 5 * 60
    offsets = with_ends("2022-03-26T22:00+01:00;2022-03-27T04:00+02:00")
    assert offsets.usable[0][:2] == (22 * 60, 5 * 60)
    assert "as written" in offsets.summary()[-1]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Złotów", "cp1250"), ("Тверь", "cp1251"), ("Münster", "cp850"), ("Złotów", "utf-16")],
)
def test_the_names_of_the_stations_tell_the_encoding(read, name, encoding):
    header = "Incidents in 2022\n\nTRAJECT\tBegin \tDuur"
    log = read(f"{name}, d\t09:05\t95", header=header, encoding=encoding, day=renamed(c=name))
    assert log.usable[0].sections == (("c", "d"),)


def test_a_workbook_with_dates(tmp_path):
    with Workbook(tmp_path / "log.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Traject", "Begin", "Eind"])
        midnight = datetime.combine(date(2022, 2, 2), time())
        sheet.write_row(1, 0, ["c, d", datetime(2022, 2, 1, 21, 10), midnight])
        sheet.write_row(2, 0, ["c, d", datetime(2022, 2, 3, 9, 0), datetime(2022, 2, 3, 9, 45)])
    keys = {"stations": "Traject", "starts": "Begin", "ends": "Eind"}
    log = read_incidents(tmp_path / "log.xlsx", toy_day(), **keys)
    assert [one[:2] for one in log.usable] == [(540, 45), (1270, 170)]


def test_filters_are_counted_apart(read):
    rows = ("c, d;09:00;60;Storm", "c, d;09:00;9;storm", "c, d;09:00;900;STORM", "x;;;cow")
    keys = {"header": "Traject;Begin;Duur;Oorzaak", "cause": "oorzaak"}
    log = read(*rows, causes="storm", shortest=10, longest=600, **keys)
    assert (len(log.usable), log.unusable, log.account()["filtered"], log.records) == (1, (), 3, 4)
    with pytest.raises(InputError, match="causes: unknown cause 'strom'; did you mean"):
        read(*rows, causes=["cow", "strom"], **keys)


def test_records_are_named_by_their_id_or_their_content(read):
    header = "line_id;Traject;Begin;Duur;Melding nr;Code"
    rows = ("1;c, d;09:00;60;17;=1+1", "1;c, d;09:00;70;18;=1+1")
    assert [one.name for one in read(*rows, header=header).usable] == ["17", "18"]
    assert read("7;8;" + GOOD, header="driver_id;id;Traject;Begin;Duur").usable[0].name == "8"
    assert [one.name for one in read(*rows, header=header, name="Code").usable] == ["=1+1"]
    assert read(GOOD, "\x1b[2Jc;soon;1").unusable[0].record == "soon [2Jc"


def test_the_order_of_the_rows_does_not_matter(read):
    rows = [
        f"{a}, {b};{h}:00;{m}" for a, b in ("cd", "dc", "WN") for h in (9, 3) for m in (5, 5, 7)
    ]
    first = read(*rows)
    random.Random(1).shuffle(rows)
    assert (read(*rows).usable, read(*rows).settings()) == (first.usable, first.settings())
    assert len({one.name for one in first.usable}) == 9


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ([GOOD], {"minutes": "Duurr"}, "log.csv: unknown column 'Duurr'; did you mean 'Duur'?"),
        ([GOOD], {"minutes": None}, "minutes: is missing; name the column of durations, or give"),
        ([GOOD], {"ends": "Duur"}, "give either minutes or ends"),
        ([GOOD], {"minute": "Duur"}, "unknown key 'minute'"),
        ([GOOD], {"cause": "Duur"}, "cause names a column, and causes the values"),
        ([GOOD], {"timezone": "Amsterdam"}, "did you mean 'Europe/Amsterdam'?"),
        ([], {}, "log.csv: has no records below its header"),
        ([], {"cause": "Duur", "causes": "95"}, "log.csv: has no records below its header"),
        (["x, y;09:00;5"], {}, "no record can be used: 1 unusable, unknown station: 09:00 x, y"),
    ],
)
def test_a_log_that_cannot_be_read_says_why(read, rows, keys, message):
    with pytest.raises(InputError) as error:
        read(*rows, **keys)
    assert message in str(error.value)


@pytest.mark.parametrize(
    "cell",
    [
        *("Birchley to Dunwick", "BIRCHLEY STATION TO DUNWICK STATION", "Birchley - Dunwick v.v."),
        *("b - d (both directions)", "between Birchley and Dunwick", "BIRCHLEY STN TO DUNWI"),
        *("Birchl. - Dunwick Stat", "No trains from Birchley to Dunwick, buses from a to c."),
        "NO SERVICE BETWEEN BIRCHLEY AND DUNWICK STATIONS DUE TO A FAULT AT COLDBROOK",
    ],
)
def test_places_as_people_write_them(read, cell):
    log = read(f"{cell};09:05;95")
    assert (log.usable[0].sections, log.remarks) == ((("b", "d"),), ())


@pytest.mark.parametrize(
    "cell", ["b to Dunwi", "b to Cold", "Delays between b and Coldbrook Parkway due to snow"]
)
def test_a_name_must_match_one_station_alone(read, cell):
    log = read(GOOD, f"{cell};09:05;95", day=renamed(d="Dunwick East", f="Dunwick West"))
    assert [remark.cause for remark in log.unusable] == ["unknown station"]


def test_the_other_station_settles_which_namesake_is_meant(read):
    """No train joins the branch with f and N to the line with c and d."""
    day = renamed(c="Twin", f="Twin")
    log = read("Twin - d;09:00;60", "Twin - N;10:00;60", "Twin - W;11:00;60", day=day)
    assert [one.sections for one in log.usable] == [(("c", "d"),), (("N", "f"),)]
    assert "several have this name" in log.unusable[0].detail


@pytest.fixture
def on_two_lines(read, tmp_path):
    """The lines Direct and Orbit join A and C, by B and by X."""
    stations = {"A": (0, 0), "B": (0, 3), "C": (0, 6), "X": (4, 3)}
    trips = {"Direct": "A 9:00, B 9:05, C 9:10", "Orbit": "A 9:00, X 9:08, C 9:16"}
    day = imported(tmp_path, lines(trips, stations, route_type=1)).day

    def closed(*rows, **keys):
        rows = (f"{row};09:00;60" for row in rows)
        log = read(*rows, header="Lijn;Traject;Begin;Duur", day=day, **keys)
        steps = sorted(
            "".join(s) for s in blocked_track(day, log.usable[0].sections) if s[0] < s[1]
        )
        return " ".join(steps), [remark.cause for remark in log.remarks]

    return closed


def test_a_record_is_played_on_the_line_that_it_names(on_two_lines):
    assert on_two_lines("Orbit;A - C") == ("AB BC", ["the way is ambiguous"])
    for name in ("Orbit", "orbit line", "ORBITL_MAIN_N"):
        assert on_two_lines(f"{name};A - C", line="Lijn") == ("AX CX", [])
    assert on_two_lines("Direct;A - C", line="Lijn") == ("AB BC", [])
    assert on_two_lines("Orbit;A", "Orbit;A - B", line="Lijn") == ("AX", ["not on its line"])
    assert on_two_lines("Direct;B - X", "O;A - C", line="Lijn") == (
        "AX CX",
        ["not on its line", "unknown line"],
    )
    assert on_two_lines("Orbit;", line="Lijn") == (
        "AX CX",
        ["no station, so its whole line is closed"],
    )


def test_the_updates_of_an_alert_are_one_incident(read):
    rows = [
        *("41;c, d;2026-02-03 08:05", "41;b, c;2026-02-03 08:30", "41;;2026-02-03 09:00"),
        *("41;c, d;2026-02-06 23:50", "41;c, d;2026-02-07 00:20"),
    ]
    keys = {"header": "Event;Traject;Begin", "minutes": None, "name": "Event"}
    late = toy_day().stops.items()
    day = replace(toy_day(), stops={k: [s.delayed(120) for s in v] for k, v in late})
    for ordered in (rows, rows[::-1]):
        assert [one[:3] for one in read(*ordered, day=day, **keys).usable] == [
            (485, 55, (("b", "d"),)),
            (1430, 30, (("c", "d"),)),
        ]
    assert read("1;c, d;00:20", "1;c, d;23:50", day=day, **keys).usable[0][:2] == (1430, 30)
    with pytest.raises(InputError, match="add dates"):
        read("1;c, d;01/02/2026 22:00", "1;c, d;02/02/2026 01:00", **keys)


def test_rows_of_one_name_last_until_the_latest_end(read):
    rows = ("7;c, d;14-03-2022 08:00;60", "7;c, d;14-03-2022 08:30;45", "7;c, d;14-03-2022 08:40;")
    log = read(*rows, header="Nr;Traject;Begin;Duur", name="Nr")
    assert [one[:2] for one in log.usable] == [(480, 75)]


def test_a_copied_row_is_noted_and_the_ids_stay(read):
    rows = [f"1;{GOOD}", f"1;{GOOD}", "2;c, d;2022-03-15 09:10;60"]
    log = read(*rows, header="Nr;Traject;Begin;Duur")
    assert [one.name for one in log.usable] == ["1", "2"]
    assert log.notes == (
        "1 repeated row merged with an earlier row of the same incident: 1 (row 3)",
    )
    assert len(read(GOOD, GOOD).usable) == 1


@pytest.mark.parametrize(
    ("cell", "starts"),
    [
        *((cell, "17:10") for cell in ("3/14/22 5:10p", "14-03-2022 5:10 n.m.", "1710 hrs")),
        *((f"2022-07-01 06:10 {zone}", "08:10") for zone in ("(UTC)", "UTC", "[GMT+0]", "+00:00")),
        *((cell, "07:10") for cell in ("0710", "710", "14-03-2022 0710", "2022-07-01 07:10 CEST")),
        ("Tuesday, 15th of March 2022 at 7:10 a.m.", "07:10"),
        *((f"14-03-2022 08:10{words}", None) for words in (" EST", " 's avonds", " out", "-09:30")),
        ("PM 14-03-2022 08:10", None),
    ],
)
def test_words_beside_a_time_are_understood_or_refused(read, cell, starts):
    log = read("c, d;20:00;95", f"c, d;{cell};60", timezone="Europe/Amsterdam")
    assert [format_time(one.starts) for one in log.usable[:-1]] == [starts] * bool(starts)


def test_a_heading_may_say_that_times_are_in_utc(read):
    keys = {"header": "Traject;Start (UTC);Duur", "starts": "Start (UTC)"}
    assert read(GOOD, timezone="Europe/Amsterdam", **keys).usable[0].starts == 10 * 60 + 5


@pytest.mark.parametrize(
    "cell", ["1:35 h", "0 days 01:35:00", "1 Stunde 35 Minuten", "1 hour and 35 mins", "PT1H35M"]
)
def test_durations_in_words(read, cell):
    assert read(f"c, d;09:05;{cell}").usable[0].minutes == 95


def test_the_unit_of_a_log(read):
    rows = [f"c, d;09:05;{cell}" for cell in ("1,5", "2,25", "3")]
    for keys in (
        {"header": "Traject;Begin;Duur (uur)", "minutes": "Duur (uur)"},
        {"unit": "hours"},
    ):
        assert [one.minutes for one in read(*rows, **keys).usable] == [90, 135, 180]
    with pytest.raises(InputError, match=r"log\.csv: column 'Duur': what does '1\.35' mean"):
        read("c, d;09:05;1.35", "c, d;10:05;2.10")
    assert read("c, d;09:05;12:40", unit="mm:ss").usable[0].minutes == 13

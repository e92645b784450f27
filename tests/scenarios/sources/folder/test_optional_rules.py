"""The optional rules in a day folder, and the format that they call for."""

import tomllib
from dataclasses import replace

import pytest

from rescheduler import BreakTotal, InputError, Rules
from scenarios import read_day, write_day
from scenarios.sources.folder.writer import write_duties
from tests.scenarios.sources.folder.test_day_folder import edit
from tests.scenarios.toy import toy_day

TOY = toy_day()


def first_changed(items, **changes):
    return (replace(items[0], **changes), *items[1:])


def with_connection(day, minutes):
    return replace(day, places=day.places | {"W": replace(day.places["W"], min_connection=minutes)})


USES = {
    "max_duty": replace(TOY, rules=Rules(max_duty=600)),
    "max_driving": replace(TOY, rules=Rules(max_driving=0)),
    "break_totals": replace(TOY, rules=Rules(break_totals=(BreakTotal(1, 2), BreakTotal(3, 4)))),
    "min_connection": with_connection(TOY, 0),
    "cancel_cost": replace(TOY, tasks=first_changed(TOY.tasks, cancel_cost=0)),
    "latest_end": replace(TOY, duties=first_changed(TOY.duties, latest_end=1510)),
    "ends_at": replace(TOY, duties=first_changed(TOY.duties, ends_at="N")),
}
EVERY = replace(
    with_connection(TOY, 7),
    rules=Rules(max_duty=600, max_driving=540, break_totals=(BreakTotal(360, 30),)),
    tasks=first_changed(TOY.tasks, cancel_cost=45000),
    duties=first_changed(TOY.duties, latest_end=1510, ends_at="N"),
)


def format_of(folder):
    return tomllib.loads((folder / "day.toml").read_text())["format"]


@pytest.mark.parametrize("rule", USES)
def test_each_rule_reads_back_and_raises_the_format(tmp_path, rule):
    write_day(USES[rule], tmp_path)
    assert (read_day(tmp_path), format_of(tmp_path)) == (USES[rule], 2)


def test_the_rules_reach_the_problem_from_workbooks(tmp_path):
    write_day(EVERY, tmp_path, xlsx=True)
    day = read_day(tmp_path)
    problem = day.as_problem()
    assert day == EVERY
    assert [problem.min_connection(station) for station in "WM"] == [7, 10]
    assert [problem.cancel_cost(task) for task in day.tasks[:2]] == [45000, 20000]


def test_a_day_without_them_has_neither_their_columns_nor_their_format(tmp_path):
    write_day(TOY, tmp_path)
    tables = "".join(path.read_text() for path in tmp_path.glob("*.csv"))
    assert format_of(tmp_path) == 1 and not any(rule in tables for rule in USES)


@pytest.mark.parametrize("line", ["format=1  # Ours.", "# Ours."])
def test_new_duties_change_the_format_and_nothing_else_in_the_settings(tmp_path, line):
    write_day(TOY, tmp_path)
    edit(tmp_path / "day.toml", "format = 1", line)
    for day, version in ((USES["ends_at"], 2), (TOY, 1)):
        write_duties(tmp_path, day.duties, generated=None, force=True)
        assert (read_day(tmp_path), format_of(tmp_path)) == (day, version)
    assert "# Ours." in (tmp_path / "day.toml").read_text()


@pytest.mark.parametrize("rule", ["max_duty", "min_connection", "cancel_cost"])
def test_new_duties_keep_the_format_that_another_table_needs(tmp_path, rule):
    write_day(USES[rule], tmp_path)
    write_duties(tmp_path, TOY.duties, generated=None, force=True)
    assert format_of(tmp_path) == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("day.toml", "max_duty = 600", "max_duty = -1", "rules.max_duty: should be greater"),
        ("day.toml", "max_driving", "max_drivng", "did you mean 'max_driving'"),
        ("day.toml", "over =", "ovr =", r"break_totals\[0\]: unknown key 'ovr'"),
        ("stations.csv", '",7', '",-7', "row 2, min_connection: expected whole minutes"),
        ("stations.csv", "min_connection", "min_conection", "did you mean 'min_connection'"),
        ("tasks.csv", "45000", "-1", "row 2, cancel_cost: expected a whole number from 0"),
        ("tasks.csv", "45000", "45.000", "row 2, cancel_cost: 45.000 may have decimals"),
        ("duties.csv", "25:10,N", "25:10,Northent", "row 2, ends_at: unknown station .*Northend"),
        ("duties.csv", "25:10,N", "25:10,a", "row 2, ends_at: a duty must end at a relief point"),
        ("duties.csv", "25:10,N", "01:10,N", "row 2, latest_end: time runs backwards"),
        ("duties.csv", "ends_at", "end_at", "did you mean 'ends_at'"),
    ],
)
def test_a_bad_rule_gets_file_place_and_cause(tmp_path, file, old, new, message):
    write_day(EVERY, tmp_path)
    edit(tmp_path / file, old, new)
    with pytest.raises(InputError, match=f"{file}: .*{message}"):
        read_day(tmp_path)

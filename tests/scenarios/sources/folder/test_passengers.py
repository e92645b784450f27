"""The passengers table of a day folder."""

from dataclasses import replace

import pytest

from rescheduler import InputError
from scenarios import read_day, write_day
from scenarios.day import Count, digest
from tests.scenarios.toy import toy_day


def read(tmp_path, rows):
    write_day(toy_day(), tmp_path, force=True)
    (tmp_path / "passengers.csv").write_text(f"train;station;on;off\n{rows}", encoding="utf-8")
    return read_day(tmp_path)


@pytest.mark.parametrize("xlsx", [False, True])
def test_counts_are_read_by_name_and_written_back(tmp_path, xlsx):
    day = read(tmp_path / "a", "112;westhaven;1,1250;\n112;Closed Halt;0;0\n112;E;;1,1250\n")
    assert day.passengers == (Count("112", "E", 0, 1.125), Count("112", "W", 1.125, 0))
    write_day(day, tmp_path / "b", xlsx=xlsx)
    assert digest(read_day(tmp_path / "b")) == digest(day) != digest(replace(day, passengers=()))


def test_counts_that_do_not_add_up_get_a_note_and_outlast_a_new_import(tmp_path):
    with pytest.warns(UserWarning, match="train 112 differs most, with 10 on and 8 off"):
        read(tmp_path, "112;W;10;0\n112;E;0;8\n")
    write_day(toy_day(), tmp_path, force=True)
    assert not read_day(tmp_path).passengers and (tmp_path / "passengers.csv.old").is_file()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("999;W;1;0", "row 2, train: unknown train '999'"),
        ("112;Westhafen;1;0", "did you mean Westhaven"),
        ("112;N;1;0", "train 112 does not call at Northend"),
        ("112;W;1;0\n112;Westhaven;2;0", "stands in row 2 already"),
        ("112;W;-1;0", "row 2, on: expected a number of passengers"),
        ("112;W;1.083;0", "may have decimals or thousands"),
    ],
)
def test_a_bad_count_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows)


def test_a_name_may_be_cut_short(tmp_path):
    assert [count.station for count in read(tmp_path, "112.0;Westh;5;0\n112;E;0;5").passengers] == [
        "E",
        "W",
    ]

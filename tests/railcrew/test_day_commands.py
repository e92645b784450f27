"""The commands ``export-day`` and ``init``."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from scenarios import load_study, read_day, write_day
from sim import run_study
from tests.scenarios.toy import toy_day


@pytest.fixture(autouse=True)
def _toy(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write_day(toy_day(), "day")


def test_export_day_replaces_a_day_only_with_force(railcrew):
    status, out, _ = railcrew("export-day", "day", "-o", "books", "--xlsx")
    assert (status, out) == (0, ["books: 9 stations, 160 tasks, 12 taxis, 30 duties"])
    assert railcrew("export-day", "day", "-o", "books")[0] == 2
    assert Path("books/tasks.xlsx").exists() and read_day("books") == toy_day()
    assert railcrew("export-day", "books", "-o", "books", "--force")[0] == 0
    assert Path("books/tasks.csv").exists() and read_day("books") == toy_day()


def test_init_blocks_the_busiest_section_and_runs_from_anywhere(railcrew, monkeypatch):
    assert railcrew("init", "day", "-o", "studies/first.toml")[0] == 0
    monkeypatch.chdir("day")
    study = load_study("../studies/first.toml")
    [disruption] = study.disruptions

    def traffic(starts):
        steps = (step for stops in toy_day().stops.values() for step in pairwise(stops))
        during = (step for step in steps if starts <= step[0].departs < starts + 120)
        return Counter(frozenset(stop.station for stop in step) for step in during)

    most = max(count for hour in range(24) for count in traffic(60 * hour).values())
    assert traffic(disruption.starts)[frozenset(disruption.sections[0])] == most
    assert run_study(study, policies=["es"], workers=1)["total_cost"].min() > 0


def test_init_says_what_the_study_blocks(railcrew):
    _, out, _ = railcrew("init", "day", "-o", "first.toml")
    assert out[0].startswith("first.toml: a study that blocks the track between ")


def test_the_commented_settings_work(railcrew):
    railcrew("init", "day", "-o", "first.toml")
    text = re.sub(r"(?m)^duration.*", "", Path("first.toml").read_text())
    Path("first.toml").write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text))
    assert load_study("first.toml").disruptions[0].duration.median == 120


def test_init_takes_a_built_in_day(railcrew):
    assert railcrew("init", "netherlands", "-o", "first.toml")[0] == 0
    assert load_study("first.toml").day.name == "netherlands"


def test_init_replaces_a_file_only_with_force(railcrew):
    Path("first.toml").write_text("mine")
    status, _, [error] = railcrew("init", "day", "-o", "first.toml")
    assert status == 2 and "--force" in error and Path("first.toml").read_text() == "mine"
    assert railcrew("init", "day", "-o", "day/day.toml", "--force")[0] == 2
    assert railcrew("init", "day", "-o", "first.toml", "--force")[0] == 0
    assert load_study("first.toml").day == toy_day()

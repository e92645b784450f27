"""``--version``, ``--quiet`` and ``--json``."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import rescheduler
import scenarios
from tests.scenarios.sources.gtfs.feeds import tables, zipped
from tests.scenarios.toy import toy_day

ROOT = Path(__file__).parents[2]
PROBLEM = ROOT / "tests" / "cases" / "small" / "s08.json"
LOGGED_STUDY = """
day = "./day"
policies = [{ method = "manual" }]
[[disruptions]]
optimistic = 90
pessimistic = 180
incidents = { file = "log.csv", stations = "where", starts = "when", minutes = "long" }
"""


@pytest.fixture
def facts(railcrew, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        ended, out, _ = railcrew(*arguments, "--json")
        assert ended == status
        return json.loads("\n".join(out))

    return run


def test_the_version_is_the_projects(railcrew):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert railcrew("--version") == (0, [f"railcrew {version}"], [])


def test_quiet_leaves_the_files_and_the_errors(railcrew, out):
    solve = ("solve", PROBLEM, "--method", "manual", "-o", out)
    assert railcrew(*solve, "--quiet") == railcrew("-q", *solve) == (0, [], []) and out.exists()
    status, lines, (error,) = railcrew("check", PROBLEM, "absent.json", "-q", "--json")
    assert (status, lines) == (2, []) and "absent.json" in error


def test_the_commands_on_a_schedule_agree_with_the_checker(facts):
    solved = facts("solve", PROBLEM, "--method", "manual", "-o", "s.json")
    problem = rescheduler.read_problem(PROBLEM)
    verdict = rescheduler.check(problem, rescheduler.read_solution("s.json", problem))
    shown = facts("show", PROBLEM, "s.json", "-o", "s.html")
    for told in (solved, shown, facts("check", PROBLEM, "s.json")):
        assert told["cost"] == sum(told["breakdown"].values()) == verdict.cost
        assert told["withdrawn_tasks"] == list(problem.changes.values()).count(None) > 0
    assert facts("compare", PROBLEM, "--methods", "manual")["rows"][0]["cost"] == verdict.cost
    rescheduler.write_solution(rescheduler.Solution(), "none.json")
    refused = facts("check", PROBLEM, "none.json", status=1)
    assert not refused["legal"] and refused["violations"]


def test_the_commands_on_a_day_give_its_sizes(facts, tmp_path):
    scenarios.write_day(toy_day(), "day")
    for command in (("plan", "day"), ("export-day", "day", "-o", "copy")):
        assert facts(*command)["tasks"] == 160
    assert facts("export-tods", "day", "-o", "tods")["runs"] == 30
    assert facts("import-tods", "tods", "-o", "copy", "--force")["duties"] == 24
    assert facts("init", "day", "-o", "study.toml")["study"] == "study.toml"
    feed = zipped(tmp_path, tables())
    imported = facts("import-gtfs", feed, "--date", "2026-03-18", "-o", "imported")
    assert imported["tasks"] == len(scenarios.read_day("imported", with_duties=False).tasks)


def test_a_study_accounts_for_its_log_and_optional_rules(railcrew, facts, monkeypatch):
    monkeypatch.setattr("analysis.write_report", lambda *_: "report.html")
    first, *others = toy_day().duties
    duties = (replace(first, latest_end=first.ends + 60), *others)
    scenarios.write_day(replace(toy_day(), duties=duties), "day")
    Path("log.csv").write_text("where;when;long\nc, d;09:05;95\nc, Nowhere;09:05;95\n")
    Path("study.toml").write_text(LOGGED_STUDY)
    study = ("study", "study.toml", "-o", "out", "--workers", 1)
    notes = railcrew(*study)[2]
    assert "log.csv: 1 of 2 records usable" in notes
    assert "out/unused-records.csv lists them all" in notes
    manifest = json.loads(Path("out/study.json").read_text())
    assert facts(*study)["incidents"] == manifest["incidents"]
    assert manifest["own_limits"] == {"latest_end": 1}
    assert facts("report", "out")["runs"] == 1

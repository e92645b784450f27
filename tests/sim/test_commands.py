"""The commands ``study`` and ``simulate``, on the toy day."""

import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rescheduler
import scenarios
from railcrew.cli import app
from tests.scenarios.toy import toy_study


@pytest.fixture(autouse=True)
def _toy(monkeypatch, tmp_path):
    monkeypatch.setattr(scenarios, "load_study", lambda name: toy_study())
    monkeypatch.chdir(tmp_path)


def railcrew(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.slow
def test_simulate_repeats_a_day_of_study():
    study = railcrew("study toy -o all --replications 3 --seed 5 --workers 1")
    assert study.exit_code == 0 and "report.html" in study.stdout and "9/9" in study.stderr
    runs = rows("all/runs.csv")
    run = max(runs, key=lambda run: int(run["stage2_cost"]))
    day = railcrew(
        f"simulate toy -o one --seed 5 --policy {run['policy']} --replication {run['replication']}"
    )
    assert f"total cost {run['total_cost']}\n" in day.stdout
    logged = [(e["time"], e["detail"]) for e in rows("one/events.csv") if e["kind"] == "reschedule"]
    costs = [f"cost {run['stage1_cost']}", f"cost {run['stage2_cost']}"]
    assert logged == list(zip(["09:00", "10:30"], costs, strict=True))


@pytest.mark.parametrize("line", ["study toy --workers 1", "simulate toy --policy es"])
def test_a_failed_run_exits_with_1(line, monkeypatch):
    monkeypatch.setattr(rescheduler, "solve", lambda *_: rescheduler.Solution())
    result = railcrew(f"{line} -o out")
    assert result.exit_code == 1
    assert "error: replication 0, policy es: the schedule is illegal" in result.stderr


def test_pricing_replaces_the_kernel_and_stays_in_the_commands_to_go_on_with(monkeypatch):
    kernels = []
    monkeypatch.setattr(rescheduler, "solve", lambda *given: kernels.append(given[2].pricing))
    assert (
        railcrew("study toy -o out --workers 1 --replications 1 --pricing ortools").exit_code == 1
    )
    assert " --pricing ortools" in json.loads(Path("out/study.json").read_text())["verdict_command"]
    assert set(kernels) == {"ortools"}
    kernels.clear()
    railcrew(rows("out/failures.csv")[0]["command"].removeprefix("railcrew "))
    assert kernels == ["ortools"]
    with pytest.raises(rescheduler.InputError, match="--pricing: unknown pricing 'label'"):
        railcrew("study toy -o other --pricing label")

"""Programs written against the second release still run, and find their keys under ``--json``."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

ROOT, STORED = Path(__file__).parents[2], Path(__file__).with_name("stored-2")
KEYS = json.loads((STORED / "commands.json").read_text())


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))


@pytest.mark.slow
def test_a_users_program_runs(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    runpy.run_path("program.py", run_name="__main__")


@pytest.mark.parametrize("line", KEYS)
def test_a_command_prints_the_keys_that_it_printed(railcrew, line):
    status, out, _ = railcrew(*line.split(), "--json")
    assert status == 0
    assert set(KEYS[line]) <= json.loads("\n".join(out)).keys()


def test_generated_duties_are_still_replaced_without_force(railcrew):
    """The hidden files of a day folder say that the planner wrote its duties."""
    old = Path("planned-day/duties.csv").read_bytes()
    assert railcrew("plan", "planned-day", "--length", 480)[0] == 0
    assert Path("planned-day/duties.csv").read_bytes() != old

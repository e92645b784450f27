"""A policy from a file on the command line: loading it, editing it, and running it again."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import scenarios
from tests.scenarios.toy import toy_study

ROOT = Path(__file__).parents[2]
STUDY = "study toy -o out --workers 1 --policy mine.py:Mine"
POLICY = """
from tests.sim.policies import GiveUp, TaxiOnward
from my_helpers import wanted

TAXIS = False

def choose():
    return TaxiOnward() if TAXIS or wanted() else GiveUp()

class Mine:
    name = "mine"

    def reschedule(self, problem):
        print("thinking")
        return choose().reschedule(problem)
"""


@pytest.fixture
def run(railcrew, monkeypatch, tmp_path):
    """Each command loads the user's files anew, as a process of its own would."""
    study = toy_study(policies=({"method": "manual"},), replications=2)
    monkeypatch.setattr(scenarios, "load_study", lambda _: study)
    monkeypatch.setattr("analysis.write_report", lambda *_: "report.html")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(POLICY)
    Path("my_helpers.py").write_text("def wanted():\n    return False\n")

    def command(line):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "path", list(sys.path))
            status, out, err = railcrew(*shlex.split(line))
        for name in ("mine", "my_helpers"):
            sys.modules.pop(name, None)
        return status, "\n".join(out), "\n".join(err)

    return command


def edit(file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def stored(policy):
    return pl.read_parquet("out/runs.parquet").filter(policy=policy)


@pytest.mark.slow
@pytest.mark.filterwarnings("always:the code or the values")
@pytest.mark.parametrize(
    "change",
    [
        ("mine.py", "TAXIS = False", "TAXIS = True"),
        ("mine.py", "TAXIS or", "not TAXIS or"),
        ("my_helpers.py", "False", "True"),
    ],
)
def test_an_edit_is_noticed_until_the_policy_is_run_again(run, change):
    assert run(STUDY)[0] == 0
    others, old = stored("es-manual"), stored("mine")
    edit("mine.py", "class Mine", "# A remark.\nUNUSED = 1\nclass Mine")
    assert run(f"{STUDY} --quiet") == (0, "", "")
    edit(*change)
    for _ in range(2):
        assert "--rerun mine" in run(STUDY)[2] and stored("mine").equals(old)
    assert "warning" not in run(f"{STUDY} --rerun mine")[2]
    assert stored("es-manual").equals(others)  # Their seconds too, so they were not repeated.
    assert (stored("mine")["taxi_trips"] > 0).all() and old["taxi_trips"].sum() == 0
    assert run(f"{STUDY} --quiet") == (0, "", "")


def test_a_policy_joins_a_finished_study_and_its_prints_stay_out_of_the_json(run):
    run("study toy -o out --workers 1")
    others = stored("es-manual")
    status, out, err = run(f"{STUDY} --json")
    assert status == 0 and "thinking" in err and stored("es-manual").equals(others)
    means = {row["policy"]: row["total_cost"] for row in json.loads(out)["summary"]}
    assert means == {name: stored(name)["total_cost"].mean() for name in ("es-manual", "mine")}
    day = json.loads(run("simulate toy -o day --policy mine.py:Mine --replication 1 --json")[1])
    assert day["total_cost"] == stored("mine")["total_cost"][1]


def test_the_command_of_a_failure_repeats_it(run):
    edit("my_helpers.py", "False", "1 / 0")
    status, out, err = run(f"{STUDY} --json")
    failure = json.loads(out)["failures"][1]
    assert status == 1 and failure["message"] in err and len(stored("es-manual")) == 2
    assert failure["message"].endswith("(my_helpers.py, line 2, in wanted: return 1 / 0)")
    status, _, err = run(failure["command"].removeprefix("railcrew"))
    assert status == 1 and failure["message"] in err


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("other.py", POLICY, "name the policy's class too, as in other.py:Mine"),
        ("other.py:Nine", POLICY, "did you mean 'Mine'?"),
        ("absent.py:Mine", "", "absent.py: cannot be read"),
        ("other.py:Mine", "\nclass Mine(", "line 2: SyntaxError"),
        ("other.py:Mine", "import nothing_such", "raised ModuleNotFoundError"),
        ("other.py:Mine", "class Mine: pass", "Mine needs a name and a method"),
        ("other.py:Mine", "class Mine:\n def __init__(self, k): pass", "mine = Mine(...)"),
        ("other.py:Mine", POLICY, "the name 'mine' is taken"),
        ("newer/mine.py:Mine", POLICY, "imports my_helpers, which is"),
    ],
)
def test_a_policy_that_cannot_be_loaded_gets_one_line(run, text, source, message):
    Path("newer").mkdir()
    for file in ("other.py", "newer/mine.py", "newer/my_helpers.py"):
        Path(file).write_text(source)
    status, out, err = run(f"{STUDY} --policy {text}")
    sys.modules.pop("other", None)
    assert (status, out) == (2, "") and message in err and "\n" not in err
    assert not Path("out").exists()


@pytest.mark.slow
def test_the_tutorial_works(run, monkeypatch):
    """With two possible durations the policy's estimate is exact, so it cannot lose on average."""
    page = (ROOT / "docs" / "tutorials" / "own-policy.md").read_text(encoding="utf-8")
    policy, script = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    Path("lookahead.py").write_text(policy)
    monkeypatch.setattr(scenarios, "load_study", lambda _: toy_study(vary_ties=False))
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    for line in re.findall(r"^railcrew (.*)", page, re.MULTILINE):
        assert run(line + " --workers 1" * line.startswith("study"))[0] == 0
    runs = pl.read_parquet("out/lookahead/runs.parquet")
    by_kind = runs.group_by("policy", "long").agg(pl.mean("total_cost"))
    expected = dict(by_kind.group_by("policy").agg(pl.mean("total_cost")).rows())
    assert len(by_kind) == 8 and expected["lookahead"] <= min(expected["es"], expected["wqr"])
    monkeypatch.syspath_prepend(Path.cwd())
    exec(script.replace("run_study(study", "run_study(study, workers=1"), {})
    del sys.modules["lookahead"]


SCRIPT = """
import railcrew

class Mine:
    name = "mine"

    def reschedule(self, problem):
        raise ValueError(railcrew.solve.__name__)

study = railcrew.load_study("study.toml")
try:
    railcrew.run_study(study, policies=[Mine()], workers=2)
except railcrew.FailedRunsError as error:
    print(error, railcrew.finding.__name__)
"""


def python(script):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)


def test_files_with_the_names_of_the_packages_mislead_nothing(railcrew, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenarios.write_day(toy_study().day, "day")
    railcrew("init", "day", "-o", "study.toml")
    edit("study.toml", "replications = 30", "replications = 1")
    Path("sim.py").write_text(SCRIPT)
    for name in ("scenarios", "analysis"):
        Path(f"{name}.py").write_text("import rescheduler\nraise SystemExit(3)")
    ran = python("sim.py")
    assert "ValueError: solve (sim.py, line 8" in ran.stdout and ran.stdout.endswith("finding\n")
    assert ran.stderr == ""
    assert "analysis.py hides railcrew's package 'analysis'" in python("analysis.py").stderr

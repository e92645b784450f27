import gzip
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.cases import Case, read_cases
from benchmarks.measure import Run
from benchmarks.targets import report
from rescheduler import InputError, Settings

ROOT = Path(__file__).parents[2]


def made_up(name, cost, policy="es", pricing="labels", seconds=1.0, core_bound=None):
    result = SimpleNamespace(policy=policy, cost=cost, core_bound=core_bound)
    settings = Settings(pricing=pricing, threads=1)
    return Run(Case(name, Path(), 1000, 900), settings, result, True, seconds, seconds, 300)


def verdicts(runs, *words):
    return [line.split()[-3:] for line in report(runs) if all(word in line for word in words)]


def test_the_worst_case_decides_each_limit():
    assert verdicts([made_up("a", 990), made_up("b", 1030)], "initial_core") == [
        ["3.00", "5", "met"],
        ["3.00", "1", "MISSED"],
    ]


def test_a_missing_bound_misses_and_a_target_out_of_reach_is_left_out():
    runs = [made_up("a", 1000, "wqr")]
    assert verdicts(runs, "core bound")[0] == ["inf", "5", "MISSED"]
    assert verdicts(runs, "total time") == verdicts(runs, "ortools") == []


def test_the_kernels_are_compared_on_the_same_case_and_policy():
    runs = [made_up("a", 1000), made_up("b", 2000), made_up("b", 4000, "sqr")]
    runs.append(made_up("b", 1940, pricing="ortools"))
    assert verdicts(runs, "most cost off labels") == [["3.00", "2", "MISSED"]]


@pytest.fixture
def folder(tmp_path):
    problem = (ROOT / "tests/cases/small/s01.json").read_bytes()
    (tmp_path / "s01.json.gz").write_bytes(gzip.compress(problem))
    (tmp_path / "results.csv").write_text("case,initial_core,best_known\ns01,1901,1901\n")
    return tmp_path


def test_an_unknown_case_is_refused(folder):
    with pytest.raises(InputError, match="did you mean 's01'"):
        read_cases(folder, "s1")


@pytest.mark.parametrize("command", [["national", "--policies", "es"], ["neighbourhoods"]])
def test_a_benchmark_prints_a_checked_row(folder, command):
    arguments = [sys.executable, "-m", f"benchmarks.{command[0]}", folder, *command[1:]]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True)
    (row,) = [line.split() for line in done.stdout.splitlines() if "s01" in line]
    assert row[-1] == "legal"

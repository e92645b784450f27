import gzip
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.cases import read_cases
from rescheduler import InputError

ROOT = Path(__file__).parents[2]


@pytest.fixture
def folder(tmp_path):
    problem = (ROOT / "tests/cases/small/s01.json").read_bytes()
    (tmp_path / "s01.json.gz").write_bytes(gzip.compress(problem))
    (tmp_path / "results.csv").write_text("case,initial_core,best_known\ns01,1901,1901\n")
    return tmp_path


def test_an_unknown_case_is_refused(folder):
    with pytest.raises(InputError, match="did you mean 's01'"):
        read_cases(folder, "s1")


def printed(*arguments):
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.slow
def test_the_neighbourhood_benchmark_prints_a_checked_row(folder):
    lines = printed("benchmarks.neighbourhoods", folder).splitlines()
    assert [line.split()[-1] for line in lines if "s01" in line] == ["legal"]


def test_the_national_table_measures_against_the_best_known(folder):
    (folder / "results.csv").write_text("case,initial_core,best_known\ns01,1901,1000\n")
    table = printed("benchmarks.national", folder, "--parts", "full")
    assert "| full, with reserves | 90.10% | 90.10% | 0.00% |" in table

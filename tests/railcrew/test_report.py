import subprocess
import sys

import pytest

from tests.analysis.synthetic import store, synthetic


def report(folder):
    command = [sys.executable, "-m", "railcrew", "report", str(folder)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_report_prints_the_table_and_where_the_page_is(tmp_path):
    done = report(store(synthetic(), tmp_path))
    assert done.returncode == 0
    assert "wqr is cheaper than es above q = 0.389" in done.stdout
    assert done.stdout.splitlines()[-1] == f"report: {tmp_path / 'report.html'}"
    assert "27,760" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_missing_folder_gets_one_line(tmp_path):
    done = report(tmp_path / "absent")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: {tmp_path / 'absent'}: is not a results folder")
    assert done.stderr.count("\n") == 1

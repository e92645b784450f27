"""A solve that is stopped, started from a schedule, or watched."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest

from rescheduler import check, read_problem, read_solution
from tests.railcrew.test_solve import PROBLEM, SMALL

# The command, with a pause at the first report of progress until Ctrl-C has come.
PAUSED_SOLVE = """
import contextlib, sys
import railcrew.cli, rescheduler.common.progress

def pause(status):
    if not sys.stdin.closed:
        print("solving", flush=True)
        sys.stdin.read()
        sys.stdin.close()

rescheduler.common.progress.shown_status = lambda *_: contextlib.nullcontext(pause)
railcrew.cli.main()
"""


def written(path, policy="es"):
    """The status and cost of a solution file, which must be legal."""
    problem, document = read_problem(PROBLEM), json.loads(path.read_text())
    verdict = check(problem, read_solution(path, problem), policy)
    assert verdict.legal
    assert verdict.cost == document["cost"]
    return document.get("status"), verdict.cost


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cgdds", "full"])
def test_ctrl_c_writes_a_legal_schedule(out, method):
    command = [sys.executable, "-c", PAUSED_SOLVE, "solve", PROBLEM, "-o", out, "--method", method]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        # A background job inherits a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert child.stdout.readline() == "solving\n"
        child.send_signal(signal.SIGINT)
        said, _ = child.communicate("")
    assert child.returncode == 0
    assert "interrupted" in said
    assert written(out)[0] == "interrupted"


@pytest.mark.parametrize("method", ["cgdds", "full"])
def test_a_stopped_solve_is_legal_and_gives_reasons(railcrew, out, method):
    options = ["--method", method, "--policy", "sqr", "--time-limit", 1e-9]
    assert railcrew("solve", PROBLEM, "-o", out, *options)[0] == 0
    assert written(out, "sqr")[0] == "time limit"
    document = json.loads(out.read_text())
    assert set(document["cancelled_because"]) == set(document["cancelled"])


@pytest.mark.parametrize("limit", [1e-9, 600])
@pytest.mark.parametrize("method", ["cgdds", "full"])
def test_an_optimal_start_is_never_made_worse(railcrew, out, method, limit):
    start = SMALL / "s01.sqr.json"
    options = ["--method", method, "--policy", "sqr", "--time-limit", limit, "--start", start]
    assert railcrew("solve", PROBLEM, "-o", out, *options)[0] == 0
    assert written(out, "sqr")[1] == written(start, "sqr")[1]


def test_an_illegal_start_is_refused_with_its_violation(refusal, out):
    (start := out.with_name("plan.json")).write_text('{"format": 1, "duties": []}')
    problem = read_problem(PROBLEM)
    violation = check(problem, read_solution(start, problem)).violations[0]
    line = refusal(PROBLEM, "-o", out, "--start", start)
    assert "plan.json" in line
    assert str(violation) in line
    assert not out.exists()


def test_code_is_compiled_where_no_cache_can_be_written(tmp_path):
    # A file where a folder is wanted stops root too, which permissions do not.
    (blocked := tmp_path / "__pycache__").touch()
    (script := tmp_path / "script.py").write_text(
        "from rescheduler.common.compiled import compiled\n"
        "double = compiled(lambda x: 2 * x)\n"
        "print(double(21), len(double.signatures))"
    )
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    said = subprocess.check_output([sys.executable, script], env=os.environ | places, text=True)
    assert said == "42 1\n"
    assert set(tmp_path.iterdir()) == {blocked, script}


def test_a_solve_reports_its_cost_and_bound(railcrew, out, monkeypatch):
    shown = []
    listener = nullcontext(shown.append)
    monkeypatch.setattr("rescheduler.common.progress.shown_status", lambda *_: listener)
    assert railcrew("solve", PROBLEM, "-o", out, "--method", "full")[0] == 0
    assert re.fullmatch(r"cost [\d,]+, lower bound [\d,]+, proven gap \d+\.\d\d%", shown[-1])

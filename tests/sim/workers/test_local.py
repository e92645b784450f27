"""Worker processes: the same rows as in one process, and failures that stay small."""

import os
import signal
import subprocess
import sys
import time
from itertools import count, islice
from pathlib import Path

import psutil
import pytest

from rescheduler import InputError
from scenarios.study import Alternative
from sim import RunError
from sim.workers import Execution, local, open_executor
from tests.sim.policies import Forgetful, GiveUp, TaxiOnward
from tests.sim.workers.helpers import STUDY, Fatal, OnLoad, failure, note_process, rows, wait_until


@pytest.mark.slow
def test_two_workers_load_the_study_once_and_give_the_rows_of_one(tmp_path, monkeypatch):
    class Moody(GiveUp):
        """A class that no module holds, and that remembers."""

        name, calls = "moody", 0

        def reschedule(self, problem):
            self.calls += 1
            return (TaxiOnward() if self.calls > 1 else GiveUp()).reschedule(problem)

    policies = ["es", "sqr", Moody(), OnLoad(note_process, tmp_path / "loads")]
    alone = rows(policies, workers=1)
    assert len(alone) == 16 and rows(policies, workers=1, cache=False) == alone
    monkeypatch.setenv("PYTHONHASHSEED", "77")
    monkeypatch.chdir(tmp_path)
    Path("signal.py").write_text("raise SystemExit")
    assert rows(policies, workers=2) == alone
    loads = Path("loads").read_text().split()
    assert len(loads) == len(set(loads)) == 2


class Forking(Fatal):
    """Leaves a fork behind, which holds the worker's pipes open."""

    def reschedule(self, problem):
        if not os.fork():
            time.sleep(600)
            os._exit(0)
        return super().reschedule(problem)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs forks that end with their parent")
def test_only_the_guilty_runs_fail(tmp_path):
    always = Forking("always", tmp_path / "calls", range(100))
    error = failure([Forgetful(), always, GiveUp()], workers=2)
    assert [one.policy for one in error.failures] == ["forgetful", "always"]
    assert "always: its worker died 3 times (SIGKILL(-9))" in error.failures[1].message
    assert always.file.stat().st_size == 3
    assert error.runs["policy"].to_list() == ["give up"] and error.problem.now == 540


def test_workers_that_cannot_start_end_the_study(monkeypatch):
    monkeypatch.setattr(local, "_initializer", lambda _: lambda: os._exit(3))
    policy = GiveUp()
    policy.more_than_a_pipe_holds = bytes(10**6)
    with pytest.raises(RunError, match=r"die before their first run \(EXIT\(3\)\)"):
        rows([policy], workers=2)


def test_a_worker_that_cannot_load_a_policy_ends_the_study():
    with pytest.raises(InputError, match="a worker cannot load the study: ModuleNotFoundError"):
        rows([OnLoad(__import__, "no_such_module")], 1, workers=2)


def test_tasks_are_drawn_only_as_workers_are_free():
    drawn = count()
    endless = (((0, replication, "give up"),) for replication in drawn)
    with open_executor([Alternative(STUDY)], [GiveUp()], {}, Execution(2)) as executor:
        assert len(list(islice(executor.run(endless), 5))) == 5
    assert next(drawn) == 5 + 2


SCRIPT = """
import os, sys, time
from sim import run_study
from tests.scenarios.toy import toy_study

class Endless:
    name = "endless"
    def reschedule(self, problem):
        print(f"{os.getpid()}\\n", end="")
        time.sleep(600)

try:
    run_study(toy_study(replications=1), policies=[Endless()], workers=2)
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_workers_end_with_a_script_that_has_no_main_guard(tmp_path, stop):
    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        try:
            worker = psutil.Process(int(script.stderr.readline()))
            if stop == "ctrl-c":
                os.killpg(script.pid, signal.SIGINT)
                assert (script.wait(60), script.stderr.read()) == (130, b"")
        finally:
            script.kill()
        wait_until(ended)

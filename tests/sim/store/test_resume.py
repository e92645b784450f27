"""Whatever stops a study, the same command finishes it, and simulates no finished run again."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import polars.selectors as cs
import pytest

import analysis
import rescheduler
from rescheduler import InputError, Settings
from scenarios import Reserves
from sim import FailedRunsError, run_study
from sim.model.simulator import Simulator
from sim.store.journal import Journal
from tests.scenarios.toy import toy_day
from tests.sim.policies import GiveUp
from tests.sim.store.stopped_study import quick_solve, study

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")
RUNS = 16


@pytest.fixture(autouse=True)
def simulated(monkeypatch):
    """The replications that this process simulates, once for each run."""
    seen, original = [], Simulator.simulate_branches
    monkeypatch.setattr(rescheduler, "solve", quick_solve)
    monkeypatch.setattr(
        Simulator, "simulate_branches", lambda *run: seen.append(run[2]) or original(*run)
    )
    return seen


@pytest.fixture(scope="module")
def undisturbed():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rescheduler, "solve", quick_solve)
        return steady(run_study(study(), workers=1))


def steady(runs):
    return runs.drop(cs.ends_with("_seconds")).rows()


def start(folder, fault, number):
    command = [sys.executable, "-m", "tests.sim.store.stopped_study", folder, fault, str(number)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes)


def finished(folder):
    run_study(study(), folder, workers=1)
    runs = analysis.load_results(folder).runs
    assert pl.read_csv(folder / "runs.csv", schema=runs.schema).equals(runs)
    return steady(runs)


def edit_manifest(folder, change):
    manifest = json.loads((folder / "study.json").read_text())
    change(manifest)
    (folder / "study.json").write_text(json.dumps(manifest))


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("fault", "number", "kept"),
    # The renames are of the manifest twice, runs.parquet, runs.csv and the manifest again.
    [("die at rename", 1, 0), ("die at run", 7, 7), ("die at rename", 3, RUNS)],
)
def test_a_killed_study_carries_on(tmp_path, fault, number, kept, simulated, undisturbed):
    child = start(tmp_path, fault, number)
    child.communicate()
    assert child.returncode == -signal.SIGKILL
    assert finished(tmp_path) == undisturbed and len(simulated) == RUNS - kept


@pytest.mark.slow
@posix
def test_a_running_study_keeps_others_out_until_ctrl_c(tmp_path, simulated, undisturbed):
    with start(tmp_path, "wait at run", 5) as child:
        try:
            assert child.stdout.readline() == "waiting\n"
            with pytest.raises(InputError, match="another process is running a study"):
                run_study(study(), tmp_path, workers=1)
            so_far = analysis.load_results(tmp_path)
        finally:
            child.send_signal(signal.SIGINT)
        message = child.communicate()[1]
    assert child.returncode == 130 and "Traceback" not in message
    assert "interrupted: the finished runs are stored" in message
    assert (steady(so_far.runs), so_far.days, so_far.missing) == (undisturbed[:5], 2, 11)
    assert "11 of 16 runs are missing" in " ".join(analysis.text_report(so_far).split())
    assert finished(tmp_path) == undisturbed and len(simulated) == 11


@pytest.mark.slow
@posix
def test_a_full_disk_keeps_what_was_stored(tmp_path, simulated, undisturbed):
    run_study(study(replications=6), tmp_path, workers=1)
    journal = (tmp_path / "journal.log").read_bytes()
    child = start(tmp_path, "disk of", len(journal) + len(journal.splitlines()[-1]) * 3 // 2)
    message = child.communicate()[1]
    assert child.returncode == 2 and "Traceback" not in message
    assert "cannot be written" in message and "the same command carries on" in message
    assert not (tmp_path / "journal.log").read_bytes().endswith(b"\n")
    simulated.clear()
    assert finished(tmp_path) == undisturbed and simulated == [6, 7, 7]


class Fatal(GiveUp):
    """Kills its worker on every second stage, as long as a file exists."""

    def __init__(self, switch):
        self.switch = switch

    def reschedule(self, problem):
        if problem.now > 540 and self.switch.exists():
            os.kill(os.getpid(), signal.SIGKILL)
        return super().reschedule(problem)


@pytest.mark.slow
@posix
def test_a_run_whose_worker_dies_is_simulated_on_resume(tmp_path, simulated):
    (switch := tmp_path / "switch").touch()
    whole = run_study(study(branches=1), policies=[GiveUp()], workers=1)
    days = whole["long"].arg_max() + 1
    short = study(replications=days, branches=1)
    options = {"policies": [Fatal(switch)], "workers": 2}
    with pytest.raises(FailedRunsError) as caught:
        run_study(short, tmp_path / "out", **options)
    assert [failure.replication for failure in caught.value.failures] == [days - 1]
    switch.unlink()
    simulated.clear()
    runs = run_study(short, tmp_path / "out", **options | {"workers": 1})
    assert steady(runs) == steady(whole[:days]) and simulated == [days - 1]


@pytest.mark.parametrize("name", ["journal.log", "study.json", "runs.parquet", "runs.csv"])
def test_any_one_file_may_be_cut_short(tmp_path, name, simulated):
    runs = run_study(study(), tmp_path, workers=1)
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size // 2)
    if name == "runs.parquet":
        with pytest.raises(InputError, match="is damaged"):
            analysis.load_results(tmp_path)
    assert finished(tmp_path) == steady(runs) and len(simulated) == RUNS


def test_a_damaged_journal_loses_only_the_damaged_runs(tmp_path, simulated, undisturbed):
    run_study(study(), tmp_path, workers=1)
    (tmp_path / "runs.parquet").unlink()
    lines = (tmp_path / "journal.log").read_bytes().splitlines(keepends=True)
    lines[5] = lines[5].replace(b'"es",', b'"es",1')  # Still JSON, with another duration.
    (tmp_path / "journal.log").write_bytes(b"".join(lines)[:-9])
    simulated.clear()
    assert finished(tmp_path) == finished(tmp_path) == undisturbed and simulated == [2, 7]


def test_no_cut_or_flipped_bit_is_misread(tmp_path):
    values, path = [[0, 12, "é\n"], [1, 345, None]], tmp_path / "journal"
    with path.open("a+b") as file:
        for value in values:
            Journal(file).append(value)
    data = path.read_bytes()
    cuts = [data[:n] for n in range(len(data))]
    flips = [cut + bytes([data[n] ^ 1]) + data[n + 1 :] for n, cut in enumerate(cuts)]
    for damaged in cuts + flips:
        path.write_bytes(damaged)
        with path.open("a+b") as file:
            Journal(file).append("next")
            *read, last = (value for _, value in Journal(file).entries())
        assert last == "next" and all(value in values for value in read)


@pytest.mark.parametrize("more", [{}, {"sweep": {"notice": [15, 30]}, "reserves": Reserves(3)}])
def test_more_replications_add_and_fewer_lose_nothing(tmp_path, simulated, more):
    def run(days):
        return run_study(study(replications=days, **more), tmp_path, workers=1)

    three = run(3)
    simulated.clear()
    five = run(5)
    assert set(simulated) == {3, 4} and five.filter(pl.col("replication") < 3).equals(three)
    simulated.clear()
    assert run(3).equals(three) and run(5).equals(five) and not simulated


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "seed (was 1, now 2)"),
        ({"solver": Settings(r=2)}, "solver.r (was 3, now 2)"),
        ({"decision_time": 5}, "decision_time (was not set, now 5)"),
        ({"day": replace(toy_day(), taxis=toy_day().taxis[1:])}, "day (its content has changed)"),
        ({"disruptions": (replace(study().disruptions[0], notice=9),)}, "disruptions[0].notice"),
    ],
)
def test_a_changed_study_is_refused_with_what_differs(tmp_path, change, words):
    run_study(study(replications=1), tmp_path, workers=1)
    with pytest.raises(InputError) as caught:
        run_study(study(**change), tmp_path, workers=1)
    assert f"differs in {words}" in str(caught.value)


def test_only_versions_that_can_change_results_are_refused(tmp_path):
    one = study(replications=1)
    run_study(one, tmp_path, workers=1)
    edit_manifest(tmp_path, lambda manifest: manifest["versions"].update(polars="0.1.0"))
    run_study(one, tmp_path, workers=1)
    assert analysis.load_results(tmp_path).study.versions["polars"] == pl.__version__
    assert "0.1.0" in (tmp_path / "study.json").read_text().partition("earlier_versions")[2]
    edit_manifest(tmp_path, lambda manifest: manifest["versions"].update(numpy="1.0.0"))
    with pytest.raises(InputError, match=r"the version of numpy \(was 1.0.0"):
        run_study(one, tmp_path, workers=1)
    edit_manifest(tmp_path, lambda manifest: manifest.update(results_version=1))
    with pytest.raises(InputError, match="holds runs of another release"):
        run_study(one, tmp_path, workers=1)


def test_what_cannot_change_a_run_is_no_difference(tmp_path, simulated):
    swept = study(replications=1, sweep={"notice": [15, 30]})
    runs = run_study(swept, tmp_path, workers=1)
    edit_manifest(tmp_path, lambda manifest: manifest["study"]["solver"].pop("pricing"))
    day = replace(toy_day(), name="moved")
    alike = replace(swept, name="other", day=day, solver=Settings(threads=3), precision=0.5)
    assert run_study(alike, tmp_path, workers=1).equals(runs) and len(simulated) == 4


def test_a_changed_policy_of_ones_own_gets_a_warning(tmp_path):
    policy = GiveUp()
    run_study(study(replications=1), tmp_path, policies=[policy], workers=1)
    policy.patience = 5
    with pytest.warns(UserWarning, match="'give up' have changed"):
        run_study(study(replications=1), tmp_path, policies=[policy], workers=1)

"""Dask clusters on loopback: the rows of a local run, whichever workers come and go."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import module_from_spec, spec_from_file_location

import dask
import pytest

from rescheduler import InputError
from sim.workers import cluster
from tests.sim.policies import GiveUp
from tests.sim.workers.helpers import (
    Fatal,
    OnLoad,
    failure,
    local_cluster,
    note_process,
    rows,
    wait_until,
)

USERS_FILE = """
from tests.sim.policies import TaxiOnward

class Mine(TaxiOnward):
    name = "mine"
"""


@pytest.mark.slow
def test_a_cluster_that_adapts_from_zero_workers_gives_the_local_rows(tmp_path, monkeypatch):
    (file := tmp_path / "not_on_the_workers.py").write_text(USERS_FILE)
    module = module_from_spec(spec := spec_from_file_location(file.stem, file))
    monkeypatch.setitem(sys.modules, file.stem, module)
    spec.loader.exec_module(module)
    policies = ["es", "sqr", module.Mine()]
    with local_cluster(0) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms")
        assert not adaptive.scheduler.workers
        assert rows(policies, scheduler=adaptive.scheduler_address) == rows(policies, workers=1)
        wait_until(lambda: not adaptive.scheduler.tasks)  # The study's inputs are freed.


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_halfway_gives_the_local_rows(tmp_path):
    policies = [
        Fatal("once", tmp_path / "calls", [20], os.getppid),
        OnLoad(note_process, tmp_path / "loads"),
    ]
    with local_cluster(1) as restarting:
        assert rows(policies, 24, scheduler=restarting.scheduler_address) == rows(
            policies, 24, workers=1
        )
    loads = (tmp_path / "loads").read_text().split()
    assert len(loads) == len(set(loads)) == 2  # Once by the first worker, and once by the next.


@pytest.mark.slow
def test_only_the_guilty_run_fails_although_dask_blames_others(tmp_path):
    """The second replication waits on the worker that dies, and Dask gives it up too."""
    guilty = Fatal("guilty", tmp_path / "calls", [1, 2], os.getppid)
    with local_cluster(1) as strict:
        strict.scheduler.allowed_failures = 0
        error = failure([guilty, GiveUp()], 2, scheduler=strict.scheduler_address)
    (failed,) = error.failures
    assert failed.policy == "guilty" and "its worker died" in failed.message
    assert len(error.runs) == 3


def test_a_worker_that_cannot_run_the_study_says_why(monkeypatch):
    remote = cluster._remote
    with local_cluster(1, processes=False) as threads:
        address = threads.scheduler_address
        with pytest.raises(InputError, match="a worker cannot load the study: ModuleNotFound"):
            rows([OnLoad(__import__, "no_such_module")], scheduler=address)
        monkeypatch.setattr(cluster, "_remote", lambda *_: remote("9.9"))
        with pytest.raises(InputError, match=r"has railcrew 0\..*; install railcrew 9\.9"):
            rows([GiveUp()], scheduler=address)
    monkeypatch.setitem(sys.modules, "sim.workers.cluster", None)
    with pytest.raises(ImportError, match="has no railcrew"):
        remote("9.9")(b"", ())


def test_a_cluster_without_workers_or_scheduler_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with ThreadPoolExecutor(1) as thread, local_cluster(0, processes=False) as empty:
        with (
            dask.config.set({cluster.NO_WORKERS_SETTING: "500ms"}),
            pytest.raises(InputError, match=r"has had no worker for 0\.5 s"),
        ):
            rows([GiveUp()], scheduler=empty.scheduler_address)
        wait_until(lambda: not empty.scheduler.tasks)
        study = thread.submit(rows, [GiveUp()], scheduler=empty.scheduler_address)
        wait_until(lambda: len(empty.scheduler.tasks) > 1)
    with pytest.raises(InputError, match="no longer answers"):
        study.result()


def test_a_scheduler_that_cannot_be_used_gets_a_clear_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=r"no answer within 0\.2 s"):
            rows([GiveUp()], scheduler=address)
        with pytest.raises(InputError, match="workers: cannot be chosen"):
            rows([GiveUp()], scheduler=address, workers=2)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"pip install .*\[dask\]"):
            rows([GiveUp()], scheduler=address)


@pytest.mark.parametrize("library", ["numpy", "scipy", "ortools", "simpy"])
def test_a_worker_with_another_library_is_refused(monkeypatch, library):
    remote, version = cluster._remote(cluster.release()), cluster.metadata.version
    monkeypatch.setattr(cluster, "release", cluster.release.__wrapped__)
    monkeypatch.setattr(
        cluster.metadata, "version", lambda n: "0.9" if n == library else version(n)
    )
    with pytest.raises(ImportError, match=f"has .*{library} 0.9.*; install .*{version(library)}"):
        remote(b"", ())

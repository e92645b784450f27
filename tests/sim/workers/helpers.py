"""A small study, and policies that disturb the workers that run it."""

import logging
import os
import signal
import time
from dataclasses import replace

import polars.selectors as cs
import pytest

from rescheduler import Settings
from scenarios import Lognormal
from sim import FailedRunsError, run_study
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp

DISRUPTION = replace(toy_study().disruptions[0], duration=Lognormal(130, 0.3))
STUDY = toy_study(disruptions=(DISRUPTION,), solver=Settings(method="manual"), branches=1)


def rows(policies, replications=4, **options):
    runs = run_study(replace(STUDY, replications=replications), policies=policies, **options)
    return runs.drop(cs.ends_with("_seconds")).rows()


def failure(policies, replications=1, **options):
    with pytest.raises(FailedRunsError) as caught:
        rows(policies, replications, **options)
    return caught.value


def local_cluster(workers, processes=True):
    from distributed import LocalCluster  # Not at the top, which every worker would pay for.

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Fatal(GiveUp):
    """Kills its worker on the given calls, which it counts over all workers in a file.

    On a cluster it runs in a child of the Dask worker, so with ``os.getppid`` it kills that worker.
    """

    def __init__(self, name, file, calls, victim=os.getpid):
        self.name, self.file, self.calls, self.parent = name, file, calls, os.getpid()
        self.victim = victim

    def reschedule(self, problem):
        if os.getpid() != self.parent:
            with self.file.open("ab", buffering=0) as file:
                file.write(b".")
                if file.tell() in self.calls:
                    os.kill(self.victim(), signal.SIGKILL)
                    time.sleep(60)
        return super().reschedule(problem)


class OnLoad(GiveUp):
    """Calls a function each time that a process unpickles it."""

    name = "on load"

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __deepcopy__(self, memo):
        return self

    def __setstate__(self, state):
        function, arguments = state["call"]
        function(*arguments)


def note_process(file):
    with file.open("a") as opened:
        print(os.getpid(), file=opened)

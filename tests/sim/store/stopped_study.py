"""A study command on the toy day that meets a fault: ``stopped_study FOLDER FAULT COUNT``."""

import os
import signal
import sys
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import rescheduler
import scenarios
from railcrew.cli import main
from sim.model.simulator import Simulator
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp, TaxiOnward


def study(**changes):
    disruption = replace(toy_study().disruptions[0], duration=scenarios.Lognormal(130, 0.3))
    manual = {"method": "manual"}
    chosen = {"disruptions": (disruption,), "policies": ("es", manual), "replications": 8}
    return toy_study(**chosen | changes)


def quick_solve(problem, policy, settings):
    return (GiveUp() if settings.method == "manual" else TaxiOnward()).reschedule(problem)


def _before_call(owner, name, number, action):
    original, calls = getattr(owner, name), count()

    def wrapped(*arguments):
        if next(calls) == number:
            action()
        return original(*arguments)

    setattr(owner, name, wrapped)


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _wait():
    print("waiting", file=sys.__stdout__, flush=True)
    time.sleep(120)


if __name__ == "__main__":
    folder, fault, number = sys.argv[1], sys.argv[2], int(sys.argv[3])
    scenarios.load_study, rescheduler.solve = lambda name: study(), quick_solve
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if fault == "die at rename":
        _before_call(Path, "replace", number, _die)
    elif fault == "disk of":
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (number, number))
    else:
        action = _wait if fault == "wait at run" else _die
        _before_call(Simulator, "simulate_branches", number, action)
    sys.argv = ["railcrew", "study", "toy", "-o", folder, "--workers", "1"]
    main()

"""Keep the tests out of the user's cache, and compile once rather than in every worker."""

import gc
import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROBLEM = ROOT / "tests" / "cases" / "small" / "s08.json"
_SOLVE = "import sys; from rescheduler import *; problem = read_problem(sys.argv[1]); "
WARM_UPS = (
    _SOLVE + "solve(problem, 'hedge'); solve(problem, 'wqr', Settings(method='full'))",
    _SOLVE + "import scenarios; scenarios.built_in_day('netherlands'); "
    "solve(problem, 'sqr', Settings(pricing='ortools'))",
)


def pytest_configure(config):
    gc.set_threshold(100_000, 20, 100)  # Each collection goes over all that the tests have cached.
    folder = Path(os.environ.get("RAILCREW_CACHE") or ROOT / ".railcrew_cache")
    patch = pytest.MonkeyPatch()
    patch.setenv("RAILCREW_CACHE", str(folder.resolve()))  # Some tests change the directory.
    config.add_cleanup(patch.undo)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Fill the caches before the workers start. A failure here is for the tests to report."""
    if not session.config.pluginmanager.has_plugin("dsession"):
        return
    stamp, digest = Path(os.environ["RAILCREW_CACHE"], "tests-warmed-up"), _warm_up_digest()
    if stamp.is_file() and stamp.read_text() == digest:
        return
    print("compiling the solver and planning the Dutch day", flush=True)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    commands = [[sys.executable, "-c", code, PROBLEM] for code in WARM_UPS]
    processes = [subprocess.Popen(command, env=environment) for command in commands]
    if {process.wait() for process in processes} == {0}:
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.write_text(_warm_up_digest())


def _warm_up_digest():
    """A digest that changes with the interpreter, the sources, or the compiled files."""
    digest = sha256(repr((sys.executable, WARM_UPS)).encode())
    for package in ("rescheduler", "scenarios"):
        for source in sorted((ROOT / package).rglob("*.py")):
            digest.update(source.read_bytes())
        digest.update(repr(sorted((ROOT / package).rglob("*.nbi"))).encode())
    return digest.hexdigest()

import sys

import pytest

from benchmarks.process_tree import usage_of
from benchmarks.simulated_day import waits_of
from benchmarks.speedup import differing_columns
from sim.model.railway import Railway
from tests.scenarios.toy import toy_day


def test_the_bare_run_gets_every_wait_of_every_process():
    def run():
        railway = Railway(toy_day())

        def agent(*moments):
            for moment in moments:
                yield railway.until(moment)

        for moments in ((5, 8), (5, 3), ()):
            railway.env.process(agent(*moments))
        railway.env.run()

    assert waits_of(run) == [[5, 3], [5, 0], []]
    assert waits_of(run, shared=False) == [[5, 3], [0], []]


def test_memory_counts_the_children_of_a_command():
    hold = "import subprocess, sys, time; held = b'x' * 100_000_000; "
    child = hold + "more = b'y' * 100_000_000; time.sleep(1)"
    parent = f"{hold}subprocess.run([sys.executable, '-c', {child!r}])"
    usage = usage_of([sys.executable, "-c", parent])
    assert 100 < usage.parent_megabytes < 200 < usage.largest_megabytes < 300 < usage.megabytes
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        usage_of([sys.executable, "-c", "1 / 0"])


def test_every_earlier_column_but_the_seconds_is_compared():
    before = {"same": [1], "other": [1], "gone": [1], "solver_seconds": [1]}
    after = {"same": [1], "other": [2], "new": [1], "solver_seconds": [2]}
    assert differing_columns(before, after) == ["other", "gone"]

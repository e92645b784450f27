from collections import Counter
from pathlib import Path

import pytest

from benchmarks.root_bound import root_of
from benchmarks.scale import COPIES, enlarged
from benchmarks.verdicts import at_least, at_most
from rescheduler import read_problem, solve

CASES = [Path(__file__).parents[1] / f"cases/small/s{n:02}.json" for n in (1, 6, 12, 18, 24, 30)]


@pytest.mark.parametrize("path", CASES)
def test_cspy_and_both_kernels_find_the_same_reduced_costs(path):
    pytest.importorskip("cspy", reason="needs the benchmarks extra, which CI installs")
    from benchmarks.kernels import compare

    total = Counter()
    for figures in compare(read_problem(path), every=1, count=3):
        total.update(figures)
    assert total["sampled duties"] > 0
    assert total["disagreements"] == 0


@pytest.mark.parametrize("path", CASES)
def test_both_masters_reach_the_same_bound(path):
    problem = read_problem(path)
    ours, glop = root_of(problem, linear=False), root_of(problem, linear=True)
    assert max(ours.bound, glop.bound) <= glop.value + 0.01
    assert ours.bound == pytest.approx(glop.bound, rel=0.02)


def test_undisturbed_copies_cost_nothing():
    small, large = read_problem(CASES[0]), enlarged(CASES[0])
    assert len(large.planned) == COPIES * len(small.planned)
    assert solve(large).cost == solve(small).cost


def test_a_verdict_follows_the_direction_of_its_target():
    lines = [judge("ratio", value, 5) for judge in (at_most, at_least) for value in (4, 6)]
    assert [line.split()[-1] for line in lines] == ["met", "MISSED", "MISSED", "met"]

"""`railcrew benchmark` and the improvement of its records, on a set made from the toy day."""

import json
from dataclasses import replace
from functools import partial

import pytest

import scenarios.benchmark
from benchmarks import public_set
from rescheduler import (
    InputError,
    Settings,
    Solution,
    read_problem,
    second_stage,
    solve,
    write_solution,
)
from scenarios.benchmark import BLOCKAGES, PLAN, Benchmark, BestKnown
from tests.scenarios.toy import toy_day
from tests.sim.policies import GiveUp

CLOSURES = (public_set.Closure("east", "c-d", 540, 120), public_set.Closure("west", "W-a", 720, 60))


@pytest.fixture
def stored(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(public_set, "CLOSURES", CLOSURES)
    monkeypatch.setattr(public_set, "built_in_day", lambda _: toy_day())
    public_set.generate(tmp_path / "set")
    capfd.readouterr()
    monkeypatch.setattr(scenarios.benchmark, "Benchmark", partial(Benchmark, tmp_path / "set"))
    return Benchmark(tmp_path / "set")


def give_up(stored, name):
    """Make a poor schedule the case's record."""
    problem = stored.problem(name)
    solution = GiveUp().reschedule(problem)
    cost, _ = scenarios.benchmark.judge(problem, solution)
    stored.store(name, problem, BestKnown(solution, cost))
    return cost


def test_a_method_is_measured_against_the_record(railcrew, stored, tmp_path):
    problem = stored.problem("east")
    result = solve(problem, "es", Settings(method="manual"))
    cost, best, bound = result.cost, result.cost - 500, result.cost - 900
    stored.store("east", problem, BestKnown(result.solution, best, bound))
    run = ("benchmark", "--cases", "east", "--method", "manual", "-o", tmp_path / "mine")
    status, out, _ = railcrew(*run)
    above, gap = f"{500 / best:.2%}", f"{900 / cost:.2%}"
    assert status == 0
    assert out[1].split()[:6] == ["east", f"{cost:,}", f"{best:,}", above, f"{bound:,}", gap]
    assert f"gap to bound: median {gap}, worst {gap} (east), over 1 of 1 case" in out
    _, again, _ = railcrew("benchmark", "--cases", "east", "--solutions", tmp_path / "mine")
    assert again[1].split()[:6] == out[1].split()[:6]
    status, _, (line,) = railcrew(*run)
    assert status == 2 and "east.json: exists" in line


def test_two_stages_are_scored_and_improved_by_the_expected_cost(railcrew, stored, tmp_path):
    public_set.improve(1, "east", folder=tmp_path / "set", two_stage=True)
    problem, mine = stored.problem("east"), tmp_path / "mine"
    record = Benchmark(tmp_path / "set", two_stage=True).record("east", problem)
    first = solve(problem, "sqr")
    second = solve(second_stage(problem, first.solution, *problem.scenarios))
    cost, run = first.cost + second.cost / 2, ("benchmark", "--two-stage", "--cases", "east")
    assert first.cost < cost and 0 < record.lower_bound <= record.cost <= cost
    for way in (("--policy", "sqr", "-o", mine), ("--solutions", mine)):
        status, out, _ = railcrew(*run, *way)
        (row,) = (line for line in out if line.startswith("east  "))
        assert (status, row.split()[1:3]) == (0, [f"{cost:,.0f}", f"{record.cost:,.0f}"])


def test_solutions_are_judged_by_the_checker(railcrew, stored, tmp_path):
    mine, result = tmp_path / "mine", solve(stored.problem("east"))
    give_up(stored, "east")
    write_solution(result, mine / "east.json")
    lie = json.loads((mine / "east.json").read_text()) | {"cost": 1}
    (mine / "east.json").write_text(json.dumps(lie))
    write_solution(Solution(), mine / "east-no-reserves.json.gz")
    (mine / "west.json").write_text("{")
    status, out, _ = railcrew("benchmark", "--solutions", mine)
    assert status == 1
    assert out[1].split()[1] == f"{result.cost:,}" and out[1].endswith("new best")
    assert [line.split()[1] for line in out[2:5]] == ["illegal:", "unreadable:", "missing:"]
    assert {"new best: east", "no legal schedule for 3 of 4 cases"} <= set(out)
    late = replace(result.solution, delays={max(stored.problem("east").open_tasks): 1})
    write_solution(late, mine / "east.json")
    assert "illegal: it delays trains" in railcrew("benchmark", "--solutions", mine)[1][1]


def test_exported_problems_are_those_of_the_simulated_day(railcrew, stored, tmp_path):
    for _ in range(2):
        assert railcrew("benchmark", "--export", tmp_path / "out")[0] == 0
    path = tmp_path / "out" / "east.problem.json"
    assert read_problem(path) == public_set._first_stage(toy_day(), CLOSURES[0])
    path.write_text("mine")
    assert railcrew("benchmark", "--export", tmp_path / "out")[0] == 2
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--cases", "beilem"), "--cases: unknown case 'beilem'; did you mean 'beilen'?"),
        (("--policy", "hedg"), "--policy: unknown policy 'hedg'"),
        (("--method", "best"), "--method: unknown method"),
        (("--solutions", "nowhere"), "nowhere: is not a folder of solutions"),
        (("--solutions", ".", "--method", "full"), "--solutions: solves nothing"),
        (("--solutions", ".", "--export", "."), "--export: cannot be combined"),
    ],
)
def test_bad_input_gets_one_line(railcrew, arguments, words):
    status, out, (line,) = railcrew("benchmark", *arguments)
    assert (status, out) == (2, []) and words in line


def test_a_set_is_generated_alike_and_never_replaced(stored, tmp_path):
    public_set.generate(tmp_path / "again")
    for name in (PLAN, BLOCKAGES):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "set" / name).read_bytes()
    with pytest.raises(InputError, match="holds a set"):
        public_set.generate(tmp_path / "set")


def test_improving_keeps_what_is_better_and_carries_on(stored, tmp_path, monkeypatch):
    poor, problem = give_up(stored, "east"), stored.problem("east")
    public_set.improve(3, "east", folder=tmp_path / "set")
    record = stored.record("east", problem)
    assert scenarios.benchmark.judge(problem, record.solution) == (record.cost, None)
    assert 0 < record.lower_bound <= record.cost < poor and record.seeds == (3,)
    result = solve(problem, "es", Settings(method="manual"))
    manual = BestKnown(result.solution, result.cost)
    assert public_set.merged(record, manual, 4) == replace(record, seeds=(3, 4))
    with pytest.raises(RuntimeError, match="lies above"):
        public_set.merged(record, replace(manual, lower_bound=record.cost + 1), 4)
    stored.store("east", problem, replace(record, lower_bound=None))
    monkeypatch.setattr(public_set, "solve", lambda *_, **__: pytest.fail("it solved again"))
    public_set.improve(3, "east", folder=tmp_path / "set")

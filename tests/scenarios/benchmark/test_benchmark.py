"""The stored benchmark is what was published, and its records are true."""

import json
from dataclasses import replace
from hashlib import sha256

import pytest

from rescheduler import InputError, check
from rescheduler.common.storage import read_bytes
from rescheduler.formats.problem_file import problem_text
from scenarios.benchmark import BLOCKAGES, FOLDER, PLAN, Benchmark

STORED = Benchmark()


def test_the_problems_are_those_that_were_published():
    """Other problems make another benchmark, on which no earlier result can be compared."""
    content = b"".join(read_bytes(FOLDER / name) for name in (PLAN, BLOCKAGES))
    assert (
        sha256(content).hexdigest()
        == "d1722cfc9623393991988d9dd44fd3644786f859d93badf995602aaa962f579e"
    )
    assert sum(path.stat().st_size for path in FOLDER.rglob("*.json*")) < 5e6
    assert sorted(path.stem for path in (FOLDER / "best").iterdir()) == sorted(STORED.names)


def test_a_case_is_the_stored_plan_with_its_stored_blockage():
    entry = json.loads(read_bytes(FOLDER / BLOCKAGES))["blockages"][-1]
    parts = {key: entry[key] for key in ("now", "changes", "outlook")}
    problem = STORED.problem(entry["name"])
    assert json.loads(problem_text(problem)) == json.loads(read_bytes(FOLDER / PLAN)) | parts
    working = tuple(duty for duty in problem.duties if not duty.reserve)
    assert len(problem.duties) - len(working) == 90
    assert STORED.problem(entry["name"] + "-no-reserves") == replace(problem, duties=working)


@pytest.mark.parametrize("name", STORED.names)
def test_a_record_is_legal_at_its_cost_and_not_below_its_bound(name):
    problem = STORED.problem(name)
    record = STORED.record(name, problem)
    verdict = check(problem, record.solution)
    assert verdict.legal and not record.solution.delays and problem.critical
    assert (record.lower_bound or 0) <= verdict.cost == record.cost


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / BLOCKAGES).write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer"):
        Benchmark(tmp_path)


@pytest.mark.parametrize("name", ["franeker", "schagen-no-reserves"])
def test_a_two_stage_record_is_legal_and_not_below_the_bounds(name):
    problem, both = STORED.problem(name), Benchmark(two_stage=True)
    record, first = both.record(name, problem), STORED.record(name, problem)
    assert first.lower_bound <= record.lower_bound <= record.cost
    assert first.lower_bound <= check(problem, record.solution).cost <= record.cost
    assert check(problem, record.solution).legal
    assert sorted(p.stem for p in (FOLDER / "best-two-stage").iterdir()) == sorted(STORED.names)

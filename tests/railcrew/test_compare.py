import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numba
import pytest

from rescheduler import InputError, Settings, check, compare, comparison, read_problem, solve

SMALL = Path(__file__).parents[1] / "cases" / "small"
S01, S02 = SMALL / "s01.json", SMALL / "s02.json"


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


OPTIMA = {row["case"]: row for row in rows_of(SMALL / "results.csv")}


@pytest.fixture
def table(tmp_path):
    return tmp_path / "table.csv"


@pytest.fixture
def refused(railcrew, monkeypatch):
    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(comparison, "solve", lambda *_: pytest.fail("it began to solve"))
            status, out, (line,) = railcrew("compare", *arguments)
        assert (status, out) == (2, [])
        return line

    return run


def test_screen_and_file_hold_each_problem_under_each_default_method(railcrew, table):
    status, out, _ = railcrew("compare", S01, S02, "--policy", "sqr", "-o", table)
    rows = rows_of(table)
    assert status == 0
    assert [(row["problem"], row["method"]) for row in rows] == [
        (case, method) for case in ("s01", "s02") for method in ("manual", "cgdds", "hbnp", "dca")
    ]
    for row, line in zip(rows, out[1:], strict=False):
        problem = read_problem(SMALL / f"{row['problem']}.json")
        alone = solve(problem, "sqr", Settings(method=row["method"]))
        verdict = check(problem, alone.solution, "sqr")
        names = ("cancelled_tasks", "changed_duties", "taxi_trips", "stranded_drivers")
        counts = [str(getattr(verdict.breakdown, name)) for name in names]
        assert [row[name] for name in names] == line.split()[5:9] == counts
        assert row["cost"] == line.split()[2].replace(",", "") == str(verdict.cost)


@pytest.mark.slow
def test_only_methods_that_serve_the_policy_are_compared(railcrew, refused):
    status, out, _ = railcrew("compare", S01, "--policy", "hedge")
    assert (status, [line.split()[1] for line in out[1:4]]) == (0, ["cgdds", "hbnp", "dca"])
    for methods in ("cgdds,manual", "cgdds+iner"):
        assert "--methods: hedge" in refused(S01, "--policy", "hedge", "--methods", methods)


def test_each_bound_says_what_it_bounds(railcrew, table):
    _, out, _ = railcrew("compare", S01, "--methods", "manual,cgdds,full", "-o", table)
    manual, cgdds, full = rows_of(table)
    assert [row["bound_kind"] for row in (manual, cgdds, full)] == ["", "core", "whole"]
    assert [line.split()[4] for line in out[1:4]] == ["-", "core", "whole"]
    assert (manual["bound"], full["bound"]) == ("", OPTIMA["s01"]["es"])


def test_a_method_may_name_its_retiming(railcrew, table):
    railcrew("compare", SMALL / "s06.json", "--methods", "cgdds, cgdds+iner", "-o", table)
    plain, retimed = rows_of(table)
    assert int(retimed["cost"]) < int(OPTIMA["s06"]["es"]) <= int(plain["cost"])
    assert int(retimed["delay_minutes"]) > int(plain["delay_minutes"]) == 0


def test_an_option_goes_to_the_methods_that_have_a_use_for_it(railcrew, table):
    options = ("--core", "large", "--pricing", "ortools", "--time-limit", "1e-9")
    railcrew("compare", S01, "--methods", "manual,cgdds", *options, "-o", table)
    assert [(row["core"], row["pricing"], row["status"]) for row in rows_of(table)] == [
        ("", "ortools", "time limit"),
        ("large", "ortools", "time limit"),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--methods", "cgdds,manuel"], "--methods: unknown method 'manuel'; did you mean"),
        (["--methods", "cgdds+"], "--methods: unknown"),
        (["--methods", "dca,dca"], "none twice"),
        (["--methods", "manual", "--core", "large"], "--core: manual"),
        (["--core", "huge"], "--core: unknown core"),
        (["--policy", "qr"], "unknown policy"),
        (["--time-limit", "nan"], "--time-limit: must be"),
        ([SMALL / "absent.json"], "absent.json: cannot be read"),
        ([SMALL / "s01.es.json"], "s01.es.json"),
        ([S01], "is named twice"),
        (["-o", SMALL], "is a folder"),
    ],
)
def test_bad_input_is_refused_before_any_solve(refused, arguments, words):
    assert words in refused(S01, *arguments)


def test_only_a_comparison_that_is_renewed_in_full_is_replaced_unasked(railcrew, refused, table):
    options = ("--methods", "manual", "-o", table)
    assert railcrew("compare", S01, *options)[0] == railcrew("compare", S01, S02, *options)[0] == 0
    assert "--force" in refused(S01, *options)
    assert "--force" in refused(S01, S02, "--policy", "sqr", *options)
    assert len(rows_of(table)) == 2
    assert railcrew("compare", S01, *options, "--force")[0] == 0
    assert len(rows_of(table)) == 1


def test_another_file_is_never_replaced(refused, table):
    shutil.copy(S01, table)
    assert "is not a comparison" in refused(S01, "-o", table, "--force")
    assert table.read_bytes() == S01.read_bytes()


def test_a_name_stays_text(railcrew, tmp_path, table):
    files = [shutil.copy(S01, tmp_path / name) for name in ('=SUM(1,"é").json', "a\x1b[2J.json")]
    for _ in range(2):
        status, out, _ = railcrew("compare", *files, "--methods", "manual", "-o", table)
        assert status == 0
    assert rows_of(table)[0]["problem"] == '\'=SUM(1,"é")'
    assert all(line.isprintable() for line in out)


def test_files_of_one_name_are_told_apart(railcrew, tmp_path, table):
    other = shutil.copy(S02, tmp_path / "s01.json")
    railcrew("compare", S01, other, "--methods", "manual", "-o", table)
    assert [row["problem"] for row in rows_of(table)] == [str(S01), str(other)]


def test_ctrl_c_writes_nothing(railcrew, monkeypatch, table):
    monkeypatch.setattr(comparison, "solve", lambda *a: replace(solve(*a), status="interrupted"))
    assert railcrew("compare", S01, "-o", table)[0] != 0
    assert not table.exists()


def test_a_solve_that_had_to_compile_does_not_count(monkeypatch):
    problem, late = read_problem(S01), numba.njit(lambda: 1)

    def solve_and_compile(given, *rest):
        cold = given == problem and not late.signatures and late()
        return replace(solve(given, *rest), seconds=99 if cold else 1)

    monkeypatch.setattr(comparison, "solve", solve_and_compile)
    (trial,) = compare({"s01": problem}, ["manual"])
    assert late.signatures
    assert trial.row().solver_seconds == 1


def test_from_python_too_all_is_checked_at_the_call():
    problem = read_problem(S01)
    with pytest.raises(InputError, match=r"^second: "):
        compare({"first": problem, "second": replace(problem, stations=())})
    with pytest.raises(InputError, match="names of the methods"):
        compare({"first": problem}, retime="iner")

"""What the earlier releases stored opens whole.

The first release wrote ``stored/`` and the second ``stored-2/``. Neither may be written again. The
files ``*.read.csv``, ``*.reserves.csv``, ``*.settings.json`` and ``tables.json`` hold what a
release read from the others. No test here depends on the numbers that a new simulation gives.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import analysis
import rescheduler
import scenarios
import sim
from tests.scenarios.toy import toy_day

FIRST, SECOND = (Path(__file__).with_name(name) for name in ("stored", "stored-2"))


def each(*patterns):
    """Run a test on every ``path`` of either release that matches a pattern."""
    paths = [p for release in (FIRST, SECOND) for one in patterns for p in release.glob(one)]
    return pytest.mark.parametrize("path", sorted(paths), ids=lambda p: f"{p.parent.name}/{p.name}")


def document(path):
    return json.loads(path.read_text())


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def holds(new, old):
    """Whether a JSON value has all that another has. Its tables may have more keys."""
    if isinstance(old, dict):
        return all(holds(new[key], old[key]) for key in old if not key.endswith("sha256"))
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def has_rows_of(table, path):
    rows = pl.read_csv(path, schema_overrides=table.schema)
    return table.select(rows.columns).equals(rows)


def begins_with(new, old):
    return list(new)[: len(old)] == list(old)


def toy_day_with_optional_rules():
    day = toy_day()
    totals = (rescheduler.BreakTotal(360, 30),)
    first, *others, reserve = day.duties
    first = replace(first, latest_end=first.ends + 20)
    reserve = replace(reserve, ends_at="M", legs=(rescheduler.TaxiTrip("E", "M", 14 * 60),))
    return replace(
        day,
        rules=replace(day.rules, max_duty=600, max_driving=480, break_totals=totals),
        places=day.places | {"M": replace(day.places["M"], min_connection=8)},
        tasks=(*day.tasks[:40], replace(day.tasks[40], cancel_cost=30_000), *day.tasks[41:]),
        duties=(first, *others, reserve),
    )


@each("problem.json")
def test_a_problem_is_written_as_it_was_read(path, tmp_path):
    rescheduler.write_problem(rescheduler.read_problem(path), tmp_path / "new")
    assert document(tmp_path / "new") == document(path)


@each("solution.json")
def test_a_solution_is_legal_at_its_cost(path, tmp_path):
    problem = rescheduler.read_problem(path.with_name("problem.json"))
    verdict = rescheduler.check(problem, rescheduler.read_solution(path, problem), "wqr")
    assert verdict.legal and verdict.breakdown.by_cause == document(path)["breakdown"]
    rescheduler.write_solution(rescheduler.solve(problem, "wqr"), tmp_path / "new")
    assert document(path).keys() <= document(tmp_path / "new").keys()


@each("day")
def test_a_day_folder_is_the_day_that_was_written(path):
    written = toy_day() if path.parent == FIRST else toy_day_with_optional_rules()
    assert scenarios.read_day(path) == written


@each("*.toml")
def test_a_study_file_keeps_its_settings(path):
    settings = scenarios.load_study(path).settings()
    assert holds(settings, document(path.with_suffix(".settings.json")))


@pytest.mark.slow
@each("finished", "half-finished", "swept", "incidents", "seer")
def test_a_results_folder_gives_its_rows_tables_and_report(path, tmp_path):
    results = (analysis.load_sweep if path.name == "swept" else analysis.load_results)(path)
    assert has_rows_of(results.runs, path.with_suffix(".read.csv"))
    assert results.study.settings == document(path / "study.json")["study"]
    assert len(results.study.network.stations) == len(toy_day().places)
    for table, columns in document(path.with_name("tables.json"))[path.name].items():
        assert begins_with(getattr(results, table)().columns, columns)
    assert "dispatcher" in analysis.write_report(results, tmp_path).read_text(encoding="utf-8")


@each("*.reserves.csv")
def test_a_results_folder_gives_its_use_of_reserves(path):
    results = analysis.load_results(path.with_name(path.name.removesuffix(".reserves.csv")))
    assert has_rows_of(analysis.reserve_use(results), path)


def test_an_oracle_is_known_under_a_name_of_its_own():
    results = analysis.load_results(SECOND / "seer")
    assert {"es", "dispatcher"} <= set(analysis.regret(results)["policy"])


@each("swept", "incidents")
def test_new_runs_have_every_old_column_in_its_place(path):
    old = pl.read_parquet(path / "runs.parquet").schema
    study = replace(scenarios.load_study(path.with_suffix(".toml")), replications=1)
    assert begins_with(sim.run_study(study, workers=1).schema.items(), old.items())


@pytest.fixture(scope="module")
def results_version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    study = replace(scenarios.load_study(FIRST / "study.toml"), replications=1)
    sim.run_study(study, folder, policies=["es"], workers=1)
    return document(folder / "study.json")["results_version"]


@each("half-finished", "finished")
def test_old_runs_are_kept_and_never_mixed_with_other_results(path, results_version, tmp_path):
    """A folder is resumed while the results version is the same, and refused after that."""
    folder = shutil.copytree(path, tmp_path / path.name)
    study = scenarios.load_study(path.with_name("study.toml"))
    if document(path / "study.json").get("results_version") == results_version:
        runs = sim.run_study(study, folder, workers=1)
        old = pl.read_csv(path.with_suffix(".read.csv")).select("replication", "policy")
        kept = runs.join(old, on=old.columns, how="semi", maintain_order="left")
        assert runs.height == 3 * study.replications
        assert has_rows_of(kept, path.with_suffix(".read.csv"))
    else:
        with pytest.raises(rescheduler.InputError, match=r"another release.*railcrew report"):
            sim.run_study(study, folder, workers=1)
        assert contents(folder) == contents(path)


def place_reserves(folder, **options):
    study = scenarios.load_study(SECOND / "study.toml")
    sizes = {"training_days": 2, "fresh_days": 2, "curve": [2], "workers": 1}
    return sim.place_reserves(study, 2, folder, **sizes, **options)


def test_a_recommendation_of_reserves_is_read_and_not_replaced_unasked(tmp_path):
    folder = shutil.copytree(SECOND / "reserves", tmp_path / "reserves")
    duties = {duty.id for duty in scenarios.read_day(folder / "day").duties if duty.reserve}
    assert set(pl.read_csv(folder / "roster.csv")["duty"]) <= duties
    with pytest.raises(rescheduler.InputError, match="force"):
        place_reserves(folder)
    assert contents(folder) == contents(SECOND / "reserves")


@each("reserves", "half-reserves")
def test_a_search_for_reserves_goes_on_in_its_old_folder(path, tmp_path):
    folder = shutil.copytree(path, tmp_path / path.name)
    placement = place_reserves(folder, force=path.name == "reserves")
    assert placement.runs.equals(place_reserves(None).runs)
    for old in (SECOND / "reserves").glob("*.csv"):
        assert begins_with(pl.read_csv(folder / old.name).columns, pl.read_csv(old).columns)

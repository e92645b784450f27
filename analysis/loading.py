"""`Results` from a study's folder, or from a table of runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import polars as pl

from analysis.alternatives import AlternativeResults
from analysis.results import Results, StudyFacts
from analysis.stored import has_complete_day, require_columns
from analysis.sweep import SweepResults
from rescheduler import InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.storage import FilePath
from scenarios.study.prices import Objective, checked_objective, checked_prices
from scenarios.study.schema import stored_value
from scenarios.study.sweep import ALTERNATIVE
from sim.store.reader import (
    PointFacts,
    StoredStudy,
    describe_table,
    read_folder,
    stored_objective,
    with_money,
)

_Loaded = TypeVar("_Loaded", bound=Results | SweepResults)

StudyRuns: TypeAlias = Results | pl.DataFrame
SweepRuns: TypeAlias = SweepResults | pl.DataFrame
AnyRuns: TypeAlias = Results | SweepResults | pl.DataFrame


def load_results(folder: FilePath, point: int | str | None = None) -> Results:
    """Read a study's runs and where they came from, ended or not.

    A sweep needs the number of a ``point``, and a study with alternatives the name of one.
    """
    loaded = load_folder(folder)
    if isinstance(loaded, Results):
        if point not in (None, 0):
            raise InputError("holds no sweep, and so no points", file=folder)
        return loaded
    if isinstance(loaded, AlternativeResults) and not isinstance(point, int):
        if point in loaded.names:
            return loaded.points[loaded.names.index(point)]
        choice = "holds alternatives; name one, or read them all with load_alternatives"
        raise InputError(
            unknown(ALTERNATIVE, point, loaded.names) if point else choice, file=folder
        )
    if point is None or point not in range(loaded.planned_points):
        last = loaded.planned_points - 1
        choice = f"give a point from 0 to {last}, or read them all with load_sweep"
        raise InputError(f"holds a sweep; {choice}", file=folder)
    if point not in loaded.numbers:
        raise InputError("has no day that every policy finished", f"point {point}", folder)
    return loaded.points[loaded.numbers.index(point)]


def load_sweep(folder: FilePath) -> SweepResults:
    """Read the results of a study with a sweep."""
    loaded = load_folder(folder)
    if isinstance(loaded, Results):
        raise InputError("holds no sweep; read it with load_results", file=folder)
    return loaded


def load_alternatives(folder: FilePath) -> AlternativeResults:
    """Read the results of a study with alternatives."""
    if not isinstance(loaded := load_folder(folder), AlternativeResults):
        raise InputError("holds no alternatives; use load_results or load_sweep", file=folder)
    return loaded


def with_prices(
    results: _Loaded, prices: Mapping[str, Any] | None, objective: str | None = None
) -> _Loaded:
    """The same results with other prices, or another objective. Nothing is simulated again."""
    prices = checked_prices(prices)
    keys = {"prices": prices, "objective": checked_objective(objective)}
    wanted = Objective.of(prices, objective)

    def priced(part: Any) -> Any:
        settings = {k: v for k, v in {**part.study.settings, **keys}.items() if v is not None}
        other = stored_objective(part.study.settings).measure != wanted.measure
        if other and stored_value(settings, "indifference") >= 1:
            del settings["indifference"]  # It is an amount of the measure that is replaced.
        points = {"points": (*map(priced, part.points),)} if isinstance(part, SweepResults) else {}
        study = replace(part.study, settings=settings)
        return replace(part, runs=with_money(part.runs, wanted), study=study, **points)

    repriced: _Loaded = priced(as_either(results))
    return repriced


def load_folder(folder: FilePath) -> Results | SweepResults:
    runs, stored, source = read_folder(folder)
    with in_file(source):
        return _results(runs, stored)


def as_either(runs: AnyRuns) -> Results | SweepResults:
    if isinstance(runs, Results | SweepResults):
        return runs
    if not isinstance(runs, pl.DataFrame):
        wanted = "what load_results gives, or the polars table that run_study returns"
        raise InputError(f"expected {wanted}, not {type(runs).__name__}", "results")
    require_columns(runs)
    return _results(runs, describe_table(runs))


def as_results(runs: StudyRuns) -> Results:
    if isinstance(results := as_either(runs), SweepResults):
        raise InputError("holds several points of a sweep; choose one", "results")
    return results


def as_sweep(runs: SweepRuns) -> SweepResults:
    if isinstance(results := as_either(runs), Results):
        raise InputError("holds no sweep", "results")
    return results


def _results(runs: pl.DataFrame, stored: StoredStudy) -> Results | SweepResults:
    manifest, network, reserves = stored
    files = iter(manifest.traceback_files)
    facts = StudyFacts(
        **manifest.model_dump(exclude={"failures", "incidents"}),
        failures=tuple(one._replace(traceback_file=next(files, None)) for one in manifest.failures),
        network=network,
        incidents=manifest.incidents,
        reserves=reserves,
    )
    return _sweep(runs, facts, manifest.points) if manifest.points else Results(runs, facts)


def _sweep(runs: pl.DataFrame, study: StudyFacts, points: list[PointFacts]) -> SweepResults:
    if "point" not in runs.columns or not set(runs["point"].unique()) <= set(range(len(points))):
        raise InputError(f"expected the {len(points)} points of study.json", "column point")
    require_columns(runs)
    results = {}
    for (number,), part in sorted(runs.partition_by("point", as_dict=True).items()):
        if has_complete_day(part):
            failures = tuple(one for one in study.failures if one.point == number)
            own = points[number].model_dump(exclude_unset=True)
            facts = replace(study, **own, failures=failures)
            results[number] = Results(part, facts)
    if not results:
        raise InputError("holds no day that every policy finished")
    values = tuple(points[number].values for number in results)
    planned = sum(point.planned_days or 0 for point in points) * len(study.policies)
    kind = AlternativeResults if ALTERNATIVE in values[0] else SweepResults
    return kind(
        runs, study, (*results.values(),), values, (*results,), len(points), planned or len(runs)
    )

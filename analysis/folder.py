"""Reading the folder that a study wrote."""

from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, Field

from analysis.results import Results, StudyFacts
from analysis.stored.columns import has_complete_day, require_columns
from analysis.stored.incidents import LogAccount
from analysis.stored.network import NetworkMap, read_network
from analysis.sweep import SweepResults
from rescheduler import InputError
from rescheduler.common.documents import Json, read_document
from rescheduler.common.errors import in_file
from rescheduler.common.schema import Minutes, validated
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.study.policies import MAX_POLICIES
from scenarios.study.study import MAX_REPLICATIONS
from scenarios.study.sweep import MAX_POINTS, MAX_RUNS
from sim.errors import Failure
from sim.model.reserve_use import split_reserves
from sim.store.index import Layout, RunIndex
from sim.store.journal import JOURNAL, Journal
from sim.store.output_folder import FORMAT

MAX_TABLE_BYTES = 256 * 2**20
_REMEDY = "the study's command writes it again"


class _Facts(BaseModel):
    optimistic: Minutes | None = None
    pessimistic: Minutes | None = None
    two_point: bool = False
    p_long: float | None = Field(None, ge=0, le=1)
    long_chance: float | None = Field(None, ge=0, le=1)
    blockages: int = Field(1, ge=0)
    planned_days: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    achieved_precision: float | None = None


class _Point(_Facts):
    values: dict[str, bool | int | float | str] = Field(exclude=True)


class _StudyFile(_Facts):
    name: str
    tasks: int = Field(0, ge=0)
    tasks_left_out: int = Field(0, ge=0)
    generated_duties: bool | None = None
    settings: dict[str, Any] = Field(default_factory=dict, alias="study")
    policies: tuple[str, ...] = Field((), max_length=MAX_POLICIES)
    precision: float | None = None
    ended: bool = True
    failures: tuple[Failure, ...] = ()
    traceback_files: tuple[str | None, ...] = Field((), exclude=True)
    versions: dict[str, str] = Field(default_factory=dict)
    own_policies: dict[str, str] = Field(default_factory=dict)
    incidents: LogAccount | None = None
    own_limits: dict[str, int] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict, exclude=True)
    runs_sha256: str | None = Field(None, exclude=True)
    reserves_sha256: str | None = Field(None, exclude=True)
    points: list[_Point] = Field(default_factory=list, exclude=True, max_length=MAX_POINTS)


def load_results(folder: FilePath, point: int | None = None) -> Results:
    """Read a study's runs and where they came from, ended or not. A sweep needs a ``point``."""
    loaded = load_folder(folder)
    if isinstance(loaded, Results):
        if point not in (None, 0):
            raise InputError("holds no sweep, and so no points", file=folder)
        return loaded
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


def load_folder(folder: FilePath) -> Results | SweepResults:
    path = Path(folder)
    try:
        names = {entry.name for entry in path.iterdir()}
    except OSError as error:
        raise InputError(f"is not a results folder: {error.strerror}", file=folder) from None
    if "study.json" not in names:
        cause = "is not a results folder: it has no study.json, which `railcrew study` writes"
        raise InputError(cause, file=folder)
    stored = _read_study(path / "study.json")
    network = read_network(path / "network.json")
    source = path / ("runs.parquet" if stored.ended else JOURNAL)
    reserves = _read_reserves(path / "reserves.parquet", stored)
    with in_file(source):
        if stored.ended:
            runs = _read_runs(source, stored.runs_sha256)
        else:
            runs, reserves = split_reserves(_so_far(source, stored))
        return _results(runs, stored, network, reserves)


def described(
    runs: pl.DataFrame,
    manifest: Json,
    network: NetworkMap | None,
    reserves: pl.DataFrame | None = None,
) -> Results | SweepResults:
    """The results in a table, given what ``study.json`` would hold."""
    return _results(runs, validated(_StudyFile, manifest), network, reserves)


def _results(
    runs: pl.DataFrame,
    stored: _StudyFile,
    network: NetworkMap | None,
    reserves: pl.DataFrame | None,
) -> Results | SweepResults:
    plain = stored.model_dump(exclude={"failures", "incidents"})
    files = iter(stored.traceback_files)
    failures = tuple(one._replace(traceback_file=next(files, None)) for one in stored.failures)
    facts = StudyFacts(
        **plain, failures=failures, network=network, incidents=stored.incidents, reserves=reserves
    )
    return _sweep(runs, facts, stored.points) if stored.points else Results(runs, facts)


def _sweep(runs: pl.DataFrame, study: StudyFacts, points: list[_Point]) -> SweepResults:
    if "point" not in runs.columns or not set(runs["point"].unique()) <= set(range(len(points))):
        raise InputError(f"expected the {len(points)} points of study.json", "column point")
    require_columns(runs)
    results = {}
    for (number,), part in sorted(runs.partition_by("point", as_dict=True).items()):
        if has_complete_day(part):
            failures = tuple(one for one in study.failures if one.point == number)
            facts = replace(study, **points[number].model_dump(), failures=failures)
            results[number] = Results(part, facts)
    if not results:
        raise InputError("holds no day that every policy finished")
    values = tuple(points[number].values for number in results)
    planned = sum(point.planned_days or 0 for point in points) * len(study.policies)
    return SweepResults(
        runs, study, (*results.values(),), values, (*results,), len(points), planned or len(runs)
    )


def _so_far(path: Path, stored: _StudyFile) -> pl.DataFrame:
    """The runs that a study has finished, while it runs or after it was stopped."""
    days = [point.planned_days or 0 for point in stored.points] or [stored.planned_days or 0]
    if (count := max(days) * len(days) * len(stored.policies)) > MAX_RUNS:
        raise InputError(f"is to hold {count:,} runs, more than the limit of {MAX_RUNS:,}")
    layout = Layout(stored.columns, stored.policies, [point.values for point in stored.points])
    try:
        with path.open("rb") as file:
            return RunIndex(Journal(file), layout, max(days)).table(days)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except (KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        raise InputError("does not fit the columns in study.json") from None


def _read_study(path: Path) -> _StudyFile:
    with in_file(path):
        return validated(_StudyFile, read_document(path, FORMAT))


def _read_reserves(path: Path, stored: _StudyFile) -> pl.DataFrame | None:
    """A folder without this table still has all its costs."""
    if not (stored.ended and stored.reserves_sha256 and path.exists()):
        return None
    with in_file(path):
        return _read_runs(path, stored.reserves_sha256)


def _read_runs(path: Path, checksum: str | None) -> pl.DataFrame:
    data = read_bytes(path, MAX_TABLE_BYTES)
    # Parquet has no check of its own: a flipped bit may read as another cost.
    if checksum and checksum != sha256(data).hexdigest():
        raise InputError(f"is damaged: it fails the checksum in study.json; {_REMEDY}")
    try:
        count = pl.scan_parquet(data).select(pl.len()).collect().item()
        if count > MAX_RUNS:
            raise InputError(f"holds {count:,} runs, more than the limit of {MAX_RUNS:,}")
        return pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"is damaged, or is not a Parquet file; {_REMEDY}") from None

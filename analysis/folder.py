"""Reading the folder that a study wrote."""

from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, Field

from analysis.columns import MAX_RUNS
from analysis.results import Results, StudyFacts
from analysis.sweep import SweepResults
from rescheduler import InputError
from rescheduler.formats.document import read_document
from rescheduler.schema import Minutes, validated
from rescheduler.storage import FilePath, read_bytes
from scenarios.sweep import MAX_POINTS

FORMAT = 1
MAX_TABLE_BYTES = 256 * 2**20


class _Facts(BaseModel):
    optimistic: Minutes | None = None
    pessimistic: Minutes | None = None
    two_point: bool = False
    p_long: float | None = Field(None, ge=0, le=1)
    blockages: int = Field(1, ge=0)


class _Point(_Facts):
    values: dict[str, bool | int | float | str] = Field(exclude=True)


class _StudyFile(_Facts):
    name: str
    tasks: int = Field(0, ge=0)
    tasks_left_out: int = Field(0, ge=0)
    settings: dict[str, Any] = Field(default_factory=dict, alias="study")
    runs_sha256: str | None = Field(None, exclude=True)
    points: list[_Point] = Field(default_factory=list, exclude=True, max_length=MAX_POINTS)


def load_results(folder: FilePath, point: int | None = None) -> Results:
    """Read the ``study.json`` and ``runs.parquet`` of a folder. A sweep needs a ``point``."""
    loaded = load_folder(folder)
    if isinstance(loaded, Results):
        if point not in (None, 0):
            raise InputError("holds no sweep, and so no points", file=folder)
        return loaded
    if point is None or point not in range(len(loaded.points)):
        choice = (
            f"give a point from 0 to {len(loaded.points) - 1}, or read them all with load_sweep"
        )
        raise InputError(f"holds a sweep; {choice}", file=folder)
    return loaded.points[point]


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
    try:
        runs = _read_runs(path / "runs.parquet", stored.runs_sha256)
        facts = StudyFacts(**stored.model_dump())
        return _sweep(runs, facts, stored.points) if stored.points else Results(runs, facts)
    except InputError as error:
        raise error.in_file(path / "runs.parquet") from None


def _sweep(runs: pl.DataFrame, study: StudyFacts, points: list[_Point]) -> SweepResults:
    numbers = range(len(points))
    if "point" not in runs.columns or set(runs["point"].unique()) != set(numbers):
        raise InputError(f"expected the {len(points)} points of study.json", "column point")
    parts = runs.partition_by("point", as_dict=True)
    results = (Results(parts[n,], replace(study, **points[n].model_dump())) for n in numbers)
    return SweepResults(runs, study, tuple(results), tuple(point.values for point in points))


def _read_study(path: Path) -> _StudyFile:
    try:
        return validated(_StudyFile, read_document(path, FORMAT))
    except InputError as error:
        raise error.in_file(path) from None


def _read_runs(path: Path, checksum: str | None) -> pl.DataFrame:
    data = read_bytes(path, MAX_TABLE_BYTES)
    # Parquet has no check of its own: a flipped bit may read as another cost.
    if checksum and checksum != sha256(data).hexdigest():
        raise InputError("is damaged, or is not the table that study.json names by its checksum")
    try:
        count = pl.scan_parquet(data).select(pl.len()).collect().item()
        if count > MAX_RUNS:
            raise InputError(f"holds {count:,} runs, more than the limit of {MAX_RUNS:,}")
        return pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("is damaged, or is not a Parquet file; run the study again") from None

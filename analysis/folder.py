"""Reading the folder that a study wrote."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, Field

from analysis.columns import MAX_RUNS
from analysis.results import Results, StudyFacts
from rescheduler import InputError
from rescheduler.formats.document import read_document
from rescheduler.schema import Minutes, validated
from rescheduler.storage import FilePath, read_bytes

FORMAT = 1
MAX_TABLE_BYTES = 256 * 2**20


class _StudyFile(BaseModel):
    name: str
    optimistic: Minutes | None = None
    pessimistic: Minutes | None = None
    two_point: bool = False
    p_long: float | None = Field(None, ge=0, le=1)
    settings: dict[str, Any] = Field(default_factory=dict, alias="study")
    runs_sha256: str | None = Field(None, exclude=True)


def load_results(folder: FilePath) -> Results:
    """Read the ``study.json`` and ``runs.parquet`` of a results folder."""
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
        return Results(runs, StudyFacts(**stored.model_dump()))
    except InputError as error:
        raise error.in_file(path / "runs.parquet") from None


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

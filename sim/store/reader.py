"""The one reader of results: from a folder, ended or not, or from a table of runs.

The analysis learns all that it knows of stored results from this module.
"""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from pydantic import BaseModel, Field

from rescheduler import InputError
from rescheduler.common.documents import Json, read_document
from rescheduler.common.errors import in_file
from rescheduler.common.schema import Minutes, validated
from rescheduler.common.storage import FilePath, read_bytes
from scenarios.study.policies import MAX_POLICIES, POLICY_NAMES, kind_of
from scenarios.study.prices import MONEY, OBJECTIVES, PENALTIES, PRICED, Objective
from scenarios.study.schema import MAX_REPLICATIONS, delays_trains, stored_value
from scenarios.study.sweep import MAX_POINTS, MAX_RUNS
from sim.errors import Failure as Failure
from sim.model.measures import EARLY as EARLY
from sim.model.measures import MEASURES as MEASURES
from sim.model.measures import TITLES as TITLES
from sim.model.reserve_use import ReserveCall as ReserveCall
from sim.model.reserve_use import ReserveShift as ReserveShift
from sim.model.reserve_use import read_branch_calls as read_branch_calls
from sim.model.reserve_use import read_calls as read_calls
from sim.model.reserve_use import read_roster as read_roster
from sim.model.reserve_use import reserve_basis as reserve_basis
from sim.model.reserve_use import split_reserves
from sim.model.reserve_use import with_reserves as with_reserves
from sim.store.journal import JOURNAL, Journal, Layout, RunIndex
from sim.store.network import NetworkMap as NetworkMap
from sim.store.network import Positions as Positions
from sim.store.network import read_network
from sim.store.output_folder import FORMAT, STUDY_MANIFEST

MAX_TABLE_BYTES = 256 * 2**20
_REMEDY = "the study's command writes it again"
_PRICE_COLUMNS = (MONEY, f"mean_{MONEY}", "objective_kind", *(f"price_{name}" for name in PRICED))


class CauseCount(BaseModel, frozen=True):
    """How many records are unusable, used in part or filtered for one cause."""

    status: str
    cause: str
    records: int = Field(ge=0)


class Unusable(BaseModel, frozen=True):
    file: str = ""
    row: int
    record: str
    cause: str
    detail: str = ""


class LogAccount(BaseModel, frozen=True):
    """The log's records are the usable, the filtered and the unusable ones."""

    file: str
    records: int = Field(ge=0)
    usable: int = Field(ge=0)
    filtered: int = Field(0, ge=0)
    causes: tuple[CauseCount, ...] = ()
    unusable: tuple[Unusable, ...] = Field((), repr=False)
    """The first of them, if there are very many."""
    notes: tuple[str, ...] = ()

    @property
    def unusable_count(self) -> int:
        return self.records - self.usable - self.filtered


class _Facts(BaseModel):
    optimistic: Minutes | None = None
    pessimistic: Minutes | None = None
    two_point: bool = False
    p_long: float | None = Field(None, ge=0, le=1)
    long_chance: float | None = Field(None, ge=0, le=1)
    blockages: int = Field(1, ge=0)
    planned_days: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    achieved_precision: float | None = None
    # A study and each of its alternatives have these. The points of a sweep leave them out.
    settings: dict[str, Any] = Field(default_factory=dict, alias="study")
    tasks: int = Field(0, ge=0)
    tasks_left_out: int = Field(0, ge=0)
    generated_duties: bool | None = None


class PointFacts(_Facts):
    values: dict[str, bool | int | float | str] = Field(exclude=True)


class Manifest(_Facts):
    """The content of ``study.json``."""

    name: str
    policies: tuple[str, ...] = Field((), max_length=MAX_POLICIES)
    precision: float | None = None
    ended: bool = True
    warnings: tuple[str, ...] = ()
    verdict_command: str | None = None
    failures: tuple[Failure, ...] = ()
    traceback_files: tuple[str | None, ...] = Field((), exclude=True)
    versions: dict[str, str] = Field(default_factory=dict)
    own_policies: dict[str, str] = Field(default_factory=dict)
    incidents: LogAccount | None = None
    own_limits: dict[str, int] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict, exclude=True)
    runs_sha256: str | None = Field(None, exclude=True)
    reserves_sha256: str | None = Field(None, exclude=True)
    points: list[PointFacts] = Field(default_factory=list, exclude=True, max_length=MAX_POINTS)


class StoredStudy(NamedTuple):
    """What a folder holds beside its table of runs."""

    manifest: Manifest
    network: NetworkMap | None = None
    reserves: pl.DataFrame | None = None


class RunTable(pl.DataFrame):
    """The table that `run_study` returns. Every estimate follows from its columns alone.

    It also has the study's description, its map and its reserves by base, which no numeric
    column could hold. A table that is derived from it, other than by ``clone``, lacks those.
    """

    stored: StoredStudy | None = None

    @classmethod
    def of(cls, runs: pl.DataFrame, stored: StoredStudy | None) -> "RunTable":
        table = cls(runs)
        table.stored = stored
        return table

    def clone(self) -> "RunTable":
        return RunTable.of(super().clone(), self.stored)

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        return pl.DataFrame, (), self.__getstate__()  # A pickle opens without railcrew.


def read_folder(folder: FilePath) -> tuple[pl.DataFrame, StoredStudy, Path]:
    """A folder's runs, what else it holds, and the file that the runs came from."""
    path = Path(folder)
    try:
        names = {entry.name for entry in path.iterdir()}
    except OSError as error:
        raise InputError(f"is not a results folder: {error.strerror}", file=folder) from None
    if STUDY_MANIFEST not in names:
        cause = "is not a results folder: it has no study.json, which `railcrew study` writes"
        raise InputError(cause, file=folder)
    with in_file(path / STUDY_MANIFEST):
        manifest = validated(Manifest, read_document(path / STUDY_MANIFEST, FORMAT))
    network = read_network(path / "network.json")
    source = path / ("runs.parquet" if manifest.ended else JOURNAL)
    reserves = _read_reserves(path / "reserves.parquet", manifest)
    with in_file(source):
        if manifest.ended:
            runs = _read_runs(source, manifest.runs_sha256)
        else:
            runs, reserves = split_reserves(_so_far(source, manifest))
            runs = with_fact_columns(runs, manifest)
    return runs, StoredStudy(manifest, network, reserves), source


def _so_far(path: Path, stored: Manifest) -> pl.DataFrame:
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


def _read_reserves(path: Path, stored: Manifest) -> pl.DataFrame | None:
    """The table of reserves, or None if it is missing, since no cost depends on it."""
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


def with_fact_columns(runs: pl.DataFrame, manifest: Manifest) -> pl.DataFrame:
    """Add what estimates need to know of the study, as numbers so that rows can be averaged."""
    kinds = {name: kind_of(manifest.settings, name) for name in manifest.policies}
    codes = {
        k: POLICY_NAMES.index(v)
        for k, v in kinds.items()
        if v in POLICY_NAMES and k not in manifest.own_policies
    }
    points: Sequence[PointFacts | Manifest] = manifest.points or [manifest]
    plans = (stored_value(point.settings or manifest.settings, "crew_plans") for point in points)
    facts = pl.DataFrame(
        [(p.long_chance, p.two_point, count) for p, count in zip(points, plans, strict=True)],
        {"long_chance": float, "two_point": bool, "crew_plans": int},
        orient="row",
    )
    runs = runs.with_columns(
        pl.col("policy")
        .replace_strict(codes, default=-1, return_dtype=pl.Int64)
        .alias("policy_kind"),
        *facts[runs["point"] if manifest.points else [0] * len(runs)],
        late_trains=delays_trains(manifest.settings),
        indifference=pl.lit(stored_value(manifest.settings, "indifference"), pl.Float64),
        until_verdict=stored_value(manifest.settings, "until") is not None,
    )
    return with_money(runs, stored_objective(manifest.settings))


def stored_objective(settings: Mapping[str, Any]) -> Objective:
    return Objective.of(stored_value(settings, "prices"), stored_value(settings, "objective"))


def with_money(runs: pl.DataFrame, objective: Objective) -> pl.DataFrame:
    """The runs with their ``money``, their prices and the number of their objective, if any."""
    for name, key in objective.needs.items():
        if name not in runs.columns or runs[name].null_count() > runs[PENALTIES].null_count():
            raise InputError(f"these runs do not have the measure {name}", key)
    runs, prices = runs.drop(_PRICE_COLUMNS, strict=False), objective.prices
    columns: dict[str, pl.Expr] = {}
    for prefix in ("", "mean_") if "mean_total_cost" in runs.columns else ("",):
        terms = (pl.col(prefix * (prefix + n in runs.columns) + n) * p for n, p in prices.items())
        columns |= {prefix + MONEY: sum(terms, pl.lit(0.0)).round(6)} if prices else {}
    columns |= {f"price_{name}": pl.lit(price) for name, price in prices.items()}
    if prices or objective.measure != PENALTIES:
        columns["objective_kind"] = pl.lit(OBJECTIVES.index(objective.measure), pl.Int64)
    return runs.with_columns(**columns)


def describe_table(runs: pl.DataFrame) -> StoredStudy:
    """What a table tells of its study. A sweep's keys stand before ``replication``."""
    if isinstance(runs, RunTable) and runs.stored:
        return runs.stored
    manifest: Json = {"name": "runs", **_policies_in(runs), **_facts_in(runs)}
    manifest["study"] |= {key: _only(runs, key) for key in ("crew_plans", "indifference")}
    manifest["study"]["until"] = "verdict" if _only(runs, "until_verdict") else None
    if (kind := _only(runs, "objective_kind")) in range(len(OBJECTIVES)):
        prices = {n: price for n in PRICED if (price := _only(runs, f"price_{n}")) is not None}
        manifest["study"] |= {"prices": prices, "objective": OBJECTIVES[int(kind)]}
    if _only(runs, "late_trains"):
        manifest["study"]["train_delays"] = {"probability": 1}
    if "point" in runs.columns and runs["point"].n_unique() > 1:
        if not all(point in range(MAX_POINTS) for point in runs["point"].unique()):
            raise InputError(f"expected whole numbers below {MAX_POINTS}", "column point")
        keys = runs.columns[runs.columns.index("point") + 1 : runs.columns.index("replication")]
        parts = {point: part for (point,), part in runs.group_by("point")}
        manifest["points"] = [
            {"values": parts[n].select(keys or "point").row(0, named=True), **_facts_in(parts[n])}
            if n in parts
            else {"values": {}}
            for n in range(int(max(parts)) + 1)
        ]
    return StoredStudy(validated(Manifest, manifest))


def _only(runs: pl.DataFrame, column: str) -> Any:
    """The value that a column has in every row, or None."""
    return runs[column][0] if column in runs.columns and runs[column].n_unique() == 1 else None


def _policies_in(runs: pl.DataFrame) -> Json:
    if "policy_kind" not in runs.columns or runs["policy"].dtype != pl.String:
        return {"study": {}}
    codes = dict(runs.select("policy", "policy_kind").drop_nulls().unique().sort("policy").rows())
    kinds = {name: dict(enumerate(POLICY_NAMES)).get(code) for name, code in codes.items()}
    return {
        "study": {"policies": [{"name": name, "policy": k} for name, k in kinds.items() if k]},
        "own_policies": {name: "" for name, kind in kinds.items() if not kind},
    }


def _facts_in(runs: pl.DataFrame) -> Json:
    """The chance of a long day is given only if the runs are a study's first days without gaps."""
    facts: Json = {"blockages": runs.select(pl.col(r"^duration_\d+$")).width or 1}
    if set(runs["replication"]) == set(range(runs["replication"].n_unique())):
        facts["long_chance"] = _only(runs, "long_chance")
        if _only(runs, "two_point"):
            facts |= {"two_point": True, "p_long": facts["long_chance"]}
    return facts

"""Results from a table of runs, such as the one that `run_study` returns."""

import json
from typing import TypeAlias

import polars as pl

from analysis.folder import described
from analysis.results import Results
from analysis.stored.columns import require_columns
from analysis.stored.network import NetworkMap
from analysis.sweep import SweepResults
from rescheduler import InputError
from rescheduler.common.documents import Json
from scenarios.study.sweep import MAX_POINTS
from sim.store.manifest import layout_of, manifest_of
from sim.store.network import network_document
from sim.store.origin import origin_of

Runs: TypeAlias = Results | pl.DataFrame
SweepRuns: TypeAlias = SweepResults | pl.DataFrame
AnyRuns: TypeAlias = Results | SweepResults | pl.DataFrame


def as_either(runs: AnyRuns) -> Results | SweepResults:
    if isinstance(runs, Results | SweepResults):
        return runs
    if not isinstance(runs, pl.DataFrame):
        wanted = "what load_results gives, or the polars table that run_study returns"
        raise InputError(f"expected {wanted}, not {type(runs).__name__}", "results")
    if (origin := origin_of(runs)) is None:
        return described(runs, _inferred_manifest(runs), None)
    study, choices, undriven, reserves = origin
    manifest = json.loads(json.dumps(manifest_of(study, choices, layout_of(study), undriven)))
    return described(runs, manifest, NetworkMap.model_validate(network_document(study)), reserves)


def as_results(runs: Runs) -> Results:
    if isinstance(results := as_either(runs), SweepResults):
        raise InputError("holds several points of a sweep; choose one", "results")
    return results


def as_sweep(runs: SweepRuns) -> SweepResults:
    if isinstance(results := as_either(runs), Results):
        raise InputError("holds no sweep", "results")
    return results


def _inferred_manifest(runs: pl.DataFrame) -> Json:
    """What the table itself tells of its study. A sweep's keys stand before ``replication``."""
    require_columns(runs)
    manifest: Json = {"name": "runs"}
    if blockages := runs.select(pl.col(r"^duration_\d+$")).width:
        manifest["blockages"] = blockages
    if "point" not in runs.columns or runs["point"].n_unique() < 2:
        return manifest
    keys = runs.columns[runs.columns.index("point") + 1 : runs.columns.index("replication")]
    rows = runs.unique("point").iter_rows(named=True)
    values = {row["point"]: {key: row[key] for key in keys or ["point"]} for row in rows}
    if not all(point in range(MAX_POINTS) for point in values):
        raise InputError(f"expected whole numbers below {MAX_POINTS}", "column point")
    points = (values.get(point, {}) for point in range(int(max(values)) + 1))
    return manifest | {"points": [manifest | {"values": point} for point in points]}

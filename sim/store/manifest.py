"""What ``study.json`` says of a study, and whether new runs may join those that it describes."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from itertools import repeat
from typing import Any, cast

from rescheduler.common.documents import Json
from scenarios import Day, Study
from scenarios.disruptions.blockages import idle_warning
from scenarios.study.prices import Objective
from scenarios.study.sampling import drawn_day, varies_beyond_duration
from sim.model.measures import MEASURES, branch_columns, drawn_columns
from sim.model.reserve_use import RESERVE_COLUMNS
from sim.policies import PolicyChoice, is_own
from sim.policies.fingerprint import fingerprint
from sim.store.journal import Layout
from sim.store.output_folder import FORMAT, RESULTS_VERSION


def layout_of(study: Study) -> Layout:
    first = study.at(0)
    drawn = drawn_columns(first, drawn_day(first, 0)) if varies_beyond_duration(study) else {}
    columns = {"point": "Int64", "replication": "Int64", "policy": "String"}
    for measure in MEASURES:
        if measure.name == "crew_plan":  # The first release ended with the day's draw, here.
            columns |= {k: "String" if isinstance(v, str) else "Int64" for k, v in drawn.items()}
        columns[measure.name] = measure.dtype
    if study.branches > 1 and not study.incidents:
        columns |= branch_columns(study.branches)
    columns |= dict.fromkeys(RESERVE_COLUMNS, "String")
    sweep = [point.values for point in study.points()] if study.has_points else []
    compared = Objective.of(study.prices, study.objective).inputs
    return Layout(columns, study.policy_names, sweep, compared)


def manifest_of(
    study: Study, choices: Sequence[PolicyChoice], undriven: Sequence[int] = ()
) -> Json:
    """``undriven`` counts for each point the tasks that its poorest generated plan leaves out."""
    points, left_out = [], 0
    for point, count in zip(study.points(), undriven or repeat(0), strict=False):
        own_day = _own_day(point.study, count) if study.alternatives else {}
        points.append({"values": point.values, **_facts(point.study), **own_day})
        left_out = max(left_out, len(point.study.day.left_out) + count)
    manifest = {
        "format": FORMAT,
        "name": study.name,
        **_own_day(study, 0 if study.alternatives else left_out - len(study.day.left_out)),
        **({"points": points} if study.has_points else _facts(study)),
        **({"incidents": study.incidents.account()} if study.incidents else {}),
        **({"own_limits": limits} if (limits := _own_limits(study.day)) else {}),
        "policies": study.policy_names,
        "precision": study.precision,
        "warnings": idle_warnings(study),
        **provenance(choices),
        "columns": layout_of(study).columns,
    }
    return cast(Json, json.loads(json.dumps(manifest)))


def _own_day(study: Study, undriven: int) -> Json:
    return {
        "study": study.settings(),
        "tasks": len(study.day.tasks) - undriven,
        "tasks_left_out": len(study.day.left_out) + undriven,
        "generated_duties": study.crew_plans > 1 or study.day.generated is not None,
    }


def idle_warnings(study: Study) -> list[str]:
    """A warning for each blockage that meets no train, at any point of a sweep."""
    distinct = {
        (id(day.tasks), d.sections, d.starts, d.latest_start, d.pessimistic): (d, day)
        for day, each in ((point.study.day, point.study.disruptions) for point in study.points())
        for d in each
    }
    return list(dict.fromkeys(filter(None, (idle_warning(*one) for one in distinct.values()))))


def with_points(manifest: Json, facts: Sequence[Json]) -> Json:
    """The manifest with more facts on each point. A study without a sweep is its own one point."""
    if "points" not in manifest:
        return manifest | facts[0]
    return manifest | {"points": [a | b for a, b in zip(manifest["points"], facts, strict=True)]}


def _facts(study: Study) -> Json:
    only = study.disruptions[0] if len(study.disruptions) == 1 else None
    blockages = len(study.disruptions)
    if (log := study.incidents) and log.dates:
        blockages += max(len(records) for _, records in log._days) - 1
    return {
        "optimistic": only and only.optimistic,
        "pessimistic": only and only.pessimistic,
        "two_point": study.p_long is not None and study.crew_plans == 1 and not study.vary_ties,
        "p_long": study.p_long,
        "long_chance": study.long_chance,
        **({"blockages": blockages} if blockages > 1 else {}),
    }


def _own_limits(day: Day) -> dict[str, int]:
    """How many duties, stations or tasks state each optional rule."""
    counts = {
        "latest_end": sum(duty.latest_end is not None for duty in day.duties),
        "ends_at": sum(duty.end_station != duty.base for duty in day.duties),
        "min_connection": sum(station.min_connection is not None for station in day.stations),
        "cancel_cost": sum(task.cancel_cost is not None for task in day.tasks),
    }
    return {key: count for key, count in counts.items() if count}


# These draw the random numbers, order the events and break the solver's ties.
_DECISIVE = ("numpy", "ortools", "scipy", "simpy")
_PACKAGES = ("railcrew", *_DECISIVE, "numba", "polars")


def provenance(choices: Sequence[PolicyChoice]) -> Json:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    own = {one.name: fingerprint(one) for one in choices if is_own(one)}
    return {"results_version": RESULTS_VERSION, "versions": versions, "own_policies": own}


def conflicts(stored: Json, wanted: Json) -> Iterator[str]:
    """In words, what keeps two manifests' runs out of one table although their settings agree."""
    for package in _DECISIVE:
        old, new = (_section(manifest, "versions").get(package) for manifest in (stored, wanted))
        if str(old).split(".")[:2] != str(new).split(".")[:2]:
            yield f"the version of {package} (was {old}, now {new})"
    if list(_section(stored, "columns").items()) != list(wanted["columns"].items()):
        yield "the columns of its runs"
    if {*_section(stored, "own_policies"), *newcomers(stored, wanted)} != {*wanted["own_policies"]}:
        yield "which policies are built in"


def changed_policies(stored: Json, wanted: Json) -> dict[str, str]:
    """The earlier fingerprint of each of the user's policies that now has another."""
    before = _section(stored, "own_policies")
    marks = wanted["own_policies"].items()
    return {name: before.get(name, "") for name, mark in marks if before.get(name) != mark}


def newcomers(stored: Json, wanted: Json) -> list[str]:
    """The user's policies that a folder does not know yet. They may join it."""
    known = stored.get("policies")
    return [
        name for name in wanted["own_policies"] if isinstance(known, list) and name not in known
    ]


def carried_over(stored: Json, wanted: Json) -> Json:
    """The other versions of packages that made the runs which a folder holds already."""
    earlier = stored.get("earlier_versions")
    history = [*(earlier if isinstance(earlier, list) else ()), stored["versions"]]
    others = [v for n, v in enumerate(history) if v != wanted["versions"] and v not in history[:n]]
    return {"earlier_versions": others}


def _section(manifest: Json, key: str) -> Mapping[str, Any]:
    value = manifest.get(key)
    return value if isinstance(value, dict) else {}

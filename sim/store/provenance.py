"""What a folder's runs came from, and whether more may join them."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from typing import Any

from rescheduler.common.documents import Json
from scenarios.study.identity import differences
from sim.policies import Choice, is_own
from sim.policies.fingerprint import fingerprint
from sim.store.output_folder import RESULTS_VERSION

# These draw the random numbers, order the events and break the solver's ties.
_DECISIVE = ("numpy", "ortools", "scipy", "simpy")
_PACKAGES = ("railcrew", *_DECISIVE, "numba", "polars")


def provenance(choices: Sequence[Choice]) -> Json:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    own = {one.name: fingerprint(one) for one in choices if is_own(one)}
    return {"results_version": RESULTS_VERSION, "versions": versions, "own_policies": own}


def conflicts(stored: Json, wanted: Json) -> list[str]:
    """In words, all that keeps two manifests' runs from standing in one table."""
    return differences(stored.get("study"), wanted["study"]) or list(_changes(stored, wanted))


def changed_policies(stored: Json, wanted: Json) -> dict[str, str]:
    """The earlier fingerprint of each of the user's policies that now has another."""
    before = _table(stored, "own_policies")
    marks = wanted["own_policies"].items()
    return {name: before.get(name, "") for name, mark in marks if before.get(name) != mark}


def newcomers(stored: Json, wanted: Json) -> list[str]:
    """The user's policies that a folder does not know yet. They may join it."""
    known = stored.get("policies")
    return [
        name for name in wanted["own_policies"] if isinstance(known, list) and name not in known
    ]


def carried_over(stored: Json, wanted: Json) -> Json:
    """What a manifest must remember of the runs that are in its folder already."""
    earlier = stored.get("earlier_versions")
    history = [*(earlier if isinstance(earlier, list) else ()), stored["versions"]]
    others = [v for n, v in enumerate(history) if v != wanted["versions"] and v not in history[:n]]
    return {"earlier_versions": others}


def _changes(stored: Json, wanted: Json) -> Iterator[str]:
    for package in _DECISIVE:
        old, new = (_table(manifest, "versions").get(package) for manifest in (stored, wanted))
        if str(old).split(".")[:2] != str(new).split(".")[:2]:
            yield f"the version of {package} (was {old}, now {new})"
    if list(_table(stored, "columns").items()) != list(wanted["columns"].items()):
        yield "the columns of its runs"
    if {*_table(stored, "own_policies"), *newcomers(stored, wanted)} != {*wanted["own_policies"]}:
        yield "which policies are built in"


def _table(manifest: Json, key: str) -> Mapping[str, Any]:
    value = manifest.get(key)
    return value if isinstance(value, dict) else {}

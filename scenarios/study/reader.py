"""Reading study files, the user's own and the built-in ones."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rescheduler import InputError, Settings
from rescheduler.common.errors import in_file, nearest, within
from rescheduler.common.names import CHOICES
from rescheduler.common.storage import FilePath
from scenarios.disruptions.blockage_table import read_disruption
from scenarios.disruptions.blockages import MAX_DISRUPTIONS
from scenarios.disruptions.news import read_news
from scenarios.planning.covered_day import require_fitting_rules
from scenarios.sources.loading import staffed_day
from scenarios.study import Study
from scenarios.study.crew_plans import with_fitting_duties
from scenarios.study.policies import Variant, known_policy, require_comparable, with_variants
from scenarios.study.prices import checked_objective, checked_prices
from scenarios.study.schema import (
    EVENT_WORDS,
    FORMAT,
    KEYS,
    MAX_REPLICATIONS,
    UNTIL_REPLICATIONS,
    read_keys,
    study_fields,
)
from scenarios.study.sweep import Sweep, read_alternatives
from scenarios.tables.toml_file import read_toml

_FOLDER = Path(__file__).parent / "built_in"
BUILT_IN_STUDIES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
"""The names of the studies that come with railcrew, which `load_study` accepts."""


def load_study(source: FilePath) -> Study:
    """The study in a TOML file, or the built-in study of that name."""
    path = _locate(source)
    with in_file(path):
        return _study(path, read_keys(read_toml(path, FORMAT), path.parent))


def read_prices(path: Path) -> tuple[dict[str, Any] | None, str | None]:
    """The ``[prices]`` and the ``objective`` of a TOML file, which may be a whole study."""
    with in_file(path):
        table = read_toml(path, FORMAT)
        if "prices" not in table:
            raise InputError("has no table [prices]")
        checked_objective(objective := table.get("objective"))
        return checked_prices(table["prices"]), objective


def _locate(source: FilePath) -> Path:
    name, found = str(source), os.access(source, os.F_OK)
    # A folder does not hide a built-in study: it may well hold that study's results.
    if name in BUILT_IN_STUDIES and (not found or Path(source).is_dir()):
        return _FOLDER / f"{name}.toml"
    if found:
        return Path(source)
    match = nearest(name, BUILT_IN_STUDIES)
    hint = f"did you mean {match!r}?" if match else f"built in are {', '.join(BUILT_IN_STUDIES)}"
    raise InputError(f"no such file or built-in study; {hint}", file=source)


def _study(path: Path, stated: dict[str, Any]) -> Study:
    keys = {name: key.file_default for name, key in KEYS.items() if key.file_default} | stated
    keys["alternatives"] = read_alternatives(keys.get("alternatives", ()), path.parent)
    changes = list(keys["alternatives"].changes.values())
    if "day" not in keys and not (changes and changes[0].day):
        raise InputError("is missing", "day")
    keys["sweep"] = Sweep(keys.get("sweep", {}), path.parent.absolute())
    varied = [*keys["sweep"].grid, *(key for one in changes for key in one.values)]
    named = {key.partition(".")[0] for key in (*keys, *varied)}
    if not keys.get("disruptions") and named.isdisjoint(EVENT_WORDS.keys() - {"disruptions"}):
        others = "[sickness], [train_failures], [train_delays], [[reduced_timetable]] or news"
        raise InputError(f"needs a [[disruptions]] table, or else {others}", "disruptions")
    # Reading the day may take long, so whatever can be checked without it comes first.
    keys["policies"] = _policies(keys["policies"], Settings.from_table(keys.get("solver", {})))
    if len(tables := keys.get("disruptions", ())) > MAX_DISRUPTIONS:
        cause = f"{len(tables):,} are more than the limit of {MAX_DISRUPTIONS}"
        raise InputError(cause, "disruptions")
    with within("day"):
        day = staffed_day(keys["day"], path.parent) if "day" in keys else changes[0].day
        fields = study_fields(keys, day)
    fields["_day_keys"] = {name: keys[name] for name in ("rules", "costs") if name in keys}
    if "rules" in keys:
        fields["day"] = with_fitting_duties(fields["day"])
        require_fitting_rules(fields["day"])
    fields["disruptions"] = []
    for index, table in enumerate(tables):
        with within(f"disruptions[{index}]"):
            fields["disruptions"].append(read_disruption(table, fields["day"], path.parent))
    if "news" in keys:
        fields["news"] = read_news(path.parent / keys["news"], fields["day"])
    if "until" in stated and "replications" not in stated:
        fields["replications"] = UNTIL_REPLICATIONS
    elif any(one.incidents for one in fields["disruptions"]) and "replications" not in stated:
        fields["replications"] = MAX_REPLICATIONS  # The study lowers it to the number of records.
    return Study(path.stem, **fields)


def _policies(entries: Sequence[Any], solver: Settings) -> tuple[str | Variant, ...]:
    if not entries:
        raise InputError("needs at least one policy", "policies")
    policies = with_variants([e.strip() if isinstance(e, str) else e for e in entries])
    for index, policy in enumerate(policies):
        if isinstance(policy, str):
            with within(f"policies[{index}]"):
                _require_built_in(policy)
    require_comparable(policies, solver)
    return policies


def _require_built_in(name: str) -> None:
    for key, choices in CHOICES.items():
        if name in choices:
            raise InputError(f'{name!r} is a solver setting; write {{ {key} = "{name}" }}')
    known_policy(name)

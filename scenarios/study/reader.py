"""Reading study files, the user's own and the built-in ones."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rescheduler import InputError, Settings
from rescheduler.common.errors import in_file, nearest, within
from rescheduler.common.names import CHOICES
from rescheduler.common.schema import validated
from rescheduler.common.storage import FilePath
from scenarios.day import Day
from scenarios.disruptions.blockage_table import read_disruption
from scenarios.planning.covered_day import require_fitting_rules
from scenarios.sources.loading import staffed_day
from scenarios.study.policies import Variant, known_policy, require_comparable, with_variants
from scenarios.study.rules import with_fitting_duties
from scenarios.study.schema import FORMAT, StudySchema, built_cancel_costs
from scenarios.study.study import MAX_REPLICATIONS, Study, require_few
from scenarios.study.sweep import Sweep
from scenarios.tables.toml_file import read_toml

_FOLDER = Path(__file__).parent / "built_in"
BUILT_IN_STUDIES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
"""The names of the studies that come with railcrew, which `load_study` accepts."""


def load_study(source: FilePath) -> Study:
    """The study in a TOML file, or the built-in study of that name."""
    path = _locate(source)
    with in_file(path):
        return _study(path, validated(StudySchema, read_toml(path, FORMAT)))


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


def _study(path: Path, schema: StudySchema) -> Study:
    solver = Settings.from_table(schema.solver)
    policies = _policies(schema.policies, solver)
    if not schema.disruptions:
        raise InputError("needs a [[disruptions]] table", "disruptions")
    require_few(len(schema.disruptions))
    day = _day(schema, path.parent)
    disruptions = []
    for index, entry in enumerate(schema.disruptions):
        with within(f"disruptions[{index}]"):
            disruptions.append(read_disruption(entry, day, path.parent))
    with within("reserves"):
        reserves = schema.reserves.build()
    with within("train_delays"):
        train_delays = schema.train_delays.build() if schema.train_delays else None
    # A study plays no more days than its log has records, and by default it plays them all.
    replays = any(one.incidents for one in disruptions)
    every_record = replays and "replications" not in schema.model_fields_set
    return Study(
        path.stem,
        day,
        policies,
        MAX_REPLICATIONS if every_record else schema.replications,
        schema.seed,
        tuple(disruptions),
        solver,
        schema.decision_time,
        train_delays,
        reserves,
        Sweep(schema.sweep, path.parent.absolute()),
        schema.precision,
        Study.crew_plans if schema.crew_plans is None else schema.crew_plans,
        schema.vary_ties,
        schema.error_sample,
        schema.costs.lost_minute_cost,
        built_cancel_costs(schema.cancel_costs),
    )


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


def _day(schema: StudySchema, beside: Path) -> Day:
    with within("day"):
        day = staffed_day(schema.day, beside)
    if schema.costs.model_fields_set:
        day = replace(day, costs=schema.costs.over(day.costs))
    if schema.rules:
        day = with_fitting_duties(replace(day, rules=schema.rules.over(day.rules)))
        require_fitting_rules(day)
    return day

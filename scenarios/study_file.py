"""Reading study files, the user's own and the built-in ones."""

import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rescheduler.errors import InputError, nearest
from rescheduler.schema import validated
from rescheduler.settings import CHOICES, Settings
from rescheduler.storage import FilePath, read_text
from scenarios.built_in import built_in_day
from scenarios.day import Day
from scenarios.disruption_table import read_disruption
from scenarios.overrides import require_legal_plan
from scenarios.study import Study, require_few
from scenarios.study_policies import Variant, known_policy, require_comparable, with_variants
from scenarios.study_schema import FORMAT, StudySchema, within
from scenarios.sweep import Sweep

MAX_BYTES = 2**20

_FOLDER = Path(__file__).parent / "studies"
BUILT_IN_STUDIES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


def load_study(source: FilePath) -> Study:
    """The study in a TOML file, or the built-in study of that name."""
    path = _locate(source)
    try:
        return _study(path, validated(StudySchema, _read_table(path)))
    except InputError as error:
        raise error.in_file(path) from None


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


def _read_table(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError("broken TOML: nested too deeply") from None
    except ValueError as error:
        raise _syntax_error(str(error), text) from None
    version = table.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"must be the number {FORMAT}", "format")
    if version > FORMAT:
        cause = f"format {version} is newer than this railcrew reads ({FORMAT}); upgrade railcrew"
        raise InputError(cause, "format")
    return table


_SLIPS = {
    "[\u2018\u2019\u201c\u201d]": 'use straight quotes (")',
    r"=\s*\d+:\d\d": 'put a time in quotes, such as "07:10"',
    r"=\s*\d+,\d": "write decimals with a point, such as 0.5",
    r"=\s*\[?\s*[A-Za-z]": "put text in quotes",
}


def _syntax_error(message: str, text: str) -> InputError:
    """The parser's complaint, with a hint where the line shows a common slip."""
    found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+|end of document)\)", message)
    if found is None:
        return InputError(f"broken TOML: {message}")
    line = text.split("\n")[int(found[3] or 0) - 1][:1000].partition("#")[0]
    hints = [hint for pattern, hint in _SLIPS.items() if re.search(pattern, line)]
    cause = "; ".join([found[1][0].lower() + found[1][1:], *hints[:1]])
    return InputError(f"broken TOML: {cause}", found[2])


def _study(path: Path, schema: StudySchema) -> Study:
    solver = Settings.from_table(schema.solver)
    policies = _policies(schema.policies, solver)
    if not schema.disruptions:
        raise InputError("needs a [[disruptions]] table", "disruptions")
    require_few(len(schema.disruptions))
    day = _day(schema)
    disruptions = []
    for index, entry in enumerate(schema.disruptions):
        with within(f"disruptions[{index}]"):
            disruptions.append(read_disruption(entry, day, path.parent))
    with within("reserves"):
        reserves = schema.reserves.build()
    with within("train_delays"):
        train_delays = schema.train_delays.build() if schema.train_delays else None
    return Study(
        path.stem,
        day,
        policies,
        schema.replications,
        schema.seed,
        tuple(disruptions),
        solver,
        schema.decision_time,
        train_delays,
        reserves,
        Sweep(schema.sweep, path.parent.absolute()),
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


def _day(schema: StudySchema) -> Day:
    with within("day"):
        day = built_in_day(schema.day)
    if schema.costs:
        day = replace(day, costs=replace(day.costs, **schema.costs.model_dump(exclude_unset=True)))
    if schema.rules:
        day = replace(day, rules=replace(day.rules, **schema.rules.model_dump(exclude_unset=True)))
        require_legal_plan(day)
    return day

"""``day.toml``, and the note that says how the planner made the folder's duties."""

import datetime
import json
import re
from collections.abc import Iterable
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

from pydantic import Field

from rescheduler import Duty, Rules
from rescheduler.common.documents import read_document
from rescheduler.common.errors import in_file
from rescheduler.common.schema import (
    CostsSchema,
    Extensible,
    Name,
    RulesSchema,
    Strict,
    Whole,
    has_optional_rules,
    stated_rules,
    validated,
)
from rescheduler.common.storage import read_text, write_atomically
from scenarios.day import Day, Staffing
from scenarios.tables.toml_file import quoted, read_toml

FORMAT = 1
OPTIONAL_RULES_FORMAT = 2
"""Of a day with an optional rule, which a reader of format 1 must not ignore."""

STAFFING_FORMAT = 1
STAFFING_FILE = ".staffing.json"


class DaySchema(Strict):
    format: int = FORMAT
    name: Name = "railway"
    date: datetime.date | None = None
    schematic: bool = False
    rules: RulesSchema = Field(default_factory=RulesSchema)
    costs: CostsSchema = Field(default_factory=CostsSchema)


def read_settings(path: Path) -> DaySchema:
    with in_file(path):
        return validated(DaySchema, read_toml(path, OPTIONAL_RULES_FORMAT))


def format_for(rules: Rules, schematic: bool, rule_columns: bool) -> int:
    """The lowest format that has these settings, and any columns of the optional rules."""
    optional = schematic or has_optional_rules(rules) or rule_columns
    return OPTIONAL_RULES_FORMAT if optional else FORMAT


def set_format(path: Path, version: int) -> None:
    """Change the format that the file states, and keep the rest as a person may have typed it."""
    if read_settings(path).format != version:
        line = f"format = {version}"
        pattern = r"""(?m)^[^\S\r\n]*["']?format["']?\s*=\s*[^\s#]+"""
        text, found = re.subn(pattern, line, read_text(path), count=1)
        write_atomically(path, text if found else f"{line}\n{text}")


def settings_text(day: Day, version: int) -> str:
    lines = [
        "# A railcrew day. The tables beside this file hold its timetable and its duties.",
        f"format = {version}",
        f"name = {quoted(day.name)}",
        *([f"date = {day.date.isoformat()}"] if day.date else []),
        *(["schematic = true"] if day.schematic else []),
        "\n[rules]  # In minutes.",
        *(f"{key} = {_toml(value)}" for key, value in stated_rules(day.rules).items()),
        "\n[costs]  # What each departure from the plan is charged.",
        *(f"{key} = {value}" for key, value in asdict(day.costs).items()),
    ]
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {item}' for key, item in value.items())} }}"
    return str(value)


class _Note(Extensible):
    format: Whole = STAFFING_FORMAT
    duties_sha256: str
    length: Whole
    longest: Whole
    buffer: Whole
    # The notes of earlier releases lack these.
    longest_wait: Whole = Staffing().longest_wait
    least_paid: Whole = Staffing().least_paid
    driver_change: Whole = Staffing().driver_change


_NOTED = ("length", "longest", "buffer", "longest_wait", "least_paid", "driver_change")


def write_staffing(folder: Path, duties: Iterable[Duty], staffing: Staffing) -> None:
    note = _Note(duties_sha256=_digest(duties), **{key: getattr(staffing, key) for key in _NOTED})
    write_atomically(folder / STAFFING_FILE, note.model_dump_json() + "\n")


def read_staffing(folder: Path, duties: Iterable[Duty], unedited: bool) -> Staffing | None:
    """The staffing that the planner was given, or None if it did not make these duties.

    ``unedited`` says that the table is as the planner wrote it. The duties then count as generated
    even if the note is missing, or if a new relief point has cut their tasks.
    """
    if not (folder / STAFFING_FILE).is_file():
        return Staffing() if unedited else None
    with in_file(folder / STAFFING_FILE):
        note = validated(_Note, read_document(folder / STAFFING_FILE, STAFFING_FORMAT))
        staffing = Staffing(**{key: getattr(note, key) for key in _NOTED})
    return staffing if unedited or note.duties_sha256 == _digest(duties) else None


def _digest(duties: Iterable[Duty]) -> str:
    """A digest of the duties that depends neither on the rows' order nor on the file type."""
    content = sorted((d.id, d.base, d.starts, d.ends, repr(d.legs)) for d in duties)
    return sha256(json.dumps(content).encode()).hexdigest()

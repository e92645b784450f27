"""TOML files as people type them."""

import json
import re
import tomllib
from datetime import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from rescheduler import InputError
from rescheduler.common.schema import Clock, require_format
from rescheduler.common.storage import read_text

MAX_BYTES = 2**20

_PATH_HINT = 'write a path with forward slashes, such as "C:/logs/2022.csv"'
# TOML takes the \n of "logs\new.csv" for a line break, without an error.
_ESCAPE_IN_PATH = re.compile(r'^[^#\n]*\b(file|day) *= *\[? *"[^"\\\n]*\\[bfnrt]', re.MULTILINE)
_HINTS = {
    "[\u2018\u2019\u201c\u201d]": 'use straight quotes (")',
    r'"[^"]*\\[\w.]': _PATH_HINT,
    r"=\s*(True|TRUE|False|FALSE|(?i:yes|no))\s*($|[,}])": "write true or false, in lower case",
    r"=\s*(None|null)\b": "leave out a key that has no value",
    r"=\s*\d+:\d\d": 'put a time in quotes, such as "07:10"',
    r"=\s*\d+,\d": "write decimals with a point, such as 0.5",
    r"=\s*\[?\s*[A-Za-z]": "put text in quotes",
}


def read_toml(path: Path, newest: int) -> dict[str, Any]:
    """The table in a file, if its ``format`` is one that this release reads."""
    text = read_text(path, MAX_BYTES)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError("broken TOML: nested too deeply") from None
    except ValueError as error:
        raise _syntax_error(str(error), text) from None
    if found := _ESCAPE_IN_PATH.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"a backslash in quotes starts an escape; {_PATH_HINT}", f"line {line}")
    require_format(table.get("format", newest), newest)
    return table


def _syntax_error(message: str, text: str) -> InputError:
    """The parser's error, with a hint if the line shows a common mistake."""
    found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+|end of document)\)", message)
    if found is None:
        return InputError(f"broken TOML: {message}")
    line = text.split("\n")[int(found[3] or 0) - 1][:1000].partition("#")[0]
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
    cause = "; ".join([found[1][0].lower() + found[1][1:], *hints[:1]])
    return InputError(f"broken TOML: {cause}", found[2])


def as_list(value: object) -> object:
    """The value as a list, so that a single entry needs no brackets."""
    return value if isinstance(value, list | tuple) else [value]


def quoted(text: str) -> str:
    """Text as a TOML string."""
    string = json.dumps(text, ensure_ascii=False)
    return string.replace("\x7f", "\\u007f").replace("\xa0", "\\u00a0")


def _time_as_text(value: object) -> object:
    """TOML has times of its own, written without quotes."""
    return f"{value:%H:%M}" if isinstance(value, time) and not value.second else value


Time = Annotated[Clock, BeforeValidator(_time_as_text)]

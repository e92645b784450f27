"""What stands in one cell: times, numbers, flags and lists, as people and spreadsheets write them.

Each parser raises `ValueError` with the cause.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from unicodedata import normalize

from rescheduler.common.clock import LAST_MINUTE, parse_time
from rescheduler.common.spreadsheet import unshielded

MAX_NAME = 200

_TIME = re.compile(
    r"(?:(?P<day>1899-12-31|1900-01-0[1-6]|0?1[/.-]0?1[/.-]1900)[ t])?"
    r"(?P<hours>[0-9]{1,3}):(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9])(?:[.,]0+)?)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
_YES = ("yes", "y", "true", "1", "x", "j", "ja", "waar", "wahr", "oui", "vrai", "si", "sí")
_NO = ("no", "n", "false", "0", "nee", "nein", "onwaar", "falsch", "non", "faux")


def cleaned(cell: str) -> str:
    text = normalize("NFC", cell).replace("\N{ZERO WIDTH SPACE}", "").strip()
    if text.startswith('="') and text.endswith('"'):  # How some programs keep 007 as text.
        return text[2:-1]
    return unshielded(text)


def name(text: str) -> str:
    if len(text) > MAX_NAME:
        raise ValueError(f"is longer than the limit of {MAX_NAME} characters")
    if text in ERRORS:
        raise ValueError(f"holds {text}, the error of a formula")
    return text


@lru_cache(maxsize=2**14)
def clock(text: str) -> int:
    """Minutes since midnight. A spreadsheet may show 25:10 as 01:10 on 1 January 1900."""
    found = _TIME.fullmatch(text.lower())
    if found is None:
        cause = f"expected a time such as 07:05 or 25:10, got {text[:40]!r}"
        if _NUMBER.fullmatch(text.replace(",", ".")):
            cause += "; a number may mean hours, minutes or days, so write it with a colon"
        raise ValueError(cause)
    if int(found["seconds"] or 0):
        raise ValueError(f"{text} has seconds; times are whole minutes")
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(f"{text} is not a time on the 12-hour clock")
        hours = hours % 12 + 12 * (found["half"] == "p")
    if (day := found["day"]) and not day.startswith("1899"):
        hours += 24 * (int(day[-1]) if day.startswith("1900") else 1)
    return parse_time(f"{hours}:{found['minutes']}")


def number(text: str, most: float) -> float:
    plain = text.lower().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"expected a number such as 52.09 or 52,09, got {text[:40]!r}")
    if abs(value := float(plain)) > most:
        raise ValueError(f"must lie between -{most:g} and {most:g}, got {text[:40]}")
    return value


def minutes(text: str) -> int:
    if re.fullmatch(r"[1-9][.,][0-9]{3}", text):
        raise ValueError(f"{text} may have decimals or thousands; write it with digits only")
    found = re.fullmatch(r"\+?([0-9]{1,9})([.,]0*)?", text)
    if found is None or int(found[1]) > LAST_MINUTE:
        raise ValueError(f"expected whole minutes from 0 to {LAST_MINUTE}, got {text[:40]!r}")
    return int(found[1])


def whole(text: str) -> str:
    """``114`` for ``114.0``, as a data frame writes the integers of a column with gaps."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def flag(text: str) -> bool:
    word = whole(text).lower()
    if word not in _YES and word not in _NO:
        raise ValueError(f"expected yes or no, got {text[:40]!r}")
    return word in _YES


@lru_cache(maxsize=2**12)
def names(text: str) -> frozenset[str]:
    return frozenset(map(name, items(text)))


def items(text: str) -> frozenset[str]:
    """Texts between commas or semicolons. A backslash makes the next character plain text."""
    if text.lower() == "none":
        return frozenset()
    parts = (part.strip() for part in re.findall(r"(?:\\.|[^,;])+", text))
    return frozenset(re.sub(r"\\(.)", r"\1", part) for part in parts if part)


def listed(texts: Iterable[str]) -> str:
    """The text that `items` reads back."""
    text = ", ".join(re.sub(r"([\\,;])", r"\\\1", item) for item in sorted(texts))
    return f"\\{text}" if text.lower() == "none" else text

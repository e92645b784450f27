"""The one exception for bad input, shared by every layer."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Input that railcrew cannot use. It prints as ``file: place: cause``."""

    def __init__(self, cause: str, place: str = "", file: str | PathLike[str] = "") -> None:
        super().__init__(cause, place, str(file))
        self.cause, self.place, self.file = cause, place, str(file)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)

    def in_file(self, file: str | PathLike[str]) -> "InputError":
        """The same error, naming the file that it was found in."""
        return InputError(self.cause, self.place, self.file or file)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that ``name`` is most likely a slip for."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Words for an unknown name, with the nearest known one, or all of a few."""
    choices = list(known)
    cause = f"unknown {what} {name[:80]!r}"
    if match := nearest(name, choices):
        return f"{cause}; did you mean {match!r}?"
    if 0 < len(choices) <= 12:
        return f"{cause}; choose from {', '.join(choices)}"
    return cause

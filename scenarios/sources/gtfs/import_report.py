"""What an import kept, dropped and guessed."""

from collections.abc import Collection
from dataclasses import dataclass, field

from rescheduler.common.wording import counted, first_few
from scenarios.sources.folder.track import TrackGuess


@dataclass
class Account:
    """The decisions of an import, each in a line that its user can check."""

    rail_trips: int = 0
    """The chosen trips of the service day, before any is merged, repeated or found faulty."""
    left_out: dict[str, int] = field(default_factory=dict)
    """How many trips of the service day each other mode has."""
    kept: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    track: list[TrackGuess] = field(default_factory=list)
    """Every guess of the stations that trains pass, for `write_day`. The busiest come first."""

    def __str__(self) -> str:
        parts = {"kept": self.kept, "dropped": self.dropped, "guessed": self.guessed}
        return "\n".join(
            "\n  ".join([heading, *(lines or ["nothing"])]) for heading, lines in parts.items()
        )


def some(names: Collection[str], most: int = 3) -> str:
    """The first few names, cut short and without control characters."""
    return first_few(["".join(filter(str.isprintable, name[:60])) for name in names], most)


def report(lines: list[str], names: Collection[str], noun: str, what: str) -> None:
    """Add a line about the things named, if there are any."""
    if names:
        lines.append(f"{counted(len(names), noun)} {what}: {some(names)}")

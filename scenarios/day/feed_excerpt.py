"""What a day keeps of its GTFS feed beside the tasks, since TODS files refer to it."""

from typing import NamedTuple

from pydantic import ValidationError

from rescheduler import InputError
from rescheduler.common.schema import Extensible, require_format
from scenarios.day import Day

FORMAT = 1
FILE = ".feed.json.gz"
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class FeedTrip(NamedTuple):
    route_id: str
    service_id: str
    block_id: str
    sequences: tuple[int, ...]
    """The ``stop_sequence`` of each call."""
    stops: tuple[str, ...]


class FeedExcerpt(Extensible):
    format: int = FORMAT
    calendar: tuple[dict[str, str], ...] = ()
    calendar_dates: tuple[dict[str, str], ...] = ()
    """The rows of the day's date, and one row for each other service that they add."""
    stations: dict[str, str] = {}  # noqa: RUF012
    """For each stop, its station in the day."""
    trips: dict[str, FeedTrip] = {}  # noqa: RUF012
    """The trips that were imported."""

    def as_bytes(self) -> bytes:
        return self.model_dump_json().encode()


def excerpt_of(day: Day) -> FeedExcerpt:
    """The excerpt, which is empty if no feed or an import by release 0.1.0 made the day."""
    try:
        excerpt = FeedExcerpt.model_validate_json(day._feed or b"{}")
    except ValidationError:
        raise InputError("is damaged; delete it, or import the feed again", file=FILE) from None
    require_format(excerpt.format, FORMAT)
    return excerpt

"""A day from a GTFS feed. See ``docs/reference/gtfs.md``."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rescheduler.common.storage import FilePath
from scenarios.day import Day
from scenarios.sources.gtfs.import_report import Account

__all__ = ["Account", "Imported", "import_gtfs"]


class Imported(NamedTuple):
    """What `import_gtfs` returns: a day without duties, and an account of the import."""

    day: Day
    account: Account


def import_gtfs(
    feed: FilePath, date: datetime.date, *, routes: Sequence[str] = (), agencies: Sequence[str] = ()
) -> Imported:
    """The rail and metro trains of one service day, from a zip or a folder.

    ``routes`` and ``agencies`` choose by id or by name. A route that is named may be of any mode.
    """
    # Imported late, since nothing else here needs polars.
    from scenarios.sources.gtfs.importer import read_feed

    return Imported(*read_feed(Path(feed), date, routes, agencies))

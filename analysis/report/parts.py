"""What a report is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

WARNING = "\N{WARNING SIGN}\N{VARIATION SELECTOR-15}"
"""A cell that starts with this stands out."""


@dataclass(frozen=True)
class ReportTable:
    """Text in rows. The first ``names`` columns hold names."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    policies: bool = True
    """Whether those names are policies, and so have a colour."""
    stacked: bool = False
    """Whether a cell may have an interval on a second line. A narrow page then lists each row."""


@dataclass(frozen=True)
class Chart:
    """A plot, with the name of its files and a caption. The plot chooses its own height."""

    name: str
    plot: Callable[[Axes], Axes]
    description: str
    height: float = 0
    """That height in inches, where a page must know it to fit on a sheet."""


@dataclass(frozen=True)
class ReportSection:
    """A heading and a paragraph, then what there is to show."""

    title: str
    text: str
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()
    note: str = ""
    listed: bool = True
    """Whether the top of the page links to it."""
    findings: Sequence[str] = ()
    """Sentences that stand under the tables, each by itself."""
    control: str = ""
    """HTML from one of our templates, which stands under the charts."""
    details: tuple[str, ReportTable] | None = None
    """A long table that is folded under a heading."""

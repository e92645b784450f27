"""What a report is made of."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.results import Results


@dataclass(frozen=True)
class Table:
    """Text in rows. The first ``names`` columns hold policies."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1


@dataclass(frozen=True)
class Chart:
    """A plot at a height in inches, with words for those who cannot see it."""

    plot: Callable[[Results, Axes], Axes]
    description: str
    height: float = 3.8

    def data_uri(self, results: Results) -> str:
        figure, image = Figure(figsize=(7.4, self.height), layout="constrained"), BytesIO()
        # Text stays text, and a fixed salt makes the same runs give the same bytes.
        settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "railcrew"})
        with settings, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser sets the text.
            self.plot(results, figure.add_subplot())
            figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
        return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"


@dataclass(frozen=True)
class Section:
    """A heading and a paragraph, then what there is to show."""

    title: str
    text: str
    chart: Chart | None = None
    table: Table | None = None


def span(low: float | None, high: float | None, form: str = ",.0f") -> str:
    """An interval in words."""
    return "none" if low is None or high is None else f"{low:z{form}} to {high:z{form}}"

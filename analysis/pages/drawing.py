"""What the charts over time share: the clock, marked moments, and labels that do not collide."""

from collections.abc import Mapping, Sequence
from typing import Any, Final
from unicodedata import east_asian_width

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator
from scipy.optimize import isotonic_regression

from analysis.plots.style import INK, MUTED, RULE
from rescheduler.common.clock import format_time
from rescheduler.common.wording import shortened

BLUE, ORANGE, RED, PURPLE = "#0072B2", "#E69F00", "#C2410C", "#882255"
NO_DRIVER: Final = "cancelled for want of a driver"
WIDTH = 11.0
"""The width of a chart, in inches."""
SMALL, NORMAL = 7.5, 9.0
"""Font sizes. All other lengths here are in points too."""
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
ON_BAR = "on bar"
"""Marks a label whose bar already hides what lies behind it."""

Margins = tuple[float, float, float]
"""The margins to the left of the axes, above them and below them."""


def framed(height: float, margins: Margins, figure: Figure | None = None) -> Axes:
    """Axes of a known size, so that labels can be fitted without a trial drawing."""
    if figure is None:
        from matplotlib import pyplot  # Pages draw without it, and so need no display.

        figure = pyplot.figure()
    left, top, bottom = margins
    wide, high = WIDTH * 72, height + top + bottom
    figure.set_layout_engine("none")
    figure.set_size_inches(WIDTH, high / 72)
    return figure.add_axes((left / wide, bottom / high, 1 - (left + 20) / wide, height / high))


def size(ax: Axes) -> tuple[float, float]:
    """The width and the height of the axes."""
    scale = 72 / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


def show_clock(ax: Axes, first: float, last: float) -> float:
    """Make x the time of day, and return the points that a minute takes."""
    scale = size(ax)[0] / (last - first)
    step = next((step for step in (10, 15, 30, 60, 120, 240) if step * scale >= 38), 720)
    ax.set_xlim(first, last)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(lambda x, _: format_time(round(x)) if x >= 0 else "")
    ax.set_xlabel("Time of day", color=INK, size=NORMAL)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=NORMAL)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=RULE)
    ax.set_axisbelow(True)
    return scale


def show_moments(ax: Axes, moments: Mapping[int, str], scale: float) -> None:
    """Vertical lines, named above the axes. Where names crowd, the first ones given win."""
    first, last = ax.get_xlim()
    shown = {time: name for time, name in moments.items() if first <= time <= last}
    for time in shown:
        ax.axvline(time, color=INK, linestyle=(0, (4, 2)), linewidth=0.9, zorder=1.5)
    _clear_labels(ax, list(shown), scale)
    labels = [(time * scale, f"{name}\n{format_time(time)}") for time, name in shown.items()]
    for x, text in placed(labels, NORMAL, slack=30):
        across = ax.get_xaxis_transform()
        write(ax, x / scale, 1 + 3 / size(ax)[1], text, size=NORMAL, va="bottom", transform=across)


def _clear_labels(ax: Axes, times: Sequence[int], scale: float) -> None:
    """Interrupt the lines at these times where they would strike through a label."""
    for label in ax.texts:
        reach = 5 if label.get_rotation() else text_width(label.get_text()) / 2 + 1
        crossed = any(abs(label.get_position()[0] - time) * scale < reach for time in times)
        if crossed and label.get_label() != ON_BAR:
            label.set_bbox(BACKING)


def show_key(ax: Axes, keys: Mapping[str, Artist]) -> None:
    """A legend under the time axis."""
    if keys:
        width, height = size(ax)
        widest = max(text_width(name, 8) for name in keys) + 32
        fits = sum(text_width(name, 8) + 32 for name in keys) <= width
        ax.legend(
            keys.values(),
            keys,
            loc="upper center",
            bbox_to_anchor=(0.5, -32 / height),
            ncols=len(keys) if fits else max(1, int(width // widest)),
            fontsize=8,
            columnspacing=1.2,
            frameon=False,
        )


def write(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    """Text as it is, never mathtext."""
    usual: dict[str, Any] = {"ha": "center", "va": "center", "size": SMALL, "color": INK}
    ax.text(x, y, text, parse_math=False, **usual | style)


def short(name: str, length: int) -> str:
    """A user's text on one line, cut to a length."""
    return shortened("".join(letter if letter.isprintable() else " " for letter in name), length)


def text_width(text: str, font: float = SMALL) -> float:
    """A generous estimate, since a browser may set the text in another font."""
    return font * max(sum(map(_letter_width, line)) for line in text.split("\n"))


def _letter_width(letter: str) -> float:
    if letter in "mwMW…@%" or east_asian_width(letter) in "WF":
        return 1.0
    return 0.4 if letter in "fijlrt.,:/ " else 0.76 if letter.isupper() else 0.64


def placed(
    labels: Sequence[tuple[float, str]], font: float = SMALL, slack: float = 12
) -> list[tuple[float, str]]:
    """Labels along a line, nudged apart. One that would push any beyond the slack is left out."""
    kept: list[tuple[float, str, float]] = []
    positions: list[float] = []
    for x, text in labels:
        trial = sorted([*kept, (x, text, text_width(text, font) + 0.4 * font)])
        moved = _spread([x for x, _, _ in trial], [width for _, _, width in trial])
        if all(abs(new - label[0]) <= slack for new, label in zip(moved, trial, strict=True)):
            kept, positions = trial, moved
    return [(x, text) for x, (_, text, _) in zip(positions, kept, strict=True)]


def _spread(centres: Sequence[float], widths: Sequence[float]) -> list[float]:
    """The nearest centres at which boxes, given from left to right, do not overlap."""
    packed = np.cumsum(widths) - np.divide(widths, 2)
    # Boxes stay apart exactly if their shifts from the packed positions never decrease.
    return list(packed + isotonic_regression(centres - packed).x)

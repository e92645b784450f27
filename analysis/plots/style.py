"""What all figures share: a look for each policy, and plain axes."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import ceil
from textwrap import fill
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator

from analysis.results import Results
from analysis.sweep import SweepResults
from scenarios.study.policies import POLICY_NAMES
from sim.experiment.statistics import Estimate

INK, MUTED, RULE = "#1c2430", "#5b6675", "#e3e7ec"
COST_UNIT = "cost units"
ONE_POLICY = "One policy has nothing to differ from."
WIDTH = 5.8
"""In inches: the text width of a paper."""
PHONE_WIDTH = 4.1
"""In inches: at this width a label is about 12 pixels high on a phone of 390."""
_PHONE_HEIGHT = 0.35
"""The extra inches for a legend and a label that take more lines on a phone."""

# Okabe and Ito's palette, which suits colour-blind readers.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#000000")
_RESERVED = dict(zip(POLICY_NAMES, zip(_COLOURS, "os^Dv*", strict=True), strict=False))
# Each is far in hue or lightness from those above and from the ones before it.
_SPARE = ("#882255", "#8A9A00", "#8055E0", "#808080", "#33CCDD", "#7A4A12", "#FF5C7A")
_SPARE_MARKERS = "PX<>ph"


class ReportFigure(Figure):
    """A figure that takes the height that its plot asks for. A user's own figure keeps its size."""


class Look(NamedTuple):
    """How a policy is drawn. The marker tells policies apart in black and white too."""

    colour: str
    marker: str


def looks(policies: Sequence[str]) -> dict[str, Look]:
    """The look of each policy. The built-in ones keep theirs from study to study."""
    spare = map(Look, cycle(_SPARE), cycle(_SPARE_MARKERS))
    return {p: Look(*_RESERVED[p]) if p in _RESERVED else next(spare) for p in policies}


def looks_of(results: Results | SweepResults) -> dict[str, Look]:
    """The looks of the policies that ran. The colour of one that failed stays unused."""
    seen = sorted(results.runs["policy"].unique())
    every = looks(list(dict.fromkeys([*results.study.policies, *seen])))
    return {policy: every[policy] for policy in results.policies}


def escaped(text: str) -> str:
    """A user's text in a form that matplotlib does not read as mathtext."""
    return text.replace("$", r"\$")


def plain(name: str, letters: int = 24, lines: int = 2) -> str:
    """A user's text as a label: wrapped, cut short and escaped."""
    return escaped(fill(name, letters, max_lines=lines, placeholder="…"))


def tied(policies: Sequence[str], letters: int) -> str | None:
    """One label for policies that cost the same, if it fits in so many letters."""
    label = " = ".join(policies)
    return escaped(label) if len(label) <= letters else None


def prepared(ax: Axes | None, xlabel: str, ylabel: str = "", height: float = 3.6) -> Axes:
    """The given axes or new ones, labelled and in the common style."""
    if ax is None:
        from matplotlib import pyplot  # The report draws without it, and so needs no display.

        _, ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")
    elif isinstance(ax.figure, ReportFigure):
        ax.figure.set_figheight(height + (_PHONE_HEIGHT if is_narrow(ax) else 0))
    if is_narrow(ax) and len(xlabel) > 30:
        xlabel = xlabel.replace(" (", "\n(")
    ax.set_xlabel(xlabel, color=INK)
    ax.set_ylabel(ylabel, color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK)
    ax.grid(axis="both" if ylabel else "x", color=RULE)
    ax.set_axisbelow(True)
    return ax


def room(ax: Axes, letters: int) -> int:
    """How many letters fit where so many do in a figure of the usual width."""
    return int(letters * min(1, ax.figure.bbox.width / ax.figure.dpi / WIDTH + 1e-9))


def is_narrow(ax: Axes) -> bool:
    return room(ax, 100) < 80


def show_costs(axis: Axis) -> None:
    bins = 4 if axis is axis.axes.xaxis and is_narrow(axis.axes) else 6
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(lambda cost, _: Formatter.fix_minus(f"{cost:z,.0f}"))


def show_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def show_policies(
    ax: Axes, shown: Mapping[str, Look], lines: bool = True, *, hollow: str = ""
) -> None:
    """The legend of the policies. ``hollow`` says what a hollow mark means."""
    keys = [
        Line2D([], [], color=look.colour, marker=look.marker, linestyle="-" if lines else "")
        for look in shown.values()
    ]
    names = [plain(policy) for policy in shown]
    if hollow:
        keys.append(Line2D([], [], color=MUTED, marker="o", fillstyle="none", linestyle=""))
        names.append(hollow)
    show_legend(ax, keys, names)


def show_legend(ax: Axes, keys: Sequence[Artist], names: Sequence[str]) -> None:
    """A legend above the axes, where it hides no data."""
    ax.legend(
        keys,
        names,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=_legend_columns(names, room(ax, 62)),
        frameon=False,
        columnspacing=1,
        handlelength=1.3,
        handletextpad=0.4,
        borderaxespad=0.2,
    )


def legend_height(names: Sequence[str]) -> float:
    """The inches that a legend of these policies takes."""
    labels = [plain(name) for name in names]
    lines = max(label.count("\n") + 1 for label in labels)
    return 0.21 * lines * ceil(len(labels) / _legend_columns(labels))


def curves_height(results: Results | SweepResults) -> float:
    """The inches for a curve of each policy, so that a long legend does not squeeze them."""
    return 3.5 + legend_height(results.policies)


def _legend_columns(names: Sequence[str], letters: int = 62) -> int:
    widths = [max(map(len, name.split("\n"))) + 5 for name in names]
    return len(names) if sum(widths) <= letters + 2 else max(1, letters // max(widths))


def show_interval(ax: Axes, row: float, value: Estimate, colour: str = INK) -> None:
    if value.low is not None and value.high is not None:
        ax.plot([value.low, value.high], [row, row], color=colour, marker="|", linewidth=1.3)


def show_landmark(ax: Axes, x: float, label: str, colour: str, left: bool, row: int = 0) -> None:
    """A dotted vertical line, with a label in the given row from the top."""
    ax.axvline(x, color=colour, linestyle=":", linewidth=1.2, zorder=1)
    ax.annotate(
        label,
        (x, 1),
        (-4 if left else 4, -12 - 14 * row),
        xycoords=ax.get_xaxis_transform(),
        textcoords="offset points",
        ha="right" if left else "left",
        color=INK,
    )


def show_reason(ax: Axes, reason: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, reason, ha="center", va="center", color=MUTED, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax

"""What all figures share: a look for each policy, and plain axes."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sim.statistics import Estimate

INK, MUTED, RULE = "#1c2430", "#5b6675", "#e3e7ec"
COST_UNIT = "cost units"

# Okabe and Ito's palette, then three of Paul Tol's. Both suit colour-blind readers.
_RESERVED = {"es": "#0072B2", "wqr": "#E69F00", "sqr": "#009E73"}
_SPARE = ("#CC79A7", "#D55E00", "#56B4E9", "#000000", "#332288", "#999933", "#882255")
_SPARE_MARKERS = "DvPX<>ph*"


class Look(NamedTuple):
    """How a policy is drawn. The marker tells policies apart in black and white too."""

    colour: str
    marker: str


def looks(policies: Sequence[str]) -> dict[str, Look]:
    """The look of each policy. The built-in ones keep theirs from study to study."""
    reserved = dict(zip(_RESERVED, map(Look, _RESERVED.values(), "os^"), strict=True))
    spare = map(Look, cycle(_SPARE), cycle(_SPARE_MARKERS))
    return {policy: reserved.get(policy) or next(spare) for policy in policies}


def plain(name: str) -> str:
    """A user's text as a label: wrapped, and never read as mathtext."""
    return fill(name, 24, max_lines=2, placeholder="…").replace("$", r"\$")


def prepared(ax: Axes | None, xlabel: str, ylabel: str = "") -> Axes:
    """The given axes or new ones, labelled and in the common style."""
    if ax is None:
        from matplotlib import pyplot  # The report draws without it, and so needs no display.

        _, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
    ax.set_xlabel(xlabel, color=INK)
    ax.set_ylabel(ylabel, color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK)
    ax.grid(axis="both" if ylabel else "x", color=RULE)
    ax.set_axisbelow(True)
    return ax


def show_costs(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda cost, _: f"{round(cost):,}"))


def show_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def show_policies(ax: Axes, policies: Sequence[str], lines: bool = True) -> None:
    """A legend above the axes, where it hides no data."""
    keys = [
        Line2D([], [], color=look.colour, marker=look.marker, linestyle="-" if lines else "")
        for look in looks(policies).values()
    ]
    names = [plain(policy) for policy in policies]
    columns = 5 if max(map(len, names)) <= 8 else 2
    ax.legend(keys, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)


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

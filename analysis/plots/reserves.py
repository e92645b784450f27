"""Where and when reserves are used, and the cost of a day against their number."""

from io import BytesIO
from typing import Any, Protocol

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.loading import StudyRuns, as_results
from analysis.plots import style
from analysis.rendering.markup import own_style
from analysis.results import Results
from analysis.statistics.measures import distribution
from analysis.statistics.patterns import chosen
from analysis.statistics.reserves import calls_by_base, reserve_use, reserves_present
from rescheduler.common.storage import FilePath, write_atomically
from rescheduler.common.wording import counted, shortened

MAX_BASES = 30
_NO_RESERVES = "The runs record no reserves."
_IDLE = "#dde2e8"
_SCALE = ListedColormap(colormaps["YlOrRd"](np.linspace(0.25, 1, 256)))
_HEIGHT = 3.9
_LOOKS = {
    "recommended": style.Look("#0072B2", "o"),
    "even spread": style.Look("#E69F00", "s"),
    "present plan": style.Look(style.INK, "D"),
}


def plot_reserve_use(
    results: StudyRuns, ax: Axes | None = None, *, policy: str | None = None
) -> Axes:
    """The reserves called by base and hour, and in grey the hours in which they only stood by.

    The policy is by default the baseline. Of many bases the 30 busiest are drawn.
    """
    results = as_results(results)
    policy = chosen(policy, results.policies, results.baseline)
    ax = style.prepared(ax, "Hour of the first leg", "Base (reserves)", use_height(results))
    use = reserve_use(results).filter(policy=policy)
    if use.is_empty():
        return style.show_reason(ax, _NO_RESERVES)
    bases = list(calls_by_base(use, policy))[:MAX_BASES]
    hours = np.arange(min(use["hour"]), max(use["hour"]) + 2)
    standing, called = np.zeros((2, len(bases), len(hours) - 1))
    for _, base, hour, *means in use.filter(use["base"].is_in(bases)).rows():
        cell = bases.index(base), hour - hours[0]
        standing[cell], called[cell] = means
    rows = np.arange(len(bases) + 1) - 0.5
    idle = np.ma.masked_equal(standing, 0)
    grid: dict[str, Any] = {"edgecolors": "white", "linewidth": 0.5}
    ax.pcolor(hours, rows, idle, cmap=ListedColormap([_IDLE]), **grid)
    calls = np.ma.masked_equal(called * results.days, 0).round(6)
    most = max(1, called.max() * results.days)
    mesh = ax.pcolor(hours, rows, calls, cmap=_SCALE, vmin=0, vmax=most, **grid)
    bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", aspect=30, pad=0.02)
    bar.set_label(f"Calls in {counted(results.days, 'day')}\nunder {style.plain(policy)}")
    bar.ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    present, letters = reserves_present(results), style.room(ax, 22)
    names = [
        f"{shortened(base_name(results, b), letters)} ({present.get(b, 0):.3g})" for b in bases
    ]
    style.show_rows(ax, [style.escaped(name) for name in names])
    ax.tick_params(axis="y", labelsize=9)
    ax.xaxis.set_major_locator(MaxNLocator(style.room(ax, 9), steps=[1, 2, 3, 6, 10], integer=True))
    ax.grid(False)
    style.show_legend(ax, [Patch(color=_IDLE)], ["on duty, never called"])
    return ax


def plot_reserves_per_day(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """The share of days that used at most so many reserves, beside the number present."""
    results = as_results(results)
    label, height = "Reserves used on a day", style.curves_height(results)
    ax = style.prepared(ax, label, "Days at or below (%)", height)
    if not (present := sum(reserves_present(results).values())):
        return style.show_reason(ax, _NO_RESERVES)
    looks = style.looks_of(results)
    used = {policy: distribution(results, policy, "reserves_used") for policy in looks}
    end = 1.04 * max(present, *(values.max() for values, _ in used.values()))
    for policy, (colour, marker) in looks.items():
        counts, days = np.unique(used[policy][0], return_inverse=True)
        shares = np.bincount(days, used[policy][1]).cumsum()
        ax.step([counts[0], *counts, end], [0, *shares, 1], where="post", color=colour)
        ax.plot(counts[-1], 1, marker, color=colour, clip_on=False)
    style.show_landmark(ax, present, f"{present:,.0f} present", style.MUTED, left=True, row=2)
    ax.set(xlim=(-0.01 * end, end), ylim=(0, 1.04))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=""))
    style.show_policies(ax, looks)
    return ax


def use_height(results: Results) -> float:
    return 2.2 + 0.17 * min(MAX_BASES, max(4, len(reserves_present(results))))


def base_name(results: Results, base: str) -> str:
    stations = results.study.network.stations if results.study.network else {}
    return stations[base].name if base in stations else base


class PlacementTables(Protocol):
    """What the figure needs of the `Placement` that `place_reserves` returns."""

    @property
    def fresh_days(self) -> range: ...

    def curve(self) -> pl.DataFrame: ...

    def gains(self) -> pl.DataFrame: ...


def plot_reserve_curve(placement: PlacementTables, ax: Axes | None = None) -> Axes:
    """The mean cost of the fresh days with each recommended roster, and with the two others.

    A bar is the 95% interval of the saving against the fewest reserves, on the same days.
    """
    ylabel = f"Mean cost of a day ({style.COST_UNIT})"
    xlabel = f"Reserves (judged on {len(placement.fresh_days):,} fresh days)"
    ax = style.prepared(ax, xlabel, ylabel, _HEIGHT)
    curve, (colour, marker) = placement.curve(), _LOOKS["recommended"]
    keys: list[Artist] = [*ax.plot(curve["reserves"], curve["mean_cost"], marker + "-", c=colour)]
    for name, reserves, cost in placement.gains().select("against", "reserves", "mean_cost").rows():
        hue, shape = _LOOKS[name]
        keys += ax.plot(reserves, cost, shape, color=hue, fillstyle="none", ms=9, mew=1.6)
    names, without = list(_LOOKS), curve["mean_cost"][0]
    if len(known := curve.drop_nulls()):
        ends = without - known["high"], without - known["low"]
        bars = ax.vlines(known["reserves"], *ends, color=colour, linewidth=5, alpha=0.25)
        keys, names = [*keys, bars], [*names, f"95%, paired with {curve['reserves'][0] or 'none'}"]
    style.show_legend(ax, keys, names)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.show_costs(ax.yaxis)
    return ax


@own_style()
def write_reserve_curve(placement: PlacementTables, path: FilePath) -> None:
    figure, png = Figure(figsize=(style.WIDTH, _HEIGHT), dpi=300, layout="constrained"), BytesIO()
    plot_reserve_curve(placement, figure.add_subplot())
    figure.savefig(png, format="png")
    write_atomically(path, png.getvalue())

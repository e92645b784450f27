"""Duties before and after rescheduling, as bars over time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.pages import drawing
from analysis.pages.drawing import BLUE, NORMAL, ORANGE, PURPLE, RED, placed, short, write
from analysis.pages.revision import DutyStep, Revision, concerned, revise
from analysis.plots.style import INK, MUTED, RULE, show_reason
from rescheduler import InputError, Problem, Solution
from rescheduler.common.errors import unknown
from rescheduler.common.validation import validate_solution

# Down the chart, in points: each duty has a block, with a heading and two rows of bars.
_BLOCK, _HEADING, _BEFORE, _AFTER, _BAR = 94, 10, 34, 69, 14

_LONGEST_CODE = 6
_NAME_LENGTHS = (18, 14, 11, 8)
"""A crowded row cuts its stations' names shorter before it leaves any out."""

_THIN: dict[str, Any] = {"linewidth": 0.8}
_LOOKS: dict[str, dict[str, Any]] = {
    "break": {"facecolor": "#8fd3bd", "edgecolor": "none"},
    "fixed": {"facecolor": "#d5d9df", "edgecolor": MUTED},
    "drive": {"facecolor": "#bfe0f5", "edgecolor": BLUE},
    "drive, new": {"facecolor": BLUE, "edgecolor": "#004a75"},
    "ride": {"facecolor": "white", "edgecolor": BLUE, "linestyle": (0, (2, 1.2))},
    "taxi": {"facecolor": "#F0E442", "edgecolor": INK},
    "withdrawn": {"facecolor": "white", "edgecolor": MUTED, "hatch": "xxxx"},
    drawing.NO_DRIVER: {"facecolor": "#fdece4", "edgecolor": RED, "hatch": "////"},
    "rerouted": {"facecolor": "none", "edgecolor": ORANGE, "linewidth": 2.2},
    "late": {"facecolor": "none", "edgecolor": PURPLE, "linewidth": 2.2},
    "delay": {"facecolor": PURPLE, "edgecolor": PURPLE},
}


def plot_duties(
    problem: Problem,
    solution: Solution,
    ax: Axes | None = None,
    *,
    duties: Sequence[str] | None = None,
) -> Axes:
    """A Gantt chart of duties before and after a schedule, which need not be legal.

    It shows the named ``duties``, or else all that are changed, stranded or on a delayed task.
    Axes of your own need about 1.3 inches of height for each.
    """
    validate_solution(problem, solution)
    known = {duty.id: duty for duty in problem.duties}
    names = [duties] if isinstance(duties, str) else duties
    for name in names or ():
        if name not in known:
            raise InputError(unknown("duty", name, known), "duties")
    chosen = concerned(problem, solution) if names is None else [known[name] for name in names]
    revisions = [revise(problem, solution, duty) for duty in chosen]
    return draw_duties(ax or duty_axes(len(revisions)), problem, revisions)


def duty_axes(count: int, figure: Figure | None = None) -> Axes:
    return drawing.framed(_BLOCK * max(count, 1), (42, 30, 56), figure)


def draw_duties(ax: Axes, problem: Problem, revisions: Sequence[Revision]) -> Axes:
    if not revisions:
        return show_reason(ax, "No duty is changed.")
    scale = drawing.show_clock(ax, *_window(revisions, problem.now))
    ax.set_ylim(_BLOCK * len(revisions), 0)
    tops = range(0, _BLOCK * len(revisions), _BLOCK)
    rows = [top + row for top in tops for row in (_BEFORE, _AFTER)]
    ax.set_yticks(rows, ["before", "after"] * len(revisions), color=MUTED)
    ax.hlines(tops, *ax.get_xlim(), color=RULE, linewidth=1.2)
    bars, signs = defaultdict(list), _signs(revisions, scale)
    for top, revision in zip(tops, revisions, strict=True):
        _outline(ax, revision, problem.now, top, scale)
        for y, steps in ((top + _BEFORE, revision.before), (top + _AFTER, revision.after)):
            _label(ax, steps, signs, y, scale)
            for kind, left, right, height in (bar for step in steps for bar in _bars(step)):
                low, high = y - height / 2, y + height / 2
                bars[kind].append([(left, low), (right, low), (right, high), (left, high)])
    looks = {name: _THIN | look for name, look in _LOOKS.items() if name in bars}
    for name, look in looks.items():
        ax.add_collection(PolyCollection(bars[name], label=name, zorder=2, **look), autolim=False)
    later = {problem.outlook.known_at: "t2"} if problem.outlook else {}
    drawing.show_moments(ax, later | {problem.now: "now"}, scale)
    drawing.show_key(ax, {name: Patch(**look) for name, look in looks.items()})
    return ax


def _window(revisions: Sequence[Revision], now: int) -> tuple[float, float]:
    times = [now]
    for revision in revisions:
        times += [revision.duty.starts, revision.duty.ends]
        for step in revision.before + revision.after:
            times += [step.departs, step.arrives]
    margin = max(10, 0.04 * (max(times) - min(times)))
    return min(times) - margin, max(times) + margin


def _outline(ax: Axes, revision: Revision, now: int, top: int, scale: float) -> None:
    """The duty's heading, its planned hours, and where it is cut short."""
    duty, left = revision.duty, ax.get_xlim()[0]
    name, behind = short(duty.id, 40), drawing.BACKING
    write(ax, left, top + _HEADING, name, ha="left", size=NORMAL, weight="bold", bbox=behind)
    indent = (1.15 * drawing.text_width(name, NORMAL) + 8) / scale
    remarks = short(", ".join(revision.remarks), 90)
    write(ax, left + indent, top + _HEADING, remarks, ha="left", size=8, color=MUTED, bbox=behind)
    for y in (top + _BEFORE, top + _AFTER):
        ax.plot([duty.starts, duty.ends], [y, y], "|-", color=MUTED, linewidth=0.6, zorder=1.6)
    if revision.stranded:
        x = max(revision.finish[1], now) + 7 / scale
        ax.plot(x, top + _AFTER, "X", color=RED, markersize=8)


def _look(step: DutyStep) -> str:
    if step.kind == "break":
        return "break"
    if not step.runs:
        return "withdrawn" if step.withdrawn else drawing.NO_DRIVER
    if step.fixed:
        return "fixed"
    return "drive, new" if step.kind == "drive" and step.new else step.kind


def _bars(step: DutyStep) -> Iterator[tuple[str, int, int, float]]:
    """The look, the two ends and the height of each bar that draws a step."""
    yield _look(step), step.departs, step.arrives, _BAR / 2 if step.kind == "break" else _BAR
    if step.rerouted or step.late:
        yield "rerouted" if step.rerouted else "late", step.departs, step.arrives, _BAR
    if step.delay:
        yield "delay", step.departs - step.delay, step.departs, _BAR / 2


def _label(
    ax: Axes, steps: Sequence[DutyStep], names: Mapping[str, str], y: int, scale: float
) -> None:
    """Train numbers in their bars, or above those that are too short, and stations below."""
    legs, above = [step for step in steps if step.kind != "break"], []
    for step in legs:
        text = (short(step.train, 14) or "taxi") + f" +{step.delay}" * bool(step.delay)
        middle = (step.departs + step.arrives) / 2
        if not step.runs or drawing.text_width(text) + 2 > (step.arrives - step.departs) * scale:
            above.append((middle * scale, text))
        else:
            colour = "white" if _look(step) == "drive, new" else INK
            write(ax, middle, y + 0.5, text, color=colour, label=drawing.ON_BAR)
    for x, text in placed(above):
        write(ax, x / scale, y - _BAR / 2 - 5, text)
    trials = [_stations(legs, names, length, scale) for length in _NAME_LENGTHS]
    for x, text in placed(min(trials, key=lambda labels: len(labels) - len(placed(labels)))):
        write(ax, x / scale, y + _BAR / 2 + 6.5, text, color=MUTED)


def _stations(
    legs: Sequence[DutyStep], names: Mapping[str, str], length: int, scale: float
) -> list[tuple[float, str]]:
    """Each end of each leg, from the last. A short wait names its station once."""
    labels: list[tuple[float, str]] = []
    place = None
    for step in legs:
        origin, end = (short(names[s], length) for s in (step.origin, step.destination))
        x = step.departs * scale
        if place == step.origin and x - labels[-1][0] < drawing.text_width(origin) + 24:
            x = (x + labels.pop()[0]) / 2
        labels += [(x, origin), (step.arrives * scale, end)]
        place = step.destination
    return labels[::-1]  # The first ones given find room, and the past matters least.


def _signs(revisions: Sequence[Revision], scale: float) -> Mapping[str, str]:
    """The stations' names if every row has room for them, and otherwise codes where they exist."""
    names = revisions[0].names
    for steps in (steps for one in revisions for steps in (one.before, one.after)):
        legs = [step for step in steps if step.kind != "break"]
        labels = _stations(legs, names, _NAME_LENGTHS[-2], scale)
        if len(placed(labels)) < len(labels):
            return {station: _code(station, name) for station, name in names.items()}
    return names


def station_key(revisions: Sequence[Revision]) -> dict[str, str]:
    """The name of each station in some duties that a chart may give by its code."""
    steps = [(step, one.names) for one in revisions for step in one.before + one.after]
    named = {end: names[end] for step, names in steps for end in (step.origin, step.destination)}
    return {key: name for key, name in sorted(named.items()) if _code(key, name) != name}


def _code(station: str, name: str) -> str:
    """Railway staff know a code such as ``Ut``. Any other id means less than the name."""
    is_code = station.isalpha() and len(station) <= _LONGEST_CODE and len(station) < len(name)
    return station if is_code else name

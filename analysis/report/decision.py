"""The page for a decision: one table against the baseline, one chart, and what they rest on."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from analysis.alternatives import AlternativeResults, Option, Options, options_of
from analysis.plots.differences import money_height, plot_money_differences
from analysis.rendering.wording import decimals_for, span
from analysis.report.parts import Chart, ReportTable
from analysis.results import Results, is_measured, mean_of
from analysis.stored import Design, title_of
from analysis.sweep import SweepResults
from rescheduler.common.wording import listed, shortened
from scenarios.study.prices import MONEY, PENALTIES
from sim.store.reader import reserve_basis

_SHORT_TITLES = {"cancelled_trains_no_driver": "Of those, no driver"}
_GENERATED = (
    "Generated plans are plausible and not optimal, so read the duties beside the paid hours: a "
    "stricter rule can give more duties and yet fewer hours."
)


class Decision(NamedTuple):
    """What a report opens with, and what ``decision.html`` holds."""

    table: ReportTable
    caption: str
    chart: Chart | None
    changes: dict[str, str]
    """What each alternative changes, by its name."""
    notes: list[str]


def is_priced(results: Results) -> bool:
    """Whether the study has prices, or an objective other than penalty points."""
    return bool(results.objective.prices) or results.objective.measure != PENALTIES


def has_decision(results: Results | SweepResults) -> bool:
    """A sweep has none, since its points need not be things that a railway can choose."""
    priced = isinstance(results, Results) and is_priced(results)
    return priced or isinstance(results, AlternativeResults)


def decision_of(results: Results | SweepResults) -> Decision | None:
    if not has_decision(results):
        return None
    options = options_of(results)
    what = "money differs" if options.first.objective.prices else "penalty points differ"
    caption = f"Where the {what}. Bars to the right of zero cost more, and those to the left less"
    chart = Chart("money", partial(plot_money_differences, results), caption, money_height(options))
    changes = dict(_changes(results)) if isinstance(results, AlternativeResults) else {}
    notes = [*price_notes(options.first), *service_notes([one.results for one in options.rows])]
    if options.have("cancelled_trains"):
        notes.append("A train counts as cancelled if it left out any part of its way.")
    if changes and any(one.results.study.generated_duties for one in options.rows):
        notes.append(_GENERATED)
    table, shown = options_table(options), chart if options.rows[1:] else None
    return Decision(table, table_caption(options), shown, changes, notes)


def options_table(options: Options) -> ReportTable:
    """The baseline's means, and each other row's paired difference above its interval."""
    (name, first, policy), measures = options.rows[0], options.measures
    means = (mean_of(first, policy, measure).mean for measure in measures)
    rows = [[name, *(f"{mean:,.{decimals_for(mean)}f}" for mean in means)]]
    rows += [[one.name, *(_cell(options, one, m) for m in measures)] for one in options.rows[1:]]
    follows = ("cancelled_trains", "cancelled_trains_no_driver") in pairwise(measures)
    titles = _SHORT_TITLES if follows else {}
    titles = titles | {MONEY: f"Money ({unit})" if (unit := first.objective.currency) else "Money"}
    header = [options.kind.capitalize(), *(titles.get(m) or title_of(m) for m in measures)]
    return ReportTable(header, rows, policies=options.kind == "policy", stacked=True)


def _cell(options: Options, one: Option, measure: str) -> str:
    days, (mean, low, high), evidence = options.change(one, measure)
    decimals = decimals_for(max(abs(mean), abs(low or 0), abs(high or 0)))
    if evidence == "interval":
        return f"{mean:+z,.{decimals}f}\n{span(low, high, decimals)}"
    if not days:
        return "no shared day"
    words = "exact" if evidence == "exact" else "no interval"
    return f"{mean:+z,.{decimals * bool(mean % 1)}f}\n{words}" if mean else f"0\n{words}"


def table_caption(options: Options) -> str:
    policy = options.rows[0].policy
    under = f" Drivers are rescheduled by the policy {policy}." * (options.kind != "policy")
    return (
        "The first row is an average day. Each other row is the difference from it on the same "
        f"days, with its 95% interval. A difference that never varied has no interval.{under}"
    )


def _changes(results: AlternativeResults) -> Iterator[tuple[str, str]]:
    for one in Design(results.study.settings).alternatives:
        keys = {key: value for key, value in one.items() if key not in ("name", "sha256")}
        words = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
        yield str(one.get("name")), shortened(", ".join(words), 200) or "nothing is changed"


def price_notes(results: Results) -> list[str]:
    _, prices, currency = results.objective
    each = [f"{title_of(name).lower()} {price:,.10g}" for name, price in prices.items()]
    notes = [f"The prices{currency and ' in '}{currency}, for one of each: {'; '.join(each)}."]
    notes = notes if prices else []
    if is_priced(results):
        unseen = "the prices" if prices else "the study's objective"
        notes.append(f"The rescheduler still minimises penalty points, and does not see {unseen}.")
    return notes


def service_notes(points: list[Results]) -> list[str]:
    """What the kilometres and the passenger minutes leave out, or why there are none."""
    if "lost_train_km" not in points[0].runs.columns:
        return []
    notes = []
    if not all(is_measured(point, "lost_train_km") for point in points):
        notes.append("A day with schematic positions has no kilometres, so none are shown.")
    if all(is_measured(point, "passenger_minutes") for point in points):
        return [*notes, "Passenger minutes ignore capacity: every passenger fits on any train."]
    return [*notes, "Passenger minutes are not shown, since they need passenger counts."]


def alternative_caveats(results: AlternativeResults) -> list[str]:
    """What would make one alternative look better than another without being so."""
    options, notes = options_of(results), []
    weights = options.first.objective.weights
    unpriced = options.have("paid_hours") and weights.keys().isdisjoint({"paid_hours", "duties"})
    if unpriced and any(abs(options.change(o, "paid_hours")[1].mean) >= 1 for o in options.rows):
        notes.append(
            "The alternatives differ in paid hours, which the verdict leaves out. To count "
            "them, judge by money with a price for paid_hours under [prices]."
        )
    design = Design(results.study.settings)
    if "reserves" in str(design.swept) and "sickness" not in design.events:
        notes.append(reserve_basis(design.events))
    if options.first.objective.measure == PENALTIES and "cost" in str(design.swept):
        notes.append("The alternatives charge different penalties, so their points differ anyway.")
    facts = {one.name: one.results.study for one in options.rows}
    if len({(one.tasks, one.tasks_left_out) for one in facts.values()}) > 1:
        counts = listed([f"{name} {one.tasks:,}" for name, one in facts.items()])
        notes.append(
            f"The alternatives do not drive the same number of tasks: {counts}. A task that is "
            "not in the timetable, or that no duty drives, is not counted as lost."
        )
    return notes

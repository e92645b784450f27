"""What a reader must know before trusting a finding."""

from collections.abc import Callable

import numpy as np

from analysis.alternatives import AlternativeResults
from analysis.report.decision import alternative_caveats
from analysis.results import Results, StudyFacts, day_means, has_blockages, kinds_of_day, plans_used
from analysis.statistics.measures import occurs
from analysis.statistics.ranking import ranking, unseen_share
from analysis.statistics.solver_error import pair_error
from analysis.stored import Design
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted, first_few, listed
from sim.store.reader import EARLY

_MANY_DAYS = 0.2


def caveats(results: Results) -> list[str]:
    return data_caveats(results) + method_caveats(results)


def data_caveats(results: Results) -> list[str]:
    """What is missing from the figures. A report says this at its top."""
    notes = _missing_runs(results)
    if left_out := results.runs["replication"].n_unique() - results.days:
        notes.append(f"Days left out because not every policy finished them: {left_out:,}.")
    if failed := sorted(set(results.planned_policies) - set(results.policies)):
        notes.append(f"No run of {listed(failed, 'or')} finished.")
    effects = {"total_cost", "lost_train_minutes", "held_minutes"} & set(results.runs.columns)
    idle = not any(occurs(results, name) for name in effects)
    if idle and results.sample(results.baseline, "duration").any() and not results.study.warnings:
        notes.append("No blockage met a train: on every day, nothing was changed or lost.")
    return notes + _early_ends(results) + study_caveats(results.study)


def _early_ends(results: Results) -> list[str]:
    blockages = results._design.disruptions or ()
    if "early_ends" not in results.runs.columns or all(b.restart is not None for b in blockages):
        return []
    share = np.minimum(day_means(results, results.baseline, "early_ends"), 1).mean()
    return [
        f"On {share:.0%} of days a blockage ended at least {EARLY} minutes earlier than announced, "
        "and its withdrawn trains stayed withdrawn. This overstates the lost service. To run them "
        "again, add restart = 15 to the disruption."
    ] * bool(share >= _MANY_DAYS)


def method_caveats(results: Results) -> list[str]:
    notes = _lead_within_error(results) + _steady_leads(results) + _precision(results)
    if results.awaited or results.expected_costs:
        return notes  # The finding says what these days stand for.
    if results.days == 1:
        notes.append("One day gives no confidence interval. Run more replications.")
    elif _sampling_units(results) == 1:
        notes.append("One crew plan of several gives no confidence interval.")
    if len(kinds_of_day(results)) == 1 and results.study.blockages <= 1 and has_blockages(results):
        which = "Every" if results.long_days.any() else "No"
        notes.append(f"{which} blockage outlasted the optimistic estimate in these runs.")
    return notes


def sweep_caveats(sweep: SweepResults) -> list[str]:
    notes = _missing_runs(sweep) + study_caveats(sweep.study)
    at, kind, checks = "At", "points", _AT_POINTS
    if isinstance(sweep, AlternativeResults):  # Each one's own section speaks of its policies.
        at, kind, checks = "In", "alternatives", _AT_POINTS[:1]
        notes += alternative_caveats(sweep)
    for holds, words in checks:
        if count := sum(bool(holds(point)) for point in sweep.points):
            notes.append(f"{at} {count:,} of {len(sweep.points):,} {kind} {words}.")
    if left_out := sweep.planned_points - len(sweep.points):
        notes.append(f"{kind.title()} left out because they have no complete day: {left_out:,}.")
    return notes


def study_caveats(study: StudyFacts) -> list[str]:
    """The caveats that are the same at every point of a sweep."""
    notes = list(study.warnings)
    if idle := study.tasks_left_out:
        notes.append(
            "Tasks left out of every day and its costs, because no duty drives them: "
            f"{idle:,} of {study.tasks + idle:,}."
        )
    if (log := study.incidents) and log.unusable_count:
        causes = [f"{c.cause} ({c.records:,})" for c in log.causes if c.status == "unusable"]
        notes.append(
            f"{log.unusable_count:,} of the {counted(log.records, 'record')} in {log.file} cannot "
            f"be used, and count in no figure: {first_few(causes, 8)}."
        )
    if any(one.incidents and not one.share for one in Design(study.settings).disruptions or ()):
        notes.append(
            "Each record is replayed as a full blockage, which overstates the cost of those "
            "in which some trains could pass."
        )
    return notes


def _missing_runs(results: Results | SweepResults) -> list[str]:
    notes = [] if results.study.ended else ["The study has not ended; its command carries it on."]
    if missing := results.missing:
        notes.append(
            f"{missing:,} of {results.planned_runs:,} runs {'is' if missing == 1 else 'are'}"
            " missing. Policies are compared only on complete replications."
        )
    return notes


def _precision(results: Results) -> list[str]:
    wanted, achieved = results.study.precision, results.study.achieved_precision
    if wanted is None or achieved is None or not results.study.ended:
        return []
    outcome = "was reached" if achieved <= wanted else "was not reached"
    reach = f"the widest interval reaches {100 * achieved:.3g}% of the mean cost to either side"
    return [
        f"The precision of {100 * wanted:g}% {outcome} after {results.study.planned_days:,} days:"
        f" {reach if achieved else 'what is compared was the same on each'}."
    ]


def _sampling_units(results: Results) -> int:
    return results.days if results.plans is None else plans_used(results)


def _steady_leads(results: Results) -> list[str]:
    if (count := _sampling_units(results)) == 1 or results.awaited or results.expected_costs:
        return []
    found = ranking(results)
    best, *twins = found.leaders
    if not (competitors := twins + [p for p, lead in found.leads.items() if lead.low is None]):
        return []
    mean, units = ("", "days") if results.plans is None else ("mean ", "crew plans")
    return [
        f"The {mean}difference of {best} from {listed(competitors)} was the same on all {count:,}"
        f" {units}, so it has no interval. Up to {100 * unseen_share(count):.2g}% of all {units}"
        " could still be otherwise."
    ]


def _lead_within_error(results: Results) -> list[str]:
    if results.awaited:
        return []
    found = ranking(results)
    for competitor, lead in found.leads.items():
        error = pair_error(results, found.leaders[0], competitor)
        if error is None or lead.mean >= error.at_most:
            continue
        start = f"The lead of {lead.mean:,.0f} over {competitor} is smaller than"
        if error.at_least is not None and lead.mean < error.at_least:
            return [
                f"{start} the solver's measured error of at least {error.at_least:,.0f},"
                " so it may be the solver's doing."
            ]
        return [
            f"{start} the proven limit of {error.at_most:,.0f} on the solver's error,"
            " so the bounds do not rule out that it is the solver's doing."
        ]
    return []


_AT_POINTS: tuple[tuple[Callable[[Results], object], str], ...] = (
    (
        lambda point: point.awaited,
        "both short and long days can happen but only one kind was drawn, so the runs cannot tell"
        " yet. Run more replications",
    ),
    (_steady_leads, "a difference was the same on every day simulated, so it has no interval"),
    (_lead_within_error, "the lead is smaller than the proven limit on the solver's error"),
)

"""What the runs say, in plain words."""

from collections import Counter
from math import ceil, floor, log10

from analysis.results import Results
from analysis.sweep import SweepResults
from sim.statistics import Estimate, estimate


def finding(results: Results) -> str:
    """Which policy is cheapest and by how much, or that the runs cannot tell."""
    means = {policy: float(results.sample(policy).mean()) for policy in results.policies}
    costs = results.expected_costs or means
    best, *others = sorted(costs, key=costs.__getitem__)
    cost = f"{costs[best]:,.0f}"
    if not others:
        average = "" if results.days == 1 else " on average"
        return f"Only {best} ran, so there is nothing to compare. It costs {cost}{average}."
    twins = [p for p in others if (results.sample(p) == results.sample(best)).all()]
    leaders = f"{listed([best, *twins])} {'are' if twins else 'is'}"
    rivals = [policy for policy in others if policy not in twins]
    if not rivals:
        mean = "in expectation" if results.expected_costs else "on average"
        return f"{listed([best, *twins])} cost the same on every day played: {cost} {mean}."
    saving = costs[rivals[0]] - costs[best]
    lead = f"{saving:,.0f} ({saving / (costs[rivals[0]] or 1):.1%}) less than {rivals[0]}"
    if results.expected_costs:
        chance = f"With a long day at probability {results.study.p_long:g}"
        if not saving:
            return f"{chance}, {best} and {rivals[0]} both have an expected cost of {cost}."
        return f"{chance}, {leaders} cheapest, at an expected cost of {cost}: {lead}."
    if results.days == 1:
        return f"On the one day played, {leaders} cheapest, at {cost}: {lead}."
    return _sampled_finding(results, best, rivals, f"{leaders} cheapest", cost, lead)


def _sampled_finding(
    results: Results, best: str, rivals: list[str], claim: str, cost: str, lead: str
) -> str:
    pairs = len(results.policies) * (len(results.policies) - 1) // 2
    savings = {p: estimate(results.sample(p) - results.sample(best), pairs) for p in rivals}
    close = [policy for policy, saving in savings.items() if (saving.low or 0) <= 0]
    first = savings[rivals[0]]
    if first.low == first.high:
        lead += " on every day played"
    else:
        lead += f", with a 95% interval of {first.low:z,.0f} to {first.high:z,.0f}"
    if not close:
        return f"{claim}, at {cost} a day on average: {lead}."
    return (
        f"These {results.days:,} days cannot tell {best} from {listed(close, 'or')}. "
        f"On average {best} costs {cost} a day: {lead}."
        + _days_needed(results.days, [savings[policy] for policy in close])
    )


def _days_needed(days: int, savings: list[Estimate]) -> str:
    if any(saving.mean <= 0 for saving in savings):
        return ""
    needed = days * max((1 - (saving.low or 0) / saving.mean) ** 2 for saving in savings)
    step = 10 ** max(0, floor(log10(needed)) - 1)
    return f" A lead of this size takes about {ceil(needed / step) * step:,} days to show."


def sweep_finding(sweep: SweepResults) -> str:
    """Where each policy has the lowest cost, exact or on average."""
    wins: Counter[str] = Counter()
    for point in sweep.points:
        costs = point.expected_costs or {p: point.sample(p).mean() for p in point.policies}
        best = [policy for policy, cost in costs.items() if cost == min(costs.values())]
        wins[best[0] if len(best) == 1 else f"{listed(best)} alike"] += 1
    counts = "; ".join(
        f"{who} at {n} of {len(sweep.points)} points" for who, n in wins.most_common()
    )
    return f"Lowest cost: {counts}. Each point says whether a lead is more than chance."


def caveats(results: Results) -> list[str]:
    """What a reader must know before trusting the finding."""
    notes = _missing_runs(results) + _precision(results)
    if left_out := results.runs["replication"].n_unique() - results.days:
        notes.append(f"Days left out because not every policy finished them: {left_out:,}.")
    if failed := sorted(set(results.planned_policies) - set(results.policies)):
        notes.append(f"No run of {listed(failed, 'or')} finished.")
    if idle := results.study.tasks_left_out:
        notes.append(
            "Tasks left out of every day and its costs, because no duty drives them: "
            f"{idle:,} of {results.study.tasks + idle:,}."
        )
    if results.days == 1:
        notes.append("One day gives no confidence interval. Run more replications.")
    if not results.scenario_costs and results.study.blockages <= 1:
        which = "Every" if results.long_days.any() else "No"
        notes.append(f"{which} blockage outlasted the optimistic estimate in these runs.")
    return notes


def sweep_caveats(sweep: SweepResults) -> list[str]:
    notes = _missing_runs(sweep)
    if left_out := sweep.planned_points - len(sweep.points):
        notes.append(f"Points left out because they have no complete day: {left_out:,}.")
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
    verdict = "was reached" if achieved <= wanted else "was not reached"
    return [
        f"The precision of {100 * wanted:g}% {verdict} after {results.study.planned_days:,} days:"
        f" the widest interval reaches {100 * achieved:.3g}% of the mean cost to each side."
    ]


def listed(names: list[str], joint: str = "and") -> str:
    return f"{', '.join(names[:-1])} {joint} {names[-1]}" if len(names) > 1 else names[0]

"""The first sentences of a report: what was asked, what to choose, by how much and how surely."""

from collections import Counter

from analysis.loading import AnyRuns, as_either
from analysis.rendering.wording import span
from analysis.report.description import situation
from analysis.report.findings import lost_service
from analysis.results import Results, extra_cost, mean_of, spec
from analysis.statistics.measures import ranked
from analysis.statistics.service import break_even
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted, listed
from sim.experiment.statistics import Estimate, StudyVerdict


def headline(results: AnyRuns) -> str:
    """The verdict in three or four plain sentences, which a report opens with."""
    return " ".join(headline_sentences(as_either(results)))


def headline_sentences(results: Results | SweepResults) -> list[str]:
    if isinstance(results, SweepResults):
        return _sweep_sentences(results)
    verdict = results.verdict()
    if len(results.contenders) == 1:
        answer = _only_policy(results)
    elif verdict.choose is None:
        answer = _undecided(results, verdict)
    else:
        answer = _choice(results, verdict, verdict.choose)
    # A command comes last, so that nothing has to follow it.
    return [_question(results), *answer[:2], *lost_service(results), *answer[2:]]


def called(results: Results, policy: str) -> str:
    """A policy by what it does, with its short name in brackets."""
    return f"{spec(results, policy).label} ({policy})"


def _question(results: Results) -> str:
    count, days = len(results.contenders), counted(results.days, "simulated day")
    what = f"compared {count} ways of" if count > 1 else "measured the cost of"
    return f"This study {what} rescheduling drivers when {situation(results)}, on {days}."


def _only_policy(results: Results) -> list[str]:
    (policy,) = results.contenders
    cost = mean_of(results, policy)
    sentences = [
        f"There is nothing to choose, since the only candidate is {called(results, policy)}.",
        f"It costs {cost.mean:,.0f} penalty points on an average day.",
    ]
    if cost.low is None:
        return sentences
    return [*sentences, f"With 95% confidence the true mean lies in the range {span(*cost[1:])}."]


def _choice(results: Results, verdict: StudyVerdict, policy: str) -> list[str]:
    rival = next(other for other in ranked(results) if other != policy)
    margin = f"{verdict.margin:,.0f} points a day"
    if verdict.kind == "cheapest":
        # A policy that buys its lead with lost service is not called the cheapest.
        best = "has the lowest crew cost" if break_even(results) else "is the cheapest"
        advice = f"Choose {called(results, policy)}, which {best}."
        saving = extra_cost(results, rival, policy)
        claim = f"that saving lies in the range {span(*saving[1:])} points"
    else:
        advice = f"Choose {called(results, policy)}: no other way is cheaper by enough to matter."
        saving = extra_cost(results, policy, rival)
        claim = (
            f"no other way saves more than {margin}, which is the margin that this study ignores"
        )
    return [advice, _size(results, policy, rival), _certainty(results, saving, claim)]


def _size(results: Results, policy: str, rival: str) -> str:
    cost, other = mean_of(results, policy).mean, mean_of(results, rival).mean
    gap = extra_cost(results, policy, rival).mean
    size = f"{abs(gap):,.0f} ({abs(gap) / (other or 1):.1%}) {'more' if gap > 0 else 'less'} than"
    size = size if round(gap) else "the same as"
    return (
        f"It costs {cost:,.0f} penalty points on an average day, {size} {called(results, rival)}."
    )


def _certainty(results: Results, difference: Estimate, claim: str) -> str:
    if results.expected_costs:
        return "That is exact, because every day that can happen was simulated."
    if difference.low is None:
        return "That difference was the same on every day, so it has no margin of error."
    return f"With 95% confidence, {claim}."


def _undecided(results: Results, verdict: StudyVerdict) -> list[str]:
    best, rival, *_ = ranked(results)
    return [
        f"It is too early to choose, although {called(results, best)} leads so far.",
        _size(results, best, rival),
        f"Another way could still be cheaper by more than the margin of {verdict.margin:,.0f} "
        f"points a day, and this command would settle that: {verdict.command}",
    ]


def _sweep_sentences(sweep: SweepResults) -> list[str]:
    first, total = sweep.points[0], len(sweep.points)
    question = (
        f"This study compared ways of rescheduling drivers when {situation(first)}, "
        f"at {counted(total, 'setting')} of {listed(sweep.keys)}."
    )
    verdicts = [point.verdict() for point in sweep.points]
    chosen = Counter(verdict.choose for verdict in verdicts if verdict.choose)
    choices = [f"{called(first, policy)} at {count}" for policy, count in chosen.most_common()]
    sentences = [f"Of these settings, choose {listed(choices)}."] if choices else []
    if chosen:
        sentences.append(
            "At each of those, with 95% confidence, no other way is cheaper by more than the "
            "margin that this study ignores."
        )
    if commands := [verdict.command for verdict in verdicts if verdict.command]:
        sentences.append(
            f"At {len(commands)} of them it is too early to choose, and this command would "
            f"settle that: {commands[0]}"
        )
    return [question, *sentences]

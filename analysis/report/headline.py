"""The first sentences of a report: what was asked, what to choose, by how much and how surely."""

from collections import Counter

from analysis.alternatives import AlternativeResults, options_of
from analysis.loading import AnyRuns, as_either
from analysis.rendering.wording import decimals_for, span
from analysis.report.description import situation
from analysis.report.findings import lost_service
from analysis.results import Results, extra_cost, mean_of, spec
from analysis.statistics.measures import ranked
from analysis.statistics.service import break_even
from analysis.stored import title_of
from analysis.sweep import SweepResults, change
from rescheduler.common.wording import counted, listed
from scenarios.study.prices import MONEY, PENALTIES
from sim.experiment.statistics import Estimate, StudyVerdict


def headline(results: AnyRuns) -> str:
    """The verdict in three or four plain sentences, which a report opens with."""
    return " ".join(headline_sentences(as_either(results)))


def headline_sentences(results: Results | SweepResults) -> list[str]:
    if isinstance(results, AlternativeResults):
        return _alternative_sentences(results)
    if isinstance(results, SweepResults):
        return _sweep_sentences(results)
    answer = _only_policy(results) if len(results.contenders) == 1 else _among_policies(results)
    # A command comes last, so that nothing has to follow it.
    return [_question(results), *answer[:2], *lost_service(results), *answer[2:]]


def called(results: Results, policy: str) -> str:
    """A policy by what it does, with its short name in brackets."""
    return f"{spec(results, policy).label} ({policy})"


def _question(results: Results) -> str:
    count, days = len(results.contenders), counted(results.days, "simulated day")
    what = f"compared {count} ways of" if count > 1 else "measured the cost of"
    return f"This study {what} rescheduling drivers when {situation(results)}, on {days}."


def _amount(results: Results, value: float) -> str:
    """A value of the objective, with its unit."""
    measure, _, currency = results.objective
    unit = (currency or "units of money") if measure == MONEY else title_of(measure).lower()
    return f"{value:,.{_decimals(results, value)}f} {unit}"


def _daily(results: Results, value: float) -> str:
    verb = "costs" if results.objective.measure in (MONEY, PENALTIES) else "has"
    return f"It {verb} {_amount(results, value)} on an average day"


def _decimals(results: Results, value: float) -> int:
    return 0 if results.objective.measure == PENALTIES else decimals_for(value)


def _range(results: Results, value: Estimate) -> str:
    return span(value.low, value.high, _decimals(results, value.mean))


def _only_policy(results: Results) -> list[str]:
    (policy,) = results.contenders
    cost = mean_of(results, policy, results.objective.measure)
    sentences = [
        f"There is nothing to choose, since the only candidate is {called(results, policy)}.",
        f"{_daily(results, cost.mean)}.",
    ]
    claim = f"With 95% confidence the true mean lies in the range {_range(results, cost)}."
    return sentences if cost.low is None else [*sentences, claim]


def _among_policies(results: Results) -> list[str]:
    verdict, measure = results.verdict(), results.objective.measure
    best, rival, *_ = sorted(ranked(results, measure), key=lambda policy: policy != verdict.choose)
    cost, other = (mean_of(results, policy, measure).mean for policy in (best, rival))
    size = _size(results, cost, other, called(results, rival))
    saving = extra_cost(results, rival, best, measure)
    return _answer(results, verdict, called(results, best), "way", size, saving)


def _answer(
    results: Results, verdict: StudyVerdict, name: str, kind: str, size: str, saving: Estimate
) -> list[str]:
    """Whether to choose the leader ``name``, the ``size`` of its lead, and how sure that is."""
    measure, margin = results.objective.measure, f"{_amount(results, verdict.margin)} a day"
    if verdict.choose is None:
        return [
            f"It is too early to choose, although {name} leads so far.",
            size,
            f"Another {kind} could still be better by more than the margin of {margin}, "
            f"and this command would settle that: {verdict.command}",
        ]
    if verdict.kind == "cheapest":
        # A policy that buys its lead with lost service is not called the cheapest.
        best = "has the lowest crew cost" if break_even(results) else "is the cheapest"
        if measure != MONEY and (measure != PENALTIES or kind != "way"):
            best = f"has the fewest {title_of(measure).lower()}"
        advice = f"The best choice is {name}, because it {best}."
        claim = f"that saving lies in the range {_range(results, saving)}"
    else:
        advice = f"A safe choice is {name}, because no other {kind} is better by enough to matter."
        claim = f"no other {kind} saves more than {margin}, the margin that this study ignores"
    certainty = f"With 95% confidence, {claim}."
    if results.expected_costs:
        certainty = "That is exact, because every day that can happen was simulated."
    elif saving.low is None:
        certainty = "That difference was the same on every day, so it has no margin of error."
    return [advice, size, certainty]


def _size(results: Results, cost: float, other: float, rival: str) -> str:
    gap, decimals = abs(cost - other), _decimals(results, cost - other)
    size = f"{gap:,.{decimals}f}{f' ({gap / other:.1%})' if other else ''}"
    size = f"{size} {'more' if cost > other else 'less'} than"
    size = size if round(gap, decimals) else "the same as"
    return f"{_daily(results, cost)}, {size} {rival}."


def _alternative_sentences(results: AlternativeResults) -> list[str]:
    options, verdict = options_of(results), results.verdict()
    first, measure = options.first, options.first.objective.measure
    question = (
        f"This study compared {counted(len(results.points), 'alternative')} when "
        f"{situation(first)}, on {counted(results.days, 'simulated day')}."
    )
    if len(options.rows) == 1:
        return [question, f'There is nothing to choose, since only "{options.rows[0].name}" ran.']
    means = {one: mean_of(*one[1:], measure).mean for one in options.rows}
    best, *others = sorted(means, key=lambda one: (one.name != verdict.choose, means[one]))
    rival = options.rows[0] if options.rows[0] in others else others[0]
    _, saving, _ = change(rival[1:], best[1:], measure, options.comparisons)
    name, cost = f'"{best.name}"', means[best]
    size = _size(first, cost, cost + saving.mean, f'"{rival.name}"')
    idle = [one.results.study.tasks_left_out for one in (best, *others)]
    if idle[0] > min(idle):
        unfair = (
            f"No choice can be made yet. {name} leads, but has no duty for "
            f"{counted(idle[0], 'task')}, which cost nothing because they are left out of its days."
        )
        return [question, unfair, size, "Give those tasks drivers, and run the study again."]
    return [question, *_answer(best.results, verdict, name, "alternative", size, saving)]


def _sweep_sentences(sweep: SweepResults) -> list[str]:
    first, total = sweep.points[0], len(sweep.points)
    what = "compared ways of" if len(first.contenders) > 1 else "measured the cost of"
    question = (
        f"This study {what} rescheduling drivers when {situation(first)}, "
        f"at {counted(total, 'setting')} of {listed(sweep.keys)}."
    )
    if len(first.contenders) == 1:
        return [question, f"It ran only one way, which is {called(first, first.contenders[0])}."]
    verdicts = [point.verdict() for point in sweep.points]
    chosen = Counter(verdict.choose for verdict in verdicts if verdict.choose)
    sentences = [
        f"At {'every setting' if count == total else f'{count} of the {total} settings'}, "
        f"the way to choose is {called(first, policy)}."
        for policy, count in chosen.most_common()
    ]
    if chosen:
        sentences.append(
            "At each of those, with 95% confidence, no other way is better by more than the "
            "margin that this study ignores."
        )
    if commands := [verdict.command for verdict in verdicts if verdict.command]:
        sentences.append(
            f"At {counted(len(commands), 'setting')} it is too early to choose, and this command "
            f"would settle that: {commands[0]}"
        )
    return [question, *sentences]

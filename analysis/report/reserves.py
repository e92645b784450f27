"""The section on the use of reserves."""

from collections.abc import Sequence
from functools import partial

from analysis.plots import reserves as plots
from analysis.report.parts import Chart, ReportSection, ReportTable
from analysis.results import Results, mean_of
from analysis.statistics.measures import TAIL, distribution, quantile
from analysis.statistics.reserves import calls_by_base, reserve_use, reserves_present
from rescheduler.common.wording import counted, listed
from sim.store.reader import reserve_basis

_COLUMNS = ("Present", "Mean used", "95% of days", "Most used")
_NAMED_BASES = 3


def reserves_section(results: Results) -> ReportSection | None:
    if not (present := reserves_present(results)):
        return None
    text = (
        "A reserve lowers the cost only if work loses its driver within reach of the base, "
        "while the reserve is on duty. Even then, calling one is charged as a changed duty, as is "
        "using a driver who has time to spare. The table gives the reserves used on a day: the "
        "mean, the number that 95% of days did not exceed, and the most."
    )
    if len(present) > plots.MAX_BASES:
        text += f" The {plots.MAX_BASES} busiest of {len(present):,} bases are drawn."
    per_day = partial(plots.plot_reserves_per_day, results)
    by_hour = partial(plots.plot_reserve_use, results)
    charts = [
        Chart("reserves-per-day", per_day, "Reserves used on a day"),
        Chart("reserve-use", by_hour, "Reserves called by base and hour"),
    ]
    table = ReportTable(
        ["Policy", *_COLUMNS], [[p, *_numbers(results, p)] for p in results.policies]
    )
    return ReportSection("Reserves", text, charts, [table], findings=reserve_findings(results))


def reserves_by_point(labels: Sequence[str], points: Sequence[Results]) -> ReportTable:
    rows = [[label, *_numbers(at, at.baseline)] for label, at in zip(labels, points, strict=True)]
    return ReportTable(["Point", *_COLUMNS], rows, policies=False)


def reserve_findings(results: Results) -> list[str]:
    """How few of the reserves were needed under the baseline, and where."""
    if not (present := reserves_present(results)):
        return []
    policy, days = results.baseline, counted(results.days, "day")
    total, mean, _, most = _numbers(results, policy)
    calls = {b: n for b, n in calls_by_base(reserve_use(results), policy).items() if n}
    known = results._design.disruptions is not None
    basis = [reserve_basis(results._design.events)] if known else []
    if not calls:
        unused = f"Under {policy} no reserve was used in {days}. A day had {total} on standby."
        return [" ".join([unused, *basis])]
    busiest = list(calls)[:_NAMED_BASES]
    names = listed([plots.base_name(results, base) for base in busiest])
    share = sum(calls[base] for base in busiest) / sum(calls.values())
    sentences = [
        f"Under {policy} a day used {mean} of its {total} reserves on average, and at most {most}.",
    ]
    if len(busiest) < len(present):
        sentences.append(f"{names} had {share:.0%} of the calls.")
    if idle := [count for base, count in present.items() if base not in calls]:
        sentences.append(
            f"At {len(idle):,} of {len(present):,} bases, with {_amount(sum(idle))} of the "
            f"reserves, none was called in {days}."
        )
    return [" ".join(sentences + basis)]


def _numbers(results: Results, policy: str) -> list[str]:
    used, weights = distribution(results, policy, "reserves_used")
    present = sum(reserves_present(results).values())
    mean = mean_of(results, policy, "reserves_used").mean
    usual = quantile(used, weights, TAIL)
    return [_amount(present), _amount(mean, 2), _amount(usual), _amount(used.max())]


def _amount(number: float, decimals: int = 1) -> str:
    return f"{number:,.{decimals}f}".rstrip("0").rstrip(".")

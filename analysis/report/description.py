"""What was studied, in words: the scenario, the policies, the unit of cost and what was varied."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis.alternatives import AlternativeResults
from analysis.results import Results, StudyFacts, plans_used
from analysis.stored import Design
from analysis.sweep import SweepResults
from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, first_few, listed
from scenarios import CancelCost, ReducedTimetable
from scenarios.disruptions.blockage_table import StoredBlockage
from scenarios.study.policies import POLICY_NAMES, overrides_of, spec_of

_COST = (
    "The rescheduler minimises penalty points, or cost units, for changed duties, taxis, tasks "
    "cancelled for want of a driver and the like. These points are not money."
)
_OWN_LIMITS = {
    "latest_end": ("duty has a latest end", "duties have a latest end"),
    "ends_at": ("duty ends away from its base", "duties end away from their base"),
    "min_connection": (
        "station has its own connection time",
        "stations have their own connection time",
    ),
}
_SITUATIONS = {
    "sickness": "drivers are sick",
    "train_failures": "trains fail",
    "reduced_timetable": "the timetable is reduced",
    "news": "the events of a table of news happen",
}
_DESCRIBED_BLOCKAGES = 3
_DESCRIBED_PRICES = 5


def description(results: Results | SweepResults) -> dict[str, str]:
    """A sentence or two under each heading."""
    design = Design(results.study.settings)
    lines = {
        "Scenario": _scenario(results, design),
        "Crew": _crew(results, design),
        "Rules": _rules(results.study, design),
        "Varied": _varied(results, design),
        "Cost": _cost(results.study, design),
    }
    return {heading: words for heading, words in lines.items() if words}


def policy_lines(results: Results | SweepResults) -> dict[str, str]:
    """What each policy does, in words that follow its name."""
    lines, first = {}, _points(results)[0]
    for policy in results.policies:
        kind, settings = first.kind(policy), overrides_of(results.study.settings, policy)
        words = spec_of(kind).description
        own = ", ".join(f"{key} = {value}" for key, value in settings.items())
        if kind in POLICY_NAMES and (own or kind != policy):
            words = f"is {kind}{own and ' with '}{own}: it {words}"
        lines[policy] = f"{words}."
    return lines


def scope(results: Results | SweepResults) -> str | None:
    """How far the finding holds, if the crew plan or the solver's tie-breaks were held fixed."""
    design = Design(results.study.settings)
    one_plan = _crew_plans(results) == 1
    # Runs that name their crew plan are of a study that could vary its ties.
    unknown = design.disruptions is None and "crew_plan" in results.runs.columns
    one_tie_break = not (design["vary_ties"] or unknown)
    if one_plan and one_tie_break:
        return (
            "The finding holds for this one crew plan and this one tie-break in the solver. "
            "Others that are as good may reverse it; crew_plans and vary_ties vary them."
        )
    if one_plan:
        return "The finding holds for this one crew plan. Another may reverse it."
    if one_tie_break:
        return (
            "The finding holds for this one tie-break in the solver. "
            "Another may reverse it; vary_ties varies it."
        )
    return None


def _points(results: Results | SweepResults) -> tuple[Results, ...]:
    return (results,) if isinstance(results, Results) else results.points


def _crew_plans(results: Results | SweepResults) -> int:
    return max(map(plans_used, _points(results)))


def _scenario(results: Results | SweepResults, design: Design) -> str:
    if design.disruptions is None:
        return "The runs came without the study's settings."
    shown = design.disruptions[:_DESCRIBED_BLOCKAGES]
    sentences = [_blockage(results.study, one) for one in shown]
    if isinstance(news := design.stored("news"), list):
        sentences.append(f"Every day has the {counted(len(news), 'event')} of a table of news.")
    sentences = sentences or ["No track is blocked."]
    if more := len(design.disruptions) - len(shown):
        sentences.append(f"The day has {counted(more, 'more blockage')}.")
    if "train_failures" in design.events and (failures := design.stored("train_failures")):
        late = _duration(failures["duration"])
        trains = "train fails" if failures["per_day"] == 1 else "trains fail"
        count = f"On average {failures['per_day']:g} {trains} on a day"
        sentences.append(f"{count}, and each is held up for {late}.")
    sentences += _event_sentences(design)
    if design.swept and not design.alternatives:
        sentences.append(f"The sweep replaces the value of {listed(design.swept)}.")
    return " ".join([f"Timetable: {design.day}."] * bool(design.day) + sentences)


def _event_sentences(design: Design) -> Iterator[str]:
    """The study's sickness and reduced timetables, as its settings have them."""
    if share := (sickness := design["sickness"]).share:
        notice = sickness.notice
        calls = "before the day" if notice is None else f"{counted(notice, 'minute')} before it"
        yield f"Each driver misses the duty with a chance of {100 * share:g}%, and calls {calls}."
    if sickness.on_duty:
        yield f"A driver stops work during the duty with a chance of {100 * sickness.on_duty:g}%."
    yield from map(_reduction, design["reduced_timetable"])


def _reduction(one: ReducedTimetable) -> str:
    trains = f"the trains of {first_few(one.lines)}" if one.lines else "the trains"
    hours = f" from {format_time(one.starts)}" * bool(one.starts)
    hours += f" until {format_time(one.ends)}" if one.ends else ""
    if one.keep is None:
        what = f"withdraws {counted(len(one.withdraw), 'train')}{hours}"
    else:
        what = f"keeps about {one.keep:.0%} of {trains}{hours}"
    days = f" on {one.probability:.0%} of days" * (one.probability < 1)
    known = f"at {format_time(one.known_at)}" if one.known_at else "before the day"
    return f"A reduced timetable {what}{days}, and is announced {known}."


def _blockage(study: StudyFacts, one: StoredBlockage) -> str:
    closed = f"is blocked for all but {one.share:.0%} of trains" if one.share else "is blocked"
    start = f" from {one.starts}" if one.starts else ""
    if _has_random_start(one):
        start = f" from a time between {one.starts} and {one.latest_start}"
    words = f"{_place(study, one)} {closed}{start}, for {_duration(one.duration)}."
    if one.incidents:
        source = "a log's records"
        if log := study.incidents:
            source = f"the {counted(log.usable, 'usable record')} of {log.file}"
        words = f"Each day replays one of {source}, with its own place, start and duration."
        if dates := one.incidents.get("dates"):
            words = f"Each day replays all that happened on one of {dates:,} dates, from {source}."
        if failures := one.incidents.get("failures"):
            words += f" {failures:,} of them are played as failed trains."
        words += f" The track {closed}." if one.share else ""
    if one.optimistic is not None and one.pessimistic is not None:
        opening = "Unless its record has an estimate, it" if one.incidents else "It"
        estimates = f"{one.optimistic} minutes, with a pessimistic estimate of {one.pessimistic}"
        words += f" {opening} is announced as {estimates}."
    if one.believed:
        words += f" The policies believe that it lasts for {_duration(one.believed)}."
    if one.restart is not None:
        words += f" If it ends early, trains run again {counted(one.restart, 'minute')} later."
    if one.hold:
        words += (
            f" A train that reaches it within {counted(one.hold, 'minute')} of its known end is "
            "held and runs late, and is not turned."
        )
    return words


def _rules(study: StudyFacts, design: Design) -> str:
    """The optional labour rules, where a study has any."""
    rules = design["rules"]
    limits = {"lasts": rules.max_duty, "drives": rules.max_driving}
    parts = [f"{verb} at most {most} minutes" for verb, most in limits.items() if most is not None]
    totals = [f"{one.minutes} minutes if it lasts over {one.over}" for one in rules.break_totals]
    if totals:
        parts.append(f"has breaks of at least {', or '.join(totals)}")
    sentences = [f"A duty {listed(parts)}."] if parts else []
    own = [
        counted(n, *words) for key, words in _OWN_LIMITS.items() if (n := study.own_limits.get(key))
    ]
    return " ".join(sentences + ([f"{listed(own)}."] if own else []))


def _cost(study: StudyFacts, design: Design) -> str:
    sentences = [_COST]
    if prices := list(map(_cancel_cost, design["cancel_costs"])):
        some = first_few(prices, _DESCRIBED_PRICES, "; ")
        sentences.append(f"A task cancelled for want of a driver costs {some}.")
    elif tasks := study.own_limits.get("cancel_cost"):
        priced = counted(tasks, "task has its", "tasks have their")
        sentences.append(f"{priced} own price if cancelled for want of a driver.")
    if price := design["costs"].lost_minute_cost:
        sentences.append(f"Each lost train minute adds {price:,}, also of a withdrawn train.")
    if price := design["costs"].cancelled_passenger:
        sentences.append(
            f"Each passenger on board adds {price:,} to the cost of cancelling a task."
        )
    return " ".join(sentences)


def _cancel_cost(price: CancelCost) -> str:
    kinds = {"category": price.category, "series": price.series}
    which = " and ".join(f"{key} {first_few(names)}" for key, names in kinds.items() if names)
    departs = price.settings().get("departs", {})
    times = {"from": departs.get("earliest"), "until": departs.get("latest")}
    when = "".join(f" {word} {time}" for word, time in times.items() if time)
    return f"{price.cost:,} in {which or 'any train'}{when}"


def _place(study: StudyFacts, one: StoredBlockage) -> str:
    if one.places:
        weighted = len({place.get("weight") for place in one.places}) > 1
        return f"One of {counted(len(one.places), 'place')}{', drawn by weight,' * weighted}"
    names = {key: s.name for key, s in study.network.stations.items()} if study.network else {}
    if one.at and all(one.at in section for section in one.between):
        return f"The track into {names.get(one.at, one.at)}"
    sections = [f"from {names.get(a, a)} to {names.get(b, b)}" for a, b in one.between]
    return f"The track {first_few(sections, separator=' and ')}".strip()


def _duration(law: Mapping[str, Any]) -> str:
    match law:
        case {"kind": "two-point", "longest": _}:
            return "a duration drawn from a truncated two-point distribution"
        case {"kind": "two-point", "short": short, "long": long, "p_long": float(p) | int(p)}:
            if p in (0, 1):
                return f"{long if p else short} minutes"
            return f"{short} minutes or, with probability {p:g}, {long}"
        case {"kind": "uniform", "shortest": shortest, "longest": longest}:
            return f"{shortest} minutes" if _is_fixed(law) else f"{shortest} to {longest} minutes"
        case {"kind": "empirical", "records": int(records)}:
            return f"a duration drawn from {counted(records, 'record')}"
        case {"kind": "lognormal", "median": float(median) | int(median)}:
            cut = " before truncation" * ("longest" in law)
            return f"a lognormal duration with a median of {median:.0f} minutes{cut}"
        case {"kind": kind}:
            return f"a duration drawn from a {kind} distribution"
    return "a duration that is not stated"


def _is_fixed(law: Mapping[str, Any]) -> bool:
    match law:
        case {"p_long": 0 | 1} | {"minutes": [_]} | {"records": 1}:
            return True
    return "shortest" in law and law["shortest"] == law.get("longest")


def _has_random_start(one: StoredBlockage) -> bool:
    return one.latest_start not in (None, one.starts)


def _crew(results: Results | SweepResults, design: Design) -> str:
    if isinstance(results, AlternativeResults):
        each = [_crew(point, point._design) for point in results.points]
        named = {f'"{name}"': words for name, words in zip(results.names, each, strict=True)}
        crews = named if len(set(each)) > 1 else {"Each alternative": each[0]}
        return " ".join(f"{who} has {w[0].lower()}{w[1:]}" for who, w in crews.items() if w)
    generated, plans = results.study.generated_duties, _crew_plans(results)
    if generated is None and design.day == "netherlands":
        generated = True
    if plans > 1:
        return f"{plans} generated crew plans, not a railway's real duties."
    if generated or design["crew_plans"] > 1:
        return "One generated crew plan, not a railway's real duties."
    return "" if design.day is None else "One crew plan: the duties as given."


def _varied(results: Results | SweepResults, design: Design) -> str:
    blockages, reserves = design.disruptions or [], design["reserves"]
    durations = any(len(set(p.sample(p.baseline, "duration"))) > 1 for p in _points(results))
    sources = {
        "the place": any(len(one.places) > 1 for one in blockages) or _varies(results, "place"),
        "the start": any(map(_has_random_start, blockages)) or _varies(results, "start"),
        "the duration": durations or not all(_is_fixed(one.duration) for one in blockages),
        "train delays": design.delays_trains,
        "the sick drivers": "sickness" in design.events,
        "the failed trains": "train_failures" in design.events,
        "the reserves": 0 < reserves.absence < 1 or _varies(results, "absent_reserves"),
        "the crew plan": _crew_plans(results) > 1,
        "the solver's tie-breaks": design["vary_ties"],
    }
    names = [name for name, varied in sources.items() if varied]
    if design.disruptions is None:
        return f"From day to day, at least {listed(names)}." if names else ""
    if not names:
        return "Nothing from day to day."
    words = f"From day to day, {listed(names)}. All policies met the same days."
    if (branches := max(point.branches for point in _points(results))) > 1:
        words += f" Each day was continued under {branches} durations, weighted by their chances."
    return words


def _varies(results: Results | SweepResults, column: str) -> bool:
    return column in results.runs.columns and any(
        point.runs[column].n_unique() > 1 for point in _points(results)
    )


def situation(results: Results) -> str:
    """What goes wrong in a study, as a clause that follows "when"."""
    events = results._design.events
    others = [words for key, words in _SITUATIONS.items() if key in events]
    return listed(([] if others and "disruptions" not in events else [_blocked(results)]) + others)


def _blocked(results: Results) -> str:
    match results._design.disruptions:
        case [one] if one.incidents:
            log = results.study.incidents
            return f"the incidents of {log.file if log else 'a log'} block the track"
        case [one] if one.between and not one.places:
            return f"t{_place(results.study, one)[1:]} is blocked"
        case [_, _, *_] as several:
            return f"the track is blocked in {len(several)} places"
        case [_]:
            return "the track is blocked at a random place"
    return "trains are disrupted"

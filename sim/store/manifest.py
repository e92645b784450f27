"""What ``study.json`` says of a study before any run."""

from collections.abc import Sequence

from rescheduler.common.documents import Json
from scenarios import Day, Study
from sim.experiment.draws import drawn_columns
from sim.model.record import LAST_COLUMNS, RUNS
from sim.model.reserve_use import RESERVE_COLUMNS
from sim.policies import Choice
from sim.store.index import Layout
from sim.store.output_folder import FORMAT
from sim.store.provenance import provenance


def layout_of(study: Study) -> Layout:
    columns = {"point": "Int64", **{name: str(kind) for name, kind in RUNS.items()}}
    for name, value in drawn_columns(study, 0, 0).items():
        columns[name] = "String" if isinstance(value, str) else "Int64"
    columns |= {name: str(kind) for name, kind in LAST_COLUMNS.items()}
    columns |= dict.fromkeys(RESERVE_COLUMNS, "String")
    sweep = [point.values for point in study.points()] if study.sweep else []
    return Layout(columns, study.policy_names, sweep)


def manifest_of(study: Study, choices: Sequence[Choice], layout: Layout, undriven: int = 0) -> Json:
    """``undriven`` counts the tasks that the poorest of its generated crew plans leaves out."""
    points = [{"values": point.values, **_facts(point.study)} for point in study.points()]
    return {
        "format": FORMAT,
        "name": study.name,
        "study": study.settings(),
        "tasks": len(study.day.tasks) - undriven,
        "tasks_left_out": len(study.day.left_out) + undriven,
        "generated_duties": study.crew_plans > 1 or study.day.generated is not None,
        **({"points": points} if study.sweep else _facts(study)),
        **({"incidents": study.incidents.account()} if study.incidents else {}),
        **({"own_limits": limits} if (limits := _own_limits(study.day)) else {}),
        "policies": layout.policies,
        "precision": study.precision,
        **provenance(choices),
        "columns": layout.columns,
    }


def with_points(manifest: Json, facts: Sequence[Json]) -> Json:
    """The manifest with more facts on each point. A study without a sweep is its own one point."""
    if "points" not in manifest:
        return manifest | facts[0]
    return manifest | {"points": [a | b for a, b in zip(manifest["points"], facts, strict=True)]}


def _facts(study: Study) -> Json:
    only = study.disruptions[0] if len(study.disruptions) == 1 else None
    return {
        "optimistic": only and only.optimistic,
        "pessimistic": only and only.pessimistic,
        "two_point": study.p_long is not None and study.crew_plans == 1 and not study.vary_ties,
        "p_long": study.p_long,
        "long_chance": study.long_chance,
        **({"blockages": len(study.disruptions)} if len(study.disruptions) > 1 else {}),
    }


def _own_limits(day: Day) -> dict[str, int]:
    """How many duties, stations or tasks state each optional rule."""
    counts = {
        "latest_end": sum(duty.latest_end is not None for duty in day.duties),
        "ends_at": sum(duty.end_station != duty.base for duty in day.duties),
        "min_connection": sum(station.min_connection is not None for station in day.stations),
        "cancel_cost": sum(task.cancel_cost is not None for task in day.tasks),
    }
    return {key: count for key, count in counts.items() if count}

"""Made-up runs whose true means and thresholds are known."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from analysis import Results, StudyFacts, load_sweep
from sim.store.network import NetworkMap

# Ac_C in Table 6.5 of the thesis: the total cost on a short and on a long day.
ABCOUDE = {"es": (27_760, 37_837), "wqr": (29_064, 35_788), "sqr": (32_436, 36_451)}


def synthetic(costs=ABCOUDE, days=30, noise=0.0, p_long=0.5, seed=1):
    """Two-point runs, or with noise a spread of durations and of costs around the same means."""
    rng = np.random.default_rng(seed)
    long = rng.random(days) < p_long
    spread = rng.exponential(1, days) if noise else np.ones(days)
    duration = np.where(long, 181 + 59 * spread, 180 - 20 * spread * (noise > 0)).astype(int)
    tables = []
    for policy, (short_cost, long_cost) in costs.items():
        first = short_cost + rng.normal(0, noise, days).round()
        second = long * (long_cost - short_cost + (noise * (spread - 1) * 2).round())
        columns = {"replication": np.arange(days), "policy": policy, "duration": duration}
        columns |= {"stage1_cost": first, "stage2_cost": second, "total_cost": first + second}
        columns |= {"cancelled_tasks": 0, "changed_duties": 20 + 6 * long, "taxi_trips": 3}
        tables.append(pl.DataFrame(columns | {"stranded_drivers": 0, "long": long}))
    runs = pl.concat(tables).sort("replication", maintain_order=True)
    return Results(runs, StudyFacts("made up", 180, 240, not noise, p_long, {"seed": seed}))


def store(results, folder, **overrides):
    facts = dict(vars(results.study))
    document = {"format": 1, "study": facts.pop("settings")} | facts | overrides
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.json").write_text(json.dumps(document))
    results.runs.write_parquet(folder / "runs.parquet")
    return folder


def changed(results, settings=None, **columns):
    """The same results with more or other columns, or other settings."""
    study = replace(results.study, settings=settings or results.study.settings)
    return Results(results.runs.with_columns(**columns), study)


def on_plans(results, plans, effect=0.0, seed=1):
    """The same days spread over crew plans, each with a normal effect on each policy's cost."""
    runs, rng = results.runs, np.random.default_rng([seed, plans])
    plan = runs["replication"].to_numpy() % plans
    policy = runs["policy"].rank("dense").to_numpy() - 1
    extra = rng.normal(0, effect, (plans, len(results.policies))).round()[plan, policy]
    costs = {column: runs[column] + pl.Series(extra) for column in ("stage1_cost", "total_cost")}
    return changed(results, crew_plan=plan, **costs)


def line_of(stations):
    """Stations S0, S1 and so on from south to north, with a place between each two."""
    keys = [f"S{n}" for n in range(stations)]
    track = list(pairwise(keys))
    at = {
        k: {"name": f"Town {k[1:]}", "latitude": 50 + n / 20, "longitude": 5}
        for n, k in enumerate(keys)
    }
    return NetworkMap(
        stations=at, track=track, places={"-".join(t): [t] for t in track}, fixed=[[]]
    )


def scattered(days=300, places=40, seed=1, extra=None, network=None, plans=1):
    """Blockages at random places and times, of which the first places are the most frequent.

    ``extra`` gives wqr's cost above that of es, from a generator and each day's place, hour and
    minutes. By default it is normal noise.
    """
    rng, network = np.random.default_rng(seed), network or line_of(places + 1)
    names = np.array(list(network.places))
    weights = 1 / np.arange(2, len(names) + 2)
    place = rng.choice(len(names), days, p=weights / weights.sum())
    hour, minutes = rng.integers(6, 22, days), rng.lognormal(4.6, 0.6, days).astype(int)
    cost = rng.gamma(4, 2_500, days).round()
    above = (extra(rng, place, hour, minutes) if extra else rng.normal(0, 500, days)).round()
    day = pl.col("replication")
    total = pl.lit(pl.Series(cost)).gather(day) + pl.lit(pl.Series(above)).gather(day) * (
        pl.col("policy") == "wqr"
    )
    drawn = {"place": names[place], "start": [f"{h:02}:30" for h in hour], "duration": minutes}
    drawn |= {"long": minutes > 120, "crew_plan": np.arange(days) % plans}
    runs = synthetic({"es": (0, 0), "wqr": (0, 0)}, days).runs.with_columns(
        **{name: pl.lit(pl.Series(values)).gather(day) for name, values in drawn.items()},
        stage1_cost=total,
        total_cost=total,
    )
    return Results(runs, StudyFacts("scattered", network=network))


def swept(points, folder, without=()):
    """A sweep from pairs of swept values and results, read back from a folder."""
    facts = [
        {"values": values, "two_point": one.study.two_point, "p_long": one.study.p_long}
        for values, one in points
    ]
    store(points[0][1], folder, points=facts)
    runs = pl.concat(one.runs.with_columns(point=n) for n, (_, one) in enumerate(points))
    runs.filter(~pl.col("point").is_in(without)).write_parquet(folder / "runs.parquet")
    return load_sweep(folder)

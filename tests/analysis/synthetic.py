"""Made-up runs whose true means and thresholds are known."""

import json

import numpy as np
import polars as pl

from analysis import Results, StudyFacts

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

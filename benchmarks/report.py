"""Time, memory and size of the report on 100,000 generated runs."""

import json
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import polars as pl

from benchmarks.measure import peak_megabytes
from scenarios import load_study
from scenarios.disruptions.blockages import place_name
from sim.store.network import write_network

SECONDS, MEGABYTES, PAGE_MEGABYTES = 20, 1_000, 5

# The first stage's cost, and the second's for each minute past the estimate.
POLICIES = {
    "es": (36_400, 190),
    "wqr": (37_500, 130),
    "sqr": (40_900, 70),
    "hedge": (37_000, 135),
    "pessimist": (43_000, 20),
}


def generated_runs(days: int, policies: dict[str, tuple[int, int]], seed: int = 1) -> pl.DataFrame:
    """Runs with every column that the report draws. No two days are alike."""
    rng = np.random.default_rng(seed)
    duration = rng.lognormal(np.log(175), 0.25, days).astype(int)
    tables = []
    for policy, (first, per_minute) in policies.items():
        cancelled = rng.poisson(0.02, days) * (duration > 180)
        stage1 = rng.normal(first, 600, days).round()
        stage2 = np.maximum(duration - 180, 0) * per_minute + 20_000 * cancelled
        changed, taxis = (stage1 + stage2 - 20_000 * cancelled) // 600, rng.poisson(1, days)
        by_cause = {"changed_duty": 400 * changed, "taxi": 1_000 * taxis}
        by_cause["cancel"] = 20_000 * cancelled
        by_cause["new_task"] = stage1 + stage2 - sum(by_cause.values())
        columns = {"replication": np.arange(days), "policy": policy, "duration": duration}
        columns |= {"stage1_cost": stage1, "stage2_cost": stage2, "total_cost": stage1 + stage2}
        columns |= {"cancelled_tasks": cancelled, "changed_duties": changed, "taxi_trips": taxis}
        columns |= {
            "stranded_drivers": 0,
            "long": duration > 180,
            "crew_plan": np.arange(days) % 10,
        }
        columns |= {"lost_train_minutes": 9 * np.maximum(duration, 180 + 60 * (first > 42_000))}
        columns |= {f"stage{n}_gap": rng.random(days) / 50 for n in (1, 2)}
        tables.append(pl.DataFrame(columns | {f"{k}_cost": v for k, v in by_cause.items()}))
    return pl.concat(tables).sort("replication", maintain_order=True)


def write_folder(folder: Path, runs: int) -> None:
    study = load_study("demo")
    write_network(folder, study)
    table = generated_runs(runs // len(POLICIES), POLICIES)
    place = pl.lit(place_name(study.disruptions[0].sections))
    table.with_columns(place=place).write_parquet(folder / "runs.parquet")
    label = {"format": 1, "name": "generated", "optimistic": 180, "pessimistic": 240}
    (folder / "study.json").write_text(json.dumps(label))


def measure(runs: int) -> bool:
    """Run the whole command, imports and all, and say whether it met the targets."""
    with TemporaryDirectory() as name:
        write_folder(folder := Path(name), runs)
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), perf_counter()
        command = [sys.executable, "-m", "railcrew", "report", name]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        wall, after = perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        page = (folder / "report.html").stat().st_size / 1e6
        figures = sum(path.stat().st_size for path in (folder / "figures").iterdir()) / 1e6
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    peak = peak_megabytes(after)
    met = wall <= SECONDS and peak <= MEGABYTES and page + figures <= PAGE_MEGABYTES
    print(
        f"{runs:>7,} runs: {wall:.1f} s wall, {cpu:.1f} s CPU, peak {peak:.0f} MB, "
        f"page {page:.2f} MB, figures {figures:.2f} MB: {'met' if met else 'MISSED'}"
    )
    return met


if __name__ == "__main__":
    sys.exit(not all([measure(150), measure(100_000)]))

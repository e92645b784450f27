"""A user's program, written against the second release. It runs in a copy of this folder."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl

import analysis
import railcrew
import scenarios
import sim


class Cautious:
    name = "cautious"

    def reschedule(self, problem):
        return railcrew.solve(problem, "sqr").solution


def command(line):
    words = [sys.executable, "-m", "railcrew", *line.split(), "--json"]
    return json.loads(subprocess.check_output(words))


study = replace(scenarios.load_study("study.toml"), replications=3)
runs = sim.run_study(study, policies=["es", Cautious()], workers=1)
assert isinstance(runs, pl.DataFrame)

means = runs.group_by("policy").mean()
assert sorted(means["policy"]) == ["cautious", "es"]
assert means["total_cost"].min() > 0
runs.write_csv("runs.csv")
assert pl.read_csv("runs.csv")["total_cost"].equals(runs["total_cost"])
more = sim.run_study(replace(study, seed=4), policies=["es"], workers=1)
assert pl.concat([runs, more]).height == 9

print(analysis.finding(runs))
assert analysis.reserve_use(runs).height > 0
analysis.plot_network(runs).figure.savefig("network.png")
assert Path(analysis.write_report(runs, "report")).stat().st_size > 0

day = sim.simulate(study, "es", replication=1)
assert day.cost == day.row["total_cost"] == runs.filter(policy="es")["total_cost"][1]
assert not sim.audit(day.events) and day.events_table().height == len(day.events)
stage = day.stages[0]
assert railcrew.check(stage.problem, stage.result.solution, "es").legal

placement = sim.place_reserves(study, 2, training_days=2, fresh_days=2, curve=[2], workers=1)
print(placement.finding())
assert placement.roster().height == 2
assert placement.gains()["against"].to_list() == ["even spread", "present plan"]
assert placement.curve()["reserves"].to_list() == [0, 2]

solved = command("solve problem.json -o solved.json")
assert solved["cost"] == sum(solved["breakdown"].values())
print(solved["status"], solved["lower_bound"], solved["core_bound"], solved["changed_duties"])
studied = command("study study.toml -o results --replications 2 --workers 1")
assert {row["policy"] for row in studied["summary"]} == {"es", "wqr", "dispatcher"}
assert all("difference" in row for row in studied["differences"])
assert not studied["failures"] and not studied["missing_runs"]
assert studied["finding"] and Path(studied["report"]).is_file()

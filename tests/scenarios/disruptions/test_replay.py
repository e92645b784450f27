"""Studies that replay an incident log."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import sim
from analysis import load_results
from rescheduler import InputError
from scenarios import built_in_day, load_study, read_incidents, write_day
from scenarios.study.sampling import drawn_day
from tests.scenarios.toy import toy_day

DUTCH = Path(__file__).parents[4] / "shared" / "data" / "nl-disruptions" / "disruptions-2022.csv"
HEADER = "Nr;Traject;Begin;Duur;Prognose"
ROWS = ["=A1;c, d;09:05;95;", "B;W, a;13:00;30;20", "C;f, N;17:20;200;240", "D;c, x;09:00;60;"]
STUDY = """\
day = "day"
policies = ["es"]
{top}
[[disruptions]]
optimistic = 90
pessimistic = 180
incidents = {{ file = "log.csv", stations = "Traject", starts = "Begin", minutes = "Duur"{keys} }}
{more}
"""


@pytest.fixture
def load(tmp_path):
    write_day(toy_day(), tmp_path / "day")

    def load(rows=ROWS, top="", keys="", more=""):
        (tmp_path / "log.csv").write_text("\n".join([HEADER, *rows]))
        (tmp_path / "study.toml").write_text(STUDY.format(top=top, keys=keys, more=more))
        return load_study(tmp_path / "study.toml")

    return load


def played(study):
    return [drawn_day(study, day).incident for day in range(study.replications)]


def test_each_usable_record_is_played_once_and_a_changed_log_is_noticed(load, tmp_path):
    out = tmp_path / "results"
    first = sim.run_study(load(top="replications = 2"), out, workers=1)
    runs = sim.run_study(load(ROWS[::-1]), out, workers=1)
    assert runs.head(2).equals(first)  # Their seconds too, so they were not repeated.
    assert sorted(runs.select("incident", "place", "start", "duration", "long").rows()) == [
        ("=A1", "c-d", "09:05", 95, True),
        ("B", "W-a", "13:00", 30, False),
        ("C", "N-f", "17:20", 200, True),
    ]
    with (out / "runs.csv").open() as file:
        assert {row["incident"] for row in csv.DictReader(file)} == {"'=A1", "B", "C"}
    with pytest.raises(InputError, match=r"incidents \(its content has changed\)"):
        sim.run_study(load([row.replace("13:00", "13:01") for row in ROWS]), out, workers=1)


def test_the_folder_accounts_for_the_records_that_were_not_played(load, tmp_path):
    study = load([*ROWS, "@E;c, d;03:00;20;"], top="replications = 1", keys=", longest = 100")
    sim.run_study(study, tmp_path / "out", workers=1)
    with (tmp_path / "out" / "unused-records.csv").open() as file:
        assert [(row["record"], row["cause"]) for row in csv.DictReader(file)] == [
            ("C", "too long"),
            ("D", "unknown station"),
            ("'@E", "no train at that hour"),
        ]
    log = load_results(tmp_path / "out").study.incidents
    assert (log.records, log.usable, log.filtered) == (5, 2, 1)
    assert [one.record for one in log.unusable] == ["D", "@E"]


def test_fewer_replications_are_a_seeded_sample(load):
    study = load([f"{n};c, d;{7 + n // 4}:00;{n + 1};" for n in range(40)])
    order = played(study)
    assert sorted(map(int, order)) == list(range(40))
    assert played(replace(study, replications=5)) == order[:5]
    assert played(replace(study, replications=500)) == order
    firsts = [int(drawn_day(replace(study, seed=seed), 0).incident) for seed in range(200)]
    assert sum(firsts) / 200 == pytest.approx(19.5, abs=2.5)  # Three standard errors.
    with pytest.raises(InputError, match="has 40 usable records"):
        drawn_day(study, 40)


def test_a_records_own_estimate_is_announced_and_its_duration_is_not(load):
    study = load(keys=', estimate = "Prognose"')
    days = {
        day.incident: day.blockages[0].disruption for day in (drawn_day(study, n) for n in range(3))
    }
    announced = {name: (d.optimistic, d.pessimistic, d.notice) for name, d in days.items()}
    assert announced == {"=A1": (90, 180, 30), "B": (20, 110, 20), "C": (240, 330, 30)}
    assert {day.duration.minutes for day in days.values()} == {(30, 95, 200)}
    assert study.long_chance == pytest.approx(2 / 3)


def test_the_points_of_a_sweep_replay_the_same_records(load):
    study = load(more="[sweep]\noptimistic = [20, { quantile = 0.5 }]\nhold = [10]")
    one, other = (point.study for point in study.points())
    assert played(one) == played(other) == played(study)
    assert [(s.disruptions[0].optimistic, s.disruptions[0].hold) for s in (one, other)] == [
        (20, 10),
        (95, 10),
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('starts = "07:00"', r"disruptions\[0\].starts: cannot be set, since each record"),
        ("[sweep]\nincidents.shortest = [1, 60]", "is the same at every point"),
        ("[sweep]\np_long = [0.5]", "duration: cannot be set"),
    ],
)
def test_what_the_records_give_cannot_be_set(load, more, message):
    with pytest.raises(InputError, match=message):
        load(more=more)


@pytest.mark.slow
@pytest.mark.skipif(not DUTCH.exists(), reason="the Dutch log does not lie beside the checkout")
def test_the_dutch_log_says_the_same_in_its_two_sets_of_columns():
    day, keys = built_in_day("netherlands"), {"starts": "start_time"}
    by_code = read_incidents(
        DUTCH, day, stations="rdt_station_codes", minutes="duration_minutes", **keys
    )
    keys |= {"ends": "end_time", "timezone": "Europe/Amsterdam"}
    assert read_incidents(DUTCH, day, stations="rdt_station_names", **keys).usable == by_code.usable
    assert (by_code.records, len(by_code.usable)) == (5499, 5214)

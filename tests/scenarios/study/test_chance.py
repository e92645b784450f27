"""Study files with more left to chance, their draws, and their sweeps."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from rescheduler import InputError
from scenarios import (
    DUTCH_DURATIONS,
    Empirical,
    Gamma,
    Mixture,
    Reserves,
    TrainDelays,
    Truncated,
    Uniform,
    Weibull,
    load_study,
)
from scenarios.study import reader
from scenarios.study.sampling import drawn_day
from tests.scenarios.toy import toy_day, toy_study

KEYS = {
    "between": '["c", "d"]',
    "starts": '"09:00"',
    "optimistic": 120,
    "pessimistic": 180,
    "duration": '{ kind = "two-point", p_long = 0.5 }',
}
GAMMA = '{ kind = "gamma", shape = 3, scale = 40 }'
RECORDED = '{ kind = "empirical", file = "past.csv", column = "minutes" }'
WINDOW = '{ earliest = "08:00", latest = "08:03" }'


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the toy study with other keys in its disruption, and text above and below."""
    monkeypatch.setattr(reader, "staffed_day", lambda *_: toy_day())
    (tmp_path / "past.csv").write_text("minutes\n50\n70\n300\n")

    def load(top="", sweep="", **keys):
        lines = [f"{key} = {value}" for key, value in (KEYS | keys).items() if value is not None]
        text = "\n".join(['day = "toy"', top, "[[disruptions]]", *lines, "[sweep]", sweep])
        (tmp_path / "toy.toml").write_text(text)
        return load_study(tmp_path / "toy.toml")

    return load


def draws(study, days=1000):
    return [drawn_day(study, day) for day in range(days)]


def shares(values):
    counts = Counter(values)
    return {value: count / counts.total() for value, count in counts.items()}


@pytest.mark.parametrize(
    ("table", "law"),
    [
        (GAMMA, Gamma(3, 40)),
        ('{ kind = "weibull", shape = 2, scale = 9, longest = 7 }', Truncated(Weibull(2, 9), 1, 7)),
        ('{ kind = "uniform", shortest = 5, longest = 9 }', Uniform(5, 9)),
        ('{ kind = "netherlands" }', DUTCH_DURATIONS),
        (RECORDED, Empirical((50, 70, 300))),
        (RECORDED.replace("}", ", longest = 99 }"), Empirical((50, 70))),
        (
            f'{{ kind = "mixture", parts = [{GAMMA[:-1]}, weight = 3 }},'
            f" {RECORDED[:-1]}, weight = 1 }}] }}",
            Mixture((Gamma(3, 40), Empirical((50, 70, 300))), (3, 1)),
        ),
    ],
)
def test_kinds_of_duration_which_a_sweep_leaves_alone(load, table, law):
    study = load(duration=table, sweep="notice = [10]")
    assert study.disruptions[0].duration == study.at(0).disruptions[0].duration == law


def test_the_records_identify_a_study(load, tmp_path):
    def identities():
        studies = load(duration=RECORDED), load(sweep=f"duration = [{RECORDED}]")
        return [json.dumps(study.settings()) for study in studies]

    before = identities()
    (tmp_path / "past.csv").write_text("Minutes\n300\n70\n50\n")
    assert identities() == before
    (tmp_path / "past.csv").write_text("minutes\n50\n70\n301\n")
    assert not set(identities()) & set(before)


def test_estimates_as_quantiles_and_the_other_keys(load):
    study = load(
        "decision_time = 5\nreserves = 4\ntrain_delays = { probability = 0.1, wait = 4 }",
        duration='{ kind = "uniform", shortest = 101, longest = 200 }',
        optimistic="{ quantile = 0.5 }",
        pessimistic="{ quantile = 0.9 }",
        steps=3,
    )
    (it,) = study.disruptions
    assert (it.optimistic, it.pessimistic, it.steps, study.decision_time) == (150, 190, 3, 5)
    assert (study.reserves, study.train_delays) == (Reserves(4), TrainDelays(0.1, 3, 15, 4))


def test_places_and_starts_are_as_likely_as_they_should_be(load):
    def places(text):
        days = draws(load(between=None, places=text))
        return shares("".join(sorted(day.blockages[0].disruption.sections[0])) for day in days)

    lines = {"Wa": 2, "Ma": 2, "Mb": 2, "bc": 2, "cd": 2, "Ed": 2, "Mf": 1, "Nf": 1}
    assert places('"uniform"') == pytest.approx(dict.fromkeys(lines, 1 / 8), abs=0.035)
    assert places('"traffic"') == pytest.approx({k: n / 14 for k, n in lines.items()}, abs=0.035)
    listed = """[{ between = ["c", "d"], weight = 3 }, { between = ["M", "N"] },
        { between = ["W", "a"], weight = 0 }]"""
    assert places(listed) == pytest.approx({"cd": 0.75, "MN": 0.25}, abs=0.04)
    starts = shares(day.blockages[0].disruption.starts for day in draws(load(starts=WINDOW)))
    assert starts == pytest.approx(dict.fromkeys(range(480, 484), 0.25), abs=0.04)


def test_reserves_are_kept_by_number_and_absent_by_chance():
    def absent(**keys):
        return [day.absent for day in draws(toy_study(reserves=Reserves(**keys)), 300)]

    four, two = absent(count=4), absent(share=1 / 3)
    assert all(len(a) == 2 and len(b) == 4 and a < b for a, b in zip(four, two, strict=True))
    assert set().union(*four) == set(toy_study().planned_reserves)
    assert np.mean([len(day) for day in absent(absence=0.25)]) == pytest.approx(1.5, abs=0.2)


def test_no_source_of_chance_shifts_another(load):
    sources = {
        "durations": ({"duration": GAMMA}, lambda day: day.blockages[0].minutes),
        "starts": ({"starts": WINDOW}, lambda day: day.blockages[0].disruption.starts),
        "places": (
            {"between": None, "places": '"uniform"'},
            lambda d: d.blockages[0].disruption.sections,
        ),
        "absence": ({"top": "reserves.absence = 0.5"}, lambda day: day.absent),
    }
    together = draws(load(**{k: v for keys, _ in sources.values() for k, v in keys.items()}), 20)
    for keys, drawn in sources.values():
        assert list(map(drawn, draws(load(**keys), 20))) == list(map(drawn, together))
        assert len(set(map(drawn, together))) > 1


def test_a_study_is_two_point_only_if_nothing_else_is_random(load):
    assert load().p_long == load("reserves = 0\ndecision_time = 5", steps=2).p_long == 0.5
    others = [
        load(starts=WINDOW),
        load(between=None, places='"uniform"'),
        load("reserves = 3"),
        load("reserves.absence = 0.1"),
        load("train_delays.probability = 0.1"),
        toy_study(disruptions=toy_study().disruptions * 2),
    ]
    assert [study.p_long for study in others] == [None] * 6


QUANTILES = {
    "duration": GAMMA,
    "optimistic": "{ quantile = 0.5 }",
    "pessimistic": "{ quantile = 0.9 }",
}


@pytest.mark.parametrize(
    ("base", "sweep", "written"),
    [
        ({}, "p_long = [0.2]", {"duration": '{ kind = "two-point", p_long = 0.2 }'}),
        ({}, "optimistic = [200]\npessimistic = [300]", {"optimistic": 200, "pessimistic": 300}),
        ({}, '"disruptions[0].notice" = [5]', {"notice": 5}),
        ({}, 'places = ["uniform"]', {"between": None, "places": '"uniform"'}),
        ({"starts": WINDOW}, 'starts.latest = ["08:09"]', {"starts": WINDOW.replace("03", "09")}),
        (QUANTILES, "duration.scale = [60]", {"duration": GAMMA.replace("40", "60")}),
        (QUANTILES, "pessimistic.quantile = [0.7]", {"pessimistic": "{ quantile = 0.7 }"}),
        ({"top": "reserves.share = 0.5"}, "reserves = [2]", {"top": "reserves = 2"}),
        ({"top": "costs.cancel = 9"}, "costs.taxi = [7]", {"top": "costs = {cancel=9, taxi=7}"}),
        ({}, '"rules.max_overtime" = [0]', {"top": "rules.max_overtime = 0"}),
        ({"top": "solver.r = 1"}, 'solver.core = ["large"]', {"top": 'solver={r=1, core="large"}'}),
        ({}, "train_delays.probability = [0.1]", {"top": "train_delays.probability = 0.1"}),
        ({}, "optimistic = [10]", {"optimistic": 10}),
        ({"optimistic": 10}, "optimistic = [60]", {"optimistic": 60, "notice": 30}),
        ({"optimistic": 10, "notice": 10}, "optimistic = [60]", {"optimistic": 60}),
        ({}, "decision_time = [5]", {"top": "decision_time = 5"}),
    ],
)
def test_a_point_is_the_study_that_its_file_would_give(load, base, sweep, written):
    assert load(sweep=sweep, **base).at(0) == load(**base | written) != load(**base)


def test_a_sweep_from_python_follows_its_study():
    study = toy_study(sweep={"duration": [Gamma(3, 40), Uniform(5, 9)], "notice": np.arange(2)})
    points = replace(study, seed=7).points()
    seen = [(p.study.seed, p.study.disruptions[0].duration, p.values["notice"]) for p in points]
    assert seen == [(7, law, notice) for law in (Gamma(3, 40), Uniform(5, 9)) for notice in (0, 1)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duration": GAMMA.replace("3", "0")}, "duration.shape: must be above 0"),
        ({"duration": GAMMA.replace("40", "nan")}, "duration.scale: must be a number"),
        ({"duration": GAMMA.replace("40", "4000")}, "the mean, shape times scale"),
        ({"duration": '{ kind = "uniform", shortest = 9, longest = 5 }'}, "longest: 5 is below"),
        ({"duration": '{ kind = "netherlands", longest = 5 }'}, "no chance to last 1 to 5"),
        ({"duration": '{ kind = "mixture", parts = [] }'}, "needs parts"),
        ({"duration": f'{{ kind = "mixture", parts = [{GAMMA}] }}'}, r"\[0\].weight: is missing"),
        ({"duration": RECORDED.replace("past", "none")}, "none.csv: cannot be read"),
        ({"optimistic": "{ quantile = 0.5 }"}, "duration.short: is needed"),
        (QUANTILES | {"optimistic": "{ quantile = 50 }"}, "optimistic.quantile: must lie"),
        ({"starts": WINDOW.replace("08:03", "07:00")}, "starts: the latest start"),
        ({"places": '"uniform"'}, "either between or places"),
        ({"between": None}, "between: is missing"),
        ({"between": None, "places": '"unifrom"'}, "did you mean 'uniform'"),
        ({"top": "reserves = 7"}, "only 6 reserves"),
        ({"top": "train_delays = { probability = 2 }"}, "train_delays.probability: must lie"),
        ({"sweep": "p_long = [0.5, 1.5]"}, r"point 1 \(p_long = 1.5\): .*between 0 and 1"),
        ({"sweep": "optimistic = [60, 20]\nnotice = [5, 30]"}, "point 3 .*notice: must be"),
        ({"sweep": "rules.min_break = [30, 90]"}, "point 1 .*planned duties of toy break"),
        ({"sweep": 'solver.method = ["manuel"]'}, "did you mean 'manual'"),
        ({"sweep": "taxi = [1]"}, "did you mean 'costs.taxi'"),
        ({"sweep": "seed = [1, 2]"}, "sweep.seed: is the same at every point"),
        ({"sweep": "notice = 5"}, "sweep.notice: expected a list"),
        ({"sweep": "notice = [5, 5]"}, "5 is listed twice"),
        ({"sweep": "p_long = [0]\nduration.p_long = [1]"}, "set the same thing"),
        ({"sweep": "disruptions.1.notice = [5]"}, "counted from 0"),
        ({"sweep": f"notice = {[*range(30)]}\ncosts.taxi = {[*range(30)]}"}, "900 points are more"),
        ({"top": "replications = 99999", "sweep": f"notice = {[*range(9)]}"}, "runs are more"),
    ],
)
def test_bad_input_is_refused_on_loading(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(**keys)

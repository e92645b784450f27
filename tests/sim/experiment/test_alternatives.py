"""Alternatives meet the same days, are planned under their own rules, and end in one verdict."""

from dataclasses import replace

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from scipy import stats

import analysis
import scenarios
from rescheduler import InputError
from scenarios import Disruption, Incidents, Places, Sickness, TrainFailures, Uniform, load_study
from scenarios.day.network import network_of
from scenarios.disruptions.incidents import Incident
from scenarios.study.crew_plans import crew_plan, plan_key
from scenarios.study.prices import PRICED
from scenarios.study.sampling import drawn_day
from sim import run_study, simulate
from sim.model.measures import MEASURES
from tests.scenarios.study.test_rules_and_costs import generated_day
from tests.scenarios.toy import LINES, PLACES, timetable_day, toy_day, toy_study

TODAY = {"name": "today"}
PRICES = {"currency": "EUR", "paid_hours": 55.5, "taxi_trips": 80, "lost_train_km": 12}
STUDY = """
day = "./day"
policies = ["es"]
replications = 3
rules = { max_overtime = 10 }
costs = { taxi = 7 }
sickness = { share = 0.1 }

[[disruptions]]
places = "traffic"
starts = { earliest = "08:00", latest = "16:00" }
optimistic = 40
pessimistic = 80
duration = { kind = "two-point", p_long = 0.4 }

[[alternatives]]
name = "today"
"""


@pytest.fixture
def load(tmp_path):
    scenarios.write_day(toy_day(), tmp_path / "day")

    def load(more):
        (tmp_path / "study.toml").write_text(STUDY + more)
        return load_study(tmp_path / "study.toml")

    return load


def test_the_same_folder_differs_by_exactly_nothing_and_other_prices_resume(load, tmp_path):
    study, out = load('[[alternatives]]\nname = "again"\nday = "./day"'), tmp_path / "out"
    runs = run_study(study, out, workers=1)
    one, other = runs.drop("point", cs.ends_with("_seconds")).partition_by(
        "alternative", include_key=False
    )
    assert one.equals(other) and one["sick_drivers"].sum() and one["place"].n_unique() > 1
    assert set(analysis.load_alternatives(out).comparison()["difference"]) == {0}
    assert simulate(study, "es", 1, point="again").cost == other["total_cost"][1]

    journal = (out / "journal.log").read_bytes()
    priced = run_study(replace(study, prices=PRICES), out, workers=1)
    assert (out / "journal.log").read_bytes() == journal
    for mean in ("", "mean_"):
        hours, taxis, km = (runs[mean + name].to_numpy() for name in list(PRICES)[1:])
        assert priced[f"{mean}money"].to_numpy() == pytest.approx(
            55.5 * hours + 80 * taxis + 12 * km
        )
    with pytest.raises(InputError, match=r"alternatives\[1\].decision_time \(was not set, now 5"):
        run_study(load('[[alternatives]]\nname = "again"\ndecision_time = 5'), out, workers=1)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[[alternatives]]\nname = "today"', r"alternatives\[1\].name: two alternatives have"),
        ("[[alternatives]]\nreserves = 2", r"alternatives\[1\].name: is missing"),
        ("rules = { max_dutty = 4 }", r"alternatives\[0\].rules.max_dutty: .*'rules.max_duty'"),
        ("seed = 2", "same at every point and in every alternative"),
        ('day = "./absent"', r"alternatives\[0\].day: no folder"),
        ("rules = { max_duty = 100 }", "alternative 'today': .* break these rules"),
        ("buffer = 9", "planner: the duties of toy are not generated"),
        ("[sweep]\nnotice = [5]", "either a sweep or alternatives"),
        ("[prices]\npaid_hour = 5", "prices.paid_hour: unknown measure .* 'paid_hours'"),
        ("[prices]\npaid_hours = nan", "prices.paid_hours: must be a number from 0"),
        ("[prices]\npaid_hours = true", "prices.paid_hours: must be a number from 0"),
        ('[prices]\ncurrency = "EUR"', "needs the price of at least one measure"),
        ("[prices]\npassenger_minutes = 0.2", "toy has no passenger counts"),
    ],
)
def test_bad_input_is_named(load, more, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        load(more)


def test_every_measure_of_what_happened_can_have_a_price():
    unpriced = {"long", "crew_plan", "best_found_cost", "proven_bound"}
    measures = {m.name for m in MEASURES if m.unit not in ("share", "seconds")}
    assert set(PRICED) == measures - unpriced


def other_day(lines, ids=str):
    """The toy railway with these lines, and with other ids for its stations."""
    lines = [line._replace(stations=tuple(map(ids, line.stations))) for line in lines]
    used = {station for line in lines for station in line.stations}
    places = [replace(p, id=ids(p.id)) for p in PLACES if ids(p.id) in used]
    day = timetable_day("other", places, lines)
    trains = {task.id for task in day.tasks}
    duties = [d for d in toy_day().duties if all(leg.task in trains for leg in d.legs)]
    return replace(day, duties=tuple(replace(d, base=ids(d.base)) for d in duties))


def test_another_day_meets_the_same_places_by_their_names():
    blockage = toy_study().disruptions[0]
    log = Incidents("log", (Incident(600, 50, (("c", "d"),), None, "one"),))
    disruptions = (
        replace(blockage, sections=(), places=Places.by_traffic(toy_day())),
        replace(blockage, sections=(), at="b"),
        Disruption.replaying(log, 30, 60),
    )
    renamed = {"name": "renamed", "day": other_day(LINES, "z{}".format)}
    failures = TrainFailures(3, Uniform(10, 50))
    study = toy_study(
        disruptions=disruptions, train_failures=failures, alternatives=[TODAY, renamed]
    )
    one, other = (drawn_day(study.at(name), 0) for name in ("today", "renamed"))
    for own, moved in zip(one.blockages, other.blockages, strict=True):
        assert moved.disruption.sections == tuple(
            (f"z{a}", f"z{b}") for a, b in own.disruption.sections
        )
        assert (moved.minutes, moved.disruption.starts) == (own.minutes, own.disruption.starts)
    assert one.events[3:] and one.events[-1] == other.events[-1]


def test_a_place_that_another_day_lacks_is_named():
    short = other_day([line for line in LINES if "N" not in line.stations])
    assert "N" in network_of(toy_day()).places
    anywhere = replace(toy_study().disruptions[0], sections=(), places=Places.uniform(toy_day()))
    alternatives = [TODAY, {"name": "short", "day": short}]
    assert toy_study(alternatives=alternatives).points()
    with pytest.raises(InputError, match=r"'short'.* the station (Fenside|Northend) .* is missing"):
        toy_study(disruptions=(anywhere,), alternatives=alternatives)


def test_each_alternative_is_planned_under_its_own_rules_and_settings():
    def longest(duties):
        return max(duty.ends - duty.starts for duty in duties if not duty.reserve)

    strict = toy_study(day=generated_day(), sweep={"rules.max_duty": [400]}).at(0).day
    alternatives = [
        TODAY,
        {"name": "loose", "rules": {"max_duty": False}},
        {"name": "reserves", "planner": {"reserves": 9}},
        {"name": "short", "length": 240},
    ]
    study = toy_study(day=strict, alternatives=alternatives, crew_plans=2)
    studies = [point.study for point in study.points()]
    assert len({plan_key(one, 1) for one in studies}) == 4
    for today, loose, reserves, short in (
        [one.day.duties for one in studies],
        [crew_plan(one, plan_key(one, 1)) for one in studies],
    ):
        assert longest(today) <= 400 < longest(loose) and len(short) > len(today)
        assert sum(duty.reserve for duty in reserves) == 9
        assert {d for d in reserves if not d.reserve} == {d for d in today if not d.reserve}


def test_until_stops_all_alternatives_at_the_verdict_on_money(tmp_path):
    study = toy_study(
        disruptions=(),
        policies=("es",),
        sickness=Sickness(0.02),
        replications=200,
        until="verdict",
        prices={"paid_hours": 50, "changed_duties": 40},
        alternatives=[TODAY, {"name": "lean", "reserves": 4}],
    )
    runs = run_study(study, tmp_path, workers=1)
    today, lean = (part["money"].to_numpy() for part in runs.partition_by("alternative"))
    assert len(today) == len(lean) == 20
    assert stats.ttest_rel(lean, today, alternative="less").pvalue < 0.001
    verdict = analysis.load_alternatives(tmp_path).verdict()
    assert verdict[:2] == ("cheapest", "lean")
    planned = runs.filter(alternative="lean").select(
        pl.col("paid_hours") - pl.col("overtime_minutes") / 60
    )
    assert verdict.margin == pytest.approx(0.01 * (np.mean([today, lean]) - 50 * planned[0, 0]))


def test_an_unknown_station_is_named_when_an_alternative_has_its_own_day():
    misspelt = replace(toy_study().disruptions[0], sections=(("Colbrook", "d"),))
    alternatives = [TODAY, {"name": "other", "day": other_day(LINES)}]
    with pytest.raises(InputError, match="unknown station 'Colbrook'; did you mean Coldbrook"):
        toy_study(disruptions=(misspelt,), alternatives=alternatives)


def test_an_alternative_may_add_a_reduced_timetable(load):
    study = load('[[alternatives]]\nname = "storm"\nreduced_timetable = { keep = 0.5 }')
    assert study.at("storm").reduced_timetable == (scenarios.ReducedTimetable(keep=0.5),)
    assert not study.at("today").reduced_timetable

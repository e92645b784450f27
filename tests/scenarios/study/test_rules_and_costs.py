"""A study's optional rules and costs, its stations by name, and how it shows in a notebook."""

from dataclasses import replace
from functools import cache

import pytest

from rescheduler import BreakTotal, Drive, InputError, Rules
from scenarios import CancelCost, Discrete, Places, load_study
from scenarios.day import Generated
from scenarios.planning import Staffing, plan_crew
from scenarios.study import reader, require_valid
from scenarios.study.crew_plans import crew_plan, plan_key
from scenarios.study.resume_key import differences
from sim import simulate
from tests.scenarios.study.test_study_file import STUDY
from tests.scenarios.toy import toy_day, toy_study

PRICES = """
[[cancel_costs]]
category = "Intercity"
departs = { earliest = "07:00", latest = "09:00" }
cost = 60000

[[cancel_costs]]
series = [100, "300"]
cost = 0
"""


@cache
def generated_day():
    duties = plan_crew(toy_day(), Staffing()).duties
    return replace(toy_day(), duties=duties, _generated=Generated(duties, Staffing(), Rules()))


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(more, day=toy_day, top=""):
        monkeypatch.setattr(reader, "staffed_day", lambda *_: day())
        (tmp_path / "toy.toml").write_text(f"{top}\n{STUDY}\n{more}")
        return load_study(tmp_path / "toy.toml")

    return load


def most_driving(duties):
    minutes = {task.id: task.arrives - task.departs for task in toy_day().tasks}
    return max(sum(minutes[leg.task] for leg in d.legs if isinstance(leg, Drive)) for d in duties)


def test_keys_at_their_defaults_leave_the_stored_study_as_it_was(load):
    more = "hold = 0\n[costs]\nlost_minute_cost = 0\n[rules]\nmax_duty = false\nbreak_totals = []"
    settings = load(more, top="cancel_costs = []").settings()
    assert settings == toy_study().settings()
    assert not any(key in str(settings) for key in ("hold", "lost_", "max_duty", "cancel_costs"))


@pytest.mark.parametrize(
    ("more", "key"),
    [
        ("hold = 5", "disruptions[0].hold"),
        ("[costs]\nlost_minute_cost = 5", "costs.lost_minute_cost"),
        ("[rules]\nmax_driving = 900", "rules.max_driving"),
        ("[rules]\nbreak_totals = [{ over = 360, minutes = 30 }]", "rules.break_totals"),
        (PRICES, "cancel_costs"),
    ],
)
def test_each_key_makes_another_study(load, more, key):
    (found,) = differences(toy_study().settings(), load(more).settings())
    assert found.startswith(f"{key} (was ")


def test_the_optional_rules_and_costs_can_be_swept(load):
    study = load(
        PRICES + "[rules]\nmax_duty = 800\nbreak_totals = [{ over = 360, minutes = 30 }]\n[sweep]\n"
        'rules.max_duty = [false, 700]\n"rules.break_totals[0].minutes" = [35]\n'
        '"cancel_costs[1].cost" = [7]\ncosts.lost_minute_cost = [3]'
    )
    for point, limit in zip(study.points(), (None, 700), strict=True):
        assert point.study.day.rules == Rules(max_duty=limit, break_totals=(BreakTotal(360, 35),))
        assert point.study.cancel_costs == (
            study.cancel_costs[0],
            CancelCost(7, (), ("100", "300")),
        )
        assert point.study.lost_minute_cost == 3


def test_generated_duties_are_planned_again_only_if_they_break_the_rules(load):
    assert most_driving(generated_day().duties) > 240
    study = load("[sweep]\nrules.max_driving = [240, 900]", generated_day)
    strict, loose = (point.study for point in study.points())
    require_valid(strict)
    assert most_driving(strict.day.duties) <= 240
    assert strict.day.driven == generated_day().driven
    assert loose.day.duties == generated_day().duties
    several = replace(strict, crew_plans=2)
    assert most_driving(crew_plan(several, plan_key(several, 1))) <= 240
    with pytest.raises(InputError, match="rules: under these rules, which are in minutes, no duty"):
        load("[rules]\nmax_driving = 9", generated_day)


def test_the_first_entry_that_fits_prices_a_task(load):
    study = load(PRICES)
    for task in study.priced_day.tasks:
        peak = task.train < "200" and 420 <= task.departs <= 540
        assert task.cancel_cost == (60_000 if peak else None if task.train[0] == "2" else 0)
    assert replace(study, cancel_costs=()).priced_day.tasks == toy_day().tasks


def test_the_dispatcher_sees_the_costs_of_cancelling():
    day = simulate(toy_study(cancel_costs=[CancelCost(1, "stopping")]), "es")
    for stage in day.stages:
        for task in stage.problem.timetable.values():
            assert task.cancel_cost == (None if task.train < "200" else 1)
    assert day.stages[0].result.solution.cancelled  # A changed duty would cost more.


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("hold = -1", "disruptions[0].hold: must be from 0 to 120 minutes"),
        ("[costs]\nlost_minute_cost = -1", "costs.lost_minute_cost: should be greater than or"),
        ("[rules]\nmax_duty = -1", "rules.max_duty: should be greater than or equal to 0"),
        ("[rules]\nmax_duty = true", "rules.max_duty: expected a whole number, got true"),
        ("[rules]\nmax_dutty = 600", "unknown key 'max_dutty'; did you mean 'max_duty'?"),
        ("[rules]\nbreak_totals = [{ over = 360 }]", "rules.break_totals[0].minutes: is missing"),
        ("[rules]\nmax_driving = 100", "duties"),
        (PRICES.replace("Intercity", "intercty"), "[0].category: unknown category 'intercty'; did"),
        (PRICES.replace("100", "101"), "cancel_costs[1].series: unknown series '101'"),
        (PRICES.replace("09:00", "01:00"), "cancel_costs[0].departs: 01:00 is before 07:00"),
        (PRICES.replace("= 0", "= -1"), "cancel_costs[1].cost: should be greater than or equal"),
        (
            PRICES.replace("cost = 0", "category = 'intercity'\ncost = 0").replace("100", "200"),
            "no task",
        ),
        (PRICES + "[[cancel_costs]]\nseries = 300\ncost = 1", "[2]: earlier entries price all"),
        ('[sweep]\n"cancel_costs[0].cost" = [1]', "the study has no entry 0 to change"),
    ],
)
def test_bad_values_say_what_is_wrong(load, more, message):
    with pytest.raises(InputError) as error:
        load(more)
    assert message in str(error.value)


def test_a_cost_outside_its_table_is_sent_there(load):
    with pytest.raises(InputError, match=r"lost_minute_cost belongs in the table \[costs\]"):
        load("", top="lost_minute_cost = 5")


def test_a_disruption_takes_stations_by_name():
    (by_id,) = toy_study().disruptions
    named = replace(by_id, sections=[("coldbrook", "D")])
    assert toy_study(disruptions=[named]).settings() == toy_study().settings()
    somewhere = replace(by_id, sections=(), places=Places([[("Midford", "Northend")]], [1]))
    assert toy_study(disruptions=[somewhere]).disruptions[0].places.choices == ((("M", "N"),),)


def test_a_large_study_shows_in_a_few_lines():
    places = Places([[("c", "d")]] * 200, range(200))
    law = Discrete(tuple(range(1, 101)), (0.01,) * 100)
    large = replace(toy_study().disruptions[0], sections=(), places=places, duration=law)
    study = toy_study(name="<b>", disruptions=[large] * 5, sweep={"costs.taxi": range(2)})
    for value in (study, large, study.points()[0], study.sweep):
        assert len(repr(value)) < 500
    assert repr(places) != repr(replace(places, weights=range(1, 201)))
    table = study._repr_html_()
    assert "<b>" not in table
    assert "one of 200 places" in table
    assert table.count(">blockage<") == 4 and "and 2 more" in table
    assert table.count("<tr>") == 10  # Also five rows that every study has, and the sweep.

"""The values that a refusal proposes admit the duties, and one minute less does not."""

import re
import tomllib
from dataclasses import replace

import pytest

from rescheduler import BreakTotal, Duty, Ride, Rules
from rescheduler.common.schema import RulesSchema, stated_rules
from scenarios.planning.covered_day import breaches
from scenarios.planning.rule_relaxation import admitting_values
from tests.scenarios.toy import toy_day

TOY = toy_day()


def advice(day):
    return admitting_values(day, list(breaches(day)))


def with_places(day, names, **changes):
    return replace(day, places=day.places | {n: replace(day.places[n], **changes) for n in names})


def under(day, **rules):
    return replace(day, rules=RulesSchema(**stated_rules(day.rules) | rules).build())


@pytest.mark.parametrize(
    ("day", "rule", "stricter"),
    [
        (under(TOY, min_connection=100), "min_connection", 1),
        (under(TOY, max_stretch=100), "max_stretch", -1),
        (under(TOY, max_duty=380), "max_duty", -1),
        (under(TOY, max_driving=100), "max_driving", -1),
        (
            replace(TOY, duties=tuple(replace(d, ends=d.ends - 90) for d in TOY.duties)),
            "max_overtime",
            -1,
        ),
    ],
)
def test_the_value_is_the_least_change_that_admits_all(day, rule, stricter):
    [line] = advice(day)
    value = int(re.search(rf"{rule} = (\d+)", line)[1])
    assert line.startswith(f"{len(breaches(day))} duties break {rule}, and ")
    assert not breaches(under(day, **{rule: value}))
    assert breaches(under(day, **{rule: value + stricter}))


def test_breaks_that_the_rules_do_not_count_are_proposed():
    day = under(TOY, min_break=200)
    value = int(re.search(r"or min_break = (\d+) \(now 200\)", advice(day)[0])[1])
    assert not breaches(under(day, min_break=value)) and breaches(under(day, min_break=value + 1))
    assert "or a canteen at M, W would" in advice(with_places(TOY, "MW", canteen=False))[0]


def test_the_totals_of_breaks_are_proposed_as_toml():
    day = replace(TOY, rules=Rules(break_totals=(BreakTotal(60, 5), BreakTotal(360, 300))))
    totals = tomllib.loads(re.search(r"break_totals = \[.*\]", advice(day)[0])[0])
    assert totals["break_totals"][0] == {"over": 60, "minutes": 5}
    assert not breaches(under(day, **totals))
    totals["break_totals"][1]["minutes"] += 1
    assert breaches(under(day, **totals))


def test_what_belongs_to_a_station_or_a_duty_is_named_with_it():
    [line] = advice(with_places(TOY, "W", min_connection=79))
    assert "min_connection = " in line and "at W (now 79)" in line
    odd = (
        Duty("away", "W", 350, 400, (Ride("112/a"),)),
        Duty("late", "W", 350, 400, (Ride("112/a"),), latest_end=389, ends_at="M"),
    )
    assert advice(replace(TOY, duties=TOY.duties + odd)) == [
        "1 duty breaks latest_end, and a latest_end of 06:30 for late would admit it",
        "1 duty breaks ends_at, and an ends_at of M for away would admit it",
    ]

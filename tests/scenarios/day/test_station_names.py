from dataclasses import replace

import pytest

from rescheduler import InputError
from scenarios import built_in_day
from scenarios.day.station_names import find_station
from tests.scenarios.toy import toy_day


@pytest.mark.parametrize("text", ["Ht", "HT", "'s-Hertogenbosch", " \u2019S-hertogenbosch "])
def test_a_station_is_found_by_id_or_name(text):
    assert find_station(built_in_day("netherlands"), text) == "Ht"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("hoogeven", "Hoogeveen (Hgv)?"),
        ("Hvg", "Hoogeveen (Hgv)"),
        ("Amsterdam", "Amsterdam Centraal (Asd) or "),
    ],
)
def test_a_slip_gets_a_suggestion(text, meant):
    with pytest.raises(InputError) as caught:
        find_station(built_in_day("netherlands"), text)
    assert f"did you mean {meant}" in caught.value.cause


def test_a_name_that_two_stations_share_is_refused():
    places = {**toy_day().places, "a": replace(toy_day().places["a"], name="Midford")}
    with pytest.raises(InputError, match=r"Midford \(a\) or Midford \(M\); give the id"):
        find_station(replace(toy_day(), places=places), "Midford")

"""Each key's one declaration holds for files, for Python, for sweeps and for resuming."""

from dataclasses import fields, replace

import pytest

from rescheduler import InputError
from scenarios import Reserves, Study, TrainDelays
from scenarios.study.resume_key import differences
from scenarios.study.schema import KEYS, read_keys, stored_value
from tests.scenarios.toy import toy_study

OTHER_VALUES = {
    "replications": 9,
    "seed": 5,
    "decision_time": 7,
    "precision": 0.2,
    "crew_plans": 3,
    "vary_ties": False,
    "error_sample": 2,
    "branches": 2,
    "indifference": 250,
    "until": "verdict",
    "prices": {"currency": "EUR", "paid_hours": 55.5},
    "objective": "taxi_trips",
    "reserves": Reserves(count=2),
    "train_delays": TrainDelays(0.1, 2, 9, 5),
}


def test_every_field_of_a_study_is_a_key():
    assert {one.name for one in fields(Study)} - KEYS.keys() == {
        "name",
        "lost_minute_cost",
        "cancelled_passenger",
        "_day_keys",
    }


@pytest.mark.parametrize(("key", "value"), OTHER_VALUES.items())
def test_a_key_is_stored_read_back_and_compared(key, value):
    stored = toy_study(**{key: value}).settings()
    assert stored_value(stored, key) == value
    assert bool(differences(toy_study().settings(), stored)) == KEYS[key].changes_results


@pytest.mark.parametrize("key", [key for key in KEYS if not KEYS[key].swept])
def test_a_key_that_decides_the_days_cannot_be_swept(key):
    with pytest.raises(InputError, match="same at every point"):
        toy_study(sweep={key: [1, 2]})


@pytest.mark.parametrize("key", OTHER_VALUES)
def test_nonsense_is_refused_from_a_file_and_from_python(key):
    for given in (lambda: {key: "many"}, lambda: read_keys({key: "many"})):
        with pytest.raises(InputError, match=key):
            replace(toy_study(), **given())


def test_a_sweep_that_is_no_table_is_refused():
    with pytest.raises(InputError, match="sweep: expected Sweep, got str"):
        toy_study(sweep="hold")

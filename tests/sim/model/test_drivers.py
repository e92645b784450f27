"""A driver on a railway without a dispatcher."""

from dataclasses import replace

from rescheduler import Duty, Taxi, TaxiTrip
from sim.model.drivers import Driver
from sim.model.railway import Railway
from tests.scenarios.toy import toy_day


def test_only_orders_with_legs_call_back_a_driver_who_has_signed_off():
    railway = Railway(replace(toy_day(), taxis=(Taxi("W", "M", 10),)))
    driver = Driver(railway, Duty("early", "W", 400, 500))
    railway.env.run(510)
    driver.receive(())
    railway.env.run(520)
    driver.receive((TaxiTrip("W", "M", 525),))
    railway.env.run()
    assert [entry[:2] for entry in railway.events if entry[4] and entry[1] != "break"] == [
        (400, "sign_on"),
        (500, "sign_off"),
        (520, "recall"),
        (525, "taxi"),
        (535, "leave_taxi"),
        (535, "sign_off"),
    ]

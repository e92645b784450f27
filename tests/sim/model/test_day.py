"""What the agents do on one day."""

import gc
from dataclasses import replace

import pytest

import rescheduler
from rescheduler import Drive, Duty, InputError, Ride, Solution, Task, Taxi, TaxiTrip
from rescheduler.common.gc_pause import collector
from scenarios import Day, Discrete, Disruption, Place, Service, Stop
from sim import RunError, simulate
from sim.model.railway import Railway
from sim.model.simulator import Simulator
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.policies import Forgetful, GiveUp, Scripted, TaxiOnward


def lasting(minutes, **changes):
    study = toy_study()
    duration = Discrete((minutes,), (1.0,))
    return replace(
        study, disruptions=(replace(study.disruptions[0], duration=duration, **changes),)
    )


def of_kind(day, *kinds, driver=None):
    return [e for e in day.events if e.kind in kinds and driver in (None, e.driver)]


def test_a_day_without_disruption_runs_exactly_to_plan():
    day, plan = simulate(toy_study(disruptions=()), "es"), toy_day()
    assert (day.cost, day.stages, day.duration) == (0, (), 0)
    departures = {e.task: (e.station, e.time) for e in of_kind(day, "depart")}
    arrivals = {e.task: (e.station, e.time) for e in of_kind(day, "arrive")}
    assert departures == {task.id: (task.origin, task.departs) for task in plan.tasks}
    assert arrivals == {task.id: (task.destination, task.arrives) for task in plan.tasks}
    for duty in plan.duties:
        assert tuple(Drive(e.task) for e in of_kind(day, "drive", driver=duty.id)) == duty.legs
        on, off = of_kind(day, "sign_on", "sign_off", driver=duty.id)
        assert (on.time, off.time) == (duty.starts, duty.ends)


@pytest.mark.parametrize("policy", [TaxiOnward(), "es"])
def test_drivers_carry_out_the_last_schedule(policy):
    day = simulate(lasting(180), policy)
    problem, result, _ = day.stages[-1]
    assert len(day.stages) == 2 and of_kind(day, "orders")
    for duty in problem.duties:
        done = tuple(
            TaxiTrip(e.station, e.detail.destination, e.time)
            if e.kind == "taxi"
            else {"drive": Drive, "ride": Ride}[e.kind](e.task)
            for e in of_kind(day, "drive", "ride", "taxi", driver=duty.id)
        )
        assert done == problem.fixed_legs(duty) + result.solution.completion(problem, duty)


@pytest.mark.parametrize("policy", [TaxiOnward(), "es", "wqr", "sqr"])
def test_nothing_before_the_news_depends_on_the_true_duration(policy):
    days = [simulate(lasting(minutes), policy) for minutes in (100, 120, 180, 400)]
    before = [[event for event in day.events if event.time < 630] for day in days]
    assert all(events == before[0] for events in before)
    assert len({day.row["stage1_cost"] for day in days}) == 1
    assert [len(day.stages) for day in days] == [1, 1, 2, 2]
    assert [day.row["stage2_cost"] for day in days[:2]] == [0, 0]


def test_the_outlook_is_the_same_for_all_and_comes_true_on_a_pessimistic_day():
    one, other = (simulate(lasting(180), policy) for policy in (GiveUp(), TaxiOnward()))
    assert one.stages[0].problem == other.stages[0].problem
    first, second = (stage.problem for stage in other.stages)
    (scenario,) = first.outlook.scenarios
    assert (first.now, first.outlook.known_at, second.now, second.outlook) == (540, 630, 630, None)
    feared = {name: task for name, task in scenario.changes.items() if name in second.planned}
    assert second.changes == feared != {}


def test_cancelled_tasks_are_charged_once_and_stranded_drivers_are_gone():
    day = simulate(lasting(180), GiveUp())
    first, second = day.stages
    cancelled, stranded = first.result.solution.cancelled, first.result.solution.stranded
    assert cancelled and not cancelled & set(second.problem.planned)
    assert stranded and not stranded & {duty.id for duty in second.problem.duties}
    uncovered = [event.task for event in of_kind(day, "uncovered")]
    assert len(uncovered) == len(set(uncovered)) == day.row["cancelled_tasks"]
    assert not set(uncovered) & {event.task for event in of_kind(day, "depart")}
    assert day.row["stranded_cost"] == 3_000 * len(of_kind(day, "stranded"))


@pytest.mark.parametrize("starts", [0, 359, 360, 432, 545, 777, 1300, 1600])
@pytest.mark.parametrize(
    ("minutes", "changes"),
    [
        (10, {}),
        (121, {"share": 0.5}),
        (2000, {"sections": (("W", "E"),)}),
        (150, {"notice": 120}),
        (150, {"notice": 0, "sections": (("a", "M"), ("M", "f"))}),
    ],
)
def test_odd_blockages_pass_the_audit(starts, minutes, changes):
    day = simulate(lasting(minutes, starts=starts, **changes), TaxiOnward())
    assert day.cost == sum(event.detail for event in of_kind(day, "reschedule"))
    assert len(day.stages) == 1 + (minutes > 120)


@pytest.mark.parametrize("policy", ["es", "wqr", "sqr"])
def test_a_stored_problem_solves_to_the_logged_cost(policy, tmp_path):
    day = simulate(lasting(180), policy, out=tmp_path)
    for number, logged in enumerate(of_kind(day, "reschedule"), 1):
        problem = rescheduler.read_problem(tmp_path / f"stage-{number}.problem.json")
        stored = rescheduler.read_solution(tmp_path / f"stage-{number}.solution.json", problem)
        assert rescheduler.solve(problem, policy).cost == logged.detail > 0
        assert rescheduler.check(problem, stored, policy).cost == logged.detail
    assert number == 2


class Answering:
    name = "mine"

    def __init__(self, answer):
        self.reschedule = answer


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (Forgetful(), "has no driver and is not listed as cancelled"),
        (Answering(lambda problem: None), "returned NoneType"),
        (Answering(lambda problem: 1 / 0), "raised ZeroDivisionError"),
        (Answering(lambda problem: Solution({"nobody": ()})), "unknown duty"),
    ],
)
def test_a_bad_schedule_fails_the_run(policy, words):
    with pytest.raises(RunError, match=f"replication 2, policy {policy.name}: .*{words}") as caught:
        simulate(lasting(120), policy, 2)
    assert caught.value.problem.now == 540


def test_the_garbage_collector_is_on_for_a_policy_and_after_a_failure():
    seen = []
    with pytest.raises(RunError):
        simulate(lasting(120), Answering(lambda problem: seen.append(gc.isenabled())))
    assert seen == [True] and gc.isenabled()


def test_a_claimed_cost_is_not_believed():
    def boast(problem):
        solution = GiveUp().reschedule(problem)
        return rescheduler.Result(solution, rescheduler.Breakdown(), "mine", "own", 0.0)

    assert (
        simulate(lasting(120), Answering(boast)).cost == simulate(lasting(120), GiveUp()).cost > 0
    )


@pytest.mark.parametrize("policy", ["wqe", GiveUp, object()])
def test_what_is_no_policy_is_refused(policy):
    with pytest.raises(InputError):
        simulate(toy_study(), policy)


def small_study(tasks, duties, starts=None, minutes=60):
    """Tasks on a line A - B - C with taxis, where B - C may be blocked."""
    places = {name: Place(name, name, 0, n, relief=True) for n, name in enumerate("ABC")}
    stops = {
        t.id: (Stop(t.origin, t.departs, t.departs), Stop(t.destination, t.arrives, t.arrives))
        for t in tasks
    }
    services = {task.train: Service("1", "stopping") for task in tasks}
    taxis = tuple(Taxi(a, b, 20) for a in "ABC" for b in "ABC" if a != b)
    day = Day("small", places, tuple(tasks), stops, services, taxis, tuple(duties))
    law = Discrete((minutes,), (1.0,))
    blocked = [Disruption((("B", "C"),), starts, minutes, minutes, 0, 0.0, law)] if starts else []
    return toy_study(day=day, disruptions=tuple(blocked))


def test_connections_that_take_no_time_are_made():
    tasks = [
        Task("on", "2", "C", "A", 100, 130),
        Task("hop", "1", "B", "C", 100, 100, next="on"),
    ]
    duty = Duty("d", "A", 80, 130, (TaxiTrip("A", "B", 80), Drive("hop"), Drive("on")))
    day = simulate(small_study(tasks, [duty]), "es")
    assert [(e.task, e.time) for e in of_kind(day, "drive")] == [("hop", 100), ("on", 100)]


def test_a_train_stays_where_its_driver_is_not():
    tasks = [Task("t", "1", "B", "A", 100, 130)]
    late = Duty("d", "A", 81, 130, (TaxiTrip("A", "B", 81), Drive("t")))
    with pytest.raises(RunError, match="01:40 t is due to leave B but has no driver"):
        Simulator(small_study(tasks, [late])).simulate("es", 0)  # simulate would refuse the plan.


def test_orders_reach_drivers_off_duty_in_a_taxi_and_before_signing_on():
    tasks = [Task("t", "1", "B", "C", 20, 30), Task("u", "2", "A", "B", 110, 120)]
    duties = [
        Duty("early", "B", 10, 60, (Drive("t"), TaxiTrip("C", "B", 30))),
        Duty("finished", "A", 0, 90),
        Duty("in taxi", "B", 90, 200, (TaxiTrip("B", "A", 90), Drive("u"))),
        Duty("later", "A", 105, 200),
    ]
    home = TaxiTrip("B", "A", 120)
    orders = {
        "finished": (Drive("u"), home),
        "in taxi": (TaxiTrip("A", "B", 110),),
        "later": (Ride("u"), home),
    }
    day = simulate(small_study(tasks, duties, starts=100), Scripted(Solution(orders)))

    def doings(driver):
        return " ".join(event.kind for event in day.events if event.driver == driver)

    assert doings("finished") == (
        "sign_on sign_off orders recall drive alight taxi leave_taxi sign_off"
    )
    assert doings("in taxi") == "sign_on taxi orders leave_taxi taxi leave_taxi sign_off"
    assert doings("later") == "orders sign_on ride alight taxi leave_taxi sign_off"


def overrun_study():
    """A train that turns back under way keeps its driver at work for too long."""
    rules = replace(toy_day().rules, max_stretch=55)
    task = next(task for task in toy_day().tasks if task.id == "116/b")
    legs = (Drive(task.id), TaxiTrip("E", "M", task.arrives + 30))
    duty = Duty("d", "M", task.departs - 10, task.arrives + 80, legs)
    day = replace(toy_day(), tasks=(task,), duties=(duty,), rules=rules)
    return replace(lasting(120, starts=task.departs + 19, sections=(("d", "E"),)), day=day)


def test_a_breach_that_no_schedule_can_prevent_is_recorded():
    day = simulate(overrun_study(), GiveUp())
    (breach,), (on,), (off,) = (of_kind(day, kind) for kind in ("breach", "sign_on", "alight"))
    assert breach.detail == off.time - on.time - 55 > 0


def test_the_agents_of_a_day_are_freed_without_the_garbage_collector():
    def railways():
        return sum(type(one) is Railway for one in gc.get_objects())

    with collector(on=False):
        before = railways()
        simulate(lasting(120), "es")
        assert railways() == before

"""Dispatching a day of the toy railway round by round."""

import csv
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest
from typer.testing import CliRunner

from analysis import driver_orders, text_report
from analysis.pages.call_list import call_list, write_call_list
from railcrew.cli import app
from rescheduler import InputError, Solution, check, read_problem, read_solution
from rescheduler.common.clock import format_time
from scenarios import load_study, read_news, write_day
from scenarios.day import Count
from sim import audit, dispatch, run_study, simulate
from tests.scenarios.toy import toy_day
from tests.sim.model.rough_days import mixed_study
from tests.sim.policies import TaxiOnward

DAY = (
    "08:10,sick,w  107,",
    "08:25,blocked,Coldbrook - Dunwick,11:00,12:00",
    "08:50,delayed,118,09:10",
    "09:05,failed,316,09:20",
    "09:40,reopened,Dunwick - Coldbrook,",
    "09:45,cancelled,222,",
)


@pytest.fixture
def call(tmp_path):
    def call(*rows, day=None, **options):
        (tmp_path / "news.csv").write_text("\n".join(["time,event,subject,until,at_worst", *rows]))
        return dispatch(day or toy_day(), tmp_path / "news.csv", tmp_path / "out", **options)

    return call


def files(tmp_path):
    return {path.name: path.read_bytes() for path in (tmp_path / "out").glob("round-*")}


@pytest.mark.parametrize("policy", ["es", "wqr", "hedge"])
def test_six_events_in_three_calls(call, tmp_path, policy):
    kept = {}
    for number, now in enumerate(("08:25", "09:05", "09:45"), 1):
        found = call(*DAY[: 2 * number], policy=policy)
        assert (found.number, format_time(found.problem.now), len(found.news)) == (number, now, 2)
        problem = read_problem(tmp_path / "out" / f"round-{number}.problem.json")
        solution = read_solution(tmp_path / "out" / f"round-{number}.solution.json", problem)
        assert check(problem, solution, policy).legal
        assert kept.items() <= (kept := files(tmp_path)).items()
    assert not audit(found.events)
    left = {event.task: event.time for event in found.events if event.kind == "depart"}
    assert left["118/a"] == 9 * 60 + 10 and "222/a" not in left
    assert [e.time for e in found.events if (e.kind, e.task) == ("arrive", "316/b")] == [562 + 15]
    assert max(e.time for e in found.events if e.driver == "W 107" and e.kind == "drive") < 490


def test_a_task_that_was_due_before_the_orders_is_lost_and_named(call):
    found = call("08:10,sick,W 107,", now=8 * 60 + 40)  # That driver was to leave E at 08:30.
    assert [task.id for task in found.lost] == ["115/a"]
    row = call_list(found).row(0, named=True)
    assert (row["by"], row["train"], row["duty"]) == ("08:40", "115", "")


def test_the_list_has_only_what_changed_since_the_last_round_in_order_of_time(call):
    first = call_list(call(*DAY[:2]))
    assert first["by"].is_sorted() and len(first) > 2
    assert call_list(call(*DAY[:2], "08:30,sick,E R2,")).is_empty()


def test_an_order_names_the_turning_station_the_time_and_the_train_back(call, tmp_path):
    # 216 leaves M at 08:15 and reaches c at 08:40. The next path back is 217's, from c at 09:40.
    call("08:10,blocked,c - d,11:00")
    problem = read_problem(tmp_path / "out" / "round-1.problem.json")
    assert problem.turns["216/a"].station == "Coldbrook"
    orders = " ".join(call_list(call("08:10,blocked,c - d,11:00"))["orders"])
    assert (
        "08:15 Drive 216 from Midford to Coldbrook, arriving 08:40; turn there, and return as 217"
        " at 09:40, arriving at Midford at 10:05"
    ) in orders


def test_a_stranded_driver_is_told_the_train_or_the_taxi_home():
    def last_order(now):
        duty = next(duty for duty in toy_day().duties if duty.id == "W 106")
        problem = replace(
            toy_day().as_problem(), now=now, duties=(replace(duty, legs=duty.legs[:2]),)
        )
        return driver_orders(problem, Solution(stranded={"W 106"}))["W 106"][-1]

    assert "on train 113 from Eastgate at 07:30, arriving at Westhaven at 08:42" in last_order(440)
    assert "by taxi from Eastgate at 23:00, arriving at Westhaven at 24:25" in last_order(1380)


def test_a_trial_and_a_repeated_call_store_nothing(call, tmp_path):
    tried = call(*DAY[:2], keep=False)
    assert not (tmp_path / "out").exists()
    assert call(*DAY[:2]).result.solution == tried.result.solution
    kept, again = files(tmp_path), call(*DAY[1::-1])
    assert (again.number, again.is_new) == (1, False) and call_list(again).equals(call_list(tried))
    assert call(*DAY, keep=False).number == 2 and files(tmp_path) == kept


def test_a_kill_while_a_round_is_written_leaves_the_earlier_ones(call, tmp_path, monkeypatch):
    call(*DAY[:2])
    kept = files(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("sim.experiment.dispatch.write_solution", lambda *_: 1 / 0)
        call(*DAY[:4])
    assert call(*DAY).number == 2 and kept.items() <= files(tmp_path).items()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["08:11,sick,W 107,", DAY[1]], {}, "round 1 was decided on .At 08:10: W 107 is sick"),
        (
            [*DAY[:2], "08:20,sick,W 108,"],
            {},
            "lies before round 1, whose orders were given at 08:25",
        ),
        (DAY[:2], {"now": 500}, "08:20 lies before round 1"),
        (DAY[:2], {"day": replace(toy_day(), taxis=())}, "a day with other trains"),
        (DAY[:2], {"policy": "oracle"}, "exists only in studies"),
        ([*DAY[:2], "09:00,ill,W 108,"], {}, "row 4, event: unknown event 'ill'"),
        ([*DAY[:2], "09:00,sick,W 1088,"], {}, "row 4, subject: unknown duty .* 'W 108'"),
        ([*DAY[:2], "09:00,blocked,a - Nowhere,10:00"], {}, "row 4, subject: unknown station"),
        ([*DAY[:2], "09:00,blocked,a - M,"], {}, "row 4, until: is empty"),
        ([*DAY[:2], "09:00,delayed,118,08:00"], {}, "row 4, until: must be from 09:01"),
        ([*DAY[:2], "09:00,reopened,a - M,"], {}, "row 4: no earlier row has blocked"),
    ],
)
def test_bad_news_is_refused_with_its_cause(call, rows, options, message):
    call(*DAY[:2], policy=TaxiOnward())
    with pytest.raises(InputError, match=message):
        call(*rows, **options)


def test_names_stay_text(call, tmp_path):
    names = {"W 107": "<b>", "W R1": "=1+1"}
    duties = tuple(replace(duty, id=names.get(duty.id, duty.id)) for duty in toy_day().duties)
    page = write_call_list(call("06:00,sick,<b>,", day=replace(toy_day(), duties=duties)), tmp_path)
    assert "At 06:00: &lt;b&gt; is sick" in page.read_text()
    with (tmp_path / "calls.csv").open() as file:
        assert "'=1+1" in [row["duty"] for row in csv.DictReader(file)]


def random_rows(random):
    day, time, blocked = toy_day(), random.randint(330, 800), []
    for _ in range(random.randint(3, 9)):
        time += random.choice((0, 1, 7, 25, 60))
        near = [task.train for task in day.tasks if time - 50 < task.departs < time + 40] or ["112"]
        until, place = (
            time + random.randint(1, 150),
            random.choice(("c - d", "W - M", "M", "b - E")),
        )
        event = random.choice(
            ("sick", "blocked", "blocked", "reopened", "failed", "cancelled", "delayed")
        )
        if event == "reopened":
            open_ones = [place for since, place in blocked if since < time]
            cells = [random.choice(open_ones)] if open_ones else None
        elif event == "blocked":
            blocked = [*(one for one in blocked if one[1] != place), (time, place)]
            cells = [place, format_time(until), random.choice(("", format_time(until + 45)))]
        elif event == "sick":
            cells = [random.choice(day.duties).id]
        else:
            cells = [random.choice(near), *[format_time(until)] * (event != "cancelled")]
        if cells:
            yield time, ",".join([format_time(time), event, *cells])


def play_random_day(call, seed, policy):
    random = Random(seed)
    rows, found = list(random_rows(random)), None
    for count, (time, _) in enumerate(rows, 1):
        gap = (rows[count][0] if count < len(rows) else time + 30) - time
        if random.random() < 0.5 or count == len(rows):
            now = time + random.choice((0, random.randint(0, gap)))
            found = call(*(row for _, row in rows[:count]), policy=policy, now=now)
            assert check(found.problem, found.result.solution).legal
            assert call_list(found)["by"].is_sorted()
    return found


@pytest.mark.parametrize("seed", range(15))
def test_random_news_in_random_rounds_passes_the_audit(call, tmp_path, seed):
    found = play_random_day(call, seed, "wqr" if seed % 3 == 0 else TaxiOnward())
    assert not audit(found.events)
    assert read_news(tmp_path / "news.csv", toy_day()).items[-1].time <= found.problem.now


@pytest.mark.parametrize("seed", range(6))
def test_a_study_plays_news_beside_its_random_events(tmp_path, seed):
    rows = [row for _, row in random_rows(Random(seed))]
    (tmp_path / "news.csv").write_text("\n".join(["time,event,subject,until,at_worst", *rows]))
    study = mixed_study(seed)
    study = replace(study, news=read_news(tmp_path / "news.csv", study.day))
    day = simulate(study, TaxiOnward())
    sick = {item.subject for item in study.news.items if item.event == "sick"}
    assert sick <= {event.driver for event in day.events if event.kind == "sick"}
    assert not audit(day.events)


def test_a_study_file_names_the_table_that_was_dispatched(call, tmp_path):
    found = call(DAY[0])
    write_day(toy_day(), tmp_path / "toy")
    (tmp_path / "study.toml").write_text('day = "./toy"\nnews = "news.csv"\nvary_ties = false')
    runs = run_study(replace(load_study(tmp_path / "study.toml"), replications=1), workers=1)
    assert runs["total_cost"].to_list() == [found.result.cost] * 3
    assert "the 1 event of a table of news" in " ".join(text_report(runs).split())


@pytest.mark.parametrize("name", ["W 107", "Westh 107", "westhaven station 107"])
def test_a_duty_may_go_by_any_name_of_its_base(call, name):
    duties = tuple(replace(d, id=d.id.replace("W ", "Westhaven ")) for d in toy_day().duties)
    found = call(f"06:00,sick,{name},", day=replace(toy_day(), duties=duties), policy=TaxiOnward())
    assert found.news == ("At 06:00: Westhaven 107 is sick.",)


@pytest.mark.parametrize("event", ["delayed", "failed"])
@pytest.mark.parametrize(("until", "late"), [("06:40", 30), ("06:25", 20)])
def test_a_second_row_for_a_standing_train_revises_its_delay(call, event, until, late):
    found = call("06:10,delayed,112,06:30", f"06:20,{event},112,{until}")  # It is due at 06:30.
    (arrival,) = (e for e in found.events if (e.kind, e.task) == ("arrive", "112/a"))
    assert arrival.time == 390 + late
    assert any("does not shorten" in note for note in found.notes) == (late == 20)


@pytest.mark.parametrize("time", ["06:50", "07:10"])
def test_trains_wait_for_a_restart_that_lies_after_the_announced_end(call, time):
    found = call("06:10,blocked,c - d,07:00", f"{time},reopened,c - d,09:00")
    stops = (event.detail for event in found.events if event.kind == "arrive")
    steps = (step for run in stops for step in pairwise(run))
    entries = [a.departs for a, b in steps if {a.station, b.station} == {"c", "d"}]
    assert entries and not [minute for minute in entries if 7 * 60 + 10 <= minute < 9 * 60]


def test_a_row_about_a_train_or_a_duty_that_is_over_gets_a_note(call):
    found = call("13:00,sick,W 106,", "13:00,cancelled,112,")
    ends = [note.partition("planned end at ")[2][:5] for note in found.notes[:2]]
    assert ends == ["12:52", "07:12"]


@pytest.mark.parametrize("event", ["delayed", "failed"])
def test_a_standing_train_does_not_turn_before_it_can_move(call, event):
    found = call(f"06:05,{event},112,06:50", "06:06,blocked,a - M,09:00")
    (arrival,) = (e for e in found.events if (e.kind, e.task) == ("arrive", "112/a"))
    assert arrival.station == "W" and arrival.time > 6 * 60 + 50


def test_lateness_counts_from_the_timetable_in_every_round(call):
    call("06:10,delayed,112,06:30")
    found = call("06:10,delayed,112,06:30", "06:20,delayed,112,06:40")
    assert "under way, 30 min late" in call_list(found).filter(duty="W 106")["orders"].item()


def test_the_taxi_of_a_driver_who_falls_sick_is_cancelled(call):
    rows = ["06:01,cancelled,112,"]
    first = call_list(call(*rows, policy=TaxiOnward())).filter(duty="W 106")["taxis"].item()
    second = call_list(call(*rows, "06:10,sick,W 106,", policy=TaxiOnward()))
    assert first.startswith("Book the taxi from")
    assert second.filter(duty="W 106")["taxis"].item() == first.replace("Book", "Cancel")


def test_the_command_can_weigh_the_passengers_of_a_task(tmp_path):
    counts = (Count("112", "W", 30, 0), Count("112", "M", 0, 30))
    write_day(replace(toy_day(), passengers=counts), tmp_path / "day")
    (tmp_path / "news.csv").write_text("time,event,subject\n05:00,sick,W 106")
    line = ["dispatch", tmp_path / "day", tmp_path / "news.csv", "-o", tmp_path / "out"]
    shown = CliRunner().invoke(app, [*map(str, line), "--cancelled-passenger", "10"]).stdout
    assert "Round 1 at 05:00\nAt 05:00: W 106 is sick." in shown
    problem = read_problem(tmp_path / "out" / "round-1.problem.json")
    costs = [problem.cancel_cost(problem.planned[name]) for name in ("112/a", "112/b")]
    assert costs == [20_000 + 300, 20_000]

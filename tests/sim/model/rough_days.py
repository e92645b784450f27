"""Seeded toy studies with every kind of disturbance at once."""

from dataclasses import replace
from random import Random

from rescheduler import BreakTotal, Rules
from scenarios import (
    Discrete,
    Disruption,
    ReducedTimetable,
    Sickness,
    TrainDelays,
    TrainFailures,
    Uniform,
)
from tests.scenarios.toy import toy_day, toy_study

SECTIONS = ("Wa", "aM", "Mb", "bc", "cd", "dE", "Mf", "fN")


def _disruption(random):
    optimistic = random.randint(10, 150)
    minutes = tuple(sorted(random.sample(range(5, 330), 3)))
    return Disruption(
        (tuple(random.choice(SECTIONS)),),
        random.randint(380, 900),
        optimistic,
        optimistic + random.randint(0, 120),
        random.randint(0, min(optimistic, 40)),
        random.choice((0.0, 0.0, 0.5)),
        Discrete(minutes, (0.25, 0.5, 0.25)),
        steps=random.randint(1, 3),
    )


def rough_study(seed):
    random = Random(seed)
    delays = TrainDelays(
        random.choice((0.05, 0.2, 0.5)), random.choice((2, 6, 15)), 45, random.choice((0, 5, 20))
    )
    rules = Rules(
        max_stretch=random.choice((180, 200, 330)), max_overtime=random.choice((5, 60, 60))
    )
    return toy_study(
        day=replace(toy_day(), rules=rules),
        seed=seed,
        disruptions=tuple(_disruption(random) for _ in range(random.randint(0, 3))),
        decision_time=random.choice((0, 1, 5, 15, 45)),
        train_delays=random.choice((delays, delays, delays, None)),
    )


def strict_study(seed):
    """A rough study that holds trains, under optional rules that the plan only just keeps."""
    random, study = Random(-seed), rough_study(seed)
    day, tasks = study.day, {task.id: task for task in study.day.tasks}
    rules = replace(
        day.rules,
        max_duty=random.choice((None, 412, 440)),
        max_driving=random.choice((None, 280, 300)),
        break_totals=random.choice(
            ((), (BreakTotal(200, 30), BreakTotal(390, 75), BreakTotal(420, 140)))
        ),
    )

    def limited(duty):
        duty = replace(duty, latest_end=duty.ends + random.choice((0, 20, 90)))
        if duty.legs and random.random() < 0.3:
            return replace(duty, legs=duty.legs[:-1], ends_at=tasks[duty.legs[-1].task].origin)
        return duty

    places = {
        k: replace(p, min_connection=random.choice((None, 2, 15))) for k, p in day.places.items()
    }
    day = replace(day, rules=rules, places=places, duties=tuple(map(limited, day.duties)))
    held = (replace(one, hold=random.choice((0, 10, 30, 90))) for one in study.disruptions)
    return replace(study, day=day, disruptions=tuple(held))


def mixed_study(seed):
    """A rough or a strict study with sickness, failures, restarts and reduced timetables too."""
    random = Random(f"mixed {seed}")
    study = random.choice((rough_study, strict_study))(seed)
    blockages = [*study.disruptions, replace(_disruption(random), sections=(), at="M")]
    restarts = (None, 0, 0, 15)
    blockages = [replace(one, restart=random.choice(restarts)) for one in blockages]
    starts, trains = random.randint(360, 900), sorted(study.day.services)
    reductions = (
        ReducedTimetable(tuple(random.sample(trains, 5)), known_at=random.choice((0, starts))),
        ReducedTimetable(keep=0.5, starts=starts, ends=starts + 240, known_at=starts - 30),
    )
    return replace(
        study,
        disruptions=tuple(blockages[: len(blockages) - (random.random() < 0.7)]),
        sickness=Sickness(0.1, random.choice((None, 0, 20, 90)), random.choice((0, 0.1))),
        train_failures=TrainFailures(random.choice((0, 2, 5)), Uniform(5, 120)),
        reduced_timetable=tuple(one for one in reductions if random.random() < 0.25),
    )

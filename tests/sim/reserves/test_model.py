"""The integer program, against trying every roster."""

from itertools import combinations_with_replacement, permutations
from random import Random

import pytest

from sim.reserves.model import JobGroup, Observation, best_shifts, groups_of

SHIFTS = range(6)


def value(groups, roster):
    def done(jobs):
        reserves = [*roster, *[None] * (len(jobs) - len(roster))]
        orders = permutations(reserves, len(jobs))
        return max(sum(s in job for s, job in zip(order, jobs, strict=True)) for order in orders)

    return sum(saving * done(jobs) / len(jobs) for jobs, saving in groups)


@pytest.mark.parametrize("seed", range(8))
def test_no_roster_is_worth_more(seed):
    rng = Random(seed)
    groups = [
        JobGroup(
            [rng.sample(SHIFTS, rng.randint(1, 3)) for _ in range(rng.randint(1, 4))],
            120 * rng.randint(1, 30),
        )
        for _ in range(6)
    ]
    even = rng.choices(SHIFTS, k=rng.randint(1, 3))
    best = max(value(groups, other) for other in combinations_with_replacement(SHIFTS, len(even)))
    chosen = best_shifts(groups, even)
    assert len(chosen) == len(even)
    assert value(groups, chosen) == best


def test_reserves_that_nothing_speaks_for_stay_in_the_even_spread():
    assert best_shifts([], [4, 2, 2]) == [2, 2, 4]
    assert best_shifts([JobGroup([[5, 4]], 900)], [4, 2]) == [2, 4]
    assert best_shifts([JobGroup([[5, 3]], 900), JobGroup([[2]], 50)], [4, 2]) == [2, 5]


def test_a_shift_that_does_the_same_work_more_cheaply_replaces_that_of_the_even_spread():
    day = Observation(5_000, []), Observation(4_500, [[0]]), Observation(4_400, [[1]])
    assert best_shifts(list(groups_of(*day, [0])), [0]) == [1]


def test_a_day_on_which_reserves_save_nothing_moves_none():
    day = Observation(5_000, []), Observation(5_300, [[0]]), Observation(5_100, [[1]])
    assert list(groups_of(*day, [0])) == []

"""Which edits count as a change to a policy."""

import pytest

from sim.policies.fingerprint import fingerprint, in_use

SOURCE = """
import functools, numpy as np, polars as pl

WEIGHTS, ARRAY = {"taxi": [1]}, np.zeros(5000)
TABLE = pl.DataFrame({"a": [0] * 50 + [2] + [0] * 50})
SEEN, UNUSED = [], 9

@functools.cache
def helper(n=3):
    return [ARRAY[k] + TABLE["a"][k] for k in range(n)]

class Mine:
    name, share = "mine", 0.4

    def __init__(self):
        self.steps, self.rng = (5, 6), np.random.default_rng()

    def reschedule(self, problem):  # A remark.
        SEEN.append(problem)
        return helper(), WEIGHTS
"""


def policy(old="", new=""):
    assert old in SOURCE
    exec(SOURCE.replace(old, new), module := {"__name__": "__main__"})
    return module["Mine"]()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1]", "[7]"),
        ("np.zeros(5000)", "np.eye(1, 5000, 2500)[0]"),
        ("[2]", "[7]"),
        ("n=3", "n=7"),
        ("ARRAY[k] +", "ARRAY[k] -"),
        ("0.4", "0.7"),
        ("(5, 6)", "(5, 7)"),
    ],
)
def test_constants_tables_and_helpers_count(old, new):
    assert fingerprint(policy(old, new)) != fingerprint(policy())


@pytest.mark.parametrize(("old", "new"), [("A remark.", "Another.\n"), ("[], 9", "[], 7")])
def test_comments_and_unused_values_do_not(old, new):
    assert fingerprint(policy(old, new)) == fingerprint(policy())


def test_what_a_policy_notes_while_it_runs_is_no_edit():
    before = fingerprint(mine := policy())
    with in_use([mine]):
        mine.reschedule("a problem")
    assert fingerprint(mine) == before

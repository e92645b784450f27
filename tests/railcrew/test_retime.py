import json
from pathlib import Path

import pytest

PROBLEM = Path(__file__).parents[1] / "cases" / "small" / "s06.json"


def test_a_retimed_schedule_passes_check_and_serves_as_a_start(railcrew, out, tmp_path):
    options = "--method", "full", "--retime", "ecpr", "--delays", "2,4"
    assert railcrew("solve", PROBLEM, "-o", out, *options)[0] == 0
    written = json.loads(out.read_text())
    assert written["delays"] and set(written["delays"].values()) <= {2, 4}
    assert not {"lower_bound", "core_bound"} & written.keys()
    status, said, _ = railcrew("check", PROBLEM, out)
    assert (status, said[-1]) == (0, f"cost {written['cost']}")
    again = tmp_path / "again.json"
    assert railcrew("solve", PROBLEM, "-o", again, "--retime", "iner", "--start", out)[0] == 0
    assert json.loads(again.read_text())["cost"] <= written["cost"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--delays", "0,1,3,5"), "--delays: has no meaning without retime"),
        (("--retime", "iner", "--delays", "1 3"), "--delays: must be whole minutes"),
        (("--retime", "iner", "--method", "manual"), "--retime: manual"),
    ],
)
def test_options_that_have_no_meaning_are_refused(refusal, out, options, words):
    assert words in refusal(PROBLEM, "-o", out, *options)

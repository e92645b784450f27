"""The tutorial's commands, as they are printed, on a small feed."""

import re
import shlex
from pathlib import Path

from tests.scenarios.sources.gtfs.feeds import tables, zipped
from tests.test_docs import DOCS, blocks


def test_the_tutorial_leads_from_a_feed_to_the_page(railcrew, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "".join(blocks(DOCS / "tutorials" / "two-agreements.md", "sh"))
    name, study = re.search(r"cat > (\S+) <<'END'\n(.*?)END\n", script, re.DOTALL).groups()
    Path(name).write_text(study)
    small = {"caltrain.zip": zipped(tmp_path, tables()), "2023-10-18": "2026-03-18"}
    *commands, pricing_again = re.findall(r"^railcrew (.*)", script, re.MULTILINE)
    assert len([*commands, study, pricing_again]) <= 6
    for command in commands:
        few = ["--replications", 2, "--workers", 1] * command.startswith("study")
        status, _, errors = railcrew(*(small.get(w, w) for w in shlex.split(command)), *few)
        assert status == 0, errors
    page = Path("results/decision.html").read_text()
    assert all(words in page for words in ("new agreement", "Money (USD)", "drivers are sick"))

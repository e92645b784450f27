"""The status line of a solve or a plan."""

from collections import deque

import pytest

from rescheduler.common import progress


class Work:
    """Stands in for the clock and for the end of work whose cost falls by one each second."""

    def __init__(self, seconds):
        self.now, self.end, self.status = 0.0, seconds, deque(["preparing"], maxlen=1)

    def wait(self, timeout=None):
        self.now = min(self.end, self.now + (timeout or self.end))
        self.status.append(f"cost [{100 - int(self.now)}]")
        return self.is_set()

    def is_set(self):
        return self.now >= self.end


@pytest.fixture
def watched(monkeypatch, capsys):
    def watch(seconds, terminal):
        work = Work(seconds)
        monkeypatch.setattr(progress, "monotonic", lambda: work.now)
        monkeypatch.setattr(progress.Console, "is_terminal", terminal)
        monkeypatch.setenv("TERM", "xterm")
        progress._draw_status(work.status, work)
        return capsys.readouterr().err

    return watch


@pytest.mark.parametrize("terminal", [False, True])
def test_short_work_shows_nothing(watched, terminal):
    assert watched(progress.QUIET_SECONDS, terminal) == ""


def test_a_log_gets_few_plain_lines(watched):
    lines = watched(60, terminal=False).splitlines()
    assert lines[0] == "   2 s  cost [98]"
    assert 3 < len(lines) < 12


def test_a_terminal_gets_one_line_that_is_wiped_at_the_end(watched):
    shown = watched(4, terminal=True)
    assert "   4 s  cost [96]" in shown and shown.count("\n") == 1
    assert shown.endswith("\x1b[2K")


def test_a_status_that_is_not_wanted_is_never_drawn(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.shown_status("planning", wanted=False) as show:
        show("planning, 50% done")
    assert capsys.readouterr().err == ""

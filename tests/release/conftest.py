import pytest

from tests.railcrew.conftest import railcrew  # noqa: F401


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    """Build the reports' figures from the stored data, but save the time that painting takes."""
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda *_: None)

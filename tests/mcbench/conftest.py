import pytest


@pytest.fixture
def no_figures(monkeypatch):
    """Reports without their figures, which take seconds to draw, for tests that do not look at them."""
    monkeypatch.setattr("mcbench.reports.figures.figures", lambda *_: ())

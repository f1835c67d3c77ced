import pytest


def leave_out_figures(patch):
    patch.setattr("mcbench.reports.folder._save", lambda *_: [])


@pytest.fixture
def no_figures(monkeypatch):
    """Reports without their figures, which take seconds to draw, for tests that do not look at them."""
    leave_out_figures(monkeypatch)

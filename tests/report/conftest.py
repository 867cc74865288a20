import pytest


@pytest.fixture
def unrendered(monkeypatch):
    """For a test of the text alone: rendering the pictures takes most of a report's time."""
    monkeypatch.setattr("vrc.report.page._svg", lambda figure: "")

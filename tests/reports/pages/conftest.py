import pytest


@pytest.fixture
def charts(monkeypatch):
    """By name, each figure that a page asks for. None is drawn, since that is slow."""
    found = {}
    monkeypatch.setattr("hydrotune.reports.pages.page.Page.figure", lambda _, chart: found.update({chart.name: chart}))
    return found

import pytest


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("hydrotune.reports.pages.page.Page.figure", lambda *_: None)

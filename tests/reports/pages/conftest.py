from types import SimpleNamespace

import pytest

from hydrotune.reports.figures.rendering import Title
from hydrotune.reports.pages.page import Page


@pytest.fixture
def charts(monkeypatch):
    """By name, each figure that a page asks for. None is drawn, since that is slow."""
    found = {}

    def note(_, name, layout, caption, numbers, title=""):
        title = Title(title) if isinstance(title, str) else title
        found[name] = SimpleNamespace(layout=layout, caption=caption, numbers=numbers, title=title)

    monkeypatch.setattr(Page, "figure", note)
    return found

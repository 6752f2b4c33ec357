from hydrotune.reports.figures import style


def test_text_that_no_font_has_is_never_drawn_as_boxes(monkeypatch):
    monkeypatch.setattr(style, "_glyphs", lambda: frozenset(range(128)))
    assert (style.drawable("流量", "flow"), style.drawable("a率")) == ("flow", "a[U+7387]")

import pandas as pd
from matplotlib.figure import Figure

import hydrotune as ht
from tests.reports.figures import drawn


def scores(*rows):
    return pd.DataFrame(rows, columns=["gauge", "protocol", "lead", "nse"])


def test_a_ranking_runs_downwards_and_hatches_what_saw_the_future(ax):
    table = scores(
        ("leaky", "whole-series", 1, 0.95),
        ("fair", "causal", 1, 0.6),
        ("fair", "causal", 2, 0.4),
        ("poor", "causal", 1, -3.25),
    )
    assert ht.reports.plot_ranking(table, ax, names="gauge") is ax
    assert drawn.ticks(ax.yaxis) == {0: "poor", 1: "fair", 2: "leaky"}
    assert [(bar.get_center()[1], bar.get_width()) for bar in ax.patches] == [(0, -1), (1, 0.6), (2, 0.95)]
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, False, True]
    assert [text.get_text() for text in ax.texts] == ["-3.250", "0.600", "0.950"]
    assert ax.get_xlim()[0] < -1


def test_an_undefined_score_is_not_shown_as_zero(ax):
    ht.reports.plot_ranking(scores(("dry", "causal", 1, None), ("mean", "causal", 1, 0.0)), ax, names="gauge")
    assert [text.get_text() for text in ax.texts] == ["0.000", "undefined"]


def test_a_baseline_keeps_its_colour_whatever_stands_beside_it():
    def colours(*names):
        ax = ht.reports.plot_ranking(
            scores(*((name, "causal", 1, 0.5) for name in names)), Figure().subplots(), names="gauge"
        )
        return dict(zip(names[::-1], (bar.get_facecolor() for bar in ax.patches), strict=True))

    few, many = colours("climatology", "model", "persistence"), colours(*"abcdefg", "persistence", "climatology")
    assert (few["climatology"], few["persistence"]) == (many["climatology"], many["persistence"])
    assert len(set(many.values())) == 9

import html

import numpy as np
import pytest

import hydrotune as ht
from hydrotune._support.text import number
from hydrotune.errors import DriftWarning
from tests.support import river
from tests.workflows.update.service import FLOW, LINEAR, NEW, no_pages


@pytest.mark.slow
def test_a_runs_report_shows_the_new_forecast_its_scores_and_held_rows(cli, tmp_path):
    flow = river(260).rename("flow (m3/s)")
    with no_pages():
        ht.tune(flow[:240], recipe="vmd-lstm", params=LINEAR, seed=0, out="run")
    outcome = ht.update("run", flow.mask(flow.index == flow.index[250], 1e5)[240:])
    assert cli("report", "run/model")[0] == 0
    page = html.unescape((tmp_path / "run" / "report.html").read_text())
    assert f"The forecast for September 2001 is {number(outcome.forecast['forecast'][0])} m3/s" in page
    for text in ("MAE (m3/s)", number(outcome.scores["mae"][0]), "times the largest flow", "within what chance allows"):
        assert text in page


def test_errors_beyond_validations_are_told_by_update_and_by_the_report(cli, model):
    assert not ht.update(model, NEW[:60]).drifted
    jumpy = NEW[60:84].assign(**{FLOW: NEW[FLOW][60:84] * np.tile([1.0, 2.5], 12)})
    with pytest.warns(DriftWarning):
        assert ht.update(model, jumpy).drifted
    assert cli("report", "model")[0] == 0
    assert "have drifted" in (model / "report.html").read_text()

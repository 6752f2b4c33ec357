import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from tests.reports.figures import drawn
from tests.reports.pages.reading import answer_of, command_of
from tests.support import river

SMALL = {"recipe": "vmd-lstm", "params": {"learner.name": "ridge", "window": 30, "modes": 3, "alpha": 500}, "budget": 4}


@pytest.mark.slow
def test_an_evaluation_draws_each_forecasters_scatter_and_its_searches(charts, tmp_path):
    options = {"params": SMALL["params"], "budget": 4, "repeats": 3, "quick": True}
    found = ht.evaluate(river(), recipes="vmd-lstm", algos="random,dds", out=tmp_path, **options)
    assert "These scores are causal:" in answer_of(tmp_path)

    assert answer_of(tmp_path).startswith("One month ahead, ")
    assert found.scores["forecaster"][0] in charts["hydrograph"].title.text

    scatters = charts["scatter"].layout(narrow=False).axes
    assert [ax.get_title() for ax in scatters] == list(found.scores["forecaster"])
    for ax in scatters:
        own = found.predictions[found.predictions["forecaster"] == ax.get_title()]
        np.testing.assert_allclose(drawn.dots(ax.collections[0]), own[["forecast", "observed"]])

    (ax,) = charts["convergence"].layout(narrow=False).axes
    for name, runs in found.runs.items():
        curves = [run.studies["learner"].curve for run in runs]
        assert drawn.line(ax, name) == ([1, 2, 3, 4], pytest.approx(np.median(curves, axis=0)))

    # A repeat's own seed is derived, so its page must offer the seed of the whole.
    inner = sorted((tmp_path / "runs-of-recipes").iterdir())[-1]
    ht.reports.redraw(inner)
    assert command_of(inner) == command_of(tmp_path)


def test_scores_that_may_have_seen_the_future_are_not_called_causal(charts, tmp_path):
    flow = river()
    ht.evaluate(flow, predictions=pd.DataFrame({"date": flow.index, "forecast": flow + 1}), out=tmp_path / "own")
    assert "but for those of your predictions, which cannot be checked" in answer_of(tmp_path / "own")
    ht.evaluate(
        flow, recipes="vmd-lstm", params=SMALL["params"], budget=2, protocol="whole-series", out=tmp_path / "leaky"
    )
    assert "causal" not in answer_of(tmp_path / "leaky")


@pytest.mark.slow
def test_an_audit_opens_with_the_real_score(charts, tmp_path):
    real = ht.audit(river(), out=tmp_path, **SMALL).scores.set_index("run")["nse"]["causal"]
    assert answer_of(tmp_path).startswith(f"The real score is an NSE of {real:.3f}")

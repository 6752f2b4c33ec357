"""A model's test scores beside the baselines', and what they mean in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrotune.forecasting.metrics import interval_scores, point_scores
from hydrotune.forecasting.validation import Hindcast
from hydrotune.series.record import Array

MODEL = "model"


def score_table(test: Hindcast, predictions: pd.DataFrame, baselines: Mapping[str, Array]) -> pd.DataFrame:
    """A row for each forecaster and lead, all over the same dates."""
    rows: list[dict[str, Any]] = []
    for h in range(test.forecast.shape[1]):
        for name, forecast in {MODEL: test.forecast, **baselines}.items():
            row = {
                "forecaster": name,
                "period": "test",
                "lead": h + 1,
                **point_scores(test.observed[:, h], forecast[:, h]),
            }
            if name == MODEL:
                at_lead = predictions[predictions["lead"] == h + 1]
                row |= interval_scores(at_lead["observed"], at_lead["lower_90"], at_lead["upper_90"], 90)
            rows.append(row)
    return pd.DataFrame(rows)


def verdict(scores: pd.DataFrame) -> tuple[list[str], str]:
    """The baselines that the model loses to, by RMSE at any lead, and a sentence that says so."""
    tested = scores[scores["period"] == "test"]
    rmse, nse = (tested.pivot(index="lead", columns="forecaster", values=name) for name in ("rmse", "nse"))
    baselines = [name for name in tested["forecaster"].unique() if name != MODEL]
    lost = {name: list(leads) for name in baselines if len(leads := rmse.index[rmse[name] < rmse[MODEL]])}
    if not lost:
        rival = rmse[baselines].iloc[0].idxmin()
        comparison = f"NSE {nse[MODEL].iloc[0]:.3f} against {nse[rival].iloc[0]:.3f} for {rival}"
        return [], f"No baseline beats the model on the test period ({comparison}{', at lead 1' * (len(rmse) > 1)})."
    phrases = []
    for name, leads in lost.items():
        where = f" at lead {', '.join(map(str, leads))}" if len(rmse) > 1 else ""
        first = f" at lead {leads[0]}" if len(leads) > 1 else ""
        phrases.append(f"{name}{where} (NSE {nse[MODEL][leads[0]]:.3f} against {nse[name][leads[0]]:.3f}{first})")
    return list(lost), f"The model loses to a simple baseline on the test period: {'; '.join(phrases)}."

"""Which of a study's parameters mattered."""

import math

import pandas as pd

from hydrotune.studies.result import Result


def parameter_importance(result: Result) -> pd.DataFrame:
    """Each parameter's share in a forest that predicts a trial's rank, least important first.

    It describes the region that was searched, not the whole space. The columns are `parameter` and `importance`.
    """
    from sklearn.ensemble import ExtraTreesRegressor

    names = list(result.space.parameters)
    scored = [record for record in result.records if record.state == "complete" and math.isfinite(record.value)]
    # An inactive parameter gets its middle rank, so that a branch's effect goes to the parameter that opens it.
    ranks = pd.DataFrame([record.key for record in scored], columns=names, dtype=float).rank()
    values = pd.Series([record.value for record in scored])
    forest = ExtraTreesRegressor(50, min_samples_leaf=2, random_state=0).fit(
        ranks.fillna(ranks.median()).fillna(0), values.rank()
    )
    return pd.DataFrame({"parameter": names, "importance": forest.feature_importances_}).sort_values("importance")

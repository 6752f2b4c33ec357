"""What a run's scores mean, in words."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from hydrotune._support.significance import LEVEL
from hydrotune._support.text import number, quantity
from hydrotune.forecasting.forecast_tables import CLIMATOLOGY
from hydrotune.forecasting.models.blend import blend_weights, combined
from hydrotune.forecasting.task import ForecastTask
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.workflows.tune.fitting import FittedBlend
from hydrotune.workflows.tune.score_limits import about_test_period
from hydrotune.workflows.tune.scoring import Scored


@dataclass(frozen=True)
class Verdict:
    #: The baselines with a lower RMSE than the model's at any lead.
    loses_to: list[str]
    text: str


def baseline_verdict(task: ForecastTask, scored: Scored) -> Verdict:
    verdict = _comparison(scored.scores, task.record.unit)
    limits = about_test_period(task, scored.tested.forecast[:, 0])
    return Verdict(verdict.loses_to, " ".join([verdict.text, *limits]))


def _comparison(scores: pd.DataFrame, unit: str) -> Verdict:
    tested = scores[scores["period"] == "test"]
    rmse = tested.pivot(index="lead", columns="forecaster", values="rmse")
    baselines = [name for name in tested["forecaster"].unique() if name != MODEL_NAME]
    leads_lost = {name: list(rmse.index[rmse[name] < rmse[MODEL_NAME]]) for name in baselines}
    loses_to = [name for name in baselines if leads_lost[name]]
    if not loses_to:
        rival = rmse[baselines].iloc[0].idxmin()
        closest = f"The closest is {rival} ({_against(tested, rival, 1, unit)})."
        return Verdict([], f"No baseline beats the model on the test period. {closest}")
    phrases = []
    for name in loses_to:
        leads = leads_lost[name]
        where = f" at leads {', '.join(map(str, leads))}" if len(leads) > 1 else ""
        phrases.append(f"{name}{where} ({_against(tested, name, leads[0], unit)})")
    return Verdict(loses_to, f"The model loses to a simple baseline on the test period: {'; '.join(phrases)}.")


def _against(tested: pd.DataFrame, baseline: str, lead: int, unit: str) -> str:
    rows = tested[tested["lead"] == lead].set_index("forecaster")
    where = f" at lead {lead}" if tested["lead"].max() > 1 else ""
    if pd.isna(rows["nse"][MODEL_NAME]):
        return f"RMSE {number(rows['rmse'][MODEL_NAME])} against {quantity(rows['rmse'][baseline], unit)}{where}"
    clarity = "a significant" if rows["p_against_model"][baseline] < LEVEL else "not a significant"
    return f"NSE {rows['nse'][MODEL_NAME]:.3f} against {rows['nse'][baseline]:.3f}{where}, {clarity} difference"


def outlook_verdict(task: ForecastTask, predictions: pd.DataFrame) -> str:
    """Empty without an archive of outlooks."""
    if task.record.outlooks is None:
        return ""
    lacking = (predictions.dropna(subset="observed")["weather"] == CLIMATOLOGY).mean()
    used = "Each test forecast used only the outlooks issued by its own date."
    if not lacking:
        return used
    return f"{used} For {lacking:.1%} of them some were missing, so climatology stood in, with wider intervals."


def decomposition_verdict(fitted: FittedBlend, hybrids: Collection[str], priors: Mapping[str, float]) -> str:
    """Whether the blend validates better with its members that decompose. Empty unless it has both kinds."""
    others = {name: validation for name, validation in fitted.validations.items() if name not in hybrids}
    if not hybrids or not others:
        return ""
    without = combined(others, blend_weights(others, priors))
    change = fitted.validation.rmse() / without.rmse() - 1
    if change < 0 and fitted.validation.p_value_against(without) < LEVEL:
        return f"Decomposition helped on this river: the hybrids lower the validation RMSE by {-change:.1%}."
    return (
        f"Decomposition did not clearly help on this river: the hybrids change the validation RMSE by {change:+z.1%}."
    )

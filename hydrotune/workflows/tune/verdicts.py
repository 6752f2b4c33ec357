"""What a run says in words: of its record, of its scores beside the baselines, and of how little those may show."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import LEVEL
from hydrotune._support.text import ahead, counted, joined_with_and, number, quantity
from hydrotune.forecasting.blend import FittedBlend, blend_weights, combined
from hydrotune.forecasting.intervals.tables import CLIMATOLOGY
from hydrotune.forecasting.metrics import nse
from hydrotune.forecasting.screening import about_break, about_suspects, about_untested_drivers
from hydrotune.forecasting.task import ForecastTask, regime_to_follow
from hydrotune.recipes.recipe import Recipe
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.series import Record

#: Two RMSEs that differ by less than this share, and not significantly.
_ABOUT_EQUAL = 0.05
#: The least share of the RMSE that counts as a gain. Two blends that hardly differ can still differ significantly.
_LEAST_GAIN = 0.02
#: A test period is short with fewer flows than this, or with less than a year.
_FEWEST_FLOWS = 48
_RESAMPLES = 1000


def about_record(task: ForecastTask, *, follows_last_break: bool) -> list[str]:
    """Its suspicious values and its breaks, and what was done about them."""
    sentences = about_suspects(task.suspects, set_aside=task.screening.sets_aside_suspects)
    if task.regime_break is not None:
        sentences.append(about_break(task.regime_break, is_followed=bool(task.regime_start)))
    if task.later_break is not None:
        sentences.append(
            f"The regime changes with a break in the test period, at {task.later_break}. The scores are those of a "
            "model that could not know of it."
        )
    if follows_last_break and task.is_causal and (last := regime_to_follow(task.tested, task.lead)):
        sentences.append(f"The saved model is trained and calibrated on the flows from {last.date} on.")
    return sentences


def about_pretrained_alone(task: ForecastTask, recipe: Recipe) -> list[str]:
    if recipe.members or task.suits_pipelines:
        return []
    return [
        f"{task.training.count} flows are too few to train on, so {recipe.pretrained_kinds[0].title}, which learned from "
        "other rivers, makes the forecasts and their intervals alone. Tune again when the record has grown."
    ]


def baseline_verdict(scores: pd.DataFrame, record: Record) -> tuple[str, list[str]]:
    """Plain words first, then the scores, and then every loss. Also the baselines with a lower RMSE at any lead."""
    tested = scores[scores["period"] == "test"]
    # Flows that never vary have no NSE, and leave nothing to test.
    tested = tested.assign(p_against_model=tested["p_against_model"].where(tested["nse"].notna()))
    first = tested[tested["lead"] == 1].set_index("forecaster")
    own, rivals = first.loc[MODEL_NAME], first.drop(MODEL_NAME).sort_values("rmse", kind="stable")
    has_leads = tested["lead"].max() > 1
    opening = ahead(record.step).capitalize() if has_leads else "On the test period"
    sentences = [f"{opening}, the model is {_standings(own, rivals, record)}.", _scores(own, rivals, record.unit)]

    own_errors = tested[tested["forecaster"] == MODEL_NAME].set_index("lead")["rmse"]
    lost = tested[tested["rmse"] < tested["lead"].map(own_errors)]
    loses_to = [name for name in first.index if name in set(lost["forecaster"])]
    if loses_to:
        losses = [_loss(name, lost[lost["forecaster"] == name], record.step, has_leads=has_leads) for name in loses_to]
        sentences.append(f"The model loses to {'; and to '.join(losses)}.")
    else:
        sentences.append(f"No baseline beats the model{' at any lead' if has_leads else ''}.")
    return " ".join(sentences), loses_to


def _standings(own: pd.Series, rivals: pd.DataFrame, record: Record) -> str:
    by_standing: dict[str, list[str]] = {}
    for name, rival in rivals.iterrows():
        by_standing.setdefault(_standing(own, rival), []).append(_plain_name(str(name), record))
    *others, last = (f"{standing} {' or '.join(names)}" for standing, names in by_standing.items())
    return ", ".join([*others, f"and {last}"]) if others else last


def _standing(own: pd.Series, rival: pd.Series) -> str:
    """A clear difference is a significant one, by the Diebold-Mariano test."""
    side = "better" if own["rmse"] < rival["rmse"] else "worse"
    if rival["p_against_model"] < LEVEL:
        return f"clearly {side} than"
    if abs(own["rmse"] - rival["rmse"]) <= _ABOUT_EQUAL * rival["rmse"]:
        return "about as good as"
    return f"{side} than" if pd.isna(own["nse"]) else f"perhaps {side} than"


def _plain_name(baseline: str, record: Record) -> str:
    average = "the monthly average" if record.spacing.months == 1 else "the average for the time of year"
    plain = {
        "periodic-ar": "a simple seasonal method",
        "climatology": average,
        "persistence": "repeating the last flow",
    }
    return plain[baseline]


def _scores(own: pd.Series, rivals: pd.DataFrame, unit: str) -> str:
    if pd.isna(own["nse"]):
        theirs = [f"{number(rmse)} for {name}" for name, rmse in rivals["rmse"].items()]
        return f"Its RMSE is {quantity(own['rmse'], unit)}, against {joined_with_and(theirs)}."
    theirs = [f"{nse:z.3f} for {name}" for name, nse in rivals["nse"].items()]
    return f"Its NSE, where 1 is perfect, is {own['nse']:z.3f}, against {joined_with_and(theirs)}."


def _loss(baseline: str, rows: pd.DataFrame, step: str, *, has_leads: bool) -> str:
    """`rows` are the baseline's scores at the leads where its RMSE is the lower."""
    loss = f"the baseline {baseline}"
    if has_leads:
        loss += f" {ahead(step, rows['lead'])}"
    is_clear = rows["p_against_model"] < LEVEL
    if rows["nse"].isna().all():
        return loss
    if is_clear.all():
        return f"{loss}, by a significant margin"
    if is_clear.any():
        return f"{loss}, significantly so {ahead(step, rows['lead'][is_clear])}"
    return f"{loss}, but not by a significant margin"


def outlook_verdict(task: ForecastTask, predictions: pd.DataFrame) -> str:
    """Empty without an archive of outlooks."""
    if task.record.outlooks is None:
        return ""
    lacking = (predictions.dropna(subset="observed")["weather"] == CLIMATOLOGY).mean()
    used = "Each test forecast used only the outlooks issued by its own date."
    if not lacking:
        return used
    return f"{used} For {lacking:.1%} of them some were missing, so climatology stood in, with wider intervals."


def decomposition_verdict(fitted: FittedBlend, hybrids: Collection[str], starting_weights: Mapping[str, float]) -> str:
    """Whether the blend validates better with its members that decompose. Empty unless it has both kinds."""
    others = {name: validation for name, validation in fitted.validations.items() if name not in hybrids}
    if not hybrids or not others:
        return ""
    without = combined(others, blend_weights(others, starting_weights))
    change = fitted.validation.rmse() / without.rmse() - 1
    weight = sum(fitted.weights[name].mean() for name in hybrids if name in fitted.weights)
    if not weight:
        return "Decomposition did not clearly help on this river: the hybrids have no weight."
    is_gain = change <= -_LEAST_GAIN and fitted.validation.p_value_against(without) < LEVEL
    return (
        f"Decomposition {'helped' if is_gain else 'did not clearly help'} on this river: with {weight:.1%} of the weight, "
        f"the hybrids {'lower' if change < 0 else 'raise'} the validation RMSE by {abs(change):.1%}."
    )


def about_test_period(task: ForecastTask, forecast: Array) -> list[str]:
    """`forecast` is of one step ahead. Empty if there is nothing to say."""
    observed = task.test_flows[:, 0]
    scored = ~np.isnan(observed) & ~np.isnan(forecast)
    if not np.ptp(observed[scored]):
        level = "dry" if observed[scored][0] == 0 else f"at {quantity(float(observed[scored][0]), task.record.unit)}"
        return [f"The river is {level} throughout the test period, so NSE is undefined, and no skill can be shown."]
    sentences = about_untested_drivers(task.tested, task.test_origins)
    trusted = scored & ~np.isnan(task.tested.values[task.test_origins + 1])
    if wrong := int(scored.sum() - trusted.sum()):
        without = nse(observed[trusted], forecast[trusted]) if trusted.any() else np.nan
        rest = "" if np.isnan(without) else f" On the other flows, the NSE is {without:.3f}."
        sentences.append(f"The scores include {counted(wrong, 'likely error')} in the test period.{rest}")
    if len(observed) < task.record.spacing.per_year or scored.sum() < _FEWEST_FLOWS:
        low, high = _nse_range(observed[scored], forecast[scored])
        sentences.append(
            f"So short a test period, of {scored.sum()} flows, can show little: another like it could give an NSE from "
            f"{low:.2f} to {high:.2f}, and could rank the forecasters otherwise."
        )
    return sentences


def _nse_range(observed: Array, forecast: Array) -> Array:
    """The middle 90% of a bootstrap. It draws blocks of dates, since errors follow each other."""
    count = len(observed)
    length = max(round(count ** (1 / 3)), 1)
    starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, -(-count // length), 1))
    resamples = ((starts + np.arange(length)) % count).reshape(_RESAMPLES, -1)[:, :count]
    return np.nanquantile([nse(observed[rows], forecast[rows]) for rows in resamples], [0.05, 0.95])

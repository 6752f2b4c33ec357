"""What each optimizer spent and found, and whether that made a difference to the forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hydrotune.runs.summary import StageSummary
from hydrotune.studies.results.remarks import about_own_variants
from hydrotune.workflows.evaluate.scoring import Tables
from hydrotune.workflows.evaluate.variants import Variant
from hydrotune.workflows.tune.outputs import TuneOutcome


def search_table(runs: Mapping[str, list[TuneOutcome]], scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecaster and stage, with means over the repeats and over any components."""
    studies = pd.DataFrame(
        {
            "forecaster": name,
            "stage": _stage_name(stage),
            "optimizer": stage.outcome["algo"],
            "measure": stage.measure,
            **{key: stage.outcome[key] for key in ("batch", "evaluations", "best_value")},
        }
        for name, outcomes in runs.items()
        for outcome in outcomes
        for stage in outcome.summary.stages
    )
    if studies.empty:
        return studies
    table = studies.groupby(["forecaster", "stage", "optimizer", "measure"], sort=False, as_index=False).mean()
    one_ahead = scores.loc[scores["lead"] == 1, ["forecaster", "nse", "nse_spread"]]
    return table.merge(one_ahead, on="forecaster")


def convergence_table(runs: Mapping[str, list[TuneOutcome]]) -> pd.DataFrame:
    """For each forecaster and stage, the median and quartiles over the repeats of the best value so far."""
    tables = []
    for name, outcomes in runs.items():
        repeats = [_stage_curves(outcome) for outcome in outcomes]
        for stage, measure in repeats[0]:
            curves = _side_by_side([each[stage, measure] for each in repeats if (stage, measure) in each])
            lower, median, upper = (curves.quantile(q, axis=1) for q in (0.25, 0.5, 0.75))
            course = {"evaluations": curves.index + 1, "q25": lower, "median": median, "q75": upper}
            tables.append(pd.DataFrame({"forecaster": name, "stage": stage, "measure": measure, **course}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _stage_curves(outcome: TuneOutcome) -> dict[tuple[str, str], pd.Series]:
    """By stage and measure. A stage that tunes each component gets their mean."""
    curves: dict[tuple[str, str], list[pd.Series]] = {}
    for stage in outcome.summary.stages:
        curve = pd.Series(outcome.run.studies[stage.stage].curve)
        curves.setdefault((_stage_name(stage), stage.measure), []).append(curve.where(np.isfinite(curve)))
    return {key: _side_by_side(each).mean(axis=1, skipna=False) for key, each in curves.items()}


def _side_by_side(curves: Sequence[pd.Series]) -> pd.DataFrame:
    """A study that ended early keeps its last value."""
    return pd.concat(curves, axis=1).ffill()


def _stage_name(stage: StageSummary) -> str:
    """A component's study lies in its stage's folder, and adds its number to that stage's name."""
    component = stage.study.rpartition("/")[2]
    return stage.stage.removesuffix(f"-{component}") if component.isdigit() else stage.stage


def about_optimizers(tables: Tables, variants: Sequence[Variant], runs: Mapping[str, list[TuneOutcome]]) -> list[str]:
    """For each recipe, on those of its variants that differ in nothing but the optimizer."""
    errors = pd.DataFrame(
        {name: [each.summary.own_score["rmse"] for each in outcomes] for name, outcomes in runs.items()}
    )
    sentences = []
    for origin in dict.fromkeys(variant.origin for variant in variants if variant.changes_optimizer):
        rivals = [variant.name for variant in variants if variant.origin == origin and not variant.changes_settings]
        if len(rivals) > 1:
            sentences.append(_finding(tables, errors[rivals]))
    if sentences and len(errors) == 1:
        sentences.append("With one seed, a difference between optimizers may be luck: use --repeats.")
    algos = [stage.outcome["algo"] for outcomes in runs.values() for stage in outcomes[0].summary.stages]
    return sentences + about_own_variants({algo: algo for algo in algos})


def _finding(tables: Tables, errors: pd.DataFrame) -> str:
    """`errors` has a column for each rival, and a row for each seed."""
    scores, tests = tables.scores, tables.tests
    order = [name for name in scores.loc[scores["lead"] == 1, "forecaster"] if name in errors]
    clear = tests[(tests["lead"] == 1) & tests["significant"]]
    leader, *others = order
    beaten = set(clear.loc[clear["better"] == leader, "worse"])
    worse = ", ".join(name + _seeds_won(errors, leader, name) for name in others if name in beaten)
    level = ", ".join(name for name in others if name not in beaten)
    if not worse:
        return f"Among the optimizers, none is significantly worse than the best, {leader}."
    rest = f", but not than {level}" if level else ""
    return f"Among the optimizers, {leader} forecasts significantly better than {worse}{rest}."


def _seeds_won(errors: pd.DataFrame, leader: str, rival: str) -> str:
    """The test weighs dates, not seeds, so one unlucky search can make a difference significant."""
    if len(errors) == 1:
        return ""
    return f" (and did better with {(errors[leader] < errors[rival]).sum()} of {len(errors)} seeds)"

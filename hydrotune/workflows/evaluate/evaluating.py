"""`evaluate`: recipes, a user's own forecasts and the baselines, on one split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from hydrotune._support.checks import whole_number
from hydrotune._support.files import JsonObject
from hydrotune._support.reproducibility import derive_seed
from hydrotune._support.tables import json_rows
from hydrotune.errors import InputError
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.protocols import CAUSAL, UNKNOWN
from hydrotune.forecasting.task import ForecastTask
from hydrotune.options import EvaluateKeywords, declared
from hydrotune.readers import read_series
from hydrotune.readers.formats.sources import source_name, source_path
from hydrotune.runs import names
from hydrotune.runs.provenance import records_its_call
from hydrotune.series import Record
from hydrotune.series.record import flows_on
from hydrotune.workflows.evaluate.scoring import (
    Contender,
    compare_interval_methods,
    evaluation_verdict,
    score_forecasters,
)
from hydrotune.workflows.evaluate.searches import about_optimizers, convergence_table, search_table
from hydrotune.workflows.evaluate.several_runs import several_runs
from hydrotune.workflows.evaluate.variants import Variant, variants_of
from hydrotune.workflows.tune.outputs import Run, TuneOutcome, for_notebook
from hydrotune.workflows.tune.tuning import Announce, record_of, tune_request
from hydrotune.workflows.tune.verdicts import about_test_period

_FORECAST_NAMES = ("forecast", "prediction", "predicted", "pred", "yhat", "simulated", "sim")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` returns: several forecasters' scores on one split, and the tests between them."""

    #: A row for each forecaster and lead, with means over any repeats.
    scores: pd.DataFrame
    #: Diebold-Mariano tests of every pair at each lead, with Holm's correction.
    tests: pd.DataFrame
    #: With ablations: the four interval methods on each recipe's errors, one step ahead.
    intervals: pd.DataFrame
    #: Every forecaster's forecasts, from the first repeat.
    predictions: pd.DataFrame
    #: The findings in words.
    verdict: str
    #: Why the scores may not be forecast skill. Empty if they are.
    warning: str
    #: By forecaster, a run for each repeat.
    runs: Mapping[str, list[Run]]
    #: Where a variant changes the optimizer: what each forecaster's stages spent and found, beside its test NSE.
    searches: pd.DataFrame

    def __repr__(self) -> str:
        table = self.scores[["forecaster", "lead", "nse", "rmse"]].to_string(index=False)
        return f"{table}\n{self.warning} {self.verdict}"

    def _repr_html_(self) -> str:
        return for_notebook(f"{self.warning} {self.verdict}", self.scores)

    def summary(self) -> JsonObject:
        tables = {name: json_rows(getattr(self, name)) for name in ("scores", "tests", "intervals", "searches")}
        return {"warning": self.warning, "verdict": self.verdict, **tables}


@records_its_call
@declared
def evaluate(data: object, *, announce: Announce = None, **keywords: Unpack[EvaluateKeywords]) -> Evaluation:
    """Score recipes, your own predictions and the baselines on one split, and test which differences are significant.

    Args:
        data, announce: As for `tune`.
    """
    record, predictions = record_of(data, keywords), keywords["predictions"]
    repeats = whole_number("repeats", keywords["repeats"], least=1)
    variants = variants_of(record, keywords)

    # With no recipe to run, the default one still decides the split and the lead.
    deciding = [variant.request for variant in variants] or [tune_request(record, keywords, None)]
    task = replace(deciding[0].task, lead=min(request.task.lead for request in deciding))
    for request in deciding:
        replace(request, task=task).checked()
    own = {} if predictions is None else _own_contender(predictions, task)

    with several_runs("evaluate", task, keywords, {"protocol": task.label}, source_path(predictions)) as several:
        # The first repeat has the seed itself, so that it equals a run of `tune`.
        seeds = [several.seed, *(derive_seed(several.seed, number) for number in range(1, repeats))]
        requests = {
            f"{variant.name} #{number}": replace(variant.request, task=task, seed=seed)
            for number, seed in enumerate(seeds, start=1)
            for variant in variants
        }
        runs: dict[str, list[TuneOutcome]] = {}
        for outcome in several.run(requests, announce).values():
            runs.setdefault(outcome.summary.recipe, []).append(outcome)
        evaluation = _evaluation(task, variants, runs, own, with_methods=keywords["ablations"])
        if several.folder is not None:
            tables = {
                names.SCORES: evaluation.scores,
                names.TESTS: evaluation.tests,
                names.INTERVALS: evaluation.intervals,
                names.PREDICTIONS: evaluation.predictions,
                names.CONVERGENCE: convergence_table(runs),
            }
            several.write(evaluation.summary(), tables)
    return evaluation


def _evaluation(
    task: ForecastTask,
    variants: Sequence[Variant],
    runs: Mapping[str, list[TuneOutcome]],
    own: Mapping[str, Contender],
    *,
    with_methods: bool,
) -> Evaluation:
    """`with_methods` compares the interval methods on the errors of each recipe as it stands."""
    tuned = {
        name: Contender([outcome.tested.forecast for outcome in outcomes], task.label, outcomes)
        for name, outcomes in runs.items()
    }
    baselines = {name: Contender([forecast], CAUSAL) for name, forecast in baseline_forecasts(task).items()}
    tables = score_forecasters(task, {**tuned, **own, **baselines})
    sentences = [
        evaluation_verdict(tables, list(baselines), task.record.unit, task.record.step),
        *about_optimizers(tables, variants, runs),
    ]
    sentences += about_test_period(task, [*tuned.values(), *own.values()][0].forecasts[0][:, 0])
    if own:
        sentences.append("Whether your own predictions saw the future cannot be told from them.")
    unchanged = [variant.name for variant in variants if with_methods and variant.is_unchanged]
    compares_optimizers = any(variant.changes_optimizer for variant in variants)
    methods = [row for name in unchanged for row in compare_interval_methods(runs[name][0])]
    return Evaluation(
        scores=tables.scores,
        tests=tables.tests,
        intervals=pd.DataFrame(methods),
        predictions=tables.predictions,
        verdict=" ".join(sentences),
        warning=task.warning if runs else "",
        runs={name: [outcome.run for outcome in outcomes] for name, outcomes in runs.items()},
        searches=search_table(runs, tables.scores) if compares_optimizers else pd.DataFrame(),
    )


def _own_contender(source: object, task: ForecastTask) -> dict[str, Contender]:
    """A user's forecasts of the test period, by the date that they are for, with NaN where there is none."""
    record, columns = task.tested, []
    for lead in range(1, task.lead + 1):
        given = _read_lead(source, lead)
        if given.spacing != record.spacing:
            raise InputError(f"The predictions in {given.source} are {given.step}, but the record is {record.step}.")
        columns.append(flows_on(given, record.dates_at(task.test_origins + lead)))
    label = source_name(source) if isinstance(source, str | Path) else "your predictions"
    return {label: Contender([np.column_stack(columns)], UNKNOWN)}


def _read_lead(source: object, lead: int) -> Record:
    """With a lead column if it has one, and with its forecast column by any usual name, or else its only one."""
    filters = [{"lead": lead}, None] if lead == 1 else [{"lead": lead}]
    for where in filters:
        for column in (*_FORECAST_NAMES, None):
            try:
                return read_series(source, column=column, where=where)
            except InputError as error:
                problem = error
    raise InputError(
        f"Cannot read the predictions for lead {lead}, which need the columns date, forecast and, "
        f"for several leads, lead. {problem}"
    )

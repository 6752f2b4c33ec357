"""What `evaluate` returns."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import whole_number
from hydrotune._support.files import JsonObject, PathLike, optional_path
from hydrotune._support.reproducibility import derive_seed
from hydrotune._support.tables import json_rows
from hydrotune.errors import InputError
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.protocols import CAUSAL, UNKNOWN
from hydrotune.forecasting.task import ForecastTask
from hydrotune.readers import read_series
from hydrotune.readers.sources import source_name, source_path
from hydrotune.recipes.loading import DEFAULT_RECIPE
from hydrotune.runs import names
from hydrotune.runs.opening import open_run, stored_identity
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
from hydrotune.workflows.evaluate.several_runs import SeveralRuns
from hydrotune.workflows.evaluate.variants import Algos, Variant, optimizer_changes, variants_of
from hydrotune.workflows.tune.options import Announce, TuneOptions
from hydrotune.workflows.tune.outputs import Run, TuneOutcome
from hydrotune.workflows.tune.request import TuneRequest, tune_request
from hydrotune.workflows.tune.verdicts import about_test_period


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    #: A row for each forecaster and lead, with means over any repeats.
    scores: pd.DataFrame
    #: Diebold-Mariano tests of every pair at each lead, with Holm's correction.
    tests: pd.DataFrame
    #: With ablations: the four interval methods on each recipe's errors, one step ahead.
    intervals: pd.DataFrame
    #: Every forecaster's forecasts, from the first repeat.
    predictions: pd.DataFrame
    verdict: str
    warning: str
    runs: Mapping[str, list[Run]]
    #: Where a variant changes the optimizer: what each forecaster's stages spent and found, beside its test NSE.
    searches: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        table = self.scores[["forecaster", "lead", "nse", "rmse"]].to_string(index=False)
        return f"{table}\n{self.warning} {self.verdict}"

    def _repr_html_(self) -> str:
        table = self.scores.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>{html.escape(f'{self.warning} {self.verdict}')}</p>{table}"

    def summary(self) -> JsonObject:
        tables = {name: json_rows(getattr(self, name)) for name in ("scores", "tests", "intervals", "searches")}
        return {"warning": self.warning, "verdict": self.verdict, **tables}


@records_its_call
def evaluate(
    data: object,
    *,
    recipes: str | Sequence[PathLike] | None = None,
    predictions: object = None,
    ablations: bool = False,
    algos: Algos | None = None,
    options: Mapping[str, Mapping[str, object]] | None = None,
    repeats: int = 1,
    seed: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    announce: Announce = None,
    **keywords: object,
) -> Evaluation:
    """Score recipes, your own predictions and the baselines on one split, and test which differences are significant.

    Args:
        recipes: Names or files. By default "auto", or none if `predictions` is given.
        predictions: A file or table with the columns date and forecast, and lead if there are several.
        ablations: Also run the variants that each recipe names, and compare the four interval methods.
        algos: Tune each recipe with each of these optimizers, on the same budget. A dict gives them labels.
        options: By name or label, the options of an optimizer in `algos`, such as {"woa": {"population": 10}}.
        repeats: Runs of each recipe, with different seeds.
        keywords: The rest are as for `tune`, such as `quick`, `lead`, `test`, `protocol` and `jobs`.
    """
    tuning = replace(TuneOptions.from_keywords("evaluate", keywords, without=["recipe", "refit"]), refit=False)
    record = tuning.record_of(data)
    repeats = whole_number("repeats", repeats, least=1)
    wanted = _recipes_wanted(recipes, has_predictions=predictions is not None)
    optimizers = optimizer_changes(algos, options or {})
    variants = variants_of(record, wanted, tuning, ablations=ablations, optimizers=optimizers)

    # With no recipe to run, the default one still decides the split and the lead.
    deciding = [variant.request for variant in variants] or [tune_request(record, tuning)]
    task = replace(deciding[0].task, lead=min(request.task.lead for request in deciding))
    task = task.as_stored(stored_identity(optional_path(out), overwrite=overwrite))
    requests = [replace(variant.request, task=task) for variant in variants]
    for request in requests or [replace(deciding[0], task=task)]:
        request.check()
    own = {} if predictions is None else _own_contender(predictions, task)

    several = SeveralRuns(kind="evaluate", task=task, quick=tuning.quick, protocol=task.label)
    inputs = [*record.paths, source_path(predictions)]
    with open_run(optional_path(out), several.identity(), seed, overwrite=overwrite, inputs=inputs) as run:
        runs: dict[str, list[TuneOutcome]] = {}
        for outcome in several.run(_repeated(requests, repeats, run.seed), run, announce).values():
            runs.setdefault(outcome.summary.recipe, []).append(outcome)
        evaluation = _evaluation(task, variants, runs, own, with_methods=ablations)
        if run.folder is not None:
            tables = {
                names.SCORES: evaluation.scores,
                names.TESTS: evaluation.tests,
                names.INTERVALS: evaluation.intervals,
                names.PREDICTIONS: evaluation.predictions,
                names.CONVERGENCE: convergence_table(runs),
            }
            several.write(run.folder, run.seed, evaluation.summary(), tables)
    return evaluation


def _recipes_wanted(recipes: str | Sequence[PathLike] | None, *, has_predictions: bool) -> Sequence[PathLike]:
    if isinstance(recipes, str):
        return recipes.split(",")
    if recipes:
        return recipes
    return [] if has_predictions else [DEFAULT_RECIPE]


def _repeated(requests: Sequence[TuneRequest], repeats: int, seed: int) -> dict[str, TuneRequest]:
    """By label. The first repeat has the seed itself, so that it equals a run of `tune`."""
    seeds = [seed, *(derive_seed(seed, number) for number in range(1, repeats))]
    return {
        f"{request.recipe.name} #{number}": replace(request, seed=own_seed)
        for number, own_seed in enumerate(seeds, start=1)
        for request in requests
    }


def _own_contender(predictions: object, task: ForecastTask) -> dict[str, Contender]:
    label = source_name(predictions) if isinstance(predictions, str | Path) else "your predictions"
    return {label: Contender([read_predictions(predictions, task)], UNKNOWN)}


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


_FORECAST_NAMES = ("forecast", "prediction", "predicted", "pred", "yhat", "simulated", "sim")


def read_predictions(source: object, task: ForecastTask) -> Array:
    """Those of the test period, by the date that they are for: (origins, lead), with NaN where there is none."""
    record = task.tested
    columns = []
    for lead in range(1, task.lead + 1):
        given = _read_lead(source, lead)
        if given.spacing != record.spacing:
            raise InputError(f"The predictions in {given.source} are {given.step}, but the record is {record.step}.")
        dates = record.dates_at(task.test_origins + lead)
        columns.append(flows_on(given, dates))
    return np.column_stack(columns)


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

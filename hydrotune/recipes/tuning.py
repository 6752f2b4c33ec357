"""Carrying out a recipe: tune, validate, score once, and save."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hydrotune._checks import whole_number
from hydrotune._files import plain
from hydrotune._tables import json_rows
from hydrotune.errors import InputError
from hydrotune.forecasting.baselines import PERIODIC_AR, baseline_forecasts
from hydrotune.forecasting.forecaster import Forecaster
from hydrotune.forecasting.model import calibrated, prediction_table, refitted
from hydrotune.forecasting.validation import Hindcast, require_trainable, validation_folds
from hydrotune.objectives.base import field_path, short_name
from hydrotune.recipes.recipe import Recipe
from hydrotune.recipes.run import Run, write_run
from hydrotune.recipes.scoring import score_table, verdict
from hydrotune.recipes.stages import check_stages, run_stages
from hydrotune.series import Record
from hydrotune.series.split import TestPeriod, training_length
from hydrotune.studies import run_folder
from hydrotune.studies.devices import choose_slots


def carry_out(
    recipe: Recipe,
    record: Record,
    *,
    given: Mapping[str, Any],
    test: TestPeriod,
    lead: int | None,
    seed: int | None,
    refit: bool,
    out: Path | None,
    overwrite: bool,
    execution: Mapping[str, Any],
) -> Run:
    """`given` are the user's settings, already in `recipe`. `execution` goes to each stage's `optimize`."""
    started = time.perf_counter()
    lead = whole_number("lead", recipe.lead if lead is None else lead, least=1)
    training = checked_training(record, test, lead)
    check_stages(recipe)
    device = "cpu" if execution["cluster"] else choose_slots(execution["jobs"], execution["devices"])[0]
    data = {"checksum": record.checksum(), "training_end": record.label(len(training) - 1)}
    identity = {"command": "tune", "data": data, "lead": lead, **recipe.identity()}

    with run_folder.claimed(out, identity, seed, overwrite=overwrite) as run_seed:
        pipeline, stages = run_stages(recipe, record, test=test, lead=lead, seed=run_seed, out=out, execution=execution)
        validation = Hindcast.joined(validation_folds(pipeline, training, lead, seed=run_seed, device=device))
        forecaster = Forecaster.fit(pipeline, training, lead, seed=run_seed, device=device)
        model = calibrated(forecaster, validation, record)

        tested = Hindcast.of(forecaster, record, len(training))
        predictions = prediction_table(model, tested)
        scores = score_table(tested, predictions, baseline_forecasts(record, len(training), tested.origins, lead))
        loses_to, in_words = verdict(scores)

        settings = pipeline.settings()
        chosen = {*recipe.ranges, *(field_path(name, settings) for name in given)}
        params = {short_name(path, settings): value for path, value in settings.items() if path in chosen}
        about = {"recipe": recipe.name, "seed": run_seed, "params": params, "data": data, "refit": refit}
        model = refitted(model, seed=run_seed, device=device) if refit else model
        model = replace(model, about=plain(about | {"verdict": in_words, "scores": json_rows(scores)}))
        summary = {
            "format": run_folder.FORMAT,
            "kind": "tune",
            "protocol": "causal",
            **model.about,
            "data": record.summary() | data | {"test_start": record.label(len(training))},
            "lead": lead,
            "loses_to": loses_to,
            "forecast": json_rows(model.forecast()),
            "stages": [stage.summary() for stage in stages],
            "pipeline": pipeline.to_json(),
            "seconds": time.perf_counter() - started,
            **run_folder.origin(),
        }
        studies = {stage.name: stage.result for stage in stages}
        run = Run(
            model=model,
            params=params,
            scores=scores,
            predictions=predictions,
            studies=studies,
            summary=summary,
            out=out,
        )
        if out is not None:
            write_run(run, out)
    return run


def checked_training(record: Record, test: TestPeriod, lead: int) -> Record:
    """The training period, once it is clear that a model can be trained, validated and scored."""
    training = record.head(training_length(record, test))
    require_trainable(training, lead)
    if np.count_nonzero(~np.isnan(record.values[len(training) + lead - 1 :])) < 2:
        raise InputError(f"The test period holds too few flows to score a lead of {lead}. Lengthen it with --test.")
    # The cheapest pipeline meets every shortage of data that the recipe's would meet, before any search.
    validation = Hindcast.joined(validation_folds(PERIODIC_AR, training, lead, seed=0))
    calibrated(Forecaster.fit(PERIODIC_AR, training, lead, seed=0), validation, training)
    return training

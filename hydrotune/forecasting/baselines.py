"""The simple forecasts that stand beside every score."""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.decomposition.methods import Unchanged, Undecomposed
from hydrotune.forecasting.hindcast import seasons_after
from hydrotune.forecasting.intervals.methods import SeasonalQuantiles
from hydrotune.forecasting.learners.linear import PeriodicAutoregression
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.pipeline import Inputs, Pipeline, Training
from hydrotune.forecasting.rainfall_runoff import NoRunoff
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.transforms import Seasonal, Standard
from hydrotune.series.record import Record

#: Every setting is written out, so that a change of defaults cannot move the yardstick.
PERIODIC_AR = Pipeline(
    transform=Seasonal(power=0.0),
    decomposition=Undecomposed(window=120),
    regrouping=Unchanged(),
    runoff=NoRunoff(),
    inputs=Inputs(lags=12, strongest_lags=0, calendar=True, memory=False, driver_share=1.0),
    learner=PeriodicAutoregression(penalty=0.0, harmonics=2, fading=1.0, bends=False),
    training=Training(strategy="direct", folds=3, prepare_once=False, emphasis=0.0),
    intervals=SeasonalQuantiles(),
)
#: Logs that are standardised by season explode on the way back if they vary widely, or if each season has few.
ROBUST_PERIODIC_AR = replace(PERIODIC_AR, transform=Standard(power=0.4))
_WIDEST_LOG_SPREAD = 0.8
_FEWEST_FOR_SEASONS = 180


def periodic_ar_for(training: Record) -> Pipeline:
    seasons = training.seasons_at(np.arange(len(training)))
    state = PERIODIC_AR.transform.fit(training.values, seasons)
    is_flashy = not PERIODIC_AR.transform.is_linear(state) and np.mean(state["scale"] ** 2) > _WIDEST_LOG_SPREAD**2
    return ROBUST_PERIODIC_AR if is_flashy or training.count < _FEWEST_FOR_SEASONS else PERIODIC_AR


def baseline_forecasts(task: ForecastTask) -> dict[str, Array]:
    """Each baseline's forecasts of the test period, (origins, lead). They are causal whatever the task's protocol."""
    record, training = task.tested.without_drivers(), task.training.without_drivers()
    origins, lead = task.test_origins, task.lead
    normals = training.seasons_at(np.arange(len(training))).means(training.values)
    fit = PipelineSpec(periodic_ar_for(training)).trainer(training, FitOptions(lead=lead, seed=0))
    return {
        "persistence": np.repeat(record.latest_flows()[origins, None], lead, axis=1),
        "climatology": normals[seasons_after(record, origins, lead).index],
        "periodic-ar": fit(training).predict(record, origins),
    }

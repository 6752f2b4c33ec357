"""Metaheuristic hyperparameter optimization, and river-flow forecasts that never see the future."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names
from hydrotune._version import __version__
from hydrotune.errors import HydrotuneError, HydrotuneWarning

if TYPE_CHECKING:
    from hydrotune import decomposition, forecasting, hydrology, integrations, objectives, optimizers, reports
    from hydrotune.forecasting import Model, load_model
    from hydrotune.forecasting.exports.forecast import Forecast
    from hydrotune.search_spaces import Choice, Float, Int
    from hydrotune.series import Record, read_series
    from hydrotune.studies import Result, Study, Trial, TrialPruned, load_study, optimize
    from hydrotune.studies.comparison import Comparison
    from hydrotune.workflows.audit import Audit, audit
    from hydrotune.workflows.compare import compare, compare_saved
    from hydrotune.workflows.evaluate.evaluating import evaluate
    from hydrotune.workflows.evaluate.evaluation import Evaluation
    from hydrotune.workflows.forecast import GaugeForecasts, forecast
    from hydrotune.workflows.gauges import Gauges, tune_gauges
    from hydrotune.workflows.tune.plan import GaugePlans, Plan
    from hydrotune.workflows.tune.run import Run
    from hydrotune.workflows.tune.tuning import tune
    from hydrotune.workflows.update.outcome import GaugeUpdates, Update
    from hydrotune.workflows.update.updating import update

__all__ = [
    "Audit",
    "Choice",
    "Comparison",
    "Evaluation",
    "Float",
    "Forecast",
    "GaugeForecasts",
    "GaugePlans",
    "GaugeUpdates",
    "Gauges",
    "HydrotuneError",
    "HydrotuneWarning",
    "Int",
    "Model",
    "Plan",
    "Record",
    "Result",
    "Run",
    "Study",
    "Trial",
    "TrialPruned",
    "Update",
    "__version__",
    "audit",
    "compare",
    "compare_saved",
    "decomposition",
    "evaluate",
    "forecast",
    "forecasting",
    "hydrology",
    "integrations",
    "load_model",
    "load_study",
    "objectives",
    "optimize",
    "optimizers",
    "read_series",
    "reports",
    "tune",
    "tune_gauges",
    "update",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "": ["decomposition", "forecasting", "hydrology", "integrations", "objectives", "optimizers", "reports"],
            "forecasting": ["Model", "load_model"],
            "forecasting.exports.forecast": ["Forecast"],
            "search_spaces": ["Choice", "Float", "Int"],
            "series": ["Record", "read_series"],
            "studies": ["Result", "Study", "Trial", "TrialPruned", "load_study", "optimize"],
            "studies.comparison": ["Comparison"],
            "workflows.audit": ["Audit", "audit"],
            "workflows.compare": ["compare", "compare_saved"],
            "workflows.evaluate.evaluating": ["evaluate"],
            "workflows.evaluate.evaluation": ["Evaluation"],
            "workflows.forecast": ["GaugeForecasts", "forecast"],
            "workflows.gauges": ["Gauges", "tune_gauges"],
            "workflows.tune.plan": ["GaugePlans", "Plan"],
            "workflows.tune.run": ["Run"],
            "workflows.tune.tuning": ["tune"],
            "workflows.update.outcome": ["GaugeUpdates", "Update"],
            "workflows.update.updating": ["update"],
        },
    )


def __dir__() -> list[str]:
    return __all__

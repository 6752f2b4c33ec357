"""Metaheuristic hyperparameter optimization, and river-flow forecasts that never see the future."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names
from hydrotune._version import __version__
from hydrotune.errors import HydrotuneError, HydrotuneWarning

if TYPE_CHECKING:
    from hydrotune import decomposition, forecasting, hydrology, integrations, objectives, optimizers, reports
    from hydrotune.comparison import Comparison
    from hydrotune.models.exports.forecast import Forecast
    from hydrotune.models.model import Model, load_model
    from hydrotune.readers import read_series
    from hydrotune.search_spaces import Choice, Float, Int
    from hydrotune.series import Record
    from hydrotune.studies import Result, Study, Trial, TrialPruned, load_study, optimize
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
            "models.model": ["Model", "load_model"],
            "models.exports.forecast": ["Forecast"],
            "search_spaces": ["Choice", "Float", "Int"],
            "series": ["Record"],
            "readers": ["read_series"],
            "studies": ["Result", "Study", "Trial", "TrialPruned", "load_study", "optimize"],
            "comparison": ["Comparison"],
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

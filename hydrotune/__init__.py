"""Metaheuristic hyperparameter optimization, and river-flow forecasts that never see the future."""

import importlib
from typing import TYPE_CHECKING, Any

from hydrotune._version import __version__
from hydrotune.errors import HydrotuneError, HydrotuneWarning

if TYPE_CHECKING:
    from hydrotune import decomposition, forecasting, objectives, optimizers, reports
    from hydrotune.api.comparing import compare, compare_saved
    from hydrotune.api.judging import audit, evaluate
    from hydrotune.api.tuning import tune, tune_gauges
    from hydrotune.forecasting import Model, load_model
    from hydrotune.forecasting.updating import update
    from hydrotune.recipes import Run
    from hydrotune.search_spaces import Choice, Float, Int
    from hydrotune.series import Record, read_series
    from hydrotune.studies import Result, Study, Trial, load_study, optimize
    from hydrotune.studies.comparison import Comparison

__all__ = [
    "Choice",
    "Comparison",
    "Float",
    "HydrotuneError",
    "HydrotuneWarning",
    "Int",
    "Model",
    "Record",
    "Result",
    "Run",
    "Study",
    "Trial",
    "__version__",
    "audit",
    "compare",
    "compare_saved",
    "decomposition",
    "evaluate",
    "forecasting",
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

# Names are imported on first use, so that `import hydrotune` and `hydrotune --help` stay quick.
_NAMES_BY_MODULE = {
    "api.comparing": ["compare", "compare_saved"],
    "api.judging": ["audit", "evaluate"],
    "api.tuning": ["tune", "tune_gauges"],
    "forecasting.updating": ["update"],
    "studies.comparison": ["Comparison"],
    "forecasting": ["Model", "load_model"],
    "recipes": ["Run"],
    "search_spaces": ["Choice", "Float", "Int"],
    "series": ["Record", "read_series"],
    "studies": ["Result", "Study", "Trial", "load_study", "optimize"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"hydrotune.{module}"), name)
    if name in __all__:
        return importlib.import_module(f"hydrotune.{name}")
    raise AttributeError(f"module 'hydrotune' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Figures and the HTML report. Each `plot_` function takes and returns matplotlib axes."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrotune.reports.component_figures import plot_component, plot_spectrum
    from hydrotune.reports.error_figures import plot_error_density, plot_qq, plot_scatter, plot_taylor, plot_violins
    from hydrotune.reports.forecast_figures import (
        plot_coverage,
        plot_errors_by_season,
        plot_fan,
        plot_hydrograph,
        plot_peaks,
        plot_scores_by_lead,
    )
    from hydrotune.reports.judgement_pages import plot_ranking
    from hydrotune.reports.redrawing import redraw
    from hydrotune.reports.search_figures import (
        plot_convergence,
        plot_final_values,
        plot_importance,
        plot_landscape,
        plot_parameter_path,
    )
    from hydrotune.reports.series_figures import plot_autocorrelation, plot_record, plot_seasons

__all__ = [
    "plot_autocorrelation",
    "plot_component",
    "plot_convergence",
    "plot_coverage",
    "plot_error_density",
    "plot_errors_by_season",
    "plot_fan",
    "plot_final_values",
    "plot_hydrograph",
    "plot_importance",
    "plot_landscape",
    "plot_parameter_path",
    "plot_peaks",
    "plot_qq",
    "plot_ranking",
    "plot_record",
    "plot_scatter",
    "plot_scores_by_lead",
    "plot_seasons",
    "plot_spectrum",
    "plot_taylor",
    "plot_violins",
    "redraw",
]

# Imported on first use, so that drawing a study does not load the forecasting half.
_MODULES = (
    "redrawing",
    "search_figures",
    "series_figures",
    "forecast_figures",
    "error_figures",
    "component_figures",
    "judgement_pages",
)


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

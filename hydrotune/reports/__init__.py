"""Figures and the HTML report. Each `plot_` function takes and returns matplotlib axes."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names

if TYPE_CHECKING:
    from hydrotune.reports.figures.components import plot_component, plot_spectrum
    from hydrotune.reports.figures.critical_difference import plot_critical_difference
    from hydrotune.reports.figures.errors import plot_error_density, plot_qq, plot_scatter, plot_violins
    from hydrotune.reports.figures.forecasts import (
        plot_coverage,
        plot_errors_by_season,
        plot_fan,
        plot_hydrograph,
        plot_peaks,
        plot_scores_by_lead,
    )
    from hydrotune.reports.figures.front import plot_front
    from hydrotune.reports.figures.landscape import plot_landscape
    from hydrotune.reports.figures.parameter_values import plot_parameter_values
    from hydrotune.reports.figures.ranking import plot_ranking
    from hydrotune.reports.figures.risks import plot_reliability, plot_total
    from hydrotune.reports.figures.search import (
        plot_convergence,
        plot_diversity,
        plot_final_values,
        plot_importance,
        plot_parameter_path,
    )
    from hydrotune.reports.figures.series import plot_autocorrelation, plot_record, plot_seasons
    from hydrotune.reports.figures.taylor import plot_taylor
    from hydrotune.workflows.report import redraw

__all__ = [
    "plot_autocorrelation",
    "plot_component",
    "plot_convergence",
    "plot_coverage",
    "plot_critical_difference",
    "plot_diversity",
    "plot_error_density",
    "plot_errors_by_season",
    "plot_fan",
    "plot_final_values",
    "plot_front",
    "plot_hydrograph",
    "plot_importance",
    "plot_landscape",
    "plot_parameter_path",
    "plot_parameter_values",
    "plot_peaks",
    "plot_qq",
    "plot_ranking",
    "plot_record",
    "plot_reliability",
    "plot_scatter",
    "plot_scores_by_lead",
    "plot_seasons",
    "plot_spectrum",
    "plot_taylor",
    "plot_total",
    "plot_violins",
    "redraw",
]

# Imported on first use, so that drawing a study does not load the forecasting half.
if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "reports.figures.components": ["plot_component", "plot_spectrum"],
            "reports.figures.critical_difference": ["plot_critical_difference"],
            "reports.figures.errors": ["plot_error_density", "plot_qq", "plot_scatter", "plot_violins"],
            "reports.figures.forecasts": [
                "plot_coverage",
                "plot_errors_by_season",
                "plot_fan",
                "plot_hydrograph",
                "plot_peaks",
                "plot_scores_by_lead",
            ],
            "reports.figures.front": ["plot_front"],
            "reports.figures.landscape": ["plot_landscape"],
            "reports.figures.parameter_values": ["plot_parameter_values"],
            "reports.figures.ranking": ["plot_ranking"],
            "reports.figures.risks": ["plot_reliability", "plot_total"],
            "reports.figures.search": [
                "plot_convergence",
                "plot_diversity",
                "plot_final_values",
                "plot_importance",
                "plot_parameter_path",
            ],
            "reports.figures.series": ["plot_autocorrelation", "plot_record", "plot_seasons"],
            "reports.figures.taylor": ["plot_taylor"],
            "workflows.report": ["redraw"],
        },
    )

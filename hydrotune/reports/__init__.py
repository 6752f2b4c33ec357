"""Figures and the HTML report. Each `plot_` function takes and returns matplotlib axes."""

from hydrotune.reports.forecast_figures import plot_hydrograph
from hydrotune.reports.search_figures import (
    plot_convergence,
    plot_final_values,
    plot_importance,
    plot_landscape,
    plot_parameter_path,
)

__all__ = [
    "plot_convergence",
    "plot_final_values",
    "plot_hydrograph",
    "plot_importance",
    "plot_landscape",
    "plot_parameter_path",
]

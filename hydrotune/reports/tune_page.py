"""The report of a `tune` run."""

from pathlib import Path

from hydrotune.recipes import Run
from hydrotune.reports.forecast_figures import plot_hydrograph
from hydrotune.reports.page import Page
from hydrotune.reports.provenance import add_provenance
from hydrotune.reports.search_figures import plot_convergence
from hydrotune.reports.style import new_figure, styled


def write_tune_report(run: Run, folder: Path) -> Path:
    summary = run.summary
    page = Page(f"{summary['recipe']} on {summary['data']['source']}", [summary["verdict"]])
    scores = {"nse": "NSE", "kge": "KGE", "rmse": "RMSE", "mae": "MAE", "mape": "MAPE %"}
    page.table(summary["scores"], {"forecaster": "forecaster", "period": "period", "lead": "lead", **scores})
    with styled():
        figure = new_figure()
        plot_hydrograph(run.predictions, figure.subplots())
        page.figure("hydrograph", figure, "The test period, one step ahead.")
        for stage in summary["stages"]:
            figure = new_figure(9, 2.8)
            plot_convergence(run.studies[stage["stage"]], figure.subplots()).set_ylabel(stage["measure"])
            page.figure(f"convergence-{stage['stage']}", figure, f"Convergence of the stage {stage['stage']}.")
    add_provenance(page, summary, summary["data"]["checksum"])
    return page.write(folder)

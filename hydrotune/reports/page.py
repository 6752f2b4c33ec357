"""report.html: one file that opens offline."""

import base64
import io
from pathlib import Path

import jinja2
import seaborn
from matplotlib.figure import Figure

from hydrotune._files import write_whole
from hydrotune.recipes import Run, run_folder
from hydrotune.reports.figures import plot_convergence, plot_hydrograph

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("hydrotune.reports"), autoescape=True)


def write_tune_report(run: Run, folder: Path) -> None:
    with seaborn.axes_style("whitegrid"):
        hydrograph = Figure((9, 3.5), layout="constrained")
        plot_hydrograph(run.predictions, hydrograph.subplots())
        figures = {"The test period, one step ahead": hydrograph}
        for stage in run.summary["stages"]:
            figure = figures[f"Convergence of the stage {stage['stage']}"] = Figure((9, 2.8), layout="constrained")
            plot_convergence(run.studies[stage["stage"]], figure.subplots()).set_ylabel(stage["measure"])
        images = {title: _as_data_url(figure) for title, figure in figures.items()}
    write_whole(folder / run_folder.REPORT, _TEMPLATES.get_template("tune.html").render(images=images, **run.summary))


def _as_data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"

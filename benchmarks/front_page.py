"""The README's picture, from the runs of `make demo`: python -m benchmarks.front_page [FOLDER]"""

import sys
from pathlib import Path

import hydrotune as ht
from hydrotune.comparison.saved import load_comparison
from hydrotune.reports.figures.style import new_figure, styled

PICTURE = Path(__file__).parent.parent / "docs" / "demo.png"


def main(demo):
    model = ht.load_model(demo / "tune")
    with styled():
        figure = new_figure(11, 3.1)
        searches, forecast = figure.subplots(1, 2)
        ht.reports.plot_convergence(load_comparison(demo / "compare").results(), searches)
        searches.set(title="Optimizers tune VMD", ylabel="lowest entropy so far")
        searches.legend(ncols=2, loc="upper right", fontsize=9)
        ht.reports.plot_fan(model.forecast(), model.history, forecast, label="flow (m³/s)")
        forecast.set(title="The tuned model forecasts the Delaware", ylim=(0, 520))
        forecast.legend(ncols=2, loc="upper right", fontsize=9)
        figure.savefig(PICTURE, dpi=130)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/demo"))

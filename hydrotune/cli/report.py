"""hydrotune report"""

from pathlib import Path

from hydrotune.cli.flags import Json
from hydrotune.cli.output import print_json


def report(folder: Path, /, *, json: Json = False) -> None:
    """Draw a run's report and figures again, even if the run has not finished. After update, it shows the new forecast.

    Args:
        folder: The --out of tune, optimize, compare, evaluate or audit; or a model's folder.
    """
    from hydrotune.workflows.report import redraw

    pages = redraw(folder)
    if json:
        return print_json({"reports": pages})
    return print(*pages, sep="\n")

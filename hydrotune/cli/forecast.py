"""hydrotune forecast"""

from pathlib import Path

from hydrotune.cli.options import Json
from hydrotune.cli.output import print_forecast, print_json


def forecast(model: Path, /, *, data: str | None = None, out: Path | None = None, json: Json = False) -> None:
    """Forecast the next steps with a saved model.

    Args:
        model: A model's folder, or the run's folder that holds it.
        data: A file of newer observations. The forecast starts from its last flow.
        out: A CSV file to write.
    """
    from hydrotune._files import write_whole
    from hydrotune._tables import csv_text, json_rows
    from hydrotune.forecasting import load_model

    table = load_model(model).forecast(data)
    if out is not None:
        write_whole(out, csv_text(table))
    if json:
        print_json({"forecast": json_rows(table)})
    else:
        print_forecast(json_rows(table))

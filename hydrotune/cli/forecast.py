"""hydrotune forecast"""

from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune.cli.options import Forecasting, Json, Layout, OptionalData, as_flags, given
from hydrotune.cli.output import print_issued, print_json, warnings_kept


def forecast(
    model: Path,
    /,
    *,
    data: OptionalData = None,
    out: Path | None = None,
    json: Json = False,
    forecasting: Forecasting | None = None,
    layout: Layout | None = None,
) -> None:
    """Forecast the next steps with a saved model.

    Args:
        model: A model's folder, or the run's folder that holds it.
        data: A file of newer observations. The forecast starts from its last flow, and later rows give the known drivers.
        out: A CSV file to write.
    """
    from hydrotune.forecasting import load_model
    from hydrotune.forecasting.models.issued import ForecastOptions
    from hydrotune.forecasting.models.model import issuer_of
    from hydrotune.workflows.forecast import write_forecast

    layout = layout or Layout()
    with warnings_kept() as warnings:
        loaded = load_model(model)
        issuer = issuer_of(loaded)
        if data is None:
            warn_ignored(as_flags(layout) | {"--outlooks": None}, "without --data")
            newer = None
            record = issuer.record_with(None, outlooks=layout.outlooks)
        else:
            newer = loaded.read(data, **given(layout))
            record = issuer.record_with(newer)
        issued = issuer.checked_forecast(record, ForecastOptions(**given(forecasting or Forecasting())))
    if out is not None:
        write_forecast(issued.as_one_table(), out, (newer or record).paths)
    if json:
        return print_json({**issued.to_json(), "data": newer and newer.summary(), "warnings": warnings})
    print(f"From the model's own record: {loaded.history.describe()}." if newer is None else newer.announcement())
    print_issued(issued.to_json())
    return None

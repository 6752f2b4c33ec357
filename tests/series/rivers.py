"""Real records, without the time that the reader takes."""

import pandas as pd

from hydrotune.series.record import Record
from hydrotune.series.step import Step


def development_rivers(shared_data, step):
    """By name."""
    records = {}
    for file in (shared_data / step).glob("*.csv"):
        flow = pd.read_csv(file, index_col="date", parse_dates=True)["flow"].asfreq("D" if step == "daily" else "MS")
        start = flow.index[0].to_datetime64().astype("M8[s]")
        records[file.stem] = Record(values=flow.to_numpy(float), start=start, spacing=Step.named(step))
    assert records
    return records

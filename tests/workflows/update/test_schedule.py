import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from tests.support import run_python
from tests.workflows.update import scheduler
from tests.workflows.update.service import DAYS, FLOW, NEW, WEATHER

DONE, REFUSED, HELD = 0, 2, 3


def day(number, flow_times=1.0):
    return NEW[number : number + 1].assign(**{FLOW: lambda rows: flow_times * rows[FLOW]})


def days(*numbers):
    return NEW.iloc[list(numbers)]


#: Each file that arrives, and the status that it must get.
ARRIVALS = [
    (day(0), DONE),
    (day(1, 1.2), DONE),  # provisional
    (day(3), DONE),  # day 2 is late
    (days(2, 4), DONE),
    (day(5, 300), HELD),
    (day(6), DONE),
    (days(5, 7), DONE),
    (day(8).shift(freq=pd.DateOffset(years=100)), REFUSED),
    (days(8, 9), DONE),
    (day(10, np.nan), DONE),  # the gauge is down
    (day(11, np.nan), DONE),
    (days(12), DONE),
    (days(12), DONE),
    (day(13, 0.3048**3).rename(columns={FLOW: "flow (m3/s)"}), DONE),
    (days(1, 14), DONE),
    (days(11, 10, 15), DONE),
    (day(16).assign(precip=8000.0), HELD),
    (day(17).assign(precip=np.nan), DONE),
    (pd.concat([days(18), day(19, -1)]), HELD),
    (day(20).drop(columns="precip"), REFUSED),
    (days(16, 17, 19, 20), DONE),
    (pd.concat([WEATHER[DAYS - 30 : DAYS - 29] * 1.1, days(21)]), DONE),
    (pd.concat([WEATHER[DAYS - 30 : DAYS - 29], days(22)]), DONE),
    (days(23), DONE),
]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="the scheduler forks")
def test_24_faulty_updates_with_kills_end_as_the_clean_data_do(model, tmp_path):
    clean = shutil.copytree(model, tmp_path / "clean")
    expected = ht.update(clean, NEW[:24], refit=True).model
    commands = []
    for number, (table, _) in enumerate(ARRIVALS):
        table.to_csv(tmp_path / f"{number}.csv")
        commands.append(f"update model --data {number}.csv")
    commands[-1] += " --refit"

    happened = json.loads(run_python(scheduler.__file__, *commands, cwd=tmp_path))

    assert happened["statuses"] == [status for _, status in ARRIVALS]
    assert min(happened["kills"].values()) >= 2
    found = ht.load_model(model)
    pd.testing.assert_frame_equal(found.history.to_pandas(), expected.history.to_pandas(), rtol=1e-12)
    pd.testing.assert_frame_equal(found.forecast(), expected.forecast(), rtol=1e-9)
    assert not found.held
    assert sorted(path.suffix for path in model.iterdir()) == ["", ".json", ".safetensors"]
    stored = sum(status != REFUSED for _, status in ARRIVALS)
    assert stored - 3 <= len(list((model / "undo").iterdir())) <= stored

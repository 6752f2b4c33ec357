"""How often `update` doubts real data, and how often it catches wrong ones: python -m benchmarks.service DATA

DATA holds the folders `monthly`, `daily`, `daily_france` and `many`.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import hydrotune as ht
from benchmarks.common import markdown
from hydrotune.forecasting.drift import find_drift
from hydrotune.models.forecast_log import stored_log
from hydrotune.models.held_rows import doubtful_rows
from prior_training.gauges import SET_ASIDE, choose_tested, read_gauges, read_rivers

RECIPE = Path(__file__).with_name("peers") / "log-autoregression.toml"
#: The share of each record that a model is tuned on. The rest arrives as newer data.
TUNED_ON = 0.6
#: Cubic feet in a cubic metre: the commonest mistake of units.
WRONG_BY = 35.3
WRONG_VALUES, DRIFT_WINDOW = 40, 24


def held_rows(record, split):
    """Each year of rows is judged by the record before it."""
    year = round(record.spacing.per_year)
    starts = range(split, len(record), year)
    years = [(record.head(start + year).since(start), record.head(start)) for start in starts]
    return sum(len(doubtful_rows(newer, before, before)) for newer, before in years)


def share_caught(record, split, factor):
    flowing = split + np.flatnonzero(record.values[split:] > 0)
    caught = []
    for position in np.random.default_rng(0).choice(flowing, WRONG_VALUES):
        row, before = record.head(position + 1).since(position), record.head(position)
        caught.append(bool(doubtful_rows(replace(row, values=factor * row.values), before, before)))
    return np.mean(caught)


def drift_alarms(record, split):
    """The share of windows with an alarm: as the errors were, and with each tripled."""
    flows = record.without_drivers()
    with tempfile.TemporaryDirectory() as scratch:
        ht.tune(flows.head(split), recipe=RECIPE, seed=0).model.save(Path(scratch) / "model")
        model = ht.update(Path(scratch) / "model", flows.since(split), force=True).model
    log = stored_log(model).dropna(subset="observed")
    tripled = log.assign(observed=log["forecast"] + 3 * (log["observed"] - log["forecast"]))
    ends = range(DRIFT_WINDOW, len(log) + 1, DRIFT_WINDOW)
    worst = model.about["worst_validation_error"]
    return [np.mean([find_drift(rows[:end], worst, "").has_drifted for end in ends]) for rows in (log, tripled)]


def river_row(data):
    warnings.simplefilter("ignore")
    record = ht.read_series(data, column="flow", drivers="all")
    split = round(TUNED_ON * len(record))
    alarms, found = drift_alarms(record, split)
    return {
        "rows": record.since(split).count,
        "held": held_rows(record, split),
        "too large, caught": share_caught(record, split, WRONG_BY),
        "too small, caught": share_caught(record, split, 1 / WRONG_BY),
        "drift alarms": alarms,
        "with tripled errors": found,
    }


def main(data):
    set_aside = choose_tested(read_gauges(data / "many"), SET_ASIDE, read_rivers([data / "monthly", data / "daily"]))
    daily = [file for file in sorted(data.glob("daily*/*.csv")) if file.name != "gauges.csv"]
    groups = {
        "monthly": sorted((data / "monthly").glob("*.csv")),
        "daily": daily,
        "set aside": [gauge.flows.rename("flow") for gauge in set_aside],
    }
    table = {}
    for name, rivers in groups.items():
        rows = pd.DataFrame(Parallel(n_jobs=-1)(delayed(river_row)(each) for each in rivers))
        shares = rows.drop(columns=["rows", "held"]).mean().map("{:.1%}".format)
        table[f"{len(rivers)} {name}"] = {**rows[["rows", "held"]].sum(), **shares}
    print(markdown(pd.DataFrame(table).T.rename_axis("rivers")))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

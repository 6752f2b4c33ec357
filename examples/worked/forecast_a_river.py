"""You have a gauge record, and must issue forecasts every month.

python examples/worked/forecast_a_river.py

Each "# %%" starts a cell, for editors that run a script as a notebook.
"""

# %% The record. Give your own file in place of "example". Here its last two months arrive later.
# The example ends in April 2025, so each forecast warns that its data are stale.
import hydrotune as ht

record = ht.read_series("example")
flows = record.to_pandas().loc["1990":]
so_far, later = flows[:-2], flows[-2:]

# %% Tune once, for three months ahead. Leave out quick=True for a model that you will rely on.
run = ht.tune(so_far, unit=record.unit, lead=3, quick=True, seed=0, out="runs/delaware", overwrite=True)
print(run.summary["verdict"])

# %% The forecast, with the chances of a wet and of a dry month, and the volume over the season.
print(run.model.forecast(exceed=400, below=60).round({"forecast": 1, "lower_90": 1, "upper_90": 1}).T)
print(run.model.total("1:3")[["exceeded", "volume", "unit", "percent_of_normal"]])

# %% When new flows come, update checks and stores them, scores the forecasts that they settle, and forecasts again.
outcome = ht.update("runs/delaware", later, unit=record.unit, out="runs/delaware-forecast.csv")
print(f"Stored {outcome.added} new months.")

# %% The page now opens with that forecast, how it stands to normal, and why.
print("Open", *ht.reports.redraw("runs/delaware"))

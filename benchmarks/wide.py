"""`auto` and its peers on the gauges that are set aside: python -m benchmarks.wide DATA [design]

DATA holds the folders `many`, `monthly` and `daily`. Judge a change of design on the other regions, with `design`: a gauge
that has shaped a choice is no longer set aside. Finished runs are kept in runs/benchmarks, so the command resumes.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks import monthly_peers
from benchmarks.common import Verdicts, markdown
from hydrotune.forecasting import crps, point_scores
from hydrotune.forecasting.baselines import periodic_ar_for
from prior_training.gauges import SET_ASIDE, choose_tested, read_gauges, read_rivers

BASELINES = ["persistence", "climatology", "periodic-ar"]
TWIN = Path(__file__).with_name("peers") / "log-autoregression.toml"
remembered = Memory("runs/benchmarks", verbose=0).cache


@remembered
def tuned(flows, test_from):
    """Rows for auto and the baselines. periodic-ar also runs as a recipe, for its intervals."""
    warnings.simplefilter("ignore")
    options = {"test": test_from.date(), "seed": 0, "refit": False}
    run = ht.tune(flows, **options)
    rows = run.scores.query("period == 'test'").set_index("forecaster")[["nse", "crps", "picp"]]
    transform = periodic_ar_for(ht.read_series(flows[flows.index < test_from])).transform
    params = {f"transform.{key}": value for key, value in transform.to_json().items()}
    rows.loc["periodic-ar", ["crps", "picp"]] = ht.tune(flows, recipe=TWIN, params=params, **options).scores.iloc[0]
    return rows.rename({"model": "auto"}), run.summary["record_notes"]


@remembered
def peer(name, flows, test_from):
    split = int((flows.index < test_from).sum())
    means, quantiles = monthly_peers.forecasts(name, flows.to_numpy(), split)
    observed = flows.to_numpy()[split:]
    lower, upper = np.quantile(quantiles, [0.05, 0.95], axis=1)
    held = ((lower <= observed) & (observed <= upper))[~np.isnan(observed)]
    return point_scores(observed, means)["nse"], np.nanmean(crps(observed, quantiles)), held.mean()


def gauge_rows(gauge, peers):
    flows = gauge.flows.rename("flow")
    rows, notes = tuned(flows, gauge.test_from)
    for name in peers:
        rows.loc[name] = peer(name, flows, gauge.test_from)
    rows["crps_skill"] = 1 - rows["crps"] / rows["crps"]["climatology"]
    return rows.assign(gauge=gauge.name, region=gauge.region, notes=len(notes)).reset_index()


def main(data, use=SET_ASIDE):
    gauges = choose_tested(read_gauges(data / "many"), use, read_rivers([data / "monthly", data / "daily"]))
    peers = monthly_peers.installed()
    rows = pd.concat(Parallel(n_jobs=-1)(delayed(gauge_rows)(gauge, peers) for gauge in gauges))
    nse, skill, held = (
        rows.pivot(index="gauge", columns="forecaster", values=name) for name in ("nse", "crps_skill", "picp")
    )
    table = {
        "NSE, median": nse.median(),
        "NSE, lower tenth": nse.quantile(0.1),
        "CRPS skill, median": skill.median(),
        "CRPS skill, lower tenth": skill.quantile(0.1),
        "in the 90% interval": held.mean(),
        "gauges on which auto is better": nse.lt(nse["auto"], axis=0).mean(),
    }
    print(markdown(pd.DataFrame(table).sort_values("NSE, median").round(3)), "\n")
    own = rows.query("forecaster == 'auto'")
    by_region = own.groupby("region").agg(
        gauges=("nse", "size"), nse=("nse", "median"), crps_skill=("crps_skill", "median")
    )
    print(markdown(by_region.round(3)), f"\n\n{(own['notes'] > 0).sum()} records have a suspect or a break.\n")

    verdicts = Verdicts()
    wins, behind = (nse["auto"] > nse["climatology"]).mean(), (nse[BASELINES].max(axis=1) - nse["auto"] > 0.1).mean()
    verdicts.row("gauges", "", "", len(gauges), 100, len(gauges) >= 100)
    verdicts.row("auto beats climatology", "", "", f"{wins:.1%}", "90%", wins >= 0.9)
    verdicts.row("auto is more than 0.1 below the best baseline", "", "", f"{behind:.1%}", "2%", behind < 0.02)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))

"""`auto` beside its peers on real rivers: python -m benchmarks.auto DATA

DATA is a folder whose `monthly` and `daily` folders hold one CSV file for each river. The statsforecast rows need that
package. Finished runs are kept in runs/benchmarks, so the command resumes.
"""

import importlib.util
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks.common import Verdicts, markdown
from hydrotune.forecasting import Samples, interval_scores, point_scores
from hydrotune.forecasting.learners import LEARNERS

PEER_RECIPES = Path(__file__).with_name("peers")
REFERENCE = "log-autoregression"
remembered = Memory("runs/benchmarks", verbose=0).cache


def tuned(file, recipe, lead, params=None):
    warnings.simplefilter("ignore")
    started = time.process_time()
    own = PEER_RECIPES / f"{recipe}.toml"
    run = ht.tune(
        ht.read_series(file, drivers="all"),
        recipe=own if own.exists() else recipe,
        lead=lead,
        params=params,
        seed=0,
        refit=False,
    )
    return run.scores.query("period == 'test'"), run.params, time.process_time() - started


def statistical(file, name):
    """Fitted once, then rolled through the test period. The interval is the training errors', at one width."""
    from statsforecast import models

    warnings.simplefilter("ignore")
    started, flow = time.process_time(), ht.read_series(file).values
    split = len(flow) - round(0.2 * len(flow))
    model = getattr(models, name)(season_length=12, **({"approximation": True} if name == "AutoARIMA" else {})).fit(
        flow[:split]
    )
    forecast = np.maximum([model.forward(flow[:end], h=1)["mean"][0] for end in range(split, len(flow))], 0)
    low, high = np.nanquantile(flow[:split] - model.predict_in_sample()["fitted"], [0.05, 0.95])
    row = point_scores(flow[split:], forecast) | interval_scores(
        flow[split:], np.maximum(forecast + low, 0), forecast + high, 90
    )
    return pd.DataFrame([{"forecaster": "model", "lead": 1, **row}]), {}, time.process_time() - started


def chronos_alone(file, _):
    started, flow = time.process_time(), ht.read_series(file).values
    split, learner = len(flow) - round(0.2 * len(flow)), LEARNERS.get("chronos")()
    padded = np.append(np.full(320, np.nan), flow)
    contexts = np.array([padded[end : end + 320] for end in range(split, len(flow))])[:, None]
    forecast = learner.predict({"leads": 1}, Samples(contexts, *[contexts[:, :0]] * 3))[:, 0]
    row = point_scores(flow[split:], np.maximum(forecast, 0))
    return pd.DataFrame([{"forecaster": "model", "lead": 1, **row}]), {}, time.process_time() - started


def river_rows(file, names, lead):
    tables, params = [], None
    for name in names:
        if peer := {"AutoETS": statistical, "AutoARIMA": statistical, "chronos-alone": chronos_alone}.get(name):
            scores, _, seconds = remembered(peer)(str(file), name)
        else:
            # With one seed, auto-pretrained would repeat auto's search exactly, so it is given the result.
            scores, found, seconds = remembered(tuned)(
                str(file), name, lead, params if name == "auto-pretrained" else None
            )
            params = found if name == "auto" else params
        kept = scores[(scores["forecaster"] == "model") | ((name == "auto") & (scores["forecaster"] != "periodic-ar"))]
        tables.append(kept.replace({"forecaster": {"model": name}}).assign(river=file.stem, seconds=seconds))
    return pd.concat(tables)


def measure(folder, names, lead):
    return pd.concat(
        Parallel(n_jobs=-1)(delayed(river_rows)(file, names, lead) for file in sorted(folder.glob("*.csv")))
    )


def main(data):
    optional = {"statsforecast": ["AutoETS", "AutoARIMA"], "chronos": ["chronos-alone", "auto-pretrained"]}
    names = [
        REFERENCE,
        "auto",
        *(name for package, each in optional.items() if importlib.util.find_spec(package) for name in each),
    ]
    daily = measure(data / "daily", ["auto", "linear", "boosted-trees"], 3)
    by_lead = daily.pivot_table(index="forecaster", columns="lead", values="nse")
    print(markdown(by_lead.sort_values(1).round(3).add_prefix("mean NSE, day ")), "\n", flush=True)
    monthly = measure(data / "monthly", names, 1)
    nse, winkler, picp, count = (
        monthly.pivot(index="river", columns="forecaster", values=v) for v in ("nse", "winkler", "picp", "count")
    )
    coverage, relative = (picp * count).sum(min_count=1) / count.sum(), winkler.div(winkler[REFERENCE], axis=0).mean()
    table = pd.DataFrame({"mean NSE": nse.mean(), "in the 90% interval": coverage, "Winkler, relative": relative})
    print(markdown(table.sort_values("mean NSE").round(3)), "\n")

    verdicts, worst = Verdicts(), (nse["auto"] - nse[REFERENCE]).min()
    for name, target in (("auto", 0.58), ("auto-pretrained", 0.595)):
        if name in nse:
            verdicts.row(
                f"monthly NSE of {name}", "", "", f"{nse[name].mean():.3f}", target, nse[name].mean() >= target
            )
    verdicts.row("the worst river, against the log autoregression", "", "", f"{worst:+.3f}", "-0.05", worst >= -0.05)
    verdicts.row("coverage", "", "", f"{coverage['auto']:.1%}", "87% to 93%", 0.87 <= coverage["auto"] <= 0.93)
    verdicts.row("relative Winkler score", "", "", f"{relative['auto']:.3f}", 0.96, relative["auto"] <= 0.96)
    for lead, target in ((1, 0.645), (3, 0.36)):
        verdicts.row(
            f"daily NSE at lead {lead}", "", "", f"{by_lead[lead]['auto']:.3f}", target, by_lead[lead]["auto"] >= target
        )
    longest = daily.query("forecaster == 'auto'")["seconds"].max()
    verdicts.row("the slowest daily river, on one core", f"{longest:.0f} s", "", "", "600 s", longest < 600)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

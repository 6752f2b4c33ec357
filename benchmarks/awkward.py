"""`auto` on short records, with a wrong value, and on dry rivers: python -m benchmarks.awkward DATA [PART...]

DATA holds the folders `monthly`, `many` and `many_daily`. The parts are short, wrong, real and dry.
Finished runs are kept in runs/benchmarks.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks.common import markdown, print_checks
from hydrotune.forecasting import point_scores
from hydrotune.forecasting.river_prior.description import flows_before
from hydrotune.forecasting.river_prior.member import forecasts_from, shipped_weights
from hydrotune.series.suspects import find_driver_suspects, find_suspects

#: By the years of training, the mean NSE that is wanted. None is the whole record.
TARGETS = {3: None, 5: 0.54, 10: 0.56, None: 0.595}
remembered = Memory("runs/benchmarks", verbose=0).cache


def split_river(file):
    flows = ht.read_series(file).to_pandas()["flow"]
    return flows, len(flows) - round(0.2 * len(flows))


@remembered
def tuned(file, years=None, wrong_at=None):
    """Always on the last 20% of the whole record."""
    warnings.simplefilter("ignore")
    flows, split = split_river(file)
    test = flows.index[split].date()
    if wrong_at is not None:
        flows.iloc[wrong_at] *= 1000
    run = ht.tune(flows[0 if years is None else split - 12 * years :], test=test, seed=0, refit=False)
    return run.scores.query("period == 'test'").set_index("forecaster")


def prior_alone(file, years, *, is_capped):
    """If `is_capped`, no forecast sees more than `years`. Otherwise the record grows through the test period."""
    flows, split = split_river(file)
    values = flows.to_numpy(copy=True)
    months = len(values) if years is None else 12 * years
    if not is_capped:
        values[: max(split - months, 0)] = np.nan
    past = flows_before(values, np.arange(split - 1, len(values) - 1)).copy()
    if is_capped:
        past[:, months:] = np.nan
    return point_scores(values[split:], forecasts_from(shipped_weights(), past, [1])[0].mean)["nse"]


def short(files):
    rows, checks = {}, []
    for years, target in TARGETS.items():
        scores = pd.concat(Parallel(n_jobs=-1)(delayed(tuned)(str(file), years) for file in files))
        nse, own = scores.groupby("forecaster")["nse"].mean(), scores.loc["model"]
        held = np.average(own["picp"], weights=own["count"])
        rows[years or "all"] = {
            **nse[["climatology", "periodic-ar"]],
            "the prior alone": np.mean([prior_alone(file, years, is_capped=False) for file in files]),
            "the prior, never seeing more": np.mean([prior_alone(file, years, is_capped=True) for file in files]),
            "auto": nse["model"],
            "in the 90% interval": held,
        }
        if target:
            checks.append((f"NSE from {years or 'all'} years", f"{nse['model']:.4f}", target, nse["model"] >= target))
        if years == 5:
            checks.append(("its 90% intervals", f"{held:.1%}", "85% to 94%", 0.85 <= held <= 0.94))
    print(markdown(pd.DataFrame(rows).T.rename_axis("years of training").round(3)), "\n", flush=True)
    return checks


def findings_everywhere(file):
    """For each month of the training period in turn: whether it is named, and set aside, when a thousand times too large."""
    flows, split = split_river(file)
    record = ht.read_series(flows[:split])
    rows = []
    for position in range(split):
        record.values[position] *= 1000
        suspect = find_suspects(record).get(position)
        record.values[position] = flows.iloc[position]
        rows.append((suspect is not None, suspect is not None and suspect.is_likely_wrong))
    return pd.DataFrame(rows, columns=["named", "set aside"])


def wrong(files):
    """Each river is tuned with a wrong value at a random month, at its last one, and wherever one would be kept."""
    rng = np.random.default_rng(0)
    findings = {str(file): findings_everywhere(file) for file in files}
    cases = [
        (file, int(position))
        for file, found in findings.items()
        for position in (rng.integers(len(found)), len(found) - 1, *found.index[~found["set aside"]])
    ]
    runs = Parallel(n_jobs=-1)(delayed(tuned)(file, wrong_at=position) for file, position in cases)
    moves = [abs(run["nse"]["model"] - tuned(file)["nse"]["model"]) for (file, _), run in zip(cases, runs, strict=True)]
    everywhere = pd.concat(findings.values())
    print(f"Of {len(everywhere):,} months: {everywhere.sum().to_dict()}. The median move is {np.median(moves):.4f}.\n")
    return [
        ("wrong values that are named", f"{everywhere['named'].mean():.2%}", "100%", everywhere["named"].all()),
        (f"the largest move of NSE in {len(cases)} runs", f"{max(moves):.3f}", 0.03, max(moves) < 0.03),
    ]


def set_aside_of(flows, windows):
    """The real flows that are set aside in the whole record or, if `windows`, in any 10 or 20 years of it.

    A stretch is judged as `inspect` does, and as `tune` does with its last fifth to test on.
    """
    record, rows = ht.read_series(flows.rename("flow")), {}
    spans = [(0, len(record))] + [(at, at + n) for n in (120, 240) for at in range(len(record) - n + 1) if windows]
    for start, end in spans:
        part = record.head(end).since(start)
        for split in (None, round(0.8 * len(part))):
            for position, suspect in find_suspects(part, split).items():
                if suspect.is_likely_wrong:
                    before, flow, after = np.pad(part.values, 1, constant_values=np.nan)[position : position + 3]
                    is_flood = flow > np.nanquantile(part.values, 0.9)
                    recedes = flow > after > np.fmin(2 * before, np.nanmedian(part.values)) and after > flow / 100
                    found = rows.setdefault(suspect.date, [flows.name, suspect.date, before, flow, after, False, False])
                    found[-2] |= (start, end) == spans[0]
                    found[-1] |= bool(is_flood and recedes)
    return list(rows.values())


def weather_set_aside(file):
    """Of each basin's last 20 years: the values of its weather, and how many are set aside."""
    arrays, count, wrong = dict(np.load(file)), 0, []
    dates = pd.date_range(str(arrays["start"]), periods=arrays["flow"].shape[1], name="date")
    for row, gauge in enumerate(arrays["gauge"]):
        weather = {name: arrays[f"{name}_tenths"][row] for name in ("precip", "tmean")}
        table = pd.DataFrame(weather, dates).replace(-32768, np.nan) / 10
        record = ht.read_series(table.assign(flow=arrays["flow"][row].astype(float)).dropna().tail(7305), drivers="all")
        count += 2 * record.count
        wrong += [f"{gauge}: {each}" for each in find_driver_suspects(record, round(0.8 * len(record)))]
    return count, wrong


def real(files):
    data, rows, count = files[0].parents[1], [], 0
    for name in ("mopex", "brazil_ons", "colorado_natural"):
        table = pd.read_csv(data / "many" / f"{name}.csv", index_col=0)
        count += table.count().sum()
        found = Parallel(n_jobs=-1)(delayed(set_aside_of)(flows, name == "mopex") for _, flows in table.items())
        rows += [row for own in found for row in own]
    columns = ["gauge", "date", "before", "flow", "after", "in the whole record", "a flood that recedes"]
    table = pd.DataFrame(rows, columns=columns).set_index("gauge")
    print(markdown(table), f"\n\nOf {count:,} flows, whole records lose {table['in the whole record'].sum()}.\n")
    counts, wrong = zip(*map(weather_set_aside, sorted((data / "many_daily").glob("*.npz"))), strict=True)
    print(
        *(each for own in wrong for each in own),
        f"Those are set aside of {sum(counts):,} values of weather.\n",
        sep="\n",
    )
    floods = int(table["a flood that recedes"].sum())
    return [("real floods with a recession that are set aside", floods, 0, floods == 0)]


@remembered
def tuned_dry(file):
    """The river loses so much to its bed that it is dry in 60% of the months."""
    warnings.simplefilter("ignore")
    flows, split = split_river(file)
    run = ht.tune((flows - flows.quantile(0.6)).clip(lower=0), test=flows.index[split].date(), seed=0, refit=False)
    scores = run.scores.query("period == 'test'").set_index("forecaster")
    return scores, run.risks.set_index("event")["brier_skill"]["no flow"]


def dry(files):
    tables, brier_skills = zip(*Parallel(n_jobs=-1)(delayed(tuned_dry)(str(file)) for file in files), strict=True)
    scores = pd.concat(tables)
    print(markdown(scores.groupby("forecaster")["nse"].agg(["median", "min"]).round(3)), "\n", flush=True)
    held, skill = np.average(scores["picp"]["model"], weights=scores["count"]["model"]), np.mean(brier_skills)
    return [
        ("90% intervals with 60% zeros", f"{held:.1%}", "90%", held >= 0.9),
        ("Brier skill of the chance of no flow", f"{skill:.2f}", 0, skill > 0),
    ]


PARTS = {"short": short, "wrong": wrong, "real": real, "dry": dry}


def main(data, parts):
    files = sorted((data / "monthly").glob("*.csv"))
    return print_checks([check for part in parts or PARTS for check in PARTS[part](files)])


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))

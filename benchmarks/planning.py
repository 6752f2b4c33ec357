"""Coming weather, outlooks, totals and GR4J on real rivers: python -m benchmarks.planning DATA [PART...]

DATA holds the folders `daily`, `daily_france`, `monthly`, `many`, `outlooks` and `oracles`. The parts are weather, late,
outlooks, gaps, totals, gr4j and time. Finished runs are kept in runs/benchmarks, so the command resumes.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks.common import markdown, print_checks
from hydrotune.forecasting.metrics import largest_peaks
from hydrotune.hydrology import cemaneige, gr4j, oudin
from hydrotune.models.model import predictor_of
from prior_training.gauges import SET_ASIDE, choose_tested, read_gauges, read_rivers

KNOWN = "precip,tmean"
#: Mean NSE at 3 and 7 days.
WITH_WEATHER = {"daily": (0.68, 0.64), "daily_france": (0.925, 0.91)}
#: The same from the past alone, for the first release's `auto`.
RELEASE = {"daily": (0.372, 0.274), "daily_france": (0.745, 0.539)}
remembered = Memory("runs/benchmarks", verbose=0).cache


@remembered
def tuned(file, lead, test=0.2, **reading):
    warnings.simplefilter("ignore")
    run = ht.tune(ht.read_series(file, **reading), lead=lead, test=test, seed=0, refit=False)
    scores = run.scores.query("period == 'test' and forecaster == 'model'").set_index("lead")
    persistence = run.scores.query("forecaster == 'persistence'")["nse"].iloc[0]
    return {
        "scores": scores,
        "persistence": persistence,
        "risks": run.risks,
        "predictions": run.predictions,
        "summary": run.summary,
    }


def each(calls):
    return Parallel(n_jobs=-1)(calls)


def floods_held(predictions):
    """The share of the seven largest that lay inside the one-day 90% band."""
    rows = predictions.query("lead == 1")
    floods = rows.iloc[largest_peaks(rows["observed"].to_numpy(), 7, 10)]
    return floods["observed"].between(floods["lower_90"], floods["upper_90"]).mean()


def daily_row(runs):
    scores = pd.concat(run["scores"] for run in runs)
    means = scores.groupby("lead").mean(numeric_only=True)
    high_flows = pd.concat(run["risks"] for run in runs).query("event == 'exceed' and lead == 3")
    return {
        **{f"NSE, day {lead}": means["nse"][lead] for lead in (1, 3, 7)},
        "median, day 1": scores["nse"][1].median(),
        "in the band": means["picp"][1],
        "when high": means["picp_high"][1],
        "floods": np.mean([floods_held(run["predictions"]) for run in runs]),
        "CRPS skill, day 3": means["crps_skill"][3],
        "Brier skill, day 3": high_flows["brier_skill"].mean(),
    }


def weather(data):
    rows, checks = {}, []
    for label, known, targets in (("observed weather", KNOWN, WITH_WEATHER), ("the past alone", None, RELEASE)):
        for folder in targets:
            files = [str(file) for file in sorted((data / folder).glob("*.csv")) if file.stem != "gauges"]
            row = rows[folder, label] = daily_row(each(delayed(tuned)(f, 7, drivers="all", known=known) for f in files))
            for lead, target in zip((3, 7), targets[folder], strict=True):
                nse = round(row[f"NSE, day {lead}"], 3)
                checks.append((f"{folder}, {label}, NSE at {lead} days", nse, target, nse >= target))
    print(markdown(pd.DataFrame(rows).T.rename_axis(["basins", "weather"]).round(3)), "\n", flush=True)
    informed, alone = (rows["daily", label]["NSE, day 1"] for label in ("observed weather", "the past alone"))
    return [*checks, ("daily, observed weather, NSE at 1 day", f"{informed:.3f}", f"{alone:.3f}", informed >= alone)]


def late_rain(data):
    """In 2012 the US basins' rain is dated a day late, and that year is half of a short record's test period."""
    files = sorted((data / "daily").glob("*.csv"))
    tables = [pd.read_csv(file, index_col=0).dropna().tail(2922) for file in files]
    runs = each(delayed(tuned)(table, 1, drivers="all", known=known) for known in (KNOWN, None) for table in tables)
    nse = pd.DataFrame(
        {
            "observed weather": [run["scores"]["nse"][1] for run in runs[: len(files)]],
            "the past alone": [run["scores"]["nse"][1] for run in runs[len(files) :]],
            "persistence": [run["persistence"] for run in runs[: len(files)]],
        },
        index=pd.Index([file.stem for file in files], name="the last 8 years of"),
    )
    print(markdown(nse.round(3)), "\n", flush=True)
    gain, worst = (nse["observed weather"] - nse["the past alone"]).mean(), (nse.iloc[:, 0] - nse["persistence"]).min()
    return [
        ("8 years: observed weather's gain in mean NSE", f"{gain:.3f}", 0, gain > 0),
        ("its least gain over persistence", f"{worst:.3f}", 0, worst > 0),
    ]


@remembered
def held_across_gaps(file, known, ages=(0, 1, 3, 7)):
    """By the gap's length, the share of the test period's flows inside the 90% interval at each lead.

    The gauge is down once in every 30 steps, and in three such series of outages. The drivers keep coming.
    """
    warnings.simplefilter("ignore")
    record = ht.read_series(file, drivers="all", known=known)
    run = ht.tune(record, lead=3, seed=0, refit=False, quick=True)
    first, shares = len(record) - round(0.2 * len(record)), {}
    for age in ages:
        tables = []
        for offset in (10, 20, 30):
            origins = np.arange(first + offset, len(record) - 3, 30)
            flows = record.values.copy()
            flows[(origins[:, None] - np.arange(age)).ravel()] = np.nan
            tables.append(predictor_of(run.model).hindcasts(replace(record, values=flows, hindsight=True), origins))
        rows = pd.concat(tables).dropna(subset="observed")
        shares[age] = rows["observed"].between(rows["lower_90"], rows["upper_90"]).groupby(rows["lead"]).mean()
    return pd.DataFrame(shares)


def gaps(data):
    rows = {}
    for folder, known in (("daily", None), ("daily_france", None), ("daily_france", KNOWN), ("monthly", None)):
        files = [str(file) for file in sorted((data / folder).glob("*.csv")) if file.stem != "gauges"]
        shares = pd.concat(each(delayed(held_across_gaps)(file, known) for file in files)).groupby("lead").mean()
        rows |= {(folder, "observed" if known else "none", lead): shares.loc[lead] for lead in (1, 3)}
        print(folder, known, shares.round(3).to_numpy().tolist(), flush=True)
    table = pd.DataFrame(rows).T.rename_axis(["rivers", "coming weather", "lead"])
    print(markdown(table.round(3)), "\n", flush=True)
    return [
        (
            f"in the 90% interval across a gap of {age}",
            f"{own.min():.1%} to {own.max():.1%}",
            "85% to 95%",
            own.between(0.85, 0.95).all(),
        )
        for age, own in table.items()
        if age
    ]


def outlooks(data):
    """The archive covers 2015 and 2016. The first split has no outlook to calibrate on, and the second has a year."""
    observed, archive = (str(data / "outlooks" / f"quebec_{name}.csv") for name in ("observed", "forecasts"))
    kinds = {
        "the past alone": {},
        "real outlooks": {"known": KNOWN, "outlooks": archive},
        "observed weather": {"known": KNOWN},
    }
    keys = [(test, kind) for test in ("2015-01-01", "2016-01-01") for kind in kinds]
    runs = each(delayed(tuned)(observed, 7, test, drivers=KNOWN, **kinds[kind]) for test, kind in keys)
    scores = {key: run["scores"] for key, run in zip(keys, runs, strict=True)}
    table = {
        key: {**{f"NSE, day {lead}": own["nse"][lead] for lead in (1, 3, 7)}, "in the band, day 3": own["picp"][3]}
        for key, own in scores.items()
    }
    print(markdown(pd.DataFrame(table).T.rename_axis(["test from", "weather"]).round(3)), "\n", flush=True)
    checks = []
    for test in ("2015-01-01", "2016-01-01"):
        real, past = (scores[test, kind]["nse"][3] for kind in ("real outlooks", "the past alone"))
        checks.append((f"real outlooks from {test}, NSE at 3 days", f"{real:.3f}", f"over {past:.3f}", real > past))
    held = held_without_archive(observed, archive)
    print(markdown(held.round(3)), "\n", flush=True)
    share = held.loc[2016, 3]
    return [*checks, ("tuned without outlooks, in the band at 3 days in 2016", f"{share:.1%}", "83%", share >= 0.83)]


@remembered
def held_without_archive(observed, archive):
    """By year and lead, for a model that was tuned without outlooks and is then given each day's real forecast."""
    warnings.simplefilter("ignore")
    record = ht.read_series(observed, drivers=KNOWN, known=KNOWN)
    model = ht.tune(record, lead=7, test="2015-01-01", seed=0, refit=False).model
    table, forecasts = record.to_pandas(), pd.read_csv(archive, parse_dates=["issued", "date"])
    tables = []
    for issued, coming in list(forecasts.groupby("issued"))[::2]:
        if not np.isnan(table["flow"].get(issued, np.nan)):
            rows = pd.concat([table.loc[[issued]], coming.set_index("date")[KNOWN.split(",")]])
            tables.append(model.forecast(rows))
    rows = pd.concat(tables).assign(flow=lambda rows: table["flow"].reindex(rows["date"]).to_numpy()).dropna()
    inside = rows["flow"].between(rows["lower_90"], rows["upper_90"])
    return inside.groupby([rows["date"].dt.year, rows["lead"]]).mean().unstack()


def other_rivers(data):
    """24 of the gauges that are set aside, evenly spaced in their list."""
    gauges = choose_tested(read_gauges(data / "many"), SET_ASIDE, read_rivers([data / "monthly", data / "daily"]))
    chosen = [gauges[position] for position in ((np.arange(24) + 0.5) * len(gauges) / 24).astype(int)]
    return [(gauge.flows.rename("flow"), gauge.test_from.date()) for gauge in chosen]


def totals(data):
    rivers = {
        "monthly": [(str(file), 0.2) for file in sorted((data / "monthly").glob("*.csv"))],
        "set aside": other_rivers(data),
    }
    rows = {}
    for name, sources in rivers.items():
        runs = each(delayed(tuned)(source, 4, test) for source, test in sources)
        scores = pd.DataFrame([run["summary"]["total_scores"] for run in runs])
        held = np.average(scores["picp"], weights=scores["count"])
        rows[name] = {"rivers": len(runs), "in the 90% interval": held, "CRPS skill": scores["crps_skill"].mean()}
    print(markdown(pd.DataFrame(rows).T.round(3)), "\n", flush=True)
    held, skill = rows["monthly"]["in the 90% interval"], rows["monthly"]["CRPS skill"]
    return [
        ("four-month totals in the 90% interval", f"{held:.1%}", "86% to 94%", 0.86 <= held <= 0.94),
        ("their CRPS below climatology's", f"{skill:.2%}", "16%", skill >= 0.16),
    ]


def runoff(data):
    oracle = pd.read_csv(data / "oracles" / "gr4j_cemaneige_oudin_daily.csv", parse_dates=["date"])
    water = cemaneige(oracle["precip"], oracle["tmean"], 0.5, 4).rain_and_melt
    ours = {
        "gr4j_b": gr4j(oracle["precip"], oracle["pet"], 120, -4, 25, 0.6),
        "gr4j_c": gr4j(oracle["precip"], oracle["pet"], 1500, 2.5, 400, 7.3),
        "cemaneige_gr4j": gr4j(water, oracle["pet"], 350, 0, 90, 1.7),
        "oudin": oudin(oracle["tmean"], oracle["date"].dt.day_of_year, 44.55218),
    }
    difference = max(np.abs(values - oracle[name]).max() for name, values in ours.items())
    objective = ht.objectives.Gr4jCalibration(data / "daily_france" / "X031001001.csv", test=0.001)
    objective.warm_up()
    started = time.perf_counter()
    result = ht.optimize(objective, algo="sceua", budget=2000, seed=0)
    seconds = time.perf_counter() - started
    return [
        ("GR4J against the oracle, mm", f"{difference:.0e}", "1e-5", difference < 1e-5),
        (f"2,000 evaluations on 20 years (NSE {result.best_value:.3f})", f"{seconds:.1f} s", "10 s", seconds < 10),
    ]


def whole_command(data):
    """As a user runs it, with the refit and the report."""
    checks = []
    for label, flags in (("with coming weather", ["--known", KNOWN]), ("from the past alone", [])):
        with tempfile.TemporaryDirectory() as folder:
            file, out = data / "daily" / "naselle_12010000.csv", Path(folder, "run")
            command = [
                "tune",
                file,
                "--drivers",
                "all",
                *flags,
                "--lead",
                "7",
                "--seed",
                "0",
                "--jobs",
                "2",
                "--out",
                out,
            ]
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "hydrotune", *command], check=True, capture_output=True)
            seconds = time.perf_counter() - started
        checks.append((f"20 years at 7 leads, {label}", f"{seconds:.0f} s", "300 s", seconds < 300))
    return checks


PARTS = {
    "weather": weather,
    "late": late_rain,
    "outlooks": outlooks,
    "gaps": gaps,
    "totals": totals,
    "gr4j": runoff,
    "time": whole_command,
}


def main(data, parts):
    return print_checks([check for part in parts or PARTS for check in PARTS[part](data)])


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))

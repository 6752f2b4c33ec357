"""The five published systems at their papers' budgets, under both protocols: python -m benchmarks.published DATA

DATA is a folder with the records named below. This takes a little over an hour on one core, and writes
docs/benchmarks.md. The runs are kept in --out, so the command resumes.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from joblib import Memory

import hydrotune as ht
from benchmarks.common import machine, markdown
from hydrotune._support.files import read_toml
from hydrotune.options import RunKeywords, with_defaults
from hydrotune.recipes.loading import recipe_file
from hydrotune.workflows.tune.tuning import run_tuning, tune_request

RIVER, FILE = "Han at Yangxian", "monthly/han_yangxian.csv"
PROTOCOLS = {"whole-series": "whole-series (not skill)", "causal": "causal"}
WEI = ("Wei at Huaxian", "monthly/wei_huaxian.csv", "whole-series")
#: Each recipe, and the river, file and protocol of its quick ablations.
SYSTEMS = {
    **dict.fromkeys(("ivmd-cnn-svm", "iceemdan-ssa-cnn-bilstm", "iceemdan-ssa-woa-lstm", "tvfemd-pe-tcn"), WEI),
    "stl-cnn-lstm": ("Fish River (daily)", "daily/fish_01013500.csv", "causal"),
}
#: Two hours on two cores, even if only one of them is ever busy.
MOST_SECONDS = 2 * 3600
PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
START, END = "<!-- measured -->", "<!-- /measured -->"


@dataclass(frozen=True)
class Measured:
    summary: dict
    #: Processor time.
    seconds: float
    estimate: float

    def score(self, measure, forecaster="model"):
        scores = pd.DataFrame(self.summary["scores"]).query("period == 'test' and lead == 1")
        return scores.set_index("forecaster")[measure][forecaster]

    def count(self, kind):
        return sum(stage[kind] for stage in self.summary["stages"])


def measured(recipe, protocol, file, folder):
    """Each run is a process of its own, so that it finds no decomposed window from another."""
    out = folder / file.stem / recipe / protocol
    out.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "hydrotune", "tune", file, "--recipe", recipe, "--protocol", protocol]
    command += ["--seed", "0", "--jobs", "1", "--out", out]
    plan, times = out.with_suffix(".plan"), out.with_suffix(".seconds")
    if not plan.exists():
        plan.write_bytes(subprocess.check_output([*command, "--dry-run", "--json"]))
    if not (out / "report.html").exists():
        before = childrens_seconds()
        try:
            subprocess.run(command, check=True)
        finally:  # an interrupted run's time counts too
            with times.open("a") as lines:
                print(childrens_seconds() - before, file=lines)
    summary = json.loads((out / "summary.json").read_text())
    return Measured(
        summary, sum(map(float, times.read_text().split())), json.loads(plan.read_text())["processor_seconds"]
    )


def childrens_seconds():
    times = os.times()
    return times.children_user + times.children_system


def full_budget_table(runs):
    rows = {
        (f"`{recipe}`", PROTOCOLS[protocol]): {
            "NSE": f"{run.score('nse'):.3f}",
            "KGE": f"{run.score('kge'):.3f}",
            "RMSE": f"{run.score('rmse'):.2f}",
            "trials": f"{run.count('evaluations'):,}",
            "pruned": f"{run.count('pruned'):,}",
            "processor minutes": f"{run.seconds / 60:.1f}",
            "estimate": f"{run.estimate / 60:.1f}",
        }
        for (recipe, protocol), run in runs.items()
    }
    any_run = next(iter(runs.values()))
    for baseline in ("persistence", "climatology", "periodic-ar"):
        nse, kge, rmse = (any_run.score(measure, baseline) for measure in ("nse", "kge", "rmse"))
        rows[baseline, "causal"] = {"NSE": f"{nse:.3f}", "KGE": f"{kge:.3f}", "RMSE": f"{rmse:.2f}"}
    data = any_run.summary["data"]
    header = (
        f"{RIVER}, {data['count']} months ({data['start'][:4]} to {data['end'][:4]}). Scores are one month ahead, on "
        f"the last 20%, with seed 0. Each run had one worker ({machine()})."
    )
    return ["### At the papers' budgets", header, markdown(pd.DataFrame(rows).T.rename_axis(["system", "protocol"]))]


def quick_nse(recipe, file, protocol, ablation):
    warnings.simplefilter("ignore")
    record = ht.read_series(file, drivers="all")
    keywords = with_defaults(RunKeywords, {"protocol": protocol, "quick": True, "seed": 0})
    scores = run_tuning(tune_request(record, keywords, recipe, ablation=ablation or "")).run.scores
    return scores.query("forecaster == 'model' and period == 'test' and lead == 1")["nse"].item()


def section(recipe, data, nse_of):
    river, file, protocol = SYSTEMS[recipe]
    document = read_toml(recipe_file(recipe))
    paper = document["paper"]
    # Those that the paper scores, or else its first.
    claims = paper.get("nse") or {next(iter(document["ablations"])): "worse"}
    ours = f"ours with `--quick`, {PROTOCOLS[protocol]}, {river}"
    ladder = {
        ablation or "the full system": {"paper": claim, ours: nse_of(recipe, str(data / file), protocol, ablation)}
        for ablation, claim in (claims | {None: "best"}).items()
    }
    table = pd.DataFrame(ladder).T.rename_axis("NSE of each ablation")
    source = paper["title"] + (f", doi:{paper['doi']}" if "doi" in paper else "")
    return [
        f"### `{recipe}`",
        f"{document['description']}. Source: {source}. It claims {paper['claim']}.",
        markdown(table.map(lambda value: value if isinstance(value, str) else f"{value:.3f}")),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks"))
    arguments = parser.parse_args()
    runs = {
        (recipe, protocol): measured(recipe, protocol, arguments.data / FILE, arguments.out)
        for recipe in SYSTEMS
        for protocol in PROTOCOLS
    }
    nse_of = Memory(arguments.out, verbose=0).cache(quick_nse)
    sections = [part for recipe in SYSTEMS for part in section(recipe, arguments.data, nse_of)]
    before, _, rest = PAGE.read_text().partition(START)
    PAGE.write_text(before + "\n\n".join([START, *full_budget_table(runs), *sections, END]) + rest.partition(END)[2])

    longest = max(run.seconds for run in runs.values())
    factor = max(max(run.seconds / run.estimate, run.estimate / run.seconds) for run in runs.values())
    print(f"The longest run took {longest / 60:.0f} minutes, and every estimate is within a factor of {factor:.2f}.")
    return longest > MOST_SECONDS or factor > 2


if __name__ == "__main__":
    sys.exit(main())

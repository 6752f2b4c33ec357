"""The overview of a run of several gauges, which leads to each one's own report."""

from pathlib import Path

from hydrotune._support.files import JsonObject, read_versioned_json
from hydrotune._support.text import counted
from hydrotune.forecasting.protocols import CAUSAL, WARNINGS
from hydrotune.reports.columns import GAUGE_COLUMNS, filled_columns
from hydrotune.reports.pages.blocks import Link
from hydrotune.reports.pages.page import Page
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder

#: Gauges differ in size, so their flows are rounded as values are, and a small one keeps its digits.
_FLOWS = {"forecast": "forecast", "lower_90": "lower 90%", "upper_90": "upper 90%"}
_COLUMNS = {
    "gauge": "gauge",
    "forecast_date": "next date",
    **{f"alike_{key}": heading for key, heading in _FLOWS.items()},
    **{key: GAUGE_COLUMNS[key] for key in ("unit", "nse", "best_baseline", "baseline_nse", "protocol")},
}


def write_gauges_report(folder: OutputFolder) -> Path:
    gauges = read_versioned_json(folder.path / names.SUMMARY, names.FORMAT)["gauges"]
    done = [row for row in gauges if row["status"] == "done"]
    failed = [row for row in gauges if row["status"] != "done"]
    warning = " ".join(dict.fromkeys(WARNINGS[row["protocol"]] for row in done if row["protocol"] in WARNINGS))
    page = Page(f"Forecasts of {counted(len(gauges), 'gauge')}", _answer(done, failed), warning)
    if done:
        page.heading("The gauges")
        rows = [_shown(row) for row in done]
        caption = "One step ahead, as tuned. A gauge's name leads to its own report, which follows its updates."
        page.table(rows, filled_columns(_COLUMNS, rows), caption, file=names.GAUGES)
    if failed:
        page.heading("The gauges that failed")
        page.table(failed, {"gauge": "gauge", "error": "reason"})
    return page.write(folder)


def _answer(done: list[JsonObject], failed: list[JsonObject]) -> list[str]:
    scored = [row for row in done if None not in (row["nse"], row["baseline_nse"])]
    wins = sum(row["nse"] >= row["baseline_nse"] for row in scored)
    sentences = []
    if scored:
        sentences.append(f"The model scores above every simple baseline on {wins} of {counted(len(scored), 'gauge')}.")
    if len(scored) < len(done):
        sentences.append(f"The test period never varies at {counted(len(done) - len(scored), 'gauge')}.")
    if failed:
        sentences.append(f"{counted(len(failed), 'gauge')} failed.")
    return sentences


def _shown(row: JsonObject) -> JsonObject:
    return row | {
        "gauge": Link(str(row["gauge"]), f"{row['folder']}/{names.REPORT}"),
        "unit": row.get("unit") or None,
        "protocol": None if row["protocol"] == CAUSAL else row["protocol"],
        **{f"alike_{key}": row[key] for key in _FLOWS},
    }

"""The overview of a run of several gauges, which leads to each one's own report."""

from pathlib import Path

from hydrotune._support.files import JsonObject
from hydrotune._support.text import counted, duration, first_few, with_plain_dates
from hydrotune.forecasting.protocols import CAUSAL, WARNINGS, WHOLE_SERIES
from hydrotune.reports.pages.page import Link, Page
from hydrotune.reports.tables import columns_of, filled_columns
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import RunSummary, stored_gauges

#: Gauges differ in size, so their flows are rounded as values are, and a small one keeps its digits.
_FLOWS = {"forecast": "forecast", "lower_90": "lower 90%", "upper_90": "upper 90%"}
_COLUMNS = {
    **columns_of("gauge forecast_date"),
    **{f"alike_{key}": heading for key, heading in _FLOWS.items()},
    **columns_of("unit nse best_baseline baseline_nse protocol"),
}
_MOST_NAMED = 3


def write_gauges_report(folder: OutputFolder) -> Path:
    gauges = stored_gauges(folder.path)
    done = [row | _from_own_run(folder.path / row["folder"]) for row in gauges if row["status"] == "done"]
    failed = [row for row in gauges if row["status"] != "done"]
    warning = " ".join(dict.fromkeys(WARNINGS[row["protocol"]] for row in done if row["protocol"] in WARNINGS))
    steps = {row["step"] for row in done}
    page = Page(
        f"Forecasts of {counted(len(gauges), 'gauge')}",
        _answer(done, failed),
        warning,
        forecast=_caveats(done),
        is_leaked=any(row["protocol"] == WHOLE_SERIES for row in done),
    )
    if done:
        page.heading("The gauges")
        rows = [_shown(row) for row in done]
        leads = " or ".join(sorted(duration(step) for step in steps))
        caption = (
            f"{leads.capitalize()} ahead, as tuned. A gauge's name leads to its own report, which follows its updates."
        )
        page.table(rows, filled_columns(_COLUMNS, rows), caption, file=names.GAUGES)
    if failed:
        page.heading("The gauges that failed")
        page.table(failed, {"gauge": "gauge", "error": "reason"})
    return page.write(folder)


def _from_own_run(run: Path) -> JsonObject:
    """What the overview's own summary lacks. A gauge's folder may have been taken away."""
    if not (run / names.SUMMARY).is_file():
        return {"step": "", "notes": []}
    summary = RunSummary.read(run)
    step = summary.data.step
    return {"step": step, "notes": [with_plain_dates(note, step) for note in summary.forecast_notes]}


def _caveats(done: list[JsonObject]) -> list[str]:
    """Those of the next forecasts. One that several gauges share is given once."""
    gauges: dict[str, list[str]] = {}
    for row in done:
        for note in row["notes"]:
            gauges.setdefault(note, []).append(str(row["gauge"]))
    caveats = [f"The forecast for {first_few(own, _MOST_NAMED)}: {note}" for note, own in gauges.items()]
    more = ["The gauges' own reports have further caveats."] if len(caveats) > _MOST_NAMED else []
    return [*caveats[:_MOST_NAMED], *more]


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
        "forecast_date": row["forecast_date"] and with_plain_dates(row["forecast_date"], row["step"], short=True),
        "unit": row["unit"] or None,
        "protocol": None if row["protocol"] == CAUSAL else row["protocol"],
        **{f"alike_{key}": row[key] for key in _FLOWS},
    }

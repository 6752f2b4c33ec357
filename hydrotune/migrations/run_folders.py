"""Run folders of earlier releases: their run.json and summary.json, and which files in them are ours."""

import base64
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

from hydrotune._support.files import JsonObject

#: 0.1.0 took every record as it came.
_UNSCREENED = {"sets_aside_suspects": False, "follows_break": False}
#: How each of our files begins. The first pattern that its name matches counts.
_BEGINNINGS = {
    "*.json": rb'\{\s*"format"',
    "*.html": rb"(?s)<!doctype html>.*default-src 'none'; img-src data:",
    "*.tex": rb"% Written by hydrotune",
    "*.npz": rb"(?s)PK.{28}outline\.npy",
    "figures/*.csv": (
        rb"algo,(evaluations,q25|seed,value|problems,mean_rank)|trial_algo,|event,stated,|lead,reason,|date,observed"
        rb"|.*exceeded,.*percent_of_normal|.*date,lead,.*forecast,"
    ),
    # Unlike Matplotlib's usual SVG, ours has no date.
    "figures/*": rb"(?s)(?!.*<dc:date>).*Matplotlib v",
    "*.csv": (
        rb"number,value.*,trial_seed,trial_error,|problem,algo,(evaluations,repeats,best|repeat,seed|control,outcome),"
        rb"|algo,problems,mean_rank|(problem|lead),better,worse,p,p_holm,|gauge,status,(error|nse,kge,rmse,picp)"
        rb"|(forecaster,)?date,lead,observed,.*protocol|(forecaster,period|forecaster|run),lead,nse,kge,.*,protocol"
        rb"|forecaster,(method,level,picp|stage,measure,evaluations),|date,persistence,climatology"
        rb"|date,mode_1,.*,decomposition"
    ),
}
#: A command writes its files, and a copy makes them, within so many seconds of one another.
_SAME_TIME = 60


def upgraded_manifest(manifest: JsonObject) -> JsonObject:
    """Its "obstacles" say why the run cannot be resumed, whatever the command."""
    identity, obstacles = manifest["identity"], []
    if "screening" in identity:
        identity = identity | {"screening": _screening_in(identity)}
    elif identity["command"] in ("tune", "evaluate", "audit"):
        obstacles = ["it is one of hydrotune 0.1.0, which still reports and forecasts but cannot be resumed"]
    return manifest | {"identity": identity, "obstacles": obstacles}


def upgraded_summary(summary: JsonObject) -> JsonObject:
    """What a release did not work out is empty. A damaged summary stays so, for its reader to say how."""
    match summary:
        case {"kind": "tune", "members": [*members]} if all(isinstance(row, dict) for row in members):
            lists = ("risks", "total", "forecast_notes", "suspects", "record_notes", "reasons")
            empty: JsonObject = {"outlook_note": "", "regime_start": "", "total_scores": None, "regime_break": None}
            changed = {"screening": _screening_in(summary), "members": [{"leads": []} | row for row in members]}
            return empty | {key: [] for key in lists} | summary | changed
        case {"kind": "evaluate" | "audit", "data": {**data}}:
            return summary | {"data": {"training_end": ""} | data}
        case {"kind": "gauges", "gauges": [*gauges]} if all(isinstance(row, dict) for row in gauges):
            return summary | {"gauges": [{"unit": ""} | row for row in gauges]}
    return summary


def _screening_in(document: JsonObject) -> object:
    """0.2.0 also stored whether a baseline adapts, which it now always does."""
    stored = document.get("screening", _UNSCREENED)
    return {key: on for key, on in stored.items() if key != "adapts_baseline"} if isinstance(stored, dict) else stored


def adopted_files(folder: Path, outputs: Iterable[str]) -> list[Path]:
    """Ours in a folder that has no ledger: one from 0.1.0, or a copy without the hidden files.

    `outputs` are the names that the folder's command writes. A user's file may have one of them, so it must also begin
    as ours does. One that is newer than those that were written with it has been edited, and is the user's too.
    """
    files = [folder / name for name in outputs if _looks_ours(folder, name)]
    summary, page = folder / "summary.json", folder / "report.html"
    tables = [path for path in files if path.suffix in (".csv", ".tex")]
    figures = _figures_on(page) if page in files else []
    written_with = {summary: [*tables, page], page: figures} | {figure: [page] for figure in figures}
    for table in tables:  # a later report may add two of them
        written_with[table] = [summary, page] if table.stem in ("baselines", "training-components") else [summary]
    if not summary.is_file():  # the run had not come to its tables
        files = [path for path in files if path not in tables]
    return [path for path in files + figures if not _is_newer(path, written_with.get(path, []))]


def _figures_on(page: Path) -> list[Path]:
    """A page links to its figures' files. One of 0.1.0 only holds each PNG, which has an SVG and may have a CSV."""
    html = page.read_bytes()
    linked = {unquote(name) for name in re.findall(rb'href="figures/([^"/]+)"', html)}
    files = [path for path in page.parent.glob("figures/*") if _looks_ours(page.parent, f"figures/{path.name}")]
    if not linked:
        held = [png for png in files if png.suffix == ".png" and base64.b64encode(png.read_bytes()) + b'"' in html]
        linked = {png.stem + suffix for png in held for suffix in (".png", ".svg", ".csv")}
    return [path for path in files if path.name in linked]


def _looks_ours(folder: Path, name: str) -> bool:
    path = folder / name
    beginning = next((text for pattern, text in _BEGINNINGS.items() if Path(name).match(pattern)), None)
    if beginning is None or not path.is_file() or path.is_symlink():
        return False
    with path.open("rb") as file:
        return re.match(beginning, file.read(4000) + file.readline()) is not None


def _is_newer(path: Path, others: Iterable[Path]) -> bool:
    times = [other.stat().st_mtime for other in others if other.is_file()]
    return bool(times) and path.stat().st_mtime > max(times) + _SAME_TIME


def adopted_folders(folder: Path, identity: JsonObject) -> list[Path]:
    """The studies and runs within such a folder, by the names that the run of this `identity` gives them."""
    if identity["command"] == "compare":
        return list(folder.glob("studies/*/*-[0-9]*/"))
    if identity["command"] != "tune":
        return [manifest.parent for manifest in folder.glob("runs-of-recipes/*/run.json")]
    members = {f"{name}-": member for name, member in identity.get("members", {}).items()} or {"": identity}
    stages = [re.escape(prefix + stage) for prefix, member in members.items() for stage in member.get("stages", ())]
    # A later stage's name ends in a digest of the earlier winners, and each component's study is numbered.
    pattern = re.compile(rf"studies/({'|'.join(stages)})(-[0-9a-f]{{6}})?(/\d+)?")
    return [path for path in folder.glob("studies/**/") if pattern.fullmatch(path.relative_to(folder).as_posix())]

"""Run folders of earlier releases: their run.json and summary.json, and which files in them are ours."""

import base64
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from hydrotune._support.files import JsonObject

#: 0.1.0 took every record as it came.
_UNSCREENED = {"sets_aside_suspects": False, "follows_break": False}
#: By suffix, what the first line or two of each of our files holds.
_SIGNS = {
    ".json": rb'^\{\s*"format"',
    ".csv": rb"^.*\b(protocol|algo|status|trial_seed|p_holm|winkler|q25|periodic-ar|decomposition)\b",
    ".html": rb"default-src 'none'; img-src data:",
    ".tex": rb"^% Written by hydrotune",
    ".npz": rb"^PK",
}
#: A command writes its files, and a copy makes them, within so many seconds of one another.
_SAME_TIME = 60


def upgraded_manifest(manifest: JsonObject) -> JsonObject:
    identity = manifest["identity"]
    if identity["command"] not in ("tune", "evaluate", "audit"):
        return manifest
    return manifest | {"identity": identity | {"screening": _screening_in(identity)}}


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


def adopted_files(folder: Path, outputs: Iterable[str]) -> Iterator[Path]:
    """Ours in a folder that has no record of its files: one from 0.1.0, or a copy without the hidden ones.

    `outputs` are the names that the folder's command writes. A user's file may have one of them, so it must also bear
    our sign, and a table must be no newer than the summary of its run. Whatever is in doubt stays the user's.
    """
    finished = _written_at(folder / "summary.json")
    for name in outputs:
        path = folder / name
        is_late = path.suffix in (".csv", ".tex") and _written_at(path) > finished + _SAME_TIME
        if _is_plain_file(path) and path.suffix in _SIGNS and not is_late:
            with path.open("rb") as file:
                if not re.search(_SIGNS[path.suffix], file.read(1000) + file.readline()):
                    continue
            yield path
            if name == "report.html":
                yield from _figures_on(path)


def _figures_on(page: Path) -> list[Path]:
    """A page links to its figures' files. One of 0.1.0 only holds each PNG, which has an SVG and a CSV beside it."""
    html = page.read_bytes()
    linked = {unquote(name) for name in re.findall(rb'href="figures/([^"/]+)"', html)}
    files = [path for path in page.parent.glob("figures/*") if _is_plain_file(path)]
    if not linked:
        held = [png for png in files if png.suffix == ".png" and base64.b64encode(png.read_bytes()) + b'"' in html]
        linked = {png.stem + suffix for png in held for suffix in (".png", ".svg", ".csv")}
    return [path for path in files if path.name in linked and _written_at(path) <= _written_at(page) + _SAME_TIME]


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


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _written_at(path: Path) -> float:
    return path.stat().st_mtime if path.is_file() else -math.inf

"""What hydrotune wrote in a folder that has no record of it: one from the first release, or a copy without hidden files.

Each file is recognised by its content, and only where the folder's manifest or summary says that it belongs.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from hydrotune.runs import names
from hydrotune.runs.contents import document_with, has_pointer, holds_study, kind_of, manifest_of

#: How each file begins.
_BEGINNINGS = {
    names.REPORT: rb"<!doctype html>\s.{0,200}default-src 'none'; img-src data:;.{0,160}href=\"data:,\">",
    names.TRIALS: rb"number,value,state,[^\n]*,trial_seed,trial_error,trial_notes\s",
    names.TABLE: rb"problem,algo,evaluations,repeats,best,median,spread,mean_rank,seconds\s",
    names.REPEATS: rb"problem,algo,repeat,seed,evaluations,best_value,seconds\s",
    names.TESTS: rb"(problem|lead),better,worse,p,p_holm,significant",
    names.PREDICTIONS: rb"(forecaster,)?date,lead,observed,forecast,[^\n]*protocol(,weather)?(,run)?\s",
    names.PROBABILITIES: rb"date,lead,observed(,p_(exceed|below)_[^,]+)+,protocol\s",
    names.SCORES: rb"(forecaster,period|forecaster|run),lead,nse,kge,rmse,[^\n]*protocol",
    names.BASELINES: rb"date,persistence,climatology,periodic-ar\s",
    names.COMPONENTS: rb"date,mode_1,[^\n]*,decomposition\s",
    names.INTERVALS: rb"forecaster,method,level,picp,pinaw,f,winkler,",
    names.CONVERGENCE: rb"forecaster,stage,measure,evaluations,q25,median,q75\s",
    names.GAUGES: rb"gauge,status,(error|nse,kge,rmse,picp,best_baseline)",
}
_KEYS = {names.SUMMARY: ["kind"], names.RECORD: ["start", "step", "values"]}
_FIGURE_NUMBERS = (
    rb"algo,evaluations,q25,median,q75[\s,]|algo,seed,value\s|trial_algo,(trial_repeat|seed),number,value"
    rb"|event,stated,happened,count\s|algo,mean_rank[\s,]|lead,reason,change\s|[^\n]*exceeded,[^\n]*percent_of_normal"
    rb"|date,observed(,forecast,[^\n]*,normal)?\s|[^\n]*date,lead,[^\n]*forecast,[^\n]*protocol"
)
_TRIAL_NUMBER = "[0-9]" * 5


def recognised_entries(folder: Path):
    from hydrotune.runs.folder import Entry

    entries = {
        Entry.of_file(_name(path, folder), path.read_bytes()) for path in _files(folder) if not path.is_symlink()
    }
    entries |= {Entry("folder", _name(path, folder)) for path in _inner_folders(folder)}
    if holds_study(folder):
        entries |= {Entry("trial", _name(path, folder)) for path in trial_folders(folder) if path.is_dir()}
    return entries


def trial_folders(folder: Path) -> list[Path]:
    """Whatever has the name of one."""
    return sorted(folder.glob(f"{names.TRIAL_FOLDERS}/{_TRIAL_NUMBER}"))


def _name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()


def _files(folder: Path) -> Iterator[Path]:
    if manifest_of(folder) is not None:
        yield folder / names.MANIFEST
    if holds_study(folder) and document_with(folder / names.REPEAT, "problem", "algo", "seconds"):
        yield folder / names.REPEAT
    if holds_study(folder) and _begins(folder / names.OUTLINE, rb"PK.{28}outline\.npy"):
        yield folder / names.OUTLINE
    outputs = names.OUTPUTS.get(kind_of(folder) or "", ())
    for name in outputs:
        if name in _BEGINNINGS and _begins(folder / name, _BEGINNINGS[name]):
            yield folder / name
        if name in _KEYS and document_with(folder / name, *_KEYS[name]):
            yield folder / name
    if names.FIGURES in outputs:
        yield from _figures(folder / names.FIGURES)


def _figures(folder: Path) -> Iterator[Path]:
    """Ours come as PNG and SVG, and unlike Matplotlib's usual ones the SVG has no date."""
    for svg in folder.glob("*.svg"):
        is_ours = _begins(svg, rb".{0,1500}Matplotlib v") and not _begins(svg, rb".{0,1500}<dc:date>")
        if is_ours and _begins(svg.with_suffix(".png"), rb"\x89PNG.{0,200}Matplotlib"):
            yield svg
            yield svg.with_suffix(".png")
            if _begins(svg.with_suffix(".csv"), _FIGURE_NUMBERS):
                yield svg.with_suffix(".csv")


def _inner_folders(folder: Path) -> list[Path]:
    kind = kind_of(folder)
    if kind == "compare":
        return [path for path in folder.glob(f"{names.STUDIES}/*/*-[0-9]*") if holds_study(path)]
    if kind == "tune":
        return [path for path in folder.glob(f"{names.STUDIES}/**/") if _is_a_stage(path)]
    if kind in ("evaluate", "audit"):
        return [path for path in folder.glob(f"{names.RUNS}/*") if kind_of(path) == "tune"]
    return []


def _is_a_stage(study: Path) -> bool:
    """Only a recipe's stages have these objectives."""
    settings = rb'[^\n]*\n[^\n]*"objective": ?"(entropy|validation-error|component-error)"'
    is_begun = _begins(study / names.JOURNAL, rb"[^\n]*\n[^\n]*\n")
    return has_pointer(study) or _begins(study / names.JOURNAL, settings) or (holds_study(study) and not is_begun)


def _begins(path: Path, pattern: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return re.match(pattern, file.read(200_000), re.DOTALL) is not None

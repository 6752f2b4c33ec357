"""Comparisons of studies that are already stored, and the file that marks a comparison's study as finished."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydrotune._support.files import json_text, read_versioned_json
from hydrotune.comparison.findings import Comparison
from hydrotune.comparison.repeats import Repeat
from hydrotune.errors import InputError
from hydrotune.runs import names
from hydrotune.runs.contents import document_with, holds_study
from hydrotune.runs.folder import OutputFolder
from hydrotune.studies.fingerprint import changed_parts
from hydrotune.studies.results.loading import load_study
from hydrotune.studies.results.result import Result, summary_of, trial_at

#: Beside an outline. A reader of format 1 would take the journal's few trials for the whole study.
_OUTLINED_FORMAT = 2


@dataclass(frozen=True)
class RepeatFile:
    problem: str
    algo: str
    number: int
    seconds: float
    is_outlined: bool

    @classmethod
    def read(cls, folder: Path) -> "RepeatFile | None":
        """None if the study has not finished, or has lost its outline."""
        if not (folder / names.REPEAT).is_file():
            return None
        about = read_versioned_json(folder / names.REPEAT, _OUTLINED_FORMAT)
        is_outlined = about["format"] == _OUTLINED_FORMAT
        if is_outlined and not ((folder / names.OUTLINE).is_file() and holds_study(folder)):
            return None
        return cls(about["problem"], about["algo"], about["number"], about["seconds"], is_outlined)

    def write(self, folder: OutputFolder) -> None:
        version = _OUTLINED_FORMAT if self.is_outlined else names.FORMAT
        which = {"problem": self.problem, "algo": self.algo, "number": self.number}
        folder.write(names.REPEAT, json_text({"format": version, **which, "seconds": self.seconds}))


def as_repeats(folders: Sequence[Path]) -> list[Repeat]:
    """Studies with the same optimizer, options, cache, pruner and way of scheduling count as repeats of it."""
    results = [load_study(folder) for folder in folders]
    if len({result.direction for result in results}) > 1:
        raise InputError("These studies have different directions, so they cannot be compared.")
    problems: list[Result] = []
    for result in results:
        if not any(_is_same_problem(result, known) for known in problems):
            problems.append(result)
    labels = _variant_labels(folders, results)
    repeats = []
    counts = Counter[tuple[str, str]]()
    for result in results:
        problem = result.settings.objective
        if len(problems) > 1:
            problem += f" #{[_is_same_problem(result, known) for known in problems].index(True) + 1}"
        algo = labels[_variant_key(result)]
        summary = summary_of(result)
        inherited = (trial_at(result, position) for position in range(summary.length - summary.tally.trials))
        seconds = summary.tally.seconds + sum(trial.seconds for trial in inherited)
        repeats.append(Repeat(problem, algo, counts[problem, algo], result, seconds))
        counts[problem, algo] += 1
    return repeats


def _variant_labels(folders: Sequence[Path], results: Sequence[Result]) -> dict[tuple[str, str], str]:
    """An optimizer's name. Several variants of one are told apart by the folder of each one's first study."""
    first_folders: dict[tuple[str, str], Path] = {}
    for folder, result in zip(folders, results, strict=True):
        first_folders.setdefault(_variant_key(result), folder)
    labels = {}
    for (algo, settings), folder in first_folders.items():
        rivals = [other.name for (name, _), other in first_folders.items() if name == algo]
        where = folder.name if rivals.count(folder.name) == 1 else folder.as_posix()
        labels[algo, settings] = algo if len(rivals) == 1 else f"{algo} ({where})"
    return labels


def _is_same_problem(first: Result, second: Result) -> bool:
    one, other = (repr((s.objective, s.identity, s.space)) for s in (first.settings, second.settings))
    return one == other and not changed_parts(first.settings.fingerprint, second.settings.fingerprint)


def _variant_key(result: Result) -> tuple[str, str]:
    """Samplers that differ only in their seeds are repeats."""
    settings = result.settings
    sampler = {name: setting for name, setting in settings.sampler.items() if name.rpartition(".")[2] != "seed"}
    search = settings.batch, settings.options, sampler
    around_it = settings.cache is False, settings.pruner, settings.pruner_settings, settings.asynchronous
    return settings.algo, repr((search, around_it))


def load_comparison(folder: Path) -> Comparison:
    """The repeats of a comparison's folder that have finished."""
    manifest = read_versioned_json(folder / names.MANIFEST, names.FORMAT)
    if "studies" in manifest["identity"]:
        repeats = as_repeats([Path(study) for study in manifest["identity"]["studies"]])
        return Comparison(repeats, control=_reported_control(folder, repeats))
    repeats = []
    for file in sorted(folder.glob(f"{names.STUDIES}/*/*/{names.REPEAT}")):
        if (about := RepeatFile.read(file.parent)) is not None:
            repeats.append(Repeat(about.problem, about.algo, about.number, load_study(file.parent), about.seconds))
    if not repeats:
        raise InputError(f"No study of the comparison in {folder} has finished yet.")
    problems = manifest["identity"]["problems"]
    algos = [*_reported_algos(folder), *(repeat.algo for repeat in repeats)]
    repeats.sort(key=lambda repeat: (repeat.number, problems.index(repeat.problem), algos.index(repeat.algo)))
    return Comparison(repeats, manifest["seed"], control=_reported_control(folder, repeats))


def _reported_algos(folder: Path) -> list[str]:
    """In the order of the last report, so that drawing it again keeps each optimizer's place and colour."""
    summary = document_with(folder / names.SUMMARY, "runs")
    return [] if summary is None else [run["algo"] for run in summary["runs"]]


def _reported_control(folder: Path, repeats: Sequence[Repeat]) -> str | None:
    """That of the last report. It decides no trial, so it is no part of the run's identity."""
    summary = document_with(folder / names.SUMMARY, "control")
    control = None if summary is None else summary["control"]
    return control if any(repeat.algo == control for repeat in repeats) else None

"""The outline that a comparison keeps of a long study whose trials are cheap: its summary, and a few of its trials.

Its file is a compressed NumPy archive of a JSON document and the steps of the curve.
"""

import io
import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrotune._support.files import JsonObject, check_format
from hydrotune.errors import StorageError
from hydrotune.optimizers.penalty import violation
from hydrotune.runs.names import OUTLINE, REPEAT
from hydrotune.search_spaces import Space
from hydrotune.studies.results.result import Abridgement, Result, diversity_of, leaders_of, summary_of, trial_at
from hydrotune.studies.results.summary import Diversity, StudySummary, Tally, marks, scattered
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial, suggestions_from_json, suggestions_to_json

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Outline:
    """All that a comparison's findings and report read. The study has no inherited trials."""

    #: Those of the study's settings, when this was made.
    budgets: Sequence[int]
    #: Why it ended early, if it did.
    message: str
    summary: StudySummary
    diversity: Diversity
    #: The best, or the front, or else the nearest to feasible.
    leaders: Sequence[FinishedTrial]
    #: The scattered trials, the best at each mark and, for a landscape of two parameters, the mark's own.
    samples: Sequence[FinishedTrial]

    @classmethod
    def of(cls, result: Result) -> "Outline":
        summary = summary_of(result)
        sampled, at = set(scattered(summary.length).tolist()), marks(summary.length)
        if not result.has_several_objectives:
            sampled |= {*summary.best_at(at).tolist(), *(at.tolist() if len(result.space) == 2 else [])} - {-1}
        return cls(
            budgets=list(result.settings.budgets),
            message=result.message.removesuffix(result.infeasibility).strip(),
            summary=summary,
            diversity=diversity_of(result),
            leaders=[trial_at(result, number) for number in _leading_numbers(result)],
            samples=[trial_at(result, position) for position in sorted(sampled)],
        )

    def result(self, settings: StudySettings, folders: Path) -> Result:
        abridgement = Abridgement(self.summary, self.diversity)
        return Result(settings, [*self.samples, *self.leaders], folders, self.message, abridgement)


def _leading_numbers(result: Result) -> list[int]:
    trials = leaders_of(result)
    if result.settings.noisy and result.pareto_trials:  # judged from every configuration that was repeated
        trials_of, chosen = Counter(trial.key for trial in trials), {trial.number for trial in result.pareto_trials}
        return [trial.number for trial in trials if trials_of[trial.key] > 1 or trial.number in chosen]
    if result.has_best:
        return [result.best_trial.number]
    if result.infeasibility:
        complete = (trial for trial in trials if trial.state == "complete")
        return [min(complete, key=lambda trial: violation(trial.constraints)).number]
    return [trial.number for trial in result.pareto_trials]


def outline_bytes(outline: Outline) -> bytes:
    summary = outline.summary
    failure = summary.tally.first_failure
    document = {
        "format": FORMAT,
        "budgets": outline.budgets,
        "message": outline.message,
        "space": summary.space.to_json(),
        "tally": {**vars(summary.tally), "first_failure": None if failure is None else _trial_to_json(failure)},
        "has_inactive_parameters": summary.has_inactive_parameters,
        "leaders": [_trial_to_json(trial) for trial in outline.leaders],
        "samples": [_trial_to_json(trial) for trial in outline.samples],
        "diversity": vars(outline.diversity),
    }
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        outline=np.frombuffer(json.dumps(document).encode(), dtype=np.uint8),
        gaps=np.diff(summary.steps, prepend=0),  # they compress far better than the positions
        values=summary.step_values,
    )
    return buffer.getvalue()


def read_outline(folder: Path) -> Outline | None:
    """That of a comparison's finished study, if it has one. Elsewhere a file of this name is not ours."""
    path = folder / OUTLINE
    if not (path.is_file() and (folder / REPEAT).is_file()):
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            document = json.loads(archive["outline"].tobytes())
            check_format(document, FORMAT, path)
            steps, step_values = np.cumsum(archive["gaps"]), archive["values"]
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise StorageError(f"{path} is damaged ({error!r}). Remove it, and its study runs again.") from error
    tally, failure = document["tally"], document["tally"]["first_failure"]
    summary = StudySummary(
        length=tally["trials"],
        space=Space.from_json(document["space"]),
        tally=Tally(**tally | {"first_failure": failure and _trial_from_json(failure)}),
        has_inactive_parameters=document["has_inactive_parameters"],
        steps=steps,
        step_values=step_values,
    )
    return Outline(
        budgets=document["budgets"],
        message=document["message"],
        summary=summary,
        diversity=Diversity(**document["diversity"]),
        leaders=[_trial_from_json(trial) for trial in document["leaders"]],
        samples=[_trial_from_json(trial) for trial in document["samples"]],
    )


def _trial_to_json(trial: FinishedTrial) -> JsonObject:
    return vars(trial) | {
        "reports": list(trial.reports.items()),
        "suggestions": suggestions_to_json(trial),
        "params": None,
    }


def _trial_from_json(document: JsonObject) -> FinishedTrial:
    types: JsonObject = {"key": tuple, "values": tuple, "reports": dict, "suggestions": suggestions_from_json}
    return FinishedTrial(**document | {name: make(document[name]) for name, make in types.items()})

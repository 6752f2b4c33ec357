"""What is kept of a long study whose trials are cheap: its curve, its counts and a few of its trials."""

import dataclasses
import functools
import io
import json
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.documents import from_document
from hydrotune._support.files import JsonObject, check_format
from hydrotune.errors import InputError, StorageError
from hydrotune.optimizers.penalty import violation
from hydrotune.runs.names import OUTLINE, REPEAT
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.parameter import parameter_from_json
from hydrotune.studies import ranking as fronts
from hydrotune.studies.backlog import FEW_TRIALS
from hydrotune.studies.ranking import Standings
from hydrotune.studies.results.result import Result, records_of
from hydrotune.studies.results.summary import Diversity, Records, Tally, measure_diversity
from hydrotune.studies.table import Suggestion, TrialRecord, counts

_MOST_EVEN_MARKS = 500
_SCATTERED = 100
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_KEEP_TRIALS = "Repeat the comparison with keep_trials=True (--keep-trials) to keep every trial."


def marks(trials: int) -> Indices:
    """The positions at which a comparison's figures look at a study. Up to `FEW_TRIALS`, that is all of them.

    The spacing is a power of two, so a shorter study's marks include a longer one's, as far as they go.
    """
    if trials <= FEW_TRIALS:
        return np.arange(trials)
    doublings = math.ceil(math.log2(trials / _MOST_EVEN_MARKS))
    early, even = 2 ** np.arange(doublings), np.arange(2**doublings, trials, 2**doublings)
    return np.concatenate([early, even, [trials]]) - 1


def scattered(trials: int) -> Indices:
    """The positions of a sample that stands for all of a study's trials. Up to `FEW_TRIALS`, that is all of them.

    Even steps could meet the same member of a population each time.
    """
    if trials <= FEW_TRIALS:
        return np.arange(trials)
    shares = np.arange(_SCATTERED) * _GOLDEN_RATIO % 1
    return np.unique((shares * trials).astype(np.int64))


def improvements(result: Result) -> Indices:
    """With one objective, the positions of the trials that beat all before them."""
    losses = result.settings.sign * result.curve
    return np.flatnonzero(losses < np.append(np.inf, losses[:-1]))


def latest_of(steps: Indices, positions: Indices) -> Indices:
    """For each position, the last of `steps` that is not after it, or -1."""
    return np.append(-1, steps)[np.searchsorted(steps, positions, side="right")]


@dataclass(frozen=True, kw_only=True)
class Outline:
    """All that a comparison's findings and report read. The study has no inherited trials."""

    #: Those of the study's settings, when this was made.
    budgets: Sequence[int]
    #: Why it ended early, if it did.
    message: str
    space: Space
    tally: Tally
    has_inactive_parameters: bool
    #: The positions of the trials that improved on the best value or the front, and a row of values for each.
    steps: Indices
    step_values: Array
    #: As in `Records`.
    leaders: Sequence[TrialRecord]
    #: By position: the scattered trials, the best at each mark and, for a landscape of two parameters, the mark's own.
    samples: Mapping[int, TrialRecord]
    #: None in the outlines of earlier releases, which also lack the scattered trials.
    diversity: Diversity | None

    @classmethod
    def of(cls, result: Result) -> "Outline":
        records = records_of(result)
        if result.has_several_objectives:
            standings = Standings(result.settings.signs)
            improving = [record for record in records if counts(record) and standings.add(record)]
            steps = np.array([record.number for record in improving], dtype=np.int64)
            step_values, sampled = np.array([record.values for record in improving]), set()
        else:
            steps, at = improvements(result), marks(len(records))
            step_values = result.curve[steps, None]
            sampled = {*latest_of(steps, at).tolist(), *(at.tolist() if len(result.space) == 2 else [])} - {-1}
        sampled.update(scattered(len(records)).tolist())
        return cls(
            budgets=list(result.settings.budgets),
            message=result.message.removesuffix(result.infeasibility).strip(),
            space=result.space,
            tally=records.tally,
            has_inactive_parameters=records.has_inactive_parameters(),
            steps=steps,
            step_values=step_values,
            leaders=_leaders(result),
            samples={position: records[position] for position in sorted(sampled)},
            diversity=measure_diversity(records, result.settings.batch),
        )

    def has_the_course_of(self, other: "Outline") -> bool:
        has_same_steps = np.array_equal(self.steps, other.steps) and np.array_equal(self.step_values, other.step_values)
        return has_same_steps and (self.tally.trials, self.tally.failed) == (other.tally.trials, other.tally.failed)


def _leaders(result: Result) -> list[TrialRecord]:
    records = records_of(result)
    if result.settings.noisy and result.pareto_trials:  # judged from every configuration that was repeated
        trials_of, chosen = Counter(record.key for record in records), {r.number for r in result.pareto_trials}
        return [record for record in records if trials_of[record.key] > 1 or record.number in chosen]
    if result.has_best:
        return [records[result.best_trial.number]]
    complete = [record for record in records.leaders if record.state == "complete"]
    if result.infeasibility:
        return [min(complete, key=lambda record: violation(record.constraints))]
    return fronts.front(complete, result.settings.signs)


class OutlinedRecords(Records):
    """Answers from an outline. For any other trial the study runs again, once, if `rerun` has been given."""

    def __init__(self, outline: Outline) -> None:
        self.outline, self.space = outline, outline.space
        self.rerun: Callable[[], Result] | None = None
        self._kept = {**outline.samples, **{record.number: record for record in outline.leaders}}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "rerun": None}  # it holds the objective, which pickle may refuse

    def __len__(self) -> int:
        return self.outline.tally.trials

    def __getitem__(self, position: int) -> TrialRecord:
        return self._kept[position] if position in self._kept else self._whole[position]

    def at_hand(self) -> Iterable[TrialRecord]:
        return self._kept.values()

    @property
    def tally(self) -> Tally:
        return self.outline.tally

    @property
    def leaders(self) -> Sequence[TrialRecord]:
        return self.outline.leaders

    def best_values(self, sign: int) -> Array:
        return self._held_between_steps(sign * np.inf, self.outline.step_values.ravel())

    def hypervolumes(self, signs: Sequence[int], reference: Array) -> Array:
        rows = self.outline.step_values.tolist()
        improving = [TrialRecord(number=0, seed=0, key=(), state="complete", values=tuple(row)) for row in rows]
        return self._held_between_steps(0.0, fronts.hypervolume_curve(improving, signs, reference))

    def failures(self) -> Iterable[TrialRecord]:
        return self._whole.failures() if self.tally.failed else []

    def has_inactive_parameters(self) -> bool:
        return self.outline.has_inactive_parameters

    def _held_between_steps(self, before: float, values: Array) -> Array:
        return np.repeat(np.append(before, values), np.diff(self.outline.steps, prepend=0, append=len(self)))

    @functools.cached_property
    def _whole(self) -> Records:
        kept = f"Of this cheap study's {len(self)} trials, its comparison kept the curve and the best."
        if self.rerun is None:
            raise InputError(f"{kept} {_KEEP_TRIALS}")
        result = self.rerun()
        if not Outline.of(result).has_the_course_of(self.outline):
            raise InputError(f"{kept} Running it again gave other values, as a noisy objective does. {_KEEP_TRIALS}")
        return records_of(result)


def diversity_of(result: Result) -> Diversity | None:
    """None if the study's outline lacks it."""
    records = records_of(result)
    if isinstance(records, OutlinedRecords):
        return records.outline.diversity
    return measure_diversity(records, result.settings.batch)


def has_early_outline(result: Result) -> bool:
    """Whether it is kept as an outline that has neither the diversity nor the scattered trials."""
    records = records_of(result)
    return isinstance(records, OutlinedRecords) and records.outline.diversity is None


# FOLD An outline as a file: a compressed NumPy archive of a JSON document and the steps of the curve.
FORMAT = 1


def outline_bytes(outline: Outline) -> bytes:
    failure = outline.tally.first_failure
    document = {
        "format": FORMAT,
        "budgets": outline.budgets,
        "message": outline.message,
        "space": outline.space.to_json(),
        "tally": {**vars(outline.tally), "first_failure": None if failure is None else _record_to_json(failure)},
        "has_inactive_parameters": outline.has_inactive_parameters,
        "leaders": [_record_to_json(record) for record in outline.leaders],
        "samples": [_record_to_json(record) for record in outline.samples.values()],
        "diversity": None if outline.diversity is None else vars(outline.diversity),
    }
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        outline=np.frombuffer(json.dumps(document).encode(), dtype=np.uint8),
        gaps=np.diff(outline.steps, prepend=0),  # they compress far better than the positions
        values=outline.step_values,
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
    tally = document["tally"]
    failure = None if tally["first_failure"] is None else _record_from_json(tally["first_failure"])
    diversity = document.get("diversity")
    return Outline(
        budgets=document["budgets"],
        message=document["message"],
        space=Space.from_json(document["space"]),
        tally=from_document(Tally, tally | {"first_failure": failure}),
        has_inactive_parameters=document["has_inactive_parameters"],
        steps=steps,
        step_values=step_values,
        leaders=[_record_from_json(record) for record in document["leaders"]],
        samples={record["number"]: _record_from_json(record) for record in document["samples"]},
        diversity=None if diversity is None else from_document(Diversity, diversity),
    )


def _record_to_json(record: TrialRecord) -> JsonObject:
    document = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    suggestions = [[name, each.parameter.to_json(), each.key] for name, each in record.suggestions.items()]
    return document | {"reports": list(record.reports.items()), "suggestions": suggestions, "params": None}


def _record_from_json(document: JsonObject) -> TrialRecord:
    suggestions = {name: Suggestion(parameter_from_json(asked), key) for name, asked, key in document["suggestions"]}
    typed = {"key": tuple(document["key"]), "values": tuple(document["values"]), "reports": dict(document["reports"])}
    return from_document(TrialRecord, document | typed | {"suggestions": suggestions})

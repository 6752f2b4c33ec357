"""What summary.json holds."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from hydrotune._support.documents import from_stored
from hydrotune._support.files import JsonObject, read_versioned_json, to_jsonable
from hydrotune.migrations.run_folders import upgraded_summary
from hydrotune.runs.names import FORMAT, SUMMARY
from hydrotune.runs.provenance import Provenance

#: The name of the run's own forecaster in its scores, beside the baselines'.
MODEL_NAME = "model"


@dataclass(frozen=True, kw_only=True)
class DataSummary:
    """The fields of `RecordSummary`, and where the record was split."""

    source: str
    column: str
    unit: str
    step: str
    start: str
    end: str
    count: int
    missing: int
    mean: float
    drivers: list[str]
    checksum: str
    remarks: list[str]
    training_end: str
    test_start: str


@dataclass(frozen=True, kw_only=True)
class StageSummary:
    stage: str
    measure: str
    #: Its folder, relative to the run's.
    study: str
    #: `Result.summary()` of its study.
    outcome: JsonObject

    def to_json(self) -> JsonObject:
        return {"stage": self.stage, "measure": self.measure, "study": self.study, **self.outcome}


@dataclass(frozen=True, kw_only=True)
class TotalScores:
    """Of the total over the leads from 1 to `last`, on the test period."""

    last: int
    unit: str
    count: int
    #: The share inside the 90% interval.
    picp: float | None
    crps: float | None
    #: Against climatology. Each of these is None where it is undefined.
    crps_skill: float | None


ReasonKind = Literal["median", "season", "flow", "driver", "coming", "rest"]
_REASON_NAMES = {
    "median": "median of the whole year",
    "season": "season",
    "flow": "recent flow",
    "driver": "recent {}",
    "coming": "coming {}",
    "rest": "the rest",
}


@dataclass(frozen=True, kw_only=True)
class Reason:
    """One term of the sum that gives a forecast. "median" and "season" together are the normal for its date."""

    lead: int
    kind: ReasonKind
    #: Empty unless the kind is "driver" or "coming".
    driver: str
    #: In the flow's unit.
    change: float

    @property
    def name(self) -> str:
        return _REASON_NAMES[self.kind].format(self.driver)


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """Of `tune`. A new field needs a migration, since stored summaries lack it."""

    protocol: str
    #: Why the scores may not be forecast skill. Empty if they are.
    warning: str
    recipe: str
    quick: bool
    seed: int
    params: JsonObject
    data: DataSummary
    verdict: str
    #: Rows of scores.csv.
    scores: list[JsonObject]
    trained_until: str
    refit: bool
    lead: int
    levels: list[float]
    loses_to: list[str]
    #: Rows of the next forecast. Empty when there is no model.
    forecast: list[JsonObject]
    #: Rows of the table of members.
    members: list[JsonObject]
    decomposition_verdict: str
    stages: list[StageSummary]
    #: Every setting of each member.
    pipelines: dict[str, JsonObject]
    seconds: float
    provenance: Provenance
    #: A row for each threshold and lead, with its Brier score.
    risks: list[JsonObject]
    total_scores: TotalScores | None
    #: Rows of the next forecast's total over all leads. Empty at one lead.
    total: list[JsonObject]
    #: Which outlooks the test period's forecasts had. Empty without an archive.
    outlook_note: str
    #: What the next forecast's weather was, what its intervals leave out, and what of it is extrapolated.
    forecast_notes: list[str]
    #: The fields of `Screening`, of each `Suspect`, and of a `Break` in the training period.
    screening: dict[str, bool]
    suspects: list[JsonObject]
    regime_break: JsonObject | None
    #: Those in words, and whether the record was too short to train on.
    record_notes: list[str]
    #: The first date that the model uses, after a break. Empty if it uses the whole record.
    regime_start: str
    #: What moved the next forecast from normal.
    reasons: list[Reason]

    @property
    def first_scores(self) -> list[JsonObject]:
        """Each forecaster's row for the test period, at the first lead."""
        return [row for row in self.scores if (row["period"], row["lead"]) == ("test", 1)]

    @property
    def own_score(self) -> JsonObject:
        return next(row for row in self.first_scores if row["forecaster"] == MODEL_NAME)

    @property
    def finding(self) -> str:
        return f"{self.warning} {self.verdict}".strip()

    @property
    def pruning(self) -> str:
        """Empty if every trial ran to its end."""
        pruned = sum(stage.outcome.get("pruned", 0) for stage in self.stages)
        trials = sum(stage.outcome["evaluations"] for stage in self.stages)
        return f"A pruner ended {pruned:,} of the {trials:,} trials early." if pruned else ""

    def to_json(self) -> JsonObject:
        own = asdict(self) | {"stages": [stage.to_json() for stage in self.stages]}
        del own["provenance"]
        return to_jsonable({"format": FORMAT, "kind": "tune", **own, **self.provenance.to_json()})

    @classmethod
    def from_json(cls, document: JsonObject, file: object = SUMMARY) -> "RunSummary":
        # A stage's outcome, and the provenance, are stored beside the other keys and not under one of their own.
        stages = [stage | {"outcome": stage} for stage in from_stored(list[JsonObject], document.get("stages"), file)]
        return from_stored(cls, document | {"stages": stages, "provenance": document}, file)

    @classmethod
    def read(cls, folder: Path) -> "RunSummary":
        return cls.from_json(_read(folder), folder / SUMMARY)


@dataclass(frozen=True, kw_only=True)
class EvaluationSummary:
    """What a report needs of the summary.json of `evaluate` or `audit`."""

    kind: str
    data: DataSummary
    lead: int
    quick: bool
    seed: int
    #: Only an audit has one.
    recipe: str = ""
    warning: str = ""
    verdict: str
    #: Rows of scores.csv, tests.csv and intervals.csv.
    scores: list[JsonObject]
    tests: list[JsonObject] = field(default_factory=list)
    intervals: list[JsonObject] = field(default_factory=list)
    #: What each optimizer spent and found, where the variants differ in that.
    searches: list[JsonObject] = field(default_factory=list)
    provenance: Provenance

    @classmethod
    def read(cls, folder: Path) -> "EvaluationSummary":
        document = _read(folder)
        return from_stored(cls, document | {"provenance": document}, folder / SUMMARY)


def stored_gauges(folder: Path) -> list[JsonObject]:
    """The rows of gauges.csv, for a run of several."""
    return from_stored(list[JsonObject], _read(folder).get("gauges"), folder / SUMMARY)


def stored_provenance(folder: Path) -> Provenance:
    """That in the folder's summary, if it has one."""
    return from_stored(Provenance, _read(folder), folder / SUMMARY) if (folder / SUMMARY).is_file() else Provenance()


def _read(folder: Path) -> JsonObject:
    return upgraded_summary(read_versioned_json(folder / SUMMARY, FORMAT))

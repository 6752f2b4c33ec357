"""`tune`: its keywords become a request, which is checked, searched, fitted, scored once and saved."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, Unpack, overload

from hydrotune._support.checks import warn, warn_ignored
from hydrotune._support.files import JsonObject, PathLike, json_text, optional_path, to_jsonable
from hydrotune._support.tuned_values import origins_of, plain
from hydrotune.decomposition.windows import spread_over
from hydrotune.errors import LeakageWarning, MissingFileError, RecordWarning
from hydrotune.forecasting.baselines import PERIODIC_AR
from hydrotune.forecasting.blend import validate
from hydrotune.forecasting.hindcast import usable_origins
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL, with_levels
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.tables import thresholds_from
from hydrotune.forecasting.learners.linear import Ridge
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.features import SimulatedInputs
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.screening import Screening
from hydrotune.forecasting.task import ForecastTask, last_date_seen, tuned_until
from hydrotune.models.files import find_model
from hydrotune.models.model import load_model, metadata_of
from hydrotune.models.record_files import record_to_document
from hydrotune.optimizers.registry import resolve
from hydrotune.options import JoinKeywords, RunKeywords, TuneKeywords, WorkerKeywords, declared, only
from hydrotune.readers import as_record
from hydrotune.recipes.loading import DEFAULT_RECIPE, load_recipe, recipe_names
from hydrotune.recipes.recipe import MemberRecipe, Recipe
from hydrotune.runs import names
from hydrotune.runs.opening import open_run
from hydrotune.runs.provenance import records_its_call
from hydrotune.series import Record
from hydrotune.studies.results.loading import load_study
from hydrotune.workers.execution import Execution
from hydrotune.workflows.tune.outputs import Run, TuneOutcome, Wanted, outcome_of, write_run
from hydrotune.workflows.tune.plan import Plan, in_words, plan_of
from hydrotune.workflows.tune.stages import StageRunner, check_stages, digest
from hydrotune.workflows.tune.verdicts import about_record

#: Is told how the data were read and how long the work will take.
Announce = Callable[[str], None] | None

_WORTH_A_HINT_SECONDS = 120
_CHEAPEST = replace(PERIODIC_AR, learner=Ridge(penalty=1.0))
#: The checksums and leads that had enough data. An evaluation asks several times for each of its runs.
_SUFFICIENT: set[tuple[str, int]] = set()


@overload
def tune(
    data: object, *, announce: Announce = None, dry_run: Literal[False] = False, **keywords: Unpack[TuneKeywords]
) -> Run: ...
@overload
def tune(
    data: object, *, announce: Announce = None, dry_run: Literal[True], **keywords: Unpack[TuneKeywords]
) -> Plan: ...
@records_its_call
@declared
def tune(
    data: object, *, announce: Announce = None, dry_run: bool = False, **keywords: Unpack[TuneKeywords]
) -> Run | Plan:
    """Tune a forecaster, score it once on the test period, and save it. Repeating a call with its `out` resumes it.

    Args:
        data: A record, a pandas object, a file, or "example".
        announce: Is told how the data were read and how long the run will take; `print` will do.
        dry_run: Run and write nothing, and return the `Plan`: the stages, their evaluations and the estimated time.
    """
    request = tune_request(record_of(data, keywords), keywords, keywords["recipe"], refit=keywords["refit"])
    request = replace(request, out=optional_path(keywords["out"]), overwrite=keywords["overwrite"])
    return request.checked().plan() if dry_run else run_tuning(request, announce).run


@dataclass(frozen=True, kw_only=True)
class TuneRequest:
    """One run of a recipe on a record."""

    recipe: Recipe
    #: Its seed is settled only when the run opens, since a resumed run has its own.
    task: ForecastTask
    seed: int | None
    wanted: Wanted
    execution: Execution
    storage: str | None = field(repr=False)
    out: Path | None = None
    overwrite: bool = False

    def checked(self) -> "TuneRequest":
        """As it will run, with the members that its record allows.

        It refuses a recipe that cannot be trained, validated and scored, before any search or any change to `out`.
        """
        recipe, task = self.recipe.settled(self.task)
        task.require_trainable(recipe.pretrained_kinds)
        task.require_scorable()
        usable_origins(task.training, task.lead)  # the baselines are fitted on these
        if recipe.members:
            _require_enough_data(replace(task.training, known=(), outlooks=None), task.lead)
        for member in recipe.members.values():
            SimulatedInputs.fit(member.pipeline.runoff, task.training)  # refuses a record without its weather
            check_stages(member)
        return replace(self, recipe=recipe, task=task)

    def plan(self) -> Plan:
        """Of a request that has been checked."""
        return plan_of(self.recipe, self.task, self.execution, refit=self.wanted.refit)

    def identity(self) -> JsonObject:
        """What a repeated run must share with the first."""
        return {
            "command": "tune",
            "data": self.task.data_identity(),
            "lead": self.task.lead,
            "protocol": self.task.protocol,
            **self.recipe.identity(),
            "screening": asdict(self.task.screening),
        }

    def name_in_database(self, seed: int) -> str:
        """Its stored studies are found by this alone, so what goes into it may never change, idle keys included."""
        screening = {**asdict(self.task.screening), "adapts_baseline": True}
        named = to_jsonable([self.identity() | {"screening": screening}, seed])
        return f"{'run' if self.out is None else self.out.name}-{digest(named)}"


def _require_enough_data(training: Record, lead: int) -> None:
    """The cheapest pipeline meets every shortage of data that a recipe's would meet."""
    if (key := (training.checksum(), lead)) not in _SUFFICIENT:
        validation = validate(PipelineSpec(_CHEAPEST), training, FitOptions(lead=lead, seed=0))
        ErrorModel.fit(_CHEAPEST.intervals, validation, training)
        _SUFFICIENT.add(key)


def record_of(data: object, keywords: RunKeywords) -> Record:
    return as_record(data, **only(JoinKeywords, keywords))


def tune_request(
    record: Record, keywords: RunKeywords, recipe: PathLike | None, *, ablation: str = "", refit: bool = False
) -> TuneRequest:
    """For a run in memory. `keywords` have their defaults filled in. `ablation` is a variant that the recipe names."""
    source, params = keywords["params_from"], keywords["params"] or {}
    earlier = _TunedParams() if source is None else _tuned_params(source, record)
    loaded = load_recipe(recipe or earlier.recipe or DEFAULT_RECIPE, record, quick=keywords["quick"])
    # Each of these overrides the one before: the file, the ablation, the earlier parameters, the user's own.
    loaded = loaded.ablated(ablation) if ablation else loaded
    loaded = loaded.with_settings(loaded.usable_settings(earlier.params))
    loaded = loaded.with_settings({name: plain(value) for name, value in params.items()})
    algo, budget, pruner = keywords["algo"], keywords["budget"], keywords["pruner"]
    optimizer = None if algo is None else resolve(algo)
    if not ablation and not any(member.ranges for member in loaded.members.values()):
        search = {"algo": algo, "budget": budget, "pruner": pruner, "storage": keywords["storage"]}
        warn_ignored(search, f"here, since {loaded.name} has nothing left to tune")

    screening = Screening(sets_aside_suspects=not keywords["keep_suspects"], follows_break=not keywords["ignore_break"])
    return TuneRequest(
        recipe=loaded.changed(lambda member: member.with_search(algo=optimizer, budget=budget, pruner=pruner)),
        task=ForecastTask(
            record=record,
            test=keywords["test"],
            lead=loaded.lead if keywords["lead"] is None else keywords["lead"],
            protocol=keywords["protocol"],
            given_until=max([earlier.until, *(last_date_seen(each, record) for each in origins_of(params.values()))]),
            screening=screening,
        ),
        seed=keywords["seed"],
        wanted=Wanted(
            levels=with_levels([DEFAULT_LEVEL], keywords["levels"]),
            thresholds=thresholds_from(keywords["exceed"], keywords["below"]),
            refit=refit,
            follows_break=screening.follows_break,
        ),
        execution=Execution(**only(WorkerKeywords, keywords)),
        storage=keywords["storage"],
    )


@dataclass(frozen=True, kw_only=True)
class _TunedParams:
    """Taken from an earlier study, model or run."""

    params: JsonObject = field(default_factory=dict)
    #: The built-in recipe that a model was made with.
    recipe: str | None = None
    #: The last date that went into them, through any chain of runs. Empty if they are not from a river.
    until: str = ""


def _tuned_params(source: PathLike, record: Record) -> _TunedParams:
    """For use on `record`."""
    if find_model(Path(source)):
        metadata = metadata_of(load_model(source))
        recipe = metadata.recipe if metadata.recipe in recipe_names() else None
        return _TunedParams(params=metadata.params, recipe=recipe, until=tuned_until(metadata.data))
    try:
        study = load_study(source)
    except MissingFileError:
        raise MissingFileError(f"There is no study or model in {source}. Check the path.") from None
    return _TunedParams(params=study.best_config, until=last_date_seen(study.settings.identity, record))


def run_tuning(asked: TuneRequest, announce: Announce = None, *, report: bool = True) -> TuneOutcome:
    """A run from start to end. `announce` hears nothing until every check has passed."""
    started = time.perf_counter()
    request = asked.checked()
    identity, record = request.identity(), request.task.record
    workers = len(request.execution.slots)  # refuses a wrong `jobs` or `devices` before `out` is touched
    with (
        open_run(request.out, identity, request.seed, overwrite=request.overwrite, inputs=record.paths) as run,
        spread_over(workers),
    ):
        recipe, task = request.recipe.changed(MemberRecipe.pinned), replace(request.task, seed=run.seed)
        if run.folder is not None:
            document, arrays = record_to_document(record)
            run.folder.write(names.RECORD, json_text({"format": names.FORMAT, **document, **arrays}))
        notes = about_record(task, follows_last_break=request.wanted.refit and request.wanted.follows_break)
        _introduce(replace(request, recipe=recipe, task=task), notes, announce)
        if not recipe.members:
            _warn_of_unused_members(asked.recipe, recipe, record)

        name = request.name_in_database(run.seed)
        stages = StageRunner(
            task=task, execution=request.execution, out=run.folder, storage=request.storage, run_name=name
        )
        outcome = outcome_of(stages.tune(recipe), request.wanted, request.out, notes=notes, started=started)
        if run.folder is not None:
            write_run(run.folder, outcome, report=report)
    return outcome


def _introduce(request: TuneRequest, notes: list[str], announce: Announce) -> None:
    task = request.task
    if task.is_causal and task.warning:  # whoever chose the leaky protocol needs no warning
        warn(task.warning, LeakageWarning)
    for sentence in notes:
        warn(sentence, RecordWarning)
    if announce is not None:
        announce(task.record.announcement())
        seconds = request.plan().seconds
        hint = " --quick shortens it." if seconds > _WORTH_A_HINT_SECONDS and not request.recipe.quick else ""
        announce(f"Estimated time: {in_words(seconds)}.{hint}")


def _warn_of_unused_members(asked: Recipe, settled: Recipe, record: Record) -> None:
    """For a run in which a pretrained member took the place of the recipe's own."""
    if asked.members:
        given = [f"{name}/{path}" for name, member in asked.members.items() for path in sorted(member.fixed)]
        reason = f"where {settled.pretrained_kinds[0].title} forecasts alone"
        warn_ignored(dict.fromkeys([*given, *record.drivers], True), reason)

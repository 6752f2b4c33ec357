"""One run of a recipe on a record, resolved and ready to start."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune._support.tuned_values import origins_of, plain
from hydrotune.forecasting.baselines import PERIODIC_AR
from hydrotune.forecasting.hindcast import usable_origins
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL, with_levels
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.tables import Threshold, thresholds_from
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.features import SimulatedInputs
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.screening import Screening
from hydrotune.forecasting.task import ForecastTask, last_date_seen
from hydrotune.forecasting.validation import validate
from hydrotune.optimizers.registry import resolve
from hydrotune.recipes.loading import DEFAULT_RECIPE, driver_traits, load_recipe
from hydrotune.recipes.recipe import Recipe
from hydrotune.runs.opening import stored_identity
from hydrotune.runs.provenance import Provenance
from hydrotune.series import Record
from hydrotune.workers.execution import Execution
from hydrotune.workflows.tune.options import TuneOptions
from hydrotune.workflows.tune.stages import check_stages
from hydrotune.workflows.tune.transfer import TunedParams, load_tuned_params


@dataclass(frozen=True, kw_only=True)
class TuneRequest:
    recipe: Recipe
    #: Its seed is settled only when the run opens, since a resumed run has its own.
    task: ForecastTask
    seed: int | None
    levels: tuple[float, ...]
    #: Those whose chances are scored. Empty leaves the choice to the record.
    thresholds: tuple[Threshold, ...]
    refit: bool
    #: Whether the saved model follows a break, even one that too little of the training period does.
    follows_break: bool
    out: Path | None
    overwrite: bool
    storage: str | None = field(repr=False)
    execution: Execution
    #: Noted now, because a worker process does not know it.
    provenance: Provenance = field(default_factory=Provenance.current)

    def settled(self) -> "TuneRequest":
        """As it will run: as the run in `out` began, if it resumes that, and with the members that its record allows."""
        stored = stored_identity(self.out, overwrite=self.overwrite)
        # A run of 0.1.0 stored no screening, and its built-in recipes have gained members since.
        recipe = self.recipe if stored is None or "screening" in stored else self.recipe.as_stored(stored)
        task = self.task.as_stored(stored)
        prior_suffices = recipe.has_prior and task.suits_prior
        if task.regime_start and not (task.suits_pipelines or prior_suffices):
            task = replace(task, screening=replace(task.screening, follows_break=False))
        if recipe.wants_prior_alone or (prior_suffices and not task.suits_pipelines):
            recipe = recipe.prior_alone()
        return replace(self, recipe=recipe, task=task.with_prior() if recipe.has_prior else task)

    def check(self) -> None:
        """Refuse a recipe that cannot be trained, validated and scored, before any search or any change to `out`."""
        settled = self.settled()
        recipe, task = settled.recipe, settled.task
        task.require_trainable(has_prior=recipe.has_prior)
        task.require_scorable()
        usable_origins(task.training, task.lead)  # the baselines are fitted on these
        if not recipe.members:
            return
        # The cheapest pipeline meets every shortage of data that the recipe's would meet.
        past_alone = replace(task.training, known=())
        validation = validate(PipelineSpec(PERIODIC_AR), past_alone, FitOptions(lead=task.lead, seed=0))
        ErrorModel.fit(PERIODIC_AR.intervals, validation, task.training)
        for member in recipe.members.values():
            SimulatedInputs.fit(member.pipeline.runoff, task.training)  # refuses a record without its weather
            check_stages(member)

    def identity(self) -> dict[str, object]:
        """What a repeated run must share with the first."""
        task = self.task
        return {
            "command": "tune",
            "data": task.data_identity(),
            "lead": task.lead,
            "protocol": task.protocol,
            **self.recipe.identity(),
            **task.screening_identity(),
        }


def tune_request(record: Record, options: TuneOptions, out: Path | None = None) -> TuneRequest:
    earlier = TunedParams() if options.params_from is None else load_tuned_params(options.params_from, record)
    recipe = _recipe(record, options, earlier)
    lead = recipe.lead if options.lead is None else options.lead
    origins = origins_of((options.params or {}).values())
    task = ForecastTask(
        record=record,
        test=options.test,
        lead=lead,
        protocol=options.protocol,
        given_until=max([earlier.until, *(last_date_seen(origin, record) for origin in origins)]),
        screening=Screening(sets_aside_suspects=not options.keep_suspects, follows_break=not options.ignore_break),
    )
    return TuneRequest(
        recipe=recipe,
        task=task,
        seed=options.seed,
        levels=with_levels([DEFAULT_LEVEL], options.levels),
        thresholds=thresholds_from(options.exceed, options.below),
        refit=options.refit,
        follows_break=not options.ignore_break,
        out=out,
        overwrite=options.overwrite,
        storage=options.storage,
        execution=options.execution,
    )


def _recipe(record: Record, options: TuneOptions, earlier: TunedParams) -> Recipe:
    """Each of these overrides the one before: the file, the ablation, the earlier parameters, the user's own."""
    algo = None if options.algo is None else resolve(options.algo)
    name = options.recipe or earlier.recipe or DEFAULT_RECIPE
    recipe = load_recipe(name, record.spacing, quick=options.quick, traits=driver_traits(record))
    if options.ablation:
        recipe = recipe.ablated(options.ablation)
    given = {name: plain(value) for name, value in (options.params or {}).items()}
    recipe = recipe.with_settings(recipe.usable_settings(earlier.params)).with_settings(given)
    if not options.ablation and not any(member.ranges for member in recipe.members.values()):
        search = {"algo": options.algo, "budget": options.budget, "pruner": options.pruner, "storage": options.storage}
        warn_ignored(search, f"here, since {recipe.name} has nothing left to tune")
    return recipe.changed(lambda member: member.with_search(algo=algo, budget=options.budget, pruner=options.pruner))

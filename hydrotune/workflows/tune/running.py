"""A run of `tune` from start to end: search, fit, score once, and save."""

import time
from dataclasses import replace

from hydrotune._support.checks import warn
from hydrotune._support.files import to_jsonable
from hydrotune.decomposition.windows import spread_over
from hydrotune.errors import LeakageWarning, RecordWarning
from hydrotune.forecasting.blend import fit_blend
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.members.base import MemberSpec
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.river_prior.member import RIVER_PRIOR, RiverPrior
from hydrotune.recipes.recipe import MemberRecipe
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import open_run
from hydrotune.workflows.tune.options import Announce
from hydrotune.workflows.tune.outputs import TuneOutcome, summarize, write_record, write_report_tables, write_run
from hydrotune.workflows.tune.plan import in_words, plan_of
from hydrotune.workflows.tune.record_notes import about_record, warn_of_unused_members
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.scoring import score_blend
from hydrotune.workflows.tune.stages import StageRunner, TunedMember, digest

_WORTH_A_HINT_SECONDS = 120


def run_tuning(request: TuneRequest, announce: Announce = None, *, report: bool = True) -> TuneOutcome:
    """`announce` hears nothing until every check has passed."""
    started = time.perf_counter()
    request.check()
    asked, request = request, request.settled()
    slots = request.execution.slots
    identity = request.identity()
    recipe = request.recipe.changed(MemberRecipe.pinned)
    inputs = request.task.record.paths
    with (
        open_run(request.out, identity, request.seed, overwrite=request.overwrite, inputs=inputs) as run,
        spread_over(len(slots)),
    ):
        task = replace(request.task, seed=run.seed)
        request = replace(request, recipe=recipe, task=task)
        if run.folder is not None:
            write_record(run.folder, task.record)
        _introduce(request, announce)
        if asked.recipe.members and not recipe.members:
            warn_of_unused_members(asked.recipe, task)

        tuned, intervals = _search(request, run.folder, run_digest=digest(to_jsonable([identity, run.seed])))
        specs: dict[str, MemberSpec] = {name: PipelineSpec(member.pipeline) for name, member in tuned.items()}
        if recipe.has_prior:
            specs[RIVER_PRIOR] = RiverPrior(task.lead)
        fitted = fit_blend(
            specs, recipe.shares(task.training.count), intervals, task.training, task.fit_options(device=slots[0])
        )
        scored = score_blend(fitted, task, request.levels, request.thresholds)
        outcome = summarize(request, tuned, fitted, scored, started=started)

        if run.folder is not None:
            with run.folder.reporting():
                write_run(run.folder, outcome.run)
                if report:
                    _write_report(run.folder, request, outcome)
    return outcome


def _introduce(request: TuneRequest, announce: Announce) -> None:
    task = request.task
    if task.is_causal and task.warning:  # whoever chose the leaky protocol needs no warning
        warn(task.warning, LeakageWarning)
    for sentence in about_record(request):
        warn(sentence, RecordWarning)
    if announce is None:
        return
    announce(task.record.announcement())
    seconds = plan_of(request).seconds
    hint = " --quick shortens it." if seconds > _WORTH_A_HINT_SECONDS and not request.recipe.quick else ""
    announce(f"Estimated time: {in_words(seconds)}.{hint}")


def _search(
    request: TuneRequest, folder: OutputFolder | None, run_digest: str
) -> tuple[dict[str, TunedMember], Intervals]:
    """Every member with its ranges tuned, and the one interval method of their blend."""
    recipe = request.recipe
    intervals_member = recipe.intervals_member()
    run_name = "run" if folder is None else folder.path.name
    stages = StageRunner(
        task=request.task,
        execution=request.execution,
        out=folder,
        storage=request.storage,
        run_name=f"{run_name}-{run_digest}",
    )
    tuned = {name: stages.tune(name, member) for name, member in recipe.members.items()}
    intervals = recipe.default_intervals if intervals_member is None else tuned[intervals_member].pipeline.intervals
    return {name: member.with_intervals(intervals) for name, member in tuned.items()}, intervals


def _write_report(folder: OutputFolder, request: TuneRequest, outcome: TuneOutcome) -> None:
    from hydrotune.reports.pages.tune import write_tune_report
    from hydrotune.workflows.service import service_of_run

    write_report_tables(folder, request.task.record, outcome.summary)
    write_tune_report(folder, outcome.run.studies, service_of_run(folder.path, outcome.summary))

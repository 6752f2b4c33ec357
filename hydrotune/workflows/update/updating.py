"""`update`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hydrotune._support.files import PathLike
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.models.exports.files import ForecastFile
from hydrotune.models.files import model_folder
from hydrotune.models.issued import ForecastOptions
from hydrotune.models.undo import MOST_KEPT, Snapshot, last_update_number
from hydrotune.workflows.gauge_models import GaugeModel, for_each, gauge_models
from hydrotune.workflows.update.one_model import UpdateRequest, undo_model, update_model
from hydrotune.workflows.update.outcome import GaugeUpdates, Update, export_of


def update(
    model: PathLike,
    data: object = None,
    *,
    refit: bool = False,
    force: bool = False,
    release: str | Sequence[object] | None = None,
    undo: bool = False,
    levels: Numbers = None,
    exceed: Numbers = None,
    below: Numbers = None,
    total: Span | None = None,
    traces: int | None = None,
    seed: int = 0,
    as_of: object = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    **reading: object,
) -> Update | GaugeUpdates:
    """Check observations, add them to a saved model, and forecast. If anything fails, the folder keeps the old model.

    A date far from the record is refused. A row that is beyond belief is held back, and is in the outcome's `held`.

    Args:
        model: A model's folder, the run's folder that holds it, or the folder of a run of several gauges.
        data: As for `forecast`. It may overlap the stored record, whose values it then replaces. Rows after its last
            flow give the known drivers' coming values or, for a model with none, the drivers while the gauge is down.
        refit: Train again on the longer record, with the same hyperparameters.
        force: Store `data` unchecked. Without any, store the rows that were held back last.
        release: The dates of held rows to store, as a list or with commas between them.
        undo: Take back the last update, and nothing else. Each call goes one further.
        levels, exceed, below, total, traces, seed, as_of, out, jobs: As for `forecast`.
        reading: Options of `read_series`.
    """
    dates = _dates_in(release)
    brings_data = data is not None or as_of is not None or reading.get("outlooks") is not None
    if undo and (brings_data or refit or force or dates):
        raise InputError("--undo only takes an update back. Give --data, --refit or --force in a command of their own.")
    if dates and (brings_data or force):
        raise InputError(
            "--release only stores rows that are held back. Give --data or --force in a command of its own."
        )
    if not (undo or brings_data or refit or force or dates):
        raise InputError("Give the newer observations with --data, or pass --refit to train again without any.")
    options = ForecastOptions(levels=levels, exceed=exceed, below=below, total=total, traces=traces, seed=seed)
    file = None if out is None else ForecastFile(Path(out))
    gauges = gauge_models(Path(model), data, reading)
    targets = gauges or [GaugeModel(name="", folder=model_folder(Path(model)), data=data, reading=reading)]
    if undo:
        work = partial(undo_model, number=_number_to_undo(targets, model), options=options)
    else:
        request = UpdateRequest(
            number=_last_number(targets) + 1, refit=refit, force=force, release=dates, as_of=as_of, options=options
        )
        work = partial(update_model, request=request)

    outcome: Update | GaugeUpdates
    before = [] if file is None else [Snapshot.of(gauge.folder) for gauge in targets]
    if gauges:
        updates, failures = for_each(gauges, work, jobs)
        outcome = GaugeUpdates(updates=updates, failures=failures)
    else:
        outcome = work(targets[0])
    export = export_of(outcome)
    if file is not None and export.forecasts:
        try:
            file.write(export)
        except Exception:
            for snapshot in before:
                snapshot.restore()
            raise
    return outcome


def _dates_in(release: str | Sequence[object] | None) -> list[str]:
    given = release.split(",") if isinstance(release, str) else release if isinstance(release, Sequence) else [release]
    return [str(date).strip().replace(" ", "T").removesuffix("T00:00:00") for date in given if date is not None]


def _last_number(gauges: Sequence[GaugeModel]) -> int:
    return max(last_update_number(gauge.folder) for gauge in gauges)


def _number_to_undo(gauges: Sequence[GaugeModel], given: PathLike) -> int:
    number = _last_number(gauges)
    if not number:
        raise InputError(f"There is no update of {given} left to undo. A model keeps its last {MOST_KEPT}.")
    return number

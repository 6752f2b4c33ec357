"""A complete forecast model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hydrotune._support.documents import from_document
from hydrotune._support.files import JsonObject, PathLike
from hydrotune._support.parts import State, build_named, nest, unnest
from hydrotune._version import __version__
from hydrotune.errors import InputError, StorageError
from hydrotune.forecasting.blend import Blend, combined, fit_new_regime
from hydrotune.forecasting.drift import worst_mean_error
from hydrotune.forecasting.intervals import INTERVALS
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL, Numbers
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.screening import position_of
from hydrotune.forecasting.task import regime_to_follow
from hydrotune.forecasting.validation import fitted_folds, validations_of
from hydrotune.forecasting.weather import for_training
from hydrotune.models.files import (
    keeping_current,
    last_update_number,
    model_folder,
    only_writer,
    read_folder,
    was_updated,
    write_folder,
)
from hydrotune.models.forecast_files import Export, ForecastFile
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.integrity import (
    MISMATCH_ERRORS,
    blaming_unchecked_file,
    check_layout,
    damaged,
    settings_checksum,
)
from hydrotune.models.member_order import member_prefix, stored_members
from hydrotune.models.metadata import About
from hydrotune.models.predictor import ForecastOptions, Issuer
from hydrotune.models.record_files import record_from_document, record_to_document
from hydrotune.readers import read_like
from hydrotune.runs.names import MODEL_FILE
from hydrotune.series.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Fitted members, their intervals, and the record that they forecast from. Make one with `tune`."""

    _blend: Blend
    _calibration: ErrorModel
    history: Record
    #: The intervals that every forecast has, in percent.
    levels: tuple[float, ...] = (DEFAULT_LEVEL,)
    #: Where the model came from: its recipe, tuned parameters, seed and test scores.
    about: Mapping[str, Any] = field(default_factory=dict)
    #: The forecasts that `update` has made, as rows, with the flows that followed.
    log: Sequence[JsonObject] = ()
    #: The rows that `update` has held back, until it is forced or their dates are sent again.
    held: Sequence[HeldRow] = field(default=(), kw_only=True)
    #: The model.json that it was loaded from, if that had no checksum.
    _unchecked_file: Path | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"Model({self.about.get('recipe')}, lead {self.lead}, {self.history.describe()})"

    @property
    def lead(self) -> int:
        return self._blend.lead

    @property
    def pipelines(self) -> dict[str, JsonObject]:
        """Every setting of each member but the river prior, which has none."""
        blend = self._blend
        return {name: member.to_json() for name, member in blend.members.items() if member is not blend.river_prior}

    def read(self, data: object, **options: object) -> Record:
        """Read newer data the way that the training file was read. `options` are those of `read_series`."""
        return read_like(self.history, data, **options)

    def forecast(
        self,
        data: object = None,
        *,
        levels: Numbers = None,
        exceed: Numbers = None,
        below: Numbers = None,
        total: Span | None = None,
        traces: int | None = None,
        seed: int = 0,
        outlooks: object = None,
        drivers_from: object = None,
        unit: str | None = None,
        as_of: object = None,
        out: PathLike | None = None,
    ) -> pd.DataFrame:
        """The next steps, with the columns date, lead, forecast, lower_90, upper_90 and protocol.

        Args:
            data: A file, a record or a pandas object. The forecast starts from its last flow, and the stored history
                only fills in what it lacks before that date. Later rows give the known drivers' coming values. A
                forecast from a date before the end of the model's training has the protocol "in-sample".
            levels: Further intervals, in percent.
            exceed, below: Flows. Each adds the chance of passing it at each lead, and at any time up to that lead.
            total: The first and last lead, such as "1:4". It adds the volumes of `total`, in the last one's row.
            traces: Adds so many columns of `traces`.
            seed: Of the traces, and of what comes from them.
            outlooks, drivers_from, unit: As for `read_series`. `data` are converted to the model's units.
            as_of: The last date observed, if that is after the last flow. The forecast is issued across the gap.
            out: A .csv, .json or .nc file to write, which also has the gauge, the unit, the issue date and the warnings.
        """
        options = ForecastOptions(
            levels=levels, exceed=exceed, below=below, total=total, traces=traces, seed=seed, as_of=as_of
        )
        file = None if out is None else ForecastFile(Path(out))
        forecast = issuer_of(self).forecast(
            data, options, {"outlooks": outlooks, "drivers_from": drivers_from, "unit": unit}
        )
        if file is not None:
            file.write(Export([forecast]))
        return forecast.as_one_table()

    def traces(
        self, data: object = None, count: int = 500, seed: int = 0, *, as_of: object = None, **reading: object
    ) -> pd.DataFrame:
        """Equally likely paths of the coming flows: a row for each date ahead, and a column for each trace.

        Their errors are correlated across leads as the validation errors were. `as_of` is as for `forecast`, and
        `reading` are options of `read_series`.
        """
        return issuer_of(self).forecast(data, ForecastOptions(traces=count, seed=seed, as_of=as_of), reading).traces

    def total(
        self, span: Span, data: object = None, *, seed: int = 0, as_of: object = None, **reading: object
    ) -> pd.DataFrame:
        """The volume over the leads of `span`, such as "1:4", that is exceeded with 90, 70, 50, 30 and 10% probability.

        Each row also has it as a mean flow, and as a percent of normal. `as_of` is as for `forecast`, and `reading`
        are options of `read_series`.
        """
        return issuer_of(self).forecast(data, ForecastOptions(total=span, seed=seed, as_of=as_of), reading).total

    def save(self, folder: PathLike) -> None:
        """Write the model as JSON and safetensors, whole or not at all.

        Saving over a model that has been updated is an update too, which `update(folder, undo=True)` takes back.
        """
        folder = Path(folder)
        if not was_updated(folder):
            _write(self, folder, undo=[])
            return
        with only_writer(folder):
            save_model(
                replace(self, about={**self.about, "updated": True}), folder, number=last_update_number(folder) + 1
            )


def save_model(model: Model, folder: Path, *, number: int | None) -> None:
    """Over the model in `folder`, whose lock the caller holds. `number` is that of the step that undoing takes back."""
    with keeping_current(folder, number) as earlier:
        _write(model, folder, undo=earlier)


def _write(model: Model, folder: Path, *, undo: Sequence[JsonObject]) -> None:
    _, history = record_to_document(model.history)
    arrays = {"weights": model._blend.weights}
    arrays |= nest("intervals", model._calibration.state) | nest("history", history)
    for position, member in enumerate(model._blend.members.values()):
        arrays |= nest(member_prefix(position), member.arrays())
    document = _document_of(model)
    write_folder(folder, document | {"checksum": settings_checksum(document), "undo": undo}, arrays)


def about_of(model: Model) -> About:
    return from_document(About, model.about)


def issuer_of(model: Model) -> Issuer:
    return Issuer(
        blend=model._blend,
        calibration=model._calibration,
        history=model.history,
        levels=model.levels,
        about=about_of(model),
        held=model.held,
        unchecked_file=model._unchecked_file,
    )


def refit_model(model: Model, *, device: str = "cpu") -> Model:
    """The same members, weights and intervals, trained on the whole of the model's record.

    After a break in the regime, they are weighed and calibrated afresh on what follows it. A model of format 1 is
    validated once more, for its joint errors.
    """
    about = {**model.about, "trained_until": model.history.label(len(model.history) - 1)}
    history = for_training(from_document(About, about).screened(model.history, model.history), model.lead)
    calibration = model._calibration
    options = FitOptions(lead=model.lead, seed=about_of(model).seed, device=device)
    with blaming_unchecked_file(model._unchecked_file):
        if (found := regime_to_follow(history, model.lead)) and about_of(model).follows(found.date):
            fitted = fit_new_regime(model._blend, calibration, history.since(position_of(history, found.date)), options)
            about |= {"regime_start": found.date, "worst_validation_error": worst_mean_error(fitted.validation)}
            return replace(model, _blend=fitted.blend, _calibration=fitted.calibration, about=about)
        members = {name: member.refitted(history, options) for name, member in model._blend.members.items()}
        if calibration.correlations is None and model.lead > 1:
            folds = {name: fitted_folds(member.spec, history, options) for name, member in members.items()}
            weights = dict(zip(members, model._blend.weights, strict=True))
            calibration = calibration.with_joint_errors(combined(validations_of(folds, history), weights), history)
    return replace(model, _blend=Blend(members, model._blend.weights), _calibration=calibration, about=about)


def load_model(folder: PathLike) -> Model:
    """Open a model folder, or the run folder that holds one. This runs no code from the folder."""
    file = model_folder(Path(folder)) / MODEL_FILE
    document, arrays = read_folder(file.parent)
    try:
        check_layout(document)
        model = _from_document(document, arrays)
    except InputError as error:  # perhaps no damage, but a plugin that is not installed
        raise InputError(f"In {file}: {error}") from None
    except (*MISMATCH_ERRORS, AttributeError) as error:
        raise damaged(file, error) from error
    if "checksum" not in document:
        return replace(model, _unchecked_file=file)
    saved = document["checksum"]
    # The second allows for settings that were left out because they have their defaults.
    if saved != settings_checksum(document) and saved != settings_checksum(_document_of(model)):
        raise StorageError(
            f"{file} is damaged: its settings are not those that were saved. Restore it from a copy, or remove its "
            '"checksum" if you changed them on purpose.'
        )
    return model


def _document_of(model: Model) -> JsonObject:
    return {
        "hydrotune": __version__,
        "about": model.about,
        "levels": model.levels,
        "members": {name: member.to_json() for name, member in model._blend.members.items()},
        "member_order": list(model._blend.members),
        "intervals": model._calibration.method.to_json(),
        "history": record_to_document(model.history)[0],
        "log": model.log,
        "held": [asdict(row) for row in model.held],
    }


def _from_document(document: JsonObject, arrays: State) -> Model:
    history = record_from_document(document["history"], unnest("history", arrays))
    training = from_document(About, document["about"]).training_period(history)
    blend = Blend(stored_members(document, arrays, training), arrays["weights"])
    calibration = ErrorModel.from_stored(
        build_named(INTERVALS, document["intervals"], ""), unnest("intervals", arrays), blend.river_prior
    )
    held = tuple(from_document(HeldRow, row) for row in document.get("held", ()))
    return Model(blend, calibration, history, tuple(document["levels"]), document["about"], document["log"], held=held)

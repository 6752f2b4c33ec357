"""A complete forecast model: using it, training it again, saving it and loading it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NotRequired, Unpack, cast

import numpy as np
import pandas as pd
from annotated_types import Gt, Lt
from typing_extensions import TypedDict

from hydrotune._support.documents import damaged, from_stored
from hydrotune._support.files import JsonObject, PathLike, to_jsonable
from hydrotune._support.parts import State, nest, unnest
from hydrotune._version import __version__
from hydrotune.errors import HydrotuneError, InputError, StorageError
from hydrotune.forecasting.blend import Blend, combined, fit_folds, fit_new_regime, validations_of
from hydrotune.forecasting.drift import worst_mean_error
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.forecasting.members.base import FitOptions, StoredMember, load_member
from hydrotune.forecasting.members.pipeline_member import PipelineMember
from hydrotune.forecasting.screening import position_of
from hydrotune.forecasting.task import regime_to_follow
from hydrotune.forecasting.weather import for_training
from hydrotune.migrations.models import Judges, upgraded_model
from hydrotune.models.files import (
    PRETRAINED,
    UndoStep,
    last_update_number,
    model_folder,
    only_writer,
    read_folder,
    was_updated,
    write_folder,
)
from hydrotune.models.forecast_files import forecast_writer
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.metadata import Metadata
from hydrotune.models.predictor import Predictor
from hydrotune.models.record_files import DateText, StoredRecord, evident_quantity, record_to_document
from hydrotune.options import IssueKeywords, JoinKeywords, declared, only
from hydrotune.readers import read_like
from hydrotune.runs.names import MODEL_FILE
from hydrotune.series.record import Record

#: What a document or arrays raise in the hands of code that did not make them.
_MISMATCH_ERRORS = (LookupError, ValueError, TypeError, RuntimeError, AttributeError)


class _ForecastKeywords(IssueKeywords, JoinKeywords):
    """Those of `Model.forecast`."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Fitted members, their intervals, and the record that they forecast from. Make one with `tune`."""

    _blend: Blend
    _error_model: ErrorModel
    #: The record that it forecasts from, which `update` adds to.
    history: Record
    #: The intervals that every forecast has, in percent.
    levels: tuple[float, ...] = (DEFAULT_LEVEL,)
    #: Where the model came from: its recipe, tuned parameters, seed and test scores.
    about: Mapping[str, Any] = field(default_factory=dict)
    #: The forecasts that `update` has made, as rows, with the flows that followed.
    log: Sequence[JsonObject] = ()
    #: The rows that `update` has held back, until it is forced or their dates are sent again.
    held: Sequence[HeldRow] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        return f"Model({self.about.get('recipe')}, lead {self.lead}, {self.history.describe()})"

    @property
    def lead(self) -> int:
        """The most steps ahead that it forecasts."""
        return self._blend.lead

    @property
    def pipelines(self) -> dict[str, JsonObject]:
        """Every setting of each member that has any."""
        return self._blend.pipelines

    def read(self, data: object, **options: object) -> Record:
        """Read newer data the way that the training file was read. `options` are those of `read_series`."""
        return read_like(self.history, data, **options)

    @declared
    def forecast(self, data: object = None, **keywords: Unpack[_ForecastKeywords]) -> pd.DataFrame:
        """The next steps, with the columns date, lead, forecast, lower_90, upper_90 and protocol.

        Each flow in `exceed` or `below` adds the chance of passing it at each lead, and at any time up to that lead.
        `total` adds its volumes in the row of its last lead, and `traces` a column for each. The file `out` also has the
        gauge, the unit, the issue date and the warnings.

        Args:
            data: A file, a record or a pandas object, which is converted to the model's units. The forecast starts from
                its last flow, and the stored history only fills in what it lacks before that date. Later rows give the
                known drivers' coming values. A forecast from before the end of training has the protocol "in-sample".
        """
        write = forecast_writer(keywords["out"])
        forecast = predictor_of(self).forecast(data, keywords, only(JoinKeywords, keywords))
        write(forecast)
        return forecast.as_one_table()

    def traces(
        self, data: object = None, count: int = 500, seed: int = 0, *, as_of: object = None, **reading: object
    ) -> pd.DataFrame:
        """Equally likely paths of the coming flows: a row for each date ahead, and a column for each trace.

        Their errors are correlated across leads as the validation errors were. `as_of` is as for `forecast`, and
        `reading` are options of `read_series`.
        """
        return predictor_of(self).forecast(data, IssueKeywords(traces=count, seed=seed, as_of=as_of), reading).traces

    def total(
        self, span: Span, data: object = None, *, seed: int = 0, as_of: object = None, **reading: object
    ) -> pd.DataFrame:
        """The volume over the leads of `span`, such as "1:4", that is exceeded with 90, 70, 50, 30 and 10% probability.

        Each row also has it as a mean flow, and as a percent of normal. `as_of` is as for `forecast`, and `reading`
        are options of `read_series`.
        """
        return predictor_of(self).forecast(data, IssueKeywords(total=span, seed=seed, as_of=as_of), reading).total

    def save(self, folder: PathLike) -> None:
        """Write the model as JSON and safetensors, whole or not at all.

        Saving over a model that has been updated is an update too, which `update(folder, undo=True)` takes back.
        """
        folder = Path(folder)
        if not was_updated(folder):
            save_model(self, folder)
            return
        with only_writer(folder):
            updated = replace(self, about={**self.about, "updated": True})
            save_model(updated, folder, number=last_update_number(folder) + 1)


def metadata_of(model: Model) -> Metadata:
    return from_stored(Metadata, dict(model.about), "The model's `about`")


def predictor_of(model: Model) -> Predictor:
    return Predictor(
        blend=model._blend,
        error_model=model._error_model,
        history=model.history,
        levels=model.levels,
        metadata=metadata_of(model),
        held=model.held,
    )


def refit_model(model: Model, *, device: str = "cpu") -> Model:
    """The same members, weights and intervals, trained on the whole of the model's record.

    After a break in the regime, they are weighed and their errors fitted afresh on what follows it. A model that lacks
    joint errors is validated once more, for those.
    """
    model = replace(model, about={**model.about, "trained_until": model.history.label(len(model.history) - 1)})
    metadata, blend, error_model = metadata_of(model), model._blend, model._error_model
    suspects = metadata.suspects_in(model.history, model.history)
    history = for_training(metadata.screened(model.history, suspects), model.lead)
    options = FitOptions(lead=model.lead, seed=metadata.seed, device=device)
    if (found := regime_to_follow(history, model.lead)) and metadata.follows(found.date):
        fitted = fit_new_regime(blend, error_model, history.since(position_of(history, found.date)), options)
        changes = {"regime_start": found.date, "worst_validation_error": worst_mean_error(fitted.validation)}
        return replace(model, _blend=fitted.blend, _error_model=fitted.error_model, about={**model.about, **changes})
    members = {name: member.refitted(history, options) for name, member in blend.members.items()}
    if error_model.correlations is None and model.lead > 1:
        folds = {name: fit_folds(member.spec, history, options) for name, member in members.items()}
        weights = dict(zip(members, blend.weights, strict=True))
        error_model = error_model.with_joint_errors(combined(validations_of(folds, history), weights), history)
    return replace(model, _blend=Blend(members, blend.weights), _error_model=error_model)


class _LogRow(TypedDict, extra_items=float | None):  # type: ignore[call-arg]  # the other columns are numbers
    date: DateText
    lead: int
    forecast: float | None
    protocol: NotRequired[str]
    weather: NotRequired[str]


@dataclass(frozen=True, kw_only=True)
class _StoredModel:
    """What model.json must hold."""

    about: Metadata
    levels: tuple[Annotated[float, Gt(0), Lt(100)], ...]
    members: dict[str, JsonObject]
    #: Arrays are stored by a member's position, and JSON objects have no order.
    member_order: list[str]
    intervals: JsonObject
    history: StoredRecord
    log: list[_LogRow]
    held: tuple[HeldRow, ...]
    undo: list[UndoStep]


def save_model(model: Model, folder: Path, *, number: int | None = None) -> None:
    """With a `number`, it is an update that undoing takes back, and the caller holds the folder's lock."""
    history, history_arrays = record_to_document(model.history)
    members = {name: member.to_stored() for name, member in model._blend.members.items()}
    arrays = {"weights": model._blend.weights}
    arrays |= nest("intervals", model._error_model.state) | nest("history", history_arrays)
    for position, member in enumerate(members.values()):
        arrays |= nest(f"member-{position}", member.arrays)
        for checksum, weights in member.pretrained.items():
            arrays |= nest(f"{PRETRAINED}/{checksum}", weights)
    document = {
        "hydrotune": __version__,
        "about": model.about,
        "levels": model.levels,
        "members": {name: member.document for name, member in members.items()},
        "member_order": list(members),
        "intervals": model._error_model.method.to_stored(),
        "history": history,
        "log": model.log,
        "held": [asdict(row) for row in model.held],
    }
    write_folder(folder, document | {"checksum": _settings_checksum(document)}, arrays, number=number)


def load_model(folder: PathLike) -> Model:
    """Open a model folder, or the run folder that holds one. This runs no code from the folder."""
    file = model_folder(Path(folder)) / MODEL_FILE
    document, arrays = read_folder(file.parent)
    try:
        model = _from_document(document, arrays, file)
        if "checksum" not in document:
            # Then settings that do not fit the arrays come to light only in a forecast.
            with suppress(HydrotuneError):  # such as a download that fails, which the real forecast will tell
                predictor_of(model).hindcasts(model.history, np.array([len(model.history) - 1]))
    except InputError as error:  # perhaps no damage, but a plugin that is not installed
        raise InputError(f"In {file}: {error}") from None
    except _MISMATCH_ERRORS as error:
        raise damaged(file, error) from error
    if "checksum" in document and document["checksum"] != _settings_checksum(document):
        raise StorageError(
            f"{file} is damaged: its settings are not those that were saved. Restore it from a copy, or remove its "
            '"checksum" if you changed them on purpose.'
        )
    return model


def _from_document(document: JsonObject, arrays: State, file: Path) -> Model:
    judges = Judges(quantity=evident_quantity, misfit=lambda alone, own: _misfit(_from_document(alone, own, file)))
    document, arrays = upgraded_model(document, arrays, judges)
    stored = from_stored(_StoredModel, document, file)
    count, lead = arrays["weights"].shape
    if len(stored.members) != count:
        raise ValueError(f"it describes {len(stored.members)} members, but its arrays hold {count}")
    if sorted(stored.member_order) != sorted(stored.members):
        raise ValueError("member_order does not list its members")
    shared = unnest(PRETRAINED, arrays)
    pretrained = {checksum: unnest(checksum, shared) for checksum in {key.partition("/")[0] for key in shared}}
    members = {
        name: load_member(StoredMember(stored.members[name], unnest(f"member-{position}", arrays), pretrained), lead)
        for position, name in enumerate(stored.member_order)
    }
    error_model = ErrorModel.load(stored.intervals, unnest("intervals", arrays), members.values())
    history = stored.history.with_arrays(unnest("history", arrays))
    stored.about.check_against(history)
    blend = Blend(members, arrays["weights"])
    # The columns keep their stored order.
    log = [row | checked for row, checked in zip(document["log"], stored.log, strict=True)]
    return Model(blend, error_model, history, stored.levels, document["about"], log, held=stored.held)


def _misfit(model: Model) -> float:
    (member,) = model._blend.members.values()
    with suppress(*_MISMATCH_ERRORS), np.errstate(all="ignore"):
        return cast(PipelineMember, member).misfit(metadata_of(model).training_period(model.history))
    return np.inf


def _settings_checksum(document: JsonObject) -> str:
    """Of all that gives the arrays their meaning, as it was stored. Neither the order of keys nor 1 for 1.0 changes it."""
    history = document["history"]
    settings = [document.get(key) for key in ("members", "member_order", "intervals")]
    settings += [history[key] for key in ("start", "step", "drivers", "known") if key in history]
    alike = json.loads(json.dumps(to_jsonable(settings)), parse_int=float)
    return hashlib.sha256(json.dumps(alike, sort_keys=True).encode()).hexdigest()[:16]

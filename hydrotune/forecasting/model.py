"""A complete forecast model, and its folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrotune._checks import warn
from hydrotune._files import PathLike
from hydrotune._parts import State, nest, unnest
from hydrotune._version import __version__
from hydrotune.errors import InputError, StorageError
from hydrotune.forecasting.forecaster import Forecaster, observed_after, positions_after
from hydrotune.forecasting.history import continued, history_from, history_to
from hydrotune.forecasting.model_files import read_folder, write_folder
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.validation import Hindcast
from hydrotune.series.reading import read_like
from hydrotune.series.record import Array, Record
from hydrotune.series.step import Indices

LEVELS = (90.0,)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fitted forecaster, its intervals, and the record that it forecasts from."""

    _forecaster: Forecaster
    _calibration: State
    history: Record
    #: Where the model came from: its recipe, tuned parameters, seed and test scores.
    about: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"Model({self.about.get('recipe')}, lead {self.lead}, {self.history.describe()})"

    @property
    def lead(self) -> int:
        return self._forecaster.lead

    @property
    def pipeline(self) -> Pipeline:
        return self._forecaster.pipeline

    def read(self, data: Any, **options: Any) -> Record:
        """Read newer data the way that the training file was read. `options` are those of `read_series`."""
        return read_like(self.history, data, **options)

    def forecast(self, data: Any = None) -> pd.DataFrame:
        """The next steps, with the columns date, lead, forecast, lower_90, upper_90 and protocol.

        `data` is a file, a record or a pandas object. The forecast starts from its last flow, and the stored history
        only fills in what it lacks before that date.
        """
        record = self.history if data is None else continued(self.history, self.read(data))
        recent = record.values[-max(self.pipeline.inputs.lags, 4) :]
        if (missing := np.isnan(recent).sum()) > len(recent) / 2:
            warn(f"Too little recent data: {missing} of the last {len(recent)} flows are missing, so trust this less.")
        origin = np.array([len(record) - 1])
        return self._table(record, origin, self._forecaster.predict(record, origin)).drop(columns="observed")

    def save(self, folder: PathLike) -> None:
        """Write the model as JSON and safetensors, whole or not at all."""
        described, history = history_to(self.history)
        document = {
            "hydrotune": __version__,
            "about": self.about,
            "lead": self.lead,
            "pipeline": self.pipeline.to_json(),
            "history": described,
        }
        arrays = nest("forecaster", self._forecaster.state) | nest("intervals", self._calibration)
        write_folder(Path(folder), document, arrays | nest("history", history))

    def _table(
        self, record: Record, origins: Indices, forecast: Array, levels: Sequence[float] = LEVELS
    ) -> pd.DataFrame:
        positions = positions_after(origins, self.lead)
        table = {
            "date": record.dates_at(positions),
            "lead": positions - origins[:, None],
            "observed": observed_after(record, origins, self.lead),
            "forecast": forecast,
        }
        for level in levels:
            lower, upper = self._quantiles(record, positions, forecast, [0.5 - level / 200, 0.5 + level / 200])
            table[f"lower_{level:g}"], table[f"upper_{level:g}"] = (
                np.minimum(lower, forecast),
                np.maximum(upper, forecast),
            )
        return pd.DataFrame({name: column.ravel() for name, column in table.items()}).assign(protocol="causal")

    def _quantiles(self, record: Record, positions: Indices, forecast: Array, levels: Sequence[float]) -> Array:
        by_lead = [
            self.pipeline.intervals.quantiles(
                unnest(str(h), self._calibration), forecast[:, h], record.seasons_at(positions[:, h]), levels
            )
            for h in range(self.lead)
        ]
        return np.maximum(np.stack(by_lead, axis=-1), self._forecaster.state["floor"])


def calibrated(forecaster: Forecaster, validation: Hindcast, history: Record) -> Model:
    """A model whose intervals come from the errors of `validation`."""
    calibration: State = {}
    for h in range(forecaster.lead):
        known = ~np.isnan(validation.observed[:, h])
        if known.sum() < 10:
            raise InputError(
                f"Too little is left between the gaps to calibrate intervals at lead {h + 1}. Shorten the lead."
            )
        seasons = history.seasons_at(validation.origins[known] + h + 1)
        state = forecaster.pipeline.intervals.fit(validation.observed[known, h], validation.forecast[known, h], seasons)
        calibration |= nest(str(h), state)
    return Model(forecaster, calibration, history, {})


def prediction_table(model: Model, hindcast: Hindcast) -> pd.DataFrame:
    """A row for each date of the model's record that `hindcast` forecasts, at each lead."""
    table = model._table(model.history, hindcast.origins, hindcast.forecast)
    return table[table["date"] <= model.history.dates[-1]].sort_values(["date", "lead"], ignore_index=True)


def refitted(model: Model, *, seed: int, device: str) -> Model:
    """The same pipeline and intervals, trained on the whole of the model's record."""
    return replace(
        model, _forecaster=Forecaster.fit(model.pipeline, model.history, model.lead, seed=seed, device=device)
    )


def load_model(folder: PathLike) -> Model:
    """Open a model folder, or the run folder that holds one. This runs no code from the folder."""
    document, arrays = read_folder(Path(folder))
    try:
        forecaster = Forecaster(
            Pipeline.from_json(document["pipeline"]), document["lead"], unnest("forecaster", arrays)
        )
        history = history_from(document["history"], unnest("history", arrays))
        return Model(forecaster, unnest("intervals", arrays), history, document["about"])
    except (KeyError, TypeError) as error:
        raise StorageError(f"The model in {folder} is damaged: it lacks {error}. Restore it from a copy.") from error

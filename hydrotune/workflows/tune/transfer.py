"""Tuned parameters taken from an earlier study, model or run."""

from dataclasses import dataclass, field
from pathlib import Path

from hydrotune._support.files import JsonObject, PathLike
from hydrotune.errors import MissingFileError
from hydrotune.forecasting.task import last_date_seen, tuned_until
from hydrotune.models.files import find_model
from hydrotune.models.model import about_of, load_model
from hydrotune.recipes.loading import recipe_names
from hydrotune.series import Record
from hydrotune.studies import load_study


@dataclass(frozen=True, kw_only=True)
class TunedParams:
    params: JsonObject = field(default_factory=dict)
    #: The built-in recipe that a model was made with.
    recipe: str | None = None
    #: The last date that went into them, through any chain of runs. Empty if they are not from a river.
    until: str = ""


def load_tuned_params(source: PathLike, record: Record) -> TunedParams:
    """For use on `record`."""
    if find_model(Path(source)):
        about = about_of(load_model(source))
        recipe = about.recipe if about.recipe in recipe_names() else None
        return TunedParams(params=about.params, recipe=recipe, until=tuned_until(about.data))
    try:
        study = load_study(source)
    except MissingFileError:
        raise MissingFileError(f"There is no study or model in {source}. Check the path.") from None
    return TunedParams(params=study.best_config, until=last_date_seen(study.settings.identity, record))

"""A study's trials as a table."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hydrotune.search_spaces import Choice, Space
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.settings import StudySettings

if TYPE_CHECKING:
    import pandas as pd


def value_columns(settings: StudySettings) -> list[str]:
    count = len(settings.signs)
    return ["value"] if count == 1 else [f"value_{index}" for index in range(count)]


def parameter_column(name: str, settings: StudySettings) -> str:
    """A parameter's own name, unless the table needs that for itself."""
    is_taken = name in ("number", "value", "state", *value_columns(settings)) or name.startswith("trial_")
    return f"params_{name}" if is_taken else name


def trials_table(records: Sequence[TrialRecord], space: Space, settings: StudySettings) -> "pd.DataFrame":
    import pandas as pd

    def column(attribute: str, dtype: Any) -> Any:
        return pd.Series([getattr(record, attribute) for record in records], dtype=dtype)

    table = {"number": column("number", int)}
    for index, name in enumerate(value_columns(settings)):
        table[name] = pd.Series([r.values[index] if r.values else r.value for r in records], dtype=float)
    table["state"] = column("state", str)
    configs = [space.config(record.key) for record in records]
    for name, parameter in space.parameters.items():
        # Left to itself, pandas would turn None into NaN and 64 into 64.0.
        dtype = object if isinstance(parameter, Choice) else None
        table[parameter_column(name, settings)] = pd.Series([c.get(name, math.nan) for c in configs], dtype=dtype)
    extras: dict[str, type] = {"seed": int, "error": str, "traceback": str, "notes": object}
    if any(record.constraints for record in records):
        extras |= {"feasible": bool, "constraints": object}
    if settings.inherited:
        extras["inherited"] = bool
    if any(record.origin for record in records):
        extras["origin"] = object
    table |= {f"trial_{name}": column(name, dtype) for name, dtype in extras.items()}
    if settings.noisy:
        table["trial_repeat_of"] = column("repeat_of", "Int64")
    if settings.asynchronous:
        table["trial_arrival"] = pd.Series([r.arrival and r.arrival.position for r in records], dtype="Int64")
    return pd.DataFrame(table)

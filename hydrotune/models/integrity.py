"""Finding damage in a model.json before it becomes a wrong forecast or a traceback."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hydrotune._support.checks import real_number
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import HydrotuneError, StorageError

#: What arrays raise in the hands of a pipeline that did not make them.
MISMATCH_ERRORS = (LookupError, ValueError, TypeError, RuntimeError)
_SECTIONS = {"about": dict, "levels": list, "members": dict, "intervals": dict, "history": dict, "log": list}
_HISTORY = {"start": str, "step": str, "column": str, "unit": str, "drivers": list, "source": str, "read_options": dict}
#: Those that the code relies on. Any may be absent, since users may write `about` themselves.
_ABOUT = {
    "recipe": str,
    "seed": int,
    "params": dict,
    "data": dict,
    "trained_until": str,
    "regime_start": str,
    "suspects": list,
    "confirmed": list,
}


def check_layout(document: JsonObject) -> None:
    """Raises ValueError with a phrase that names the fault."""
    _require_types(document, _SECTIONS, "")
    _require_types(document["history"], _HISTORY, "history.")
    _require_types(document["members"], dict.fromkeys(document["members"], dict), "members.")
    _require_date(document["history"]["start"], "history.start")
    _check_about(document["about"])
    for level in document["levels"]:
        real_number("each of levels", level, least=1e-9, most=100 - 1e-9)
    for row in document.get("held", ()):
        _require_types(row, {"drivers": dict, "reason": str}, "held.")
        _require_date(row.get("date"), "a date in held")
    for earlier in document.get("undo", ()):
        _require_types(earlier, {"number": int, "file": str}, "undo.")
    for row in document["log"]:
        if not isinstance(row, dict):
            raise ValueError("a row of log is not a forecast")
        _require_types(row, {"lead": int}, "log.")
        numbers = [value for key, value in row.items() if key not in ("date", "protocol", "weather")]
        if "forecast" not in row or not all(isinstance(value, int | float | None) for value in numbers):
            raise ValueError("a row of log is not a forecast")
        _require_date(row.get("date"), "a date in log")


def settings_checksum(document: JsonObject) -> str:
    """Of all that gives the arrays their meaning. Neither the order of keys nor 1 for 1.0 changes it."""
    history = document["history"]
    settings = [document.get(key) for key in ("members", "member_order", "intervals")]
    settings += [history[key] for key in ("start", "step", "drivers")]
    if "known" in history:
        settings.append(history["known"])
    alike = json.loads(json.dumps(to_jsonable(settings)), parse_int=float)
    return hashlib.sha256(json.dumps(alike, sort_keys=True).encode()).hexdigest()[:16]


def damaged(file: Path, error: Exception) -> StorageError:
    reason = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
    return StorageError(f"{file} is damaged ({reason[:160]}). Restore it from a copy.")


@contextmanager
def blaming_unchecked_file(file: Path | None) -> Iterator[None]:
    """Without a checksum, settings that do not fit the arrays come to light only when they are used."""
    try:
        yield
    except HydrotuneError:
        raise
    except MISMATCH_ERRORS as error:
        if file is None:
            raise
        raise damaged(file, error) from error


def _check_about(about: JsonObject) -> None:
    types = {name: kind for name, kind in _ABOUT.items() if name in about}
    _require_types(about, types, "about.")
    dates = {name: about.get(name) for name in ("trained_until", "regime_start")} | about.get("data", {})
    for name in ("trained_until", "regime_start", "training_end", "tuned_until"):
        if dates.get(name):
            _require_date(dates[name], name)


def _require_types(section: JsonObject, types: Mapping[str, type], path: str) -> None:
    for key, kind in types.items():
        if key not in section:
            raise ValueError(f"{path}{key} is missing")
        if not isinstance(section[key], kind):
            raise ValueError(f"{path}{key} is not of the kind {kind.__name__}")


def _require_date(text: object, name: str) -> None:
    try:
        is_date = isinstance(text, str) and not np.isnat(np.datetime64(text, "s"))
    except ValueError:
        is_date = False
    if not is_date:
        raise ValueError(f"{name} is not a date")

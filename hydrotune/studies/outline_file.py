"""An outline as a file: a compressed NumPy archive of a JSON document and the steps of the curve."""

import dataclasses
import io
import json
import zipfile
import zlib
from pathlib import Path

import numpy as np

from hydrotune._support.documents import from_document
from hydrotune._support.files import JsonObject, check_format
from hydrotune.errors import StorageError
from hydrotune.runs.names import OUTLINE, REPEAT
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.parameter import parameter_from_json
from hydrotune.studies.diversity import Diversity
from hydrotune.studies.outline import Outline
from hydrotune.studies.record import Suggestion, TrialRecord
from hydrotune.studies.records import Tally

FORMAT = 1


def outline_bytes(outline: Outline) -> bytes:
    failure = outline.tally.first_failure
    document = {
        "format": FORMAT,
        "budgets": outline.budgets,
        "message": outline.message,
        "space": outline.space.to_json(),
        "tally": {**vars(outline.tally), "first_failure": None if failure is None else _record_to_json(failure)},
        "has_inactive_parameters": outline.has_inactive_parameters,
        "leaders": [_record_to_json(record) for record in outline.leaders],
        "samples": [_record_to_json(record) for record in outline.samples.values()],
        "diversity": None if outline.diversity is None else vars(outline.diversity),
    }
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        outline=np.frombuffer(json.dumps(document).encode(), dtype=np.uint8),
        gaps=np.diff(outline.steps, prepend=0),  # they compress far better than the positions
        values=outline.step_values,
    )
    return buffer.getvalue()


def read_outline(folder: Path) -> Outline | None:
    """That of a comparison's finished study, if it has one. Elsewhere a file of this name is not ours."""
    path = folder / OUTLINE
    if not (path.is_file() and (folder / REPEAT).is_file()):
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            document = json.loads(archive["outline"].tobytes())
            check_format(document, FORMAT, path)
            steps, step_values = np.cumsum(archive["gaps"]), archive["values"]
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise StorageError(f"{path} is damaged ({error!r}). Remove it, and its study runs again.") from error
    tally = document["tally"]
    failure = None if tally["first_failure"] is None else _record_from_json(tally["first_failure"])
    diversity = document.get("diversity")
    return Outline(
        budgets=document["budgets"],
        message=document["message"],
        space=Space.from_json(document["space"]),
        tally=from_document(Tally, tally | {"first_failure": failure}),
        has_inactive_parameters=document["has_inactive_parameters"],
        steps=steps,
        step_values=step_values,
        leaders=[_record_from_json(record) for record in document["leaders"]],
        samples={record["number"]: _record_from_json(record) for record in document["samples"]},
        diversity=None if diversity is None else from_document(Diversity, diversity),
    )


def _record_to_json(record: TrialRecord) -> JsonObject:
    document = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    suggestions = [[name, each.parameter.to_json(), each.key] for name, each in record.suggestions.items()]
    return document | {"reports": list(record.reports.items()), "suggestions": suggestions, "params": None}


def _record_from_json(document: JsonObject) -> TrialRecord:
    suggestions = {name: Suggestion(parameter_from_json(asked), key) for name, asked, key in document["suggestions"]}
    typed = {"key": tuple(document["key"]), "values": tuple(document["values"]), "reports": dict(document["reports"])}
    return from_document(TrialRecord, document | typed | {"suggestions": suggestions})

"""A model folder: `model.json`, and the safetensors file that it names by checksum.

The arrays are written first and `model.json` last, in one step, so a folder always holds a whole model.
"""

import hashlib
import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import safetensors.numpy

from hydrotune._support.files import (
    JsonObject,
    draft_beside,
    exists,
    json_text,
    read_versioned_json,
    write_atomically,
    writing,
)
from hydrotune._support.parts import State
from hydrotune.errors import InputError, MissingFileError, StorageError
from hydrotune.runs.contents import model_files
from hydrotune.runs.names import MODEL, MODEL_FILE

#: 2 added known drivers, runoff models, joint errors and finer intervals. 3 added the river prior, screening and the
#: chance of no flow. Each earlier format is the same without them.
FORMAT = 3


def write_folder(folder: Path, document: Mapping[str, object], arrays: State) -> None:
    """It replaces a model of ours, and leaves every other file alone."""
    replaced = model_files(folder)
    if exists(folder / MODEL_FILE) and not replaced:
        raise InputError(f"{folder / MODEL_FILE} is damaged, or is not a hydrotune model. Move it, or save elsewhere.")
    if folder.exists():
        _write_files(folder, document, arrays, replaced)
        return
    draft = draft_beside(folder)
    try:
        _write_files(draft, document, arrays, [])
        with writing(folder):
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write_files(folder: Path, document: Mapping[str, object], arrays: State, replaced: list[Path]) -> None:
    content = safetensors.numpy.save({name: np.array(array, order="C") for name, array in arrays.items()})
    arrays_file = folder / _arrays_name(content)
    ours = replaced if exists(arrays_file) else [*replaced, arrays_file]
    try:
        write_atomically(arrays_file, content)
        write_atomically(folder / MODEL_FILE, json_text({"format": FORMAT, **document, "arrays": arrays_file.name}))
    finally:
        # The old arrays if this worked, and the new ones if it did not.
        with writing(folder):
            for unused in set(ours) - set(model_files(folder)):
                unused.unlink(missing_ok=True)


def find_model(folder: Path) -> Path | None:
    return next((path for path in (folder, folder / MODEL) if (path / MODEL_FILE).is_file()), None)


def model_folder(given: Path) -> Path:
    if (folder := find_model(given)) is None:
        raise MissingFileError(f"There is no model in {given}. Give the folder `model` that `hydrotune tune` wrote.")
    return folder


def read_folder(folder: Path) -> tuple[JsonObject, State]:
    document = read_versioned_json(folder / MODEL_FILE, FORMAT)
    path = folder / Path(str(document.get("arrays"))).name
    content = path.read_bytes() if path.is_file() else b""
    if _arrays_name(content) != path.name:
        raise StorageError(f"{path} is missing or damaged. Restore the model from a copy, or run `tune` again.")
    return document, safetensors.numpy.load(content)


def _arrays_name(content: bytes) -> str:
    return f"arrays-{hashlib.sha256(content).hexdigest()[:16]}.safetensors"

"""A model folder: `model.json`, and the safetensors file that it names by checksum.

The arrays are written first and `model.json` last, in one step, so a folder always holds a whole model.
"""

import hashlib
import shutil
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
import safetensors.numpy

from hydrotune._support.files import (
    JsonObject,
    draft_beside,
    exclusive,
    exists,
    json_text,
    read_versioned_json,
    write_atomically,
    writing,
)
from hydrotune._support.parts import State
from hydrotune.errors import InputError, MissingFileError, StorageError
from hydrotune.runs.contents import document_with, model_files
from hydrotune.runs.names import MODEL, MODEL_FILE

#: 2 added known drivers, runoff models, joint errors and finer intervals. 3 added the river prior, screening and the
#: chance of no flow. 4 added held rows, undo, and a history that ends in a gap. 5 added the drivers' quantities,
#: the station and the statistic. Each earlier one is the same without them.
FORMAT = 5


def write_folder(folder: Path, document: Mapping[str, object], arrays: State) -> None:
    """It replaces a model of ours, and leaves every other file alone."""
    if exists(folder / MODEL_FILE) and not model_files(folder):
        raise InputError(f"{folder / MODEL_FILE} is damaged, or is not a hydrotune model. Move it, or save elsewhere.")
    content = safetensors.numpy.save({name: np.array(array, order="C") for name, array in arrays.items()})
    text = json_text({"format": FORMAT, **document, "arrays": _arrays_name(content)})
    if folder.exists():
        replace_files(folder, text, content)
        return
    draft = draft_beside(folder)
    try:
        replace_files(draft, text, content)
        with writing(folder):
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def replace_files(folder: Path, document: str | bytes, arrays: bytes) -> None:
    """With the contents of a model's two files."""
    replaced = model_files(folder)
    arrays_file = folder / _arrays_name(arrays)
    ours = replaced if exists(arrays_file) else [*replaced, arrays_file]
    try:
        write_atomically(arrays_file, arrays)
        write_atomically(folder / MODEL_FILE, document)
    finally:
        # The old files if this worked, and the new arrays if it did not.
        with writing(folder):
            for unused in set(ours) - set(model_files(folder)):
                unused.unlink(missing_ok=True)


def only_writer(folder: Path) -> AbstractContextManager[None]:
    folder = folder.absolute()
    return exclusive(folder.with_name(f".{folder.name}.writer"), f"The model in {folder}")


def find_model(folder: Path) -> Path | None:
    return next((path for path in (folder, folder / MODEL) if (path / MODEL_FILE).is_file()), None)


def model_folder(given: Path) -> Path:
    if (folder := find_model(given)) is None:
        raise MissingFileError(f"There is no model in {given}. Give the folder `model` that `hydrotune tune` wrote.")
    return folder


def was_updated(folder: Path) -> bool:
    document = document_with(folder / MODEL_FILE, "about")
    return document is not None and isinstance(document["about"], dict) and bool(document["about"].get("updated"))


def read_folder(folder: Path) -> tuple[JsonObject, State]:
    document = read_versioned_json(folder / MODEL_FILE, FORMAT)
    path = folder / Path(str(document.get("arrays"))).name
    try:
        content = path.read_bytes()
    except (FileNotFoundError, IsADirectoryError):
        content = b""
    if _arrays_name(content) != path.name:
        if read_versioned_json(folder / MODEL_FILE, FORMAT).get("arrays") != document.get("arrays"):
            return read_folder(folder)  # an update came between the two files
        raise StorageError(f"{path} is missing or damaged. Restore the model from a copy, or run `tune` again.")
    return document, safetensors.numpy.load(content)


def _arrays_name(content: bytes) -> str:
    return f"arrays-{hashlib.sha256(content).hexdigest()[:16]}.safetensors"

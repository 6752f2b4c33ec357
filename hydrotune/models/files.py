"""A model's folder: `model.json`, the safetensors files that it names by checksum, and earlier models for undoing.

Each update leaves the model before it as a zip file, which the new `model.json` lists. Pretrained weights have a file
of their own, which those models share. `model.json` is written last, in one step, so a kill leaves one model or the other.
"""

import hashlib
import io
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import safetensors.numpy

from hydrotune._support.documents import from_stored
from hydrotune._support.files import (
    DRAFT,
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
from hydrotune.runs.contents import EARLIER_MODEL, document_with, model_files
from hydrotune.runs.names import MODEL, MODEL_FILE, UNDO

#: A new one needs a step in `migrations.models`.
FORMAT = 6
#: The prefix of the arrays that have a file of their own, and the key that names it.
PRETRAINED = "pretrained"
MOST_KEPT = 30
#: Contents by name within a model's folder, in the order of writing.
Files = dict[str, bytes]


@dataclass(frozen=True)
class UndoStep:
    #: Of the update. The gauges that were updated together share one.
    number: int
    #: The zip file of the model before it, and the weights beside it that this model needs, if any.
    file: str
    pretrained: str | None = None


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
    """As they were stored, in any format."""
    document = read_versioned_json(folder / MODEL_FILE, FORMAT)
    arrays: State = {}
    for name in (str(document.get("arrays")), *filter(None, [document.get(PRETRAINED)])):
        path = folder / Path(str(name)).name
        try:
            content = path.read_bytes()
        except (FileNotFoundError, IsADirectoryError):
            content = b""
        if _arrays_name(content) != path.name:
            if read_versioned_json(folder / MODEL_FILE, FORMAT).get("arrays") != document.get("arrays"):
                return read_folder(folder)  # an update came between the files
            raise StorageError(f"{path} is missing or damaged. Restore the model from a copy, or run `tune` again.")
        arrays |= safetensors.numpy.load(content)
    return document, arrays


def write_folder(folder: Path, document: JsonObject, arrays: State, *, number: int | None = None) -> None:
    """It replaces a model of ours, and leaves every other file alone. With a `number`, it is an update that can be undone."""
    if exists(folder / MODEL_FILE) and not model_files(folder):
        raise InputError(f"{folder / MODEL_FILE} is damaged, or is not a hydrotune model. Move it, or save elsewhere.")
    files: Files = {}
    steps = _undo_steps(folder)
    if number is not None:
        step, content = _zipped(folder, number)
        steps, files = [*steps, step][-MOST_KEPT:], {step.file: content}
    document = {"format": FORMAT, **document, "undo": [asdict(step) for step in steps]}
    shared = {name for name in arrays if name.startswith(f"{PRETRAINED}/")}
    for key, names in ((PRETRAINED, shared), ("arrays", arrays.keys() - shared)):
        if names:
            content = safetensors.numpy.save({name: np.array(arrays[name], order="C") for name in names})
            document[key] = _arrays_name(content)
            files[document[key]] = content
    files[MODEL_FILE] = json_text(document).encode()
    if folder.exists():
        _replace_files(folder, files)
        return
    draft = draft_beside(folder)
    try:
        _replace_files(draft, files)
        with writing(folder):
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """For changing a model in service. When that has worked, what a killed update left behind is removed."""
    folder = folder.absolute()
    with exclusive(folder.with_name(f".{folder.name}.writer"), f"The model in {folder}"):
        yield
        _remove_leftovers(folder)


def last_update_number(folder: Path) -> int:
    """0 if there is none to take back."""
    steps = _undo_steps(folder)
    return steps[-1].number if steps else 0


@contextmanager
def undoing(folder: Path) -> Iterator[Path]:
    """Yields a folder with the model before the last update. That replaces the one in `folder`, unless an error comes."""
    step = _undo_steps(folder)[-1]
    try:
        files = {step.pretrained: (folder / step.pretrained).read_bytes()} if step.pretrained else {}
        with zipfile.ZipFile(folder / step.file) as archive:
            document = archive.read(MODEL_FILE)
            arrays = archive.read(json.loads(document)["arrays"])
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise StorageError(f"{folder / step.file} is damaged ({error}), so that update cannot be undone.") from error
    files |= {_arrays_name(arrays): arrays, MODEL_FILE: document}
    with tempfile.TemporaryDirectory() as scratch:
        _replace_files(Path(scratch), files)
        yield Path(scratch)
    _replace_files(folder, files)


def snapshot(folder: Path) -> Files:
    """All that one update or its undoing can change. Empty for a damaged model.json, which neither changes."""
    older = {folder / step.file for step in _undo_steps(folder)[:-1]}
    paths = [path for path in model_files(folder) if path.is_file() and path not in older]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def restore(folder: Path, files: Files) -> None:
    """To a `snapshot`."""
    if files:
        with only_writer(folder):
            _replace_files(folder, files)


def _arrays_name(content: bytes) -> str:
    return f"arrays-{hashlib.sha256(content).hexdigest()[:16]}.safetensors"


def _replace_files(folder: Path, files: Files) -> None:
    ours = {*model_files(folder), *(folder / name for name in files if not exists(folder / name))}
    try:
        for name, content in files.items():
            write_atomically(folder / name, content)
    finally:
        # The old files if this worked, and the new ones if it did not.
        with writing(folder):
            for unused in ours - set(model_files(folder)):
                unused.unlink(missing_ok=True)


def _undo_steps(folder: Path) -> list[UndoStep]:
    """Oldest first. A model that was restored still lists some whose files have since been dropped."""
    present = {path for path in model_files(folder) if path.is_file()}
    with suppress(StorageError):  # loading the model names the damage
        listed = (document_with(folder / MODEL_FILE) or {}).get("undo", [])
        steps = from_stored(list[UndoStep], listed, folder / MODEL_FILE)
        return [step for step in steps if {folder / step.file, folder / (step.pretrained or step.file)} <= present]
    return []


def _zipped(folder: Path, number: int) -> tuple[UndoStep, bytes]:
    """The model in `folder`, less its pretrained weights."""
    text = (folder / MODEL_FILE).read_bytes()
    document, content = json.loads(text), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in ((MODEL_FILE, text), (document["arrays"], (folder / document["arrays"]).read_bytes())):
            # A ZipInfo has a fixed date, so equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    file = f"{UNDO}/model-{hashlib.sha256(text).hexdigest()[:16]}.zip"
    return UndoStep(number, file, document.get(PRETRAINED)), content.getvalue()


def _remove_leftovers(folder: Path) -> None:
    """Of an update that was killed. The caller holds the model's lock, so none is another's work in progress."""
    kept = set(model_files(folder))
    with writing(folder):
        for path in [*folder.iterdir(), *folder.glob(f"{UNDO}/*")]:
            name = path.relative_to(folder).as_posix()
            if re.fullmatch(DRAFT, path.name) or (EARLIER_MODEL.fullmatch(name) and path not in kept):
                path.unlink()
    for arrays in set(folder.glob("arrays-*.safetensors")) - kept:
        if any(_holds(archive, arrays.name) for archive in kept if archive.suffix == ".zip"):
            arrays.unlink()
    with suppress(OSError):  # it is absent, or not empty
        (folder / UNDO).rmdir()


def _holds(archive: Path, name: str) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(archive) as opened:
        return name in opened.namelist()
    return False

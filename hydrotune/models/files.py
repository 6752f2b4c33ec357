"""A model folder: `model.json`, and the safetensors file that it names by checksum.

The arrays are written first and `model.json` last, in one step, so a folder always holds a whole model.
"""

import hashlib
import io
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import safetensors.numpy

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
from hydrotune.runs.contents import EARLIER_MODEL, document_with, earlier_models_in, model_files
from hydrotune.runs.names import MODEL, MODEL_FILE, UNDO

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


# FOLD Taking updates back. Each leaves the model before it as a zip file, which the new `model.json` lists.
# FOLD
# FOLD Writing `model.json` is the one step that makes an update or its undoing count, so a kill leaves one model or the other.
MOST_KEPT = 30


@dataclass(frozen=True)
class _Earlier:
    #: Of the update that replaced it. The gauges that were updated together share one.
    number: int
    #: Relative to the model's folder.
    file: str


def last_update_number(folder: Path) -> int:
    """0 if there is none to take back."""
    earlier = _earlier_models(folder)
    return earlier[-1].number if earlier else 0


@contextmanager
def keeping_current(folder: Path, number: int | None) -> Iterator[list[JsonObject]]:
    """For saving over a model: yields the list of earlier ones to store. Without a `number`, it is no step to take back."""
    earlier = _earlier_models(folder)
    if number is not None:
        earlier.append(_Earlier(number, _keep_current(folder)))
    yield [asdict(each) for each in earlier[-MOST_KEPT:]]
    _remove_leftovers(folder)


@contextmanager
def kept_model(folder: Path) -> Iterator[Path]:
    """A folder with the model that `undo_last_update` would restore."""
    with tempfile.TemporaryDirectory() as scratch:
        replace_files(Path(scratch), *_last_kept(folder))
        yield Path(scratch)


def undo_last_update(folder: Path) -> None:
    replace_files(folder, *_last_kept(folder))
    _remove_leftovers(folder)


@dataclass(frozen=True)
class Snapshot:
    """All that one update or its undoing can change in a model's folder."""

    folder: Path
    #: Of the last model kept for undoing, if any, then of the arrays and of model.json.
    contents: dict[Path, bytes]

    @classmethod
    def of(cls, folder: Path) -> "Snapshot":
        return cls(folder, {path: path.read_bytes() for path in model_files(folder)[-3:] if path.is_file()})

    def restore(self) -> None:
        if len(self.contents) < 2:  # a damaged model, which no update has changed
            return
        *kept, (_, arrays), (_, document) = self.contents.items()
        with only_writer(self.folder):
            for path, content in kept:
                write_atomically(path, content)
            replace_files(self.folder, document, arrays)
            _remove_leftovers(self.folder)


def _last_kept(folder: Path) -> tuple[bytes, bytes]:
    """The contents of its two files."""
    path = folder / _earlier_models(folder)[-1].file
    try:
        with zipfile.ZipFile(path) as archive:
            document = archive.read(MODEL_FILE)
            return document, archive.read(json.loads(document)["arrays"])
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise StorageError(f"{path} is damaged ({error}), so that update cannot be undone.") from error


def _earlier_models(folder: Path) -> list[_Earlier]:
    """Oldest first. A model that was restored still lists some that have since been dropped."""
    listed = earlier_models_in(document_with(folder / MODEL_FILE) or {})
    return [_Earlier(number, file) for file, number in listed.items() if (folder / file).is_file()]


def _keep_current(folder: Path) -> str:
    document = (folder / MODEL_FILE).read_bytes()
    arrays = json.loads(document)["arrays"]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in ((MODEL_FILE, document), (arrays, (folder / arrays).read_bytes())):
            # A ZipInfo has a fixed date, so equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    name = f"{UNDO}/model-{hashlib.sha256(document).hexdigest()[:16]}.zip"
    write_atomically(folder / name, content.getvalue())
    return name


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

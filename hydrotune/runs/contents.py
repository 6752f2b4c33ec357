"""Recognising manifests, studies and models by what is in them. A name alone proves nothing."""

import json
import re
from pathlib import Path

from hydrotune._support.files import LOCK, JsonObject
from hydrotune.migrations.run_folders import upgraded_manifest
from hydrotune.runs import names

_JOURNAL_LINE = b'{"op_code"'
_CREATES_A_STUDY = re.compile(rb'\{"op_code": ?0,')
_CREATES_OUR_STUDY = re.compile(_CREATES_A_STUDY.pattern + rb'.*"study_name": ?"hydrotune"')
_OUR_SETTINGS = re.compile(rb'\{"op_code": ?2,.*"user_attr": ?\{"hydrotune"')
_ARRAYS = re.compile(r"arrays-[0-9a-f]{16}\.safetensors")
EARLIER_MODEL = re.compile(rf"{names.UNDO}/model-[0-9a-f]{{16}}\.zip")


def document_with(path: Path, *keys: str) -> JsonObject | None:
    """The JSON document in `path`, if it has a format version and these keys."""
    try:
        document = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError):
        return None
    if isinstance(document, dict) and isinstance(document.get("format"), int) and all(key in document for key in keys):
        return document
    return None


def manifest_of(folder: Path) -> JsonObject | None:
    manifest = document_with(folder / names.MANIFEST, "seed", "identity")
    if manifest is not None and isinstance(manifest["identity"], dict) and "command" in manifest["identity"]:
        return upgraded_manifest(manifest)
    return None


def kind_of(folder: Path) -> str | None:
    """The command whose run or summary the folder holds."""
    if (manifest := manifest_of(folder)) is not None:
        return str(manifest["identity"]["command"])
    summary = document_with(folder / names.SUMMARY, "kind")
    return None if summary is None else str(summary["kind"])


def holds_study(folder: Path) -> bool:
    """Whether `folder` was the `out` of a study."""
    return has_journal(folder) or has_pointer(folder)


def has_pointer(folder: Path) -> bool:
    return document_with(folder / names.POINTER, "url", "name") is not None


def has_journal(folder: Path) -> bool:
    """Whether the file of that name holds our study, even a damaged one."""
    if not (folder / names.JOURNAL).is_file():
        return False
    with (folder / names.JOURNAL).open("rb") as file:
        first = file.readline(1000)
        if _CREATES_OUR_STUDY.match(first):
            return True
        if not (folder / LOCK).exists():  # then no writer of ours has been here
            return False
        if _JOURNAL_LINE.startswith(first[: len(_JOURNAL_LINE)]) and not first.endswith(b"\n"):
            return True  # the writer died in its first line
        return any(_CREATES_OUR_STUDY.match(line) or _OUR_SETTINGS.match(line) for line in file)


def study_files(folder: Path) -> list[Path]:
    """The files that hold our study, and nothing else. Another program may have added studies to a journal."""
    files = [folder / names.POINTER] if has_pointer(folder) else []
    if has_journal(folder):
        with (folder / names.JOURNAL).open("rb") as file:
            is_shared = any(_CREATES_A_STUDY.match(line) and not _CREATES_OUR_STUDY.match(line) for line in file)
        if not is_shared:
            files.append(folder / names.JOURNAL)
    return files


def model_files(folder: Path) -> list[Path]:
    """The files that the folder's model.json names, and then that file. Empty if it is not a model of ours."""
    document = document_with(folder / names.MODEL_FILE, "members", "arrays")
    if document is None or not _ARRAYS.fullmatch(str(document["arrays"])):
        return []
    listed = document["undo"] if isinstance(document.get("undo"), list) else []
    earlier = [each for each in listed if isinstance(each, dict)]
    kept_for_undo = [folder / each["file"] for each in earlier if EARLIER_MODEL.fullmatch(str(each.get("file")))]
    shared = {str(each.get("pretrained")) for each in (document, *earlier)}
    weights = [folder / name for name in sorted(shared) if _ARRAYS.fullmatch(name)]
    return [*kept_for_undo, *weights, folder / document["arrays"], folder / names.MODEL_FILE]


def files_of_own_model(run: Path) -> list[Path]:
    """Those of the model in a run's folder, if that run made it. `update` may have changed it since."""
    manifest = manifest_of(run)
    model = document_with(run / names.MODEL / names.MODEL_FILE, "about")
    if manifest is None or model is None or not isinstance(model["about"], dict):
        return []
    about, identity = model["about"], manifest["identity"]
    made_by = (about.get("seed"), about.get("recipe"), about.get("data"))
    is_own = made_by == (manifest["seed"], identity.get("recipe"), identity.get("data"))
    return model_files(run / names.MODEL) if is_own else []

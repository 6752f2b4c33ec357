"""Files that a crash leaves whole, under names that Linux, macOS and Windows all accept and tell apart."""

import json
import math
import os
import re
import tomllib
import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydrotune.errors import InputError, MissingFileError, StorageError

PathLike = str | os.PathLike[str]
#: A document as it is read from JSON or TOML, or written there. Inside the package, pass typed values instead.
JsonObject = dict[str, Any]
LOCK = ".writer"
SCRIPT_SUFFIXES = (".py", ".r", ".sh", ".jl", ".m", ".js", ".pl", ".rb")
#: The names that `draft_beside` gives.
DRAFT = r"\..+\.[0-9a-f]{12}\.draft"
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)


def optional_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


@contextmanager
def writing(target: object) -> Iterator[None]:
    """Turn the operating system's refusal to write into a clear error."""
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(
            f"Cannot write {target}: {error.strerror or error}. What was saved before is safe; "
            "put this right and run again to continue."
        ) from error


def draft_beside(path: Path) -> Path:
    """A name that nothing has, for what will become `path`."""
    return path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.draft")


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, whoever wrote it. Outputs go through `runs`, which first asks whose it is."""
    draft = draft_beside(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(as_bytes(content))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def exists(path: Path) -> bool:
    """True also for a link that leads nowhere."""
    return os.path.lexists(path)


def is_empty_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and path.stat().st_size == 0


def not_ours(path: Path) -> InputError:
    return InputError(f"{path} is in the way, and hydrotune did not write it. Move it, or choose another --out.")


def to_jsonable(value: object) -> Any:
    """`value` in the types of strict JSON: NaN becomes null, and infinities and other objects become text."""
    if isinstance(value, Mapping):
        return {str(key): to_jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    if hasattr(value, "tolist") and not isinstance(value, type):
        return to_jsonable(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)


def json_text(document: object) -> str:
    return json.dumps(to_jsonable(document), indent=2) + "\n"


def check_format(document: object, newest: int, source: object) -> None:
    version = document.get("format") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise StorageError(f"{source} has no format version, so hydrotune did not write it.")
    if version > newest:
        raise StorageError(
            f"{source} has format {version}, and this hydrotune reads up to {newest}. Upgrade hydrotune."
        )


def read_versioned_json(path: Path, newest: int) -> JsonObject:
    try:
        document = json.loads(path.read_bytes())
    except ValueError as error:
        raise StorageError(f"{path} is damaged ({error}). Restore it from a copy.") from error
    check_format(document, newest, path)
    return document


def read_settings_text(path: Path) -> str:
    """TOML is UTF-8, with or without the mark that Windows puts first."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None


def read_toml(path: Path) -> JsonObject:
    if not path.is_file():
        raise MissingFileError(f"There is no file {path}. Check the path.")
    try:
        return tomllib.loads(read_settings_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error


def in_use(what: str) -> StorageError:
    return StorageError(f"{what} is in use by another running process. Wait for that one to end, or stop it.")


@contextmanager
def exclusive(lock_file: Path, what: str, *, wait: float = 0) -> Iterator[None]:
    """Admit one process at a time, waiting so many seconds. The operating system releases the lock when its holder dies."""
    import filelock

    if exists(lock_file) and not is_empty_file(lock_file):  # taking the lock would empty it
        raise not_ours(lock_file)
    lock = filelock.FileLock(lock_file.absolute(), timeout=wait, thread_local=False)
    with writing(lock_file.parent):
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise in_use(what) from None
    try:
        yield
    finally:
        lock.release()


def safe_name(text: str) -> str:
    """A file name that is valid everywhere. It is `text` itself, or else ends in a checksum of it."""
    is_valid = text and _stem(text) == text and not _WINDOWS_DEVICE.fullmatch(text)
    return text if is_valid else _with_checksum(text)


def folder_names(texts: Iterable[str], parent: Path) -> dict[str, str]:
    """For each text, the name of a folder in `parent` that it has to itself even where case is ignored.

    A folder that is already there keeps its name, whatever a new one would be called.
    """
    present = {path.name for path in parent.iterdir()} if parent.is_dir() else set()
    taken = set(map(_folded, present))
    names = {}
    for text in dict.fromkeys(texts):
        if _with_checksum(text) in present:
            names[text] = _with_checksum(text)
        elif _stem(text) == text and _is_listed(text, parent, present):
            names[text] = text
        else:
            names[text] = _with_checksum(text) if _folded(text) in taken else safe_name(text)
        taken.add(_folded(names[text]))
    return names


def _stem(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:40]


def _with_checksum(text: str) -> str:
    return f"{_stem(text)}-{zlib.crc32(text.encode()):08x}".strip("-")


def _folded(name: str) -> str:
    """Windows compares names in upper case. macOS folds their case, and ignores how accents are encoded."""
    return unicodedata.normalize("NFD", name.upper().casefold())


def _is_listed(name: str, parent: Path, present: set[str]) -> bool:
    """Some of macOS's file systems list a name with its accents taken apart."""
    return name in present or (unicodedata.normalize("NFD", name) in present and (parent / name).exists())

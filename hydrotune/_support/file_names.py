"""File names that Linux, macOS and Windows all accept, and all tell apart."""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)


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

"""The record of what hydrotune wrote in a folder.

It is a line of JSON for each entry. An entry is added before its file is written, so a crash cannot leave a file
of ours that the record lacks.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

from hydrotune._support.files import check_format, exists, not_ours, writing
from hydrotune.runs import names

_HEADER = {"format": names.FORMAT, "about": "What hydrotune wrote in this folder, and may replace."}


@dataclass(frozen=True)
class Entry:
    #: A file with this checksum; a folder with a record of its own; or a trial's folder, with all that is in it,
    #: and the checksum of what that trial was.
    kind: Literal["file", "folder", "trial"]
    #: Relative to the folder, with forward slashes.
    name: str
    checksum: str = ""

    @classmethod
    def of_file(cls, name: str, content: bytes) -> "Entry":
        # Git may change the line ends.
        return cls("file", name, hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16])


def has_record(folder: Path) -> bool:
    file = folder / names.OWNED
    if not exists(file):
        return False
    if file.is_symlink() or not file.is_file():
        raise not_ours(file)
    with file.open("rb") as lines:
        first = lines.readline(1000)
    if not first:  # its writer died at once
        return False
    header = _parsed(first)
    if not isinstance(header, dict) or header.get("about") != _HEADER["about"]:
        raise not_ours(file)
    check_format(header, names.FORMAT, file)
    return True


def read_entries(folder: Path) -> list[Entry]:
    """In order. A torn line is passed over. So is a name that leads out of the folder, which we never write."""
    entries = []
    for line in (folder / names.OWNED).read_bytes().splitlines():
        row = _parsed(line)
        if isinstance(row, dict) and "kind" in row and _stays_inside(row.get("name")):
            entries.append(Entry(row["kind"], row["name"], row.get("checksum", "")))
    return entries


def append_entries(folder: Path, entries: Iterable[Entry], *, first: bool) -> None:
    """In one write, since several workers may add to one record."""
    rows = [asdict(entry) for entry in entries]
    text = "".join(json.dumps(row) + "\n" for row in ([_HEADER, *rows] if first else rows))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / names.OWNED).open("a+b") as file:
            if file.tell() > 0:
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # a torn line must not swallow the next
                    text = "\n" + text
            file.write(text.encode())


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except ValueError:
        return None


def _stays_inside(name: object) -> bool:
    if not isinstance(name, str) or "\\" in name or ":" in name:
        return False
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts

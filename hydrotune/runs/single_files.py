"""Outputs that have no folder of their own, and so no ledger: a forecast, components, a figure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydrotune._support.files import exists, not_ours, write_atomically
from hydrotune.errors import InputError


@dataclass(frozen=True)
class SingleFile:
    path: Path
    content: str | bytes
    #: Whether a file's content is an earlier output of the same kind, which may be replaced.
    is_earlier_output: Callable[[bytes], bool]


def write_single_files(files: Sequence[SingleFile], inputs: Sequence[Path | None]) -> list[Path]:
    """All of them, or none if anything else is in the way of one."""
    for file in files:
        require_room(file.path, file.is_earlier_output, inputs)
    for file in files:
        write_atomically(file.path, file.content)
    return [file.path for file in files]


def require_room(path: Path, is_earlier_output: Callable[[bytes], bool], inputs: Sequence[Path | None]) -> None:
    """An empty file is in nobody's way."""
    if not exists(path):
        return
    refuse_input(path, inputs)
    if not path.is_file():
        raise not_ours(path)
    content = path.read_bytes()
    if content and not is_earlier_output(content):
        raise not_ours(path)


def refuse_input(path: Path, inputs: Iterable[Path | None]) -> None:
    """`path` is about to be replaced or removed. Links and relative paths do not hide an input."""
    for source in inputs:
        if source is None or not (source.exists() and path.exists()):
            continue
        if path.samefile(source):
            raise InputError(f"{path} is also this command's input, and would be lost. Choose another --out.")

"""A folder that hydrotune writes into. It replaces and removes only what it wrote itself.

The folder's ledger, a hidden file, has a line of JSON for each thing that we wrote there. A line is added before its
file is written, so a crash cannot leave a file of ours that the ledger lacks.
"""

import functools
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from hydrotune._support.files import (
    LOCK,
    as_bytes,
    check_format,
    exclusive,
    exists,
    is_empty_file,
    not_ours,
    write_atomically,
    writing,
)
from hydrotune.errors import InputError
from hydrotune.migrations.run_folders import adopted_files, adopted_folders
from hydrotune.runs import names
from hydrotune.runs.contents import files_of_own_model, holds_study, kind_of, manifest_of, study_files
from hydrotune.runs.single_files import refuse_input

_HEADER = {"format": names.FORMAT, "about": "What hydrotune wrote in this folder, and may replace."}
_LONGEST_REPORT_SECONDS = 600


class _Entry(NamedTuple):
    #: A file with this checksum; a folder with a ledger of its own; or a trial's folder, with all that is in it,
    #: and the checksum of what that trial was.
    kind: Literal["file", "folder", "trial"]
    #: Relative to the folder, with forward slashes.
    name: str
    checksum: str = ""

    @classmethod
    def of_file(cls, name: str, content: bytes) -> "_Entry":
        # Git may change the line ends.
        return cls("file", name, hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16])


class OutputFolder:
    """A file is ours while it holds what the folder's ledger says that we wrote. Names are relative to `path`.

    `inputs` are the files that the command reads. They are never replaced, whoever wrote them.
    """

    def __init__(self, path: Path, inputs: Iterable[Path | None] = ()) -> None:
        self.path = path
        self._inputs = list(inputs)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """One process at a time reads the results and writes their report, so that an earlier state cannot land last."""
        which = hashlib.sha256(repr((getattr(os, "getuid", str)(), self.path.resolve())).encode()).hexdigest()[:16]
        # Not in the folder, where a refusal would leave it behind.
        lock = Path(tempfile.gettempdir(), f"hydrotune-report-{which}.lock")
        with exclusive(lock, f"The report in {self.path}", wait=_LONGEST_REPORT_SECONDS):
            yield

    def write(self, name: str, content: str | bytes) -> Path:
        self._require_own_file(name)
        self._enter(_Entry.of_file(name, as_bytes(content)))
        write_atomically(self.path / name, content)
        return self.path / name

    def remove(self, name: str) -> None:
        self._require_own_file(name)
        with writing(self.path):
            (self.path / name).unlink(missing_ok=True)

    def inner_folder(self, name: str) -> Path:
        """For a study or a run within this one. One that was put there by someone else is used, but never removed."""
        path = self.path / name
        if not (holds_study(path) or kind_of(path)):
            self._enter(_Entry("folder", name))
        return path

    def open_trial_folder(self, path: Path, owner: str | None) -> None:
        """Its files stay if they are those of the same `owner`, or if that is None. Another trial's are removed."""
        name = self._name_of(path)
        if exists(path):  # or else the ledger is not read, as it grows with every trial
            entries = _read_ledger(self.path)
            owners = [entry.checksum for entry in entries if (entry.kind, entry.name) == ("trial", name)]
            if not owners or path.is_symlink():
                raise not_ours(path)
            if owner in (None, owners[-1]):
                return
            shutil.rmtree(path)
        self._append(_Entry("trial", name, owner or ""))
        path.mkdir(parents=True)

    def begin_ledger(self) -> None:
        self._append()

    def require_room_for(self, outputs: Iterable[str]) -> None:
        """Refuse now what writing these files and folders would refuse later."""
        for name in outputs:
            if not (self.path / name).is_dir():
                self._require_own_file(name)
            elif name == names.MODEL:
                self._require_own_model()
            for inner in self._names_of("file"):
                if inner.startswith(f"{name}/"):
                    self._require_own_file(inner)

    def require_room_for_trials(self) -> None:
        ours = set(self._names_of("trial"))
        for path in self._trial_folders():
            if self._name_of(path) not in ours:
                raise not_ours(path)

    def clear(self) -> None:
        """Remove the run or study that the folder holds, and leave whatever else is there."""
        doomed = list(self._own_paths())
        for path in doomed:
            refuse_input(path, self._inputs)
        with writing(self.path):
            for path in doomed:
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
                self._remove_empty_parents(path)
        self._entries.clear()

    @functools.cached_property
    def _entries(self) -> set[_Entry]:
        return set(_read_ledger(self.path)) if _has_ledger(self.path) else self._adopted()

    def _adopted(self) -> set[_Entry]:
        """What a folder without a ledger starts one with, when we first write there. Nothing, unless it holds a run."""
        outputs, entries = list(names.OUTPUTS.get(kind_of(self.path) or "", ())), set()
        if (manifest := manifest_of(self.path)) is not None:
            outputs.append(names.MANIFEST)
            inner = adopted_folders(self.path, manifest["identity"])
            entries |= {_Entry("folder", self._name_of(each)) for each in inner}
        if holds_study(self.path):
            outputs += [names.REPEAT, names.OUTLINE]
            entries |= {_Entry("trial", self._name_of(each)) for each in self._trial_folders() if each.is_dir()}
        files = adopted_files(self.path, outputs)
        return entries | {_Entry.of_file(self._name_of(file), file.read_bytes()) for file in files}

    def _names_of(self, kind: str) -> list[str]:
        return sorted({entry.name for entry in self._entries if entry.kind == kind})

    def _enter(self, entry: _Entry) -> None:
        self._append(*({entry} - self._entries))
        self._entries.add(entry)

    def _append(self, *entries: _Entry) -> None:
        rows = [entry._asdict() for entry in entries]
        if not _has_ledger(self.path):
            rows = [_HEADER, *(entry._asdict() for entry in self._entries), *rows]
        if rows:
            _append_lines(self.path, "".join(json.dumps(row) + "\n" for row in rows))

    def _owns(self, name: str) -> bool:
        path = self.path / name
        if not path.is_file():
            return False
        entry = _Entry.of_file(name, path.read_bytes())
        if entry not in self._entries:  # another of our processes may have written it since
            self._entries.update(_read_ledger(self.path))
        return entry in self._entries

    def _require_own_file(self, name: str) -> None:
        path = self.path / name
        if not exists(path):
            return
        refuse_input(path, self._inputs)
        if self._owns(name):
            return
        if name in self._names_of("file"):
            raise InputError(f"{path} has been changed since hydrotune wrote it. Move it, or choose another --out.")
        raise not_ours(path)

    def _require_own_model(self) -> None:
        file = self.path / names.MODEL / names.MODEL_FILE
        if exists(file) and not files_of_own_model(self.path):
            raise InputError(f"{file} is damaged, or is not this run's model. Move it, or choose another --out.")

    def _own_paths(self) -> Iterator[Path]:
        """In the order to remove them: what says that the others are ours comes last."""
        for name in self._names_of("folder"):
            inner = self.path / name
            if self._is_really_inside(inner):
                yield from OutputFolder(inner)._own_paths()
                if is_empty_file(inner / LOCK):
                    yield inner / LOCK
        trials = set(self._names_of("trial"))
        paths = [path for path in self._trial_folders() if path.is_dir() and self._name_of(path) in trials]
        paths += files_of_own_model(self.path)
        paths += [self.path / name for name in self._names_of("file") if self._owns(name)]
        paths += study_files(self.path)
        paths.sort(key=lambda path: path.name == names.MANIFEST)
        yield from filter(self._is_really_inside, paths)
        if _has_ledger(self.path):
            yield self.path / names.OWNED

    def _trial_folders(self) -> list[Path]:
        """Whatever has the name of one."""
        return sorted(self.path.glob(f"{names.TRIAL_FOLDERS}/{'[0-9]' * 5}"))

    def _name_of(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def _is_really_inside(self, path: Path) -> bool:
        """We make no links, so a link, and what it leads to, are someone else's."""
        return path.resolve() == self.path.resolve() / path.relative_to(self.path)

    def _remove_empty_parents(self, path: Path) -> None:
        with suppress(OSError):  # one that is not empty ends it
            for parent in path.relative_to(self.path).parents[:-1]:
                (self.path / parent).rmdir()


def _has_ledger(folder: Path) -> bool:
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


def _read_ledger(folder: Path) -> list[_Entry]:
    """In order. A torn line is passed over. So is a name that leads out of the folder, which we never write."""
    entries = []
    for line in (folder / names.OWNED).read_bytes().splitlines() if _has_ledger(folder) else ():
        row = _parsed(line)
        if isinstance(row, dict) and "kind" in row and _stays_inside(row.get("name")):
            entries.append(_Entry(row["kind"], row["name"], row.get("checksum", "")))
    return entries


def _append_lines(folder: Path, text: str) -> None:
    """In one write, since several workers may add to one ledger."""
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

"""Any program as an objective: filling in its placeholders, running it, and reading what it found."""

import codecs
import copy
import functools
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import IO, Any, Protocol

import numpy as np
import psutil

from hydrotune._support.checks import refuse_unknown, unknown_name, warn
from hydrotune._support.files import SCRIPT_SUFFIXES, JsonObject, PathLike, json_text
from hydrotune._support.text import without_password
from hydrotune.errors import InputError, MissingFileError, TrialsFailedError
from hydrotune.search_spaces import Space
from hydrotune.workers.family import unmarked_environment

PARAMS = "params.json"
_OWN_NAMES = ("here", "trial_number", "trial_seed", "trial_device", "trial_folder")
#: So many configurations are tried on the placeholders when the space is declared.
_TRIED_CONFIGS = 200
#: A log may be larger than memory, and only its end is needed.
_TAIL_BYTES = 1 << 20
_SHOWN_LETTERS = 200
#: One number with a decimal comma or thousands marks, or else several that commas divide.
_AMBIGUOUS = re.compile(r"[-+]?(\d+,\d+|[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+,\d+))([eEdD][-+]?\d+)?")
OUTPUT, ERRORS = "stdout.txt", "stderr.txt"
#: A worker that times out is killed with its descendants, and a killed process cleans up nothing. So this runs outside
#: that tree. It reads the process groups that begin and end, and kills those still running when its input closes.
_WATCHDOG = """
import os, signal, sys
if os.fork():
    os._exit(0)
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}
for group in groups:
    try:
        os.killpg(group, signal.SIGKILL)
    except OSError:
        pass
"""


class _Trial(Protocol):
    number: int
    seed: int
    device: str
    notes: JsonObject

    @property
    def folder(self) -> Path: ...

    def set_constraint(self, key: str, value: float) -> None: ...


class _Placeholders:
    """Fills in {name} and {name:.3f}. A name is a parameter's or one of our own, and one without a value is inactive.

    Other braces stay as they are, so that a template may be JSON or a script. {{name}} gives a literal {name}.
    """

    def __init__(self, parameters: Sequence[str]) -> None:
        self.names = [*parameters, *_OWN_NAMES]
        known = "|".join(map(re.escape, self.names))
        word, format_ = r"[^\W\d][\w.-]*", r"(?::[^{}\s]*)?"
        # A shell script's ${HOME} is not a misspelt parameter.
        self._pattern = re.compile(
            rf"\{{(?P<literal>\{{(?:{known}|{word}){format_}\}})\}}"
            rf"|(?:\{{(?P<known>{known})|(?<!\$)\{{(?P<unknown>{word}))(?P<format>{format_})\}}"
        )

    def names_in(self, text: str) -> list[str]:
        return [match["known"] or match["unknown"] for match in self._pattern.finditer(text) if not match["literal"]]

    def arguments(self, arguments: Sequence[str], values: Mapping[str, object], fixed: Mapping[int, str]) -> list[str]:
        """An argument with an inactive parameter is left out. If that is all it holds, so is the option before it.

        Those in `fixed`, by position, replace the given ones as they are.
        """
        filled: dict[int, str] = {}
        for position, argument in enumerate(arguments):
            if position in fixed:
                filled[position] = fixed[position]
            elif self._is_active(argument, values):
                filled[position] = self._filled(argument, values)
            elif self._pattern.fullmatch(argument) and re.fullmatch(r"--?\w[\w-]*", arguments[position - 1]):
                filled.pop(position - 1, None)
        return list(filled.values())

    def template(self, text: str, values: Mapping[str, object]) -> str:
        """A line with an inactive parameter is left out."""
        lines = re.findall(r"[^\n]*\n|[^\n]+", text)
        return "".join(self._filled(line, values) for line in lines if self._is_active(line, values))

    def _is_active(self, text: str, values: Mapping[str, object]) -> bool:
        return all(name in values for name in self.names_in(text))

    def _filled(self, text: str, values: Mapping[str, object]) -> str:
        def filling(match: re.Match[str]) -> str:
            if match["literal"]:
                return match["literal"]
            value = values[match["known"]]
            try:
                return format(value, match["format"][1:])
            except (TypeError, ValueError) as error:
                raise InputError(f"{match[0]} cannot show {value!r}: {error}.") from None

        return self._pattern.sub(filling, text)


class Command:
    """Tunes a program. It runs in the trial's own folder, without a shell, and its output stays there.

    Args:
        arguments: The program and its arguments, such as ["./model", "--k", "{k}"]. {k} and {k:.3f} are filled in, and
            so are {here}, {trial_number}, {trial_seed}, {trial_device} and {trial_folder}.
        templates: Files to fill in likewise, and to put in the trial's folder: a path, a list of paths, or a dict from
            each name there to its template.
        result_file: The file in that folder that gives the value. By default, the last line of output does.
        here: The folder from which the program, its script and the templates are found. By default, the current one.
    """

    def __init__(
        self,
        arguments: Sequence[PathLike | float],
        *,
        templates: PathLike | Sequence[PathLike] | Mapping[str, PathLike] = (),
        result_file: str | None = None,
        here: PathLike = ".",
    ) -> None:
        if isinstance(arguments, str) or not isinstance(arguments, Sequence) or not arguments:
            raise InputError(
                f'There is no shell, so a command is a list, such as ["./model", "--k", "{{k}}"], not {arguments!r}.'
            )
        self.arguments = [str(argument) for argument in arguments]
        self._here = Path(here).absolute()
        self._result_file = OUTPUT if result_file is None else _inside_folder(result_file)
        self._templates = {_inside_folder(name): self._read(path) for name, path in _by_name(templates).items()}
        #: The absolute paths of the program and its script, by position.
        self._found = {0: self._find_program(), **self._find_script()}
        self._parameters: list[str] = []
        self.name = PurePath(self.arguments[max(self._found)]).name

    @property
    def identity(self) -> JsonObject:
        templates = {name: hashlib.sha256(_as_bytes(text)).hexdigest()[:12] for name, text in self._templates.items()}
        arguments = [without_password(argument) for argument in self.arguments]
        return {"command": arguments, "templates": templates, "result_file": self._result_file}

    @property
    def value_info(self) -> JsonObject:
        return {"source": f"the program {self.name} gave"}

    @property
    def source_files(self) -> dict[str, Path]:
        """The script, or else the program, and the inputs that the arguments and templates name."""
        words = (word for text in self._texts() for word in re.findall(r"\{here\}/[^\s\"',;]+", text))
        named = [*words, *(argument.rpartition("=")[2] for argument in self.arguments[max(self._found) + 1 :])]
        paths = {without_password(word): Path(word.replace("{here}", str(self._here))) for word in named}
        inputs = {word: path for word, path in paths.items() if path.is_absolute() and os.path.isfile(path)}  # noqa: PTH113
        return {self.name: Path(self._found[max(self._found)]), **inputs}

    @property
    def uses_gpu(self) -> bool:
        """Only a program that is told its slot's device can keep to it."""
        placeholders = _Placeholders([])
        return any("trial_device" in placeholders.names_in(text) for text in self._texts())

    def for_space(self, space: Space) -> "Command":
        """A copy that can tell an inactive parameter from a misspelt one, which is refused now."""
        bound = copy.copy(self)
        bound._parameters = list(space.parameters)
        used = bound._names_used(bound._parameters)
        if space.conditions:
            for point in np.random.default_rng(0).uniform(-1, 1, (_TRIED_CONFIGS, len(space))):
                bound._require_all_passed(bound._parameters, space.decode(point))
        unused = [name for name in space.parameters if name not in used]
        if 0 < len(unused) < len(space):
            warn(f"The command has no placeholder for {', '.join(unused)}, so it can be read only from {PARAMS}.")
        return bound

    def __call__(self, params: Any, trial: _Trial | None = None) -> Any:
        named = params if isinstance(params, Mapping) else {f"x{i}": float(x) for i, x in enumerate(params)}
        names = self._parameters or list(named)
        self._names_used(names)
        self._require_all_passed(names, named)
        folder = Path(tempfile.mkdtemp(prefix="hydrotune-")) if trial is None else trial.folder
        own = (0, 0, "cpu") if trial is None else (trial.number, trial.seed, trial.device)
        values = dict(zip(_OWN_NAMES, (self._here, *own, folder), strict=True)) | dict(named)
        (folder / PARAMS).write_text(json_text(named), encoding="utf-8")
        self._run(_Placeholders(names), values, folder)
        value, constraints, notes = _read_result(folder / self._result_file)
        if trial is not None:
            trial.notes |= notes
            for name, excess in constraints.items():
                trial.set_constraint(name, excess)
        return value

    def _run(self, placeholders: _Placeholders, values: Mapping[str, object], folder: Path) -> None:
        (folder / self._result_file).unlink(missing_ok=True)  # that of an attempt which was cut off
        for name, text in self._templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(_as_bytes(placeholders.template(text, values)))
        status = _run_program(placeholders.arguments(self.arguments, values, fixed=self._found), folder)
        if status:
            how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            said = _last_line(_tail(folder / ERRORS)) or _last_line(_tail(folder / OUTPUT)) or "it printed nothing"
            raise TrialsFailedError(f"{self.name} {how}: {said[:_SHOWN_LETTERS]}")

    def _names_used(self, parameters: Sequence[str]) -> list[str]:
        placeholders = _Placeholders(parameters)
        used = [name for text in self._texts() for name in placeholders.names_in(text)]
        for name in used:
            if name not in placeholders.names:
                error = unknown_name("placeholder", name, placeholders.names)
                raise InputError(f"{error} For literal braces, write {{{{{name}}}}}.")
        return used

    def _require_all_passed(self, parameters: Sequence[str], active: Collection[str]) -> None:
        """A line or an argument with an inactive parameter is left out, which must not take an active one along."""
        if len(active) == len(parameters):
            return
        placeholders = _Placeholders(parameters)
        pieces = [*self.arguments, *(line for text in self._templates.values() for line in text.split("\n"))]
        named = {piece: set(placeholders.names_in(piece)).intersection(parameters) for piece in pieces if "{" in piece}
        passed = {name for names in named.values() if names.issubset(active) for name in names}
        for piece, names in named.items():
            if lost := sorted(names.intersection(active) - passed):
                raise InputError(
                    f"{without_password(piece.strip())!r} is left out when {min(names.difference(active))} is inactive, and "
                    f"the program would then not get {lost[0]}. Give them separate lines or arguments, or read {PARAMS}."
                )

    def _texts(self) -> list[str]:
        return [*self.arguments, *self._templates.values()]

    def _find_program(self) -> str:
        program = self.arguments[0].replace("{here}", str(self._here))
        found = shutil.which(str(self._here / program) if os.sep in program or "/" in program else program)
        if found is None:
            raise MissingFileError(
                f"There is no program {program}, or it is not executable. One in {self._here} is written ./NAME."
            )
        return str(Path(found).absolute())

    def _find_script(self) -> dict[int, str]:
        """Only a script is looked for `here`. Any other file of that name may be an output, which trials must not share."""
        for position, argument in enumerate(self.arguments[1:], start=1):
            if not argument.startswith("-"):
                is_script = argument.lower().endswith((*SCRIPT_SUFFIXES, ".jar")) and argument not in self._templates
                path = self._here / argument
                return {position: str(path)} if is_script and path.is_file() else {}
        return {}

    def _read(self, template: PathLike) -> str:
        path = self._here / template
        if not path.is_file():
            raise MissingFileError(f"There is no template {path}. Check the path.")
        content = path.read_bytes()
        if b"\0" in content:
            raise InputError(f"The template {path} is not plain text. If it is UTF-16, save it as UTF-8.")
        # Whatever its encoding and line ends, the bytes around the placeholders come out as they went in.
        return content.decode("utf-8", "surrogateescape")


def _as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _by_name(templates: PathLike | Sequence[PathLike] | Mapping[str, PathLike]) -> Mapping[str, PathLike]:
    if isinstance(templates, Mapping):
        return {name: _as_path("A template", path) for name, path in templates.items()}
    listed = templates if isinstance(templates, Iterable) and not isinstance(templates, str) else [templates]
    by_name: dict[str, Path] = {}
    for given in listed:
        path = _as_path("A template", given)
        if by_name.setdefault(path.name, path) != path:
            raise InputError(
                f"The templates {by_name[path.name]} and {path} would both be {path.name} in the trial's folder. "
                "Give a dict from each name there to its template."
            )
    return by_name


def _as_path(what: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} must be a path, not {given!r}.")
    return Path(given)


def _inside_folder(name: str) -> str:
    path = _as_path("A file in the trial's folder", name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise InputError(f"{name} must be a file within the trial's folder, or trials would share it.")
    return path.as_posix()


def _read_result(path: Path) -> tuple[object, JsonObject, JsonObject]:
    """The value, constraints and notes: from a JSON document, or else from a last line that holds numbers or JSON."""
    if not path.is_file():
        raise TrialsFailedError(f"The program did not write {path}.")
    text = _tail(path)
    line = _last_line(text)
    for candidate in (text, line):
        with suppress(json.JSONDecodeError):
            if isinstance(document := json.loads(candidate), dict):
                return _from_document(document, path)
    pieces = [] if line.startswith(("[", "(")) else re.split(r"[\s;\"]+", line)
    if unclear := next((piece for piece in pieces if _AMBIGUOUS.fullmatch(piece.strip(","))), None):
        raise TrialsFailedError(
            f"The last line of {path} is ambiguous: {unclear[:_SHOWN_LETTERS]!r} may be one number or several. "
            "Print numbers with a decimal point, and a space between them."
        )
    try:
        words = re.split(r"[\s,;\"]+", line.strip('[]()",; '))
        numbers = [float(re.sub(r"(?<=[\d.])[dD]", "e", word)) for word in words]  # Fortran writes 1.5D-03
    except ValueError:
        raise TrialsFailedError(f"The last line of {path} is not a number: {line[:_SHOWN_LETTERS]!r}.") from None
    return numbers[0] if len(numbers) == 1 else numbers, {}, {}


def _from_document(document: JsonObject, path: Path) -> tuple[object, JsonObject, JsonObject]:
    refuse_unknown(f"key in {path.name}", document, ["value", "values", "constraints", "notes"])
    constraints, notes = document.get("constraints", {}), document.get("notes", {})
    if not (isinstance(constraints, dict) and isinstance(notes, dict)):
        raise TrialsFailedError(f'The constraints and notes in {path} must have names, like {{"memory": -1.5}}.')
    return document.get("value", document.get("values")), constraints, notes


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(2)
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        content = file.read()
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(start, "utf-8")
    return content.decode(encoding, "replace").lstrip("\ufeff")


def _last_line(text: str) -> str:
    return next(reversed(text.strip().splitlines()), "").strip()


def _run_program(arguments: Sequence[str], folder: Path) -> int:
    """Its exit status. It has no shell and no input, and neither it nor its children outlive the call."""
    watchdog = _watchdog(os.getpid()) if os.name == "posix" else None
    with (folder / OUTPUT).open("wb") as output, (folder / ERRORS).open("wb") as errors:
        program = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
        )
    try:
        _toggle(watchdog, program.pid)
        return program.wait()
    finally:
        _kill_with_children(program)
        _toggle(watchdog, program.pid)


def _kill_with_children(program: subprocess.Popen[bytes]) -> None:
    """The tree has the children that left its process group, and the group has those whose parents have ended."""
    tree = []
    if program.poll() is None:
        with suppress(psutil.Error):
            tree = psutil.Process(program.pid).children(recursive=True)
        program.kill()
    for child in tree:
        with suppress(psutil.Error):
            child.kill()
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
    program.wait()


def _toggle(watchdog: IO[bytes] | None, group: int) -> None:
    if watchdog is not None:
        with suppress(BrokenPipeError):
            watchdog.write(b"%d\n" % group)


@functools.cache
def _watchdog(process_id: int) -> IO[bytes] | None:
    """The input of this process's watchdog."""
    starter = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHDOG],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",
        env=unmarked_environment(),
        start_new_session=True,
    )
    starter.wait()
    return starter.stdin

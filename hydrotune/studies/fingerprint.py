"""A digest of each piece of code and data that an objective reaches. Values may be large or secret, so none is kept.

A hash of its pickle would not do: that changes with a moved line, and holds an imported helper only by name. In code,
comments, layout and the names of local variables do not count.
"""

import bisect
import dis
import functools
import importlib.util
import itertools
import os
import site
import sys
import sysconfig
import types
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydrotune._support import digests
from hydrotune._support.digests import BY_TYPE, ObjectDigests, digest, file_digest

#: In place of the digest of a part that the trials themselves change, such as a list that they log to.
VARIES = "varies"
#: The part that holds the ranges which an Optuna objective asks for.
RANGES = "its ranges"
_ROOT, _PYTHON = "its code", "Python"
#: An object's members are parts of their own to this depth, if it has no more than so many.
_NAMED_DEPTH, _MOST_NAMED = 3, 64
#: Texts that may name files: their length, and their number.
_LONGEST_PATH, _MOST_TEXTS = 500, 10_000
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


@dataclass(frozen=True)
class Fingerprint:
    #: By name, such as that of a variable. Empty if the objective is taken at its word.
    parts: Mapping[str, str] = field(default_factory=dict)
    #: Those of them that are files.
    files: Mapping[str, Path] = field(default_factory=dict)

    @classmethod
    def of(cls, objective: object, given: Mapping[str, object] = {}, varying: Collection[str] = ()) -> "Fingerprint":
        """`given` are the objects that it gets as parameters."""
        walk = _Walk({_ROOT: objective, **given}, varying)
        of_files = cls.of_files({name: path for name, path in walk.files() if name not in varying})
        return cls({**walk.parts(), **of_files.parts}, of_files.files)

    @classmethod
    def of_files(cls, files: Mapping[str, Path]) -> "Fingerprint":
        parts = {_PYTHON: "{}.{}".format(*sys.version_info)}
        for name, path in files.items():
            with suppress(OSError):
                parts[name] = file_digest(path)
        return cls(parts, files)


def are_comparable(before: Mapping[str, str], after: Mapping[str, str]) -> bool:
    """Each minor version of Python has its own bytecode."""
    return bool(before and after) and before.get(_PYTHON) == after.get(_PYTHON)


def changed_parts(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """A part that only one of them has shows in the code or the object that reaches it."""
    shared = [name for name in before if name in after] if are_comparable(before, after) else []
    return [name for name in shared if before[name] != after[name] and VARIES not in (before[name], after[name])]


class _Walk(ObjectDigests):
    """Follows the user's own functions and classes. Those of installed libraries count by their names."""

    def __init__(self, roots: Mapping[str, object], varying: Collection[str]) -> None:
        super().__init__()
        self._varying = varying
        self._waiting = deque((name, root, 0) for name, root in roots.items())
        self._digests: dict[str, dict[str, None]] = {}
        self._texts: dict[str, None] = {}
        self._modules: dict[str, Path] = {}
        while self._waiting:
            with suppress(Exception):  # an object that raises when it is looked at must not stop a study
                self._add_part(*self._waiting.popleft())

    def parts(self) -> dict[str, str]:
        return {name: digest(*found) for name, found in self._digests.items()}

    def files(self) -> Iterator[tuple[str, Path]]:
        """Those that its texts name, by themselves or within a folder that another one names."""
        yield from self._modules.items()
        folders = ["", *filter(os.path.isdir, self._texts)][:_MOST_NAMED]
        for text in self._texts:
            if found := next(filter(os.path.isfile, (os.path.join(each, text) for each in folders)), None):  # noqa: PTH118
                yield f"the file {text}", Path(found).absolute()

    def of(self, value: Any, depth: int = 0) -> str:
        if isinstance(value, str | os.PathLike):
            self._note_text(str(value))
        return super().of(value, depth)

    def content(self, value: Any, depth: int) -> str:
        if isinstance(value, types.FunctionType):
            return self._function(value, depth)
        return self._namespace(value) if isinstance(value, type | types.ModuleType) else super().content(value, depth)

    def _add_part(self, name: str, value: object, depth: int) -> None:
        members = _named_members(value) if depth < _NAMED_DEPTH else {}
        for key, member in members.items():
            self._waiting.append((key if name == _ROOT else f"{name}.{key}", member, depth + 1))
        if name not in self._varying:
            found = digest(self.of(type(value)), sorted(members)) if members else self.of(value)
            self._digests.setdefault(name, {})[found] = None

    def _function(self, function: types.FunctionType, depth: int) -> str:
        cells = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is not bound yet
                cells[name] = cell.cell_contents
        if _is_installed(function.__code__.co_filename):  # it may wrap one of the user's, or hold their data
            return digest(function.__qualname__, self.of(cells, depth))
        code = _read_code(function.__code__, frozenset(function.__code__.co_freevars))
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        defaults = dict(zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False))
        defaults |= function.__kwdefaults__ or {}
        self._waiting += [(f"the default of {name}", value, 0) for name, value in defaults.items()]
        for name, *members in dict.fromkeys(code.reads):
            scope = cells if name in cells else function.__globals__
            if name == "__file__":  # it leads to the files beside it, and its own content is more than the objective
                self._note_text(str(Path(scope.get(name, ".")).parent))
            elif name in scope:
                self._waiting.append((*_narrowed(name, scope[name], members), 0))
        if code.ranges:
            self._waiting.append((RANGES, code.ranges, 0))
        for text in code.texts:
            self._note_text(text)
        for module in code.imports:
            self._note_import(module)
        return digest(code.digest, sorted(defaults))

    def _namespace(self, owner: type | types.ModuleType) -> str:
        """A class with its bases, or a module that is used as a whole."""
        own: dict[str, object] = {}
        for each in reversed(owner.__mro__) if isinstance(owner, type) else [owner]:
            module = sys.modules.get(each.__module__) if isinstance(each, type) else each
            if not _is_installed_module(module):
                for key, member in vars(each).items():
                    if isinstance(member, types.FunctionType) or not key.startswith(("__", "_abc_")):
                        own[f"{each.__name__}.{key}"] = member
        self._waiting += [(name, own[name], 1) for name in sorted(own)]
        return digest(owner.__name__, sorted(own))

    def _note_text(self, text: str) -> None:
        if 0 < len(text) < _LONGEST_PATH and len(self._texts) < _MOST_TEXTS:
            self._texts[text] = None

    def _note_import(self, module: str) -> None:
        """One within a function may not have run yet, so its file counts. Only a top package is found without importing."""
        package, *inner = module.split(".")
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(package)
            if spec is not None and spec.origin and not _is_installed(spec.origin):
                path = Path(spec.origin)
                self._modules[f"the module {module}"] = (
                    path.parent.joinpath(*inner).with_suffix(".py") if inner else path
                )


def _named_members(value: object) -> Mapping[str, object]:
    """Apart, so that a member which the trials change does not hide an edit of another."""
    if isinstance(value, functools.partial):
        return {"the function": value.func, "the arguments": value.args, **value.keywords}
    if isinstance(value, types.MethodType):
        return {"the method": value.__func__, "self": value.__self__}
    members: Any = value if type(value) is dict else {}
    if not isinstance(value, (*BY_TYPE, type, types.ModuleType, types.FunctionType)) and _is_only_attributes(value):
        members = vars(value)
    are_names = len(members) <= _MOST_NAMED and all(isinstance(key, str) and key.isidentifier() for key in members)
    return members if are_names else {}


def _is_only_attributes(value: Any) -> bool:
    """Whether its attributes are all its state, as a pickle of it would have them."""
    with suppress(Exception):
        kind: Any = type(value)
        is_plain = (kind.__reduce_ex__, kind.__reduce__) == (object.__reduce_ex__, object.__reduce__)
        if is_plain and not hasattr(kind, "__array__"):
            _, arguments, state, *items = value.__reduce_ex__(4)
            is_whole = len(arguments) == 1 and not any(items) and "__wrapped__" not in vars(value)
            return is_whole and isinstance(state, dict) and state.keys() >= vars(value).keys()
    return isinstance(value, types.SimpleNamespace)


def _narrowed(name: str, value: Any, members: Collection[str]) -> tuple[str, object]:
    """Code that reads only `args.data` does not reach `args.budget`. A method may reach all of its object."""
    for member in members:
        key = member.removeprefix("[")
        if key != member:
            held = value if type(value) is dict else {}
        else:
            is_library = isinstance(value, types.ModuleType) and _is_installed_module(value)
            held = {} if is_library or isinstance(value, type) else getattr(value, "__dict__", {})
        if key not in held:
            break
        name, value = f"{name}.{key}", held[key]
    return name, value


def _is_installed_module(module: types.ModuleType | None) -> bool:
    file = getattr(module, "__file__", None)
    return _is_installed(file) if file else getattr(module, "__name__", "") in sys.builtin_module_names


@functools.cache
def _is_installed(file: str) -> bool:
    libraries = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    folders = tuple(f"{folder}{os.sep}" for folder in (*libraries, Path(digests.__file__).parents[1]))
    return file.startswith((*folders, "<frozen", "built-in", "frozen")) or "site-packages" in Path(file).parts


@dataclass
class _Code:
    """What a function's bytecode says, with that of the functions within it."""

    digest: str = ""
    #: Each global or enclosed name that it reads, followed by the attributes and keys that it reads of that.
    reads: list[tuple[str, ...]] = field(default_factory=list)
    imports: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    #: The ends and choices in its calls of `suggest_float` and the like. They change no value, so `digest` lacks them.
    ranges: list[str] = field(default_factory=list)


@functools.lru_cache(maxsize=1024)
def _read_code(code: types.CodeType, enclosed: frozenset[str]) -> _Code:
    """From bytecode, as the source file may have been edited since it was imported, and a notebook has none."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    found, told, is_suggesting = _Code(), [], False
    for position, step in enumerate(steps):
        argument = step.argval
        if step.opname in _ATTRIBUTE_LOADS or "CALL" in step.opname:
            is_suggesting = str(argument).startswith("suggest_")
        if isinstance(argument, types.CodeType):
            inner = _read_code(argument, enclosed.intersection(argument.co_freevars))
            for name in ("reads", "imports", "texts", "ranges"):
                getattr(found, name).extend(getattr(inner, name))
            argument = inner.digest
        elif step.opcode in dis.hasconst:
            argument = code.co_consts[step.arg or 0]
            members = argument if isinstance(argument, tuple) else [argument]
            found.texts += [text for text in members if isinstance(text, str)]
            argument = sorted(map(repr, argument)) if isinstance(argument, frozenset) else argument
            if is_suggesting and not isinstance(argument, str):
                found.ranges.append(repr(argument))
                continue
        elif step.opcode in dis.haslocal:
            argument = step.arg
        elif step.opcode in dis.hasjrel:
            argument = bisect.bisect_left(offsets, argument)
        elif step.opname == "IMPORT_NAME":
            found.imports.append(argument)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") or (step.opname == "LOAD_DEREF" and argument in enclosed):
            found.reads.append((argument, *_members_read(steps[position + 1 : position + 9])))
        told.append((step.opname, argument))
    found.digest = digest(told)
    return found


def _members_read(steps: list[dis.Instruction]) -> Iterator[str]:
    """The names in `.name` and `["name"]` with which these steps begin."""
    for step, following in itertools.pairwise(steps):
        is_key = step.opname == "LOAD_CONST" and isinstance(step.argval, str) and following.opname == "BINARY_SUBSCR"
        if is_key or step.opname in _ATTRIBUTE_LOADS:
            yield f"[{step.argval}" if is_key else step.argval
        elif step.opname != "BINARY_SUBSCR":
            return

"""Digests of code, arrays and files. In code, comments, layout and the names of local variables do not count."""

import ast
import bisect
import dis
import functools
import hashlib
import itertools
import math
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType

import numpy as np

from hydrotune._support.files import SCRIPT_SUFFIXES

#: Data are read in blocks of this size. Beyond so many, evenly spaced ones stand for the rest.
_BLOCK, _MOST_BLOCKS = 1 << 20, 2048
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_COMMENT_LINE = re.compile(rb"\s*(#(?!!)|%|//|$)")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:12]


def array_digest(array: np.ndarray) -> str:
    ordered = array.T if array.flags.f_contiguous else array
    # A slice of `flat` copies only that slice, where flattening would copy the whole of a strided array.
    items = ordered.reshape(-1) if ordered.flags.c_contiguous else ordered.flat
    size = max(_BLOCK // max(array.itemsize, 1), 1)
    blocks = (items[start : start + size].view(np.uint8).data for start in _block_starts(array.size, size))
    return digest(array.dtype.str, array.shape, array.flags.f_contiguous, _checksums(blocks))


def file_digest(path: Path) -> str:
    suffix, size = path.suffix.lower(), path.stat().st_size
    if suffix == ".py":
        with suppress(SyntaxError, ValueError):
            return _python_digest(path.read_bytes())
    if suffix in SCRIPT_SUFFIXES:
        return digest([line for line in path.read_bytes().splitlines() if not _COMMENT_LINE.match(line)])

    def blocks() -> Iterator[bytes]:
        with path.open("rb") as file:
            for start in _block_starts(size, _BLOCK):
                file.seek(start)
                yield file.read(_BLOCK)

    return digest(size, _checksums(blocks()))


def _block_starts(length: int, size: int) -> range:
    return range(0, length, max(size, math.ceil(length / _MOST_BLOCKS)))


def _checksums(blocks: Iterable[bytes | memoryview]) -> list[int]:
    """Against accidents a CRC is enough, and it is more than twice as fast as SHA-256."""
    return [zlib.crc32(block) for block in blocks]


def _python_digest(source: bytes) -> str:
    module = ast.parse(source)
    for node in ast.walk(module):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    functions = {node.name: ast.dump(node) for node in module.body if isinstance(node, ast.FunctionDef)}
    return digest(sorted(functions.items()), [ast.dump(n) for n in module.body if not isinstance(n, ast.FunctionDef)])


@dataclass
class Code:
    """What a function's bytecode says, with that of the functions within it."""

    digest: str = ""
    #: Each global or enclosed name that it reads, followed by the attributes and keys that it reads of that.
    reads: list[tuple[str, ...]] = field(default_factory=list)
    imports: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    #: The ends and choices in its calls of `suggest_float` and the like. They change no value, so `digest` lacks them.
    ranges: list[str] = field(default_factory=list)


def read_code(code: CodeType) -> Code:
    """From bytecode, as the source file may have been edited since it was imported, and a notebook has none."""
    return _read_code(code, frozenset(code.co_freevars))


@functools.lru_cache(maxsize=1024)
def _read_code(code: CodeType, enclosed: frozenset[str]) -> Code:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    found, told, is_suggesting = Code(), [], False
    for position, step in enumerate(steps):
        argument = step.argval
        if step.opname in _ATTRIBUTE_LOADS or "CALL" in step.opname:
            is_suggesting = str(argument).startswith("suggest_")
        if isinstance(argument, CodeType):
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

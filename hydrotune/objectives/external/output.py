"""Reading what a program found."""

import codecs
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune.errors import TrialsFailedError

#: A log may be larger than memory, and only its end is needed.
_TAIL_BYTES = 1 << 20
_SHOWN_LETTERS = 200
#: One number with a decimal comma or thousands marks, or else several that commas divide.
_AMBIGUOUS = re.compile(r"[-+]?(\d+,\d+|[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+,\d+))([eEdD][-+]?\d+)?")


@dataclass(frozen=True)
class Finding:
    value: object
    constraints: JsonObject = field(default_factory=dict)
    notes: JsonObject = field(default_factory=dict)


def read_finding(path: Path) -> Finding:
    """From a JSON document, or else from a last line that holds numbers or JSON."""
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
    return Finding(numbers[0] if len(numbers) == 1 else numbers)


def last_words(path: Path) -> str:
    return _last_line(_tail(path))[:_SHOWN_LETTERS]


def _from_document(document: JsonObject, path: Path) -> Finding:
    refuse_unknown(f"key in {path.name}", document, ["value", "values", "constraints", "notes"])
    constraints, notes = document.get("constraints", {}), document.get("notes", {})
    if not (isinstance(constraints, dict) and isinstance(notes, dict)):
        raise TrialsFailedError(f'The constraints and notes in {path} must have names, like {{"memory": -1.5}}.')
    return Finding(document.get("value", document.get("values")), constraints, notes)


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(2)
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        content = file.read()
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(start, "utf-8")
    return content.decode(encoding, "replace").lstrip("\ufeff")


def _last_line(text: str) -> str:
    return next(reversed(text.strip().splitlines()), "").strip()

"""Whether each objective is to be low or high."""

from collections.abc import Sequence
from enum import Enum

from hydrotune._support.checks import refuse_unknown
from hydrotune.errors import InputError

#: A word for one objective, and a tuple of words for several.
Direction = str | tuple[str, ...]


def as_direction(given: object) -> Direction:
    """From a word, a list of words, words joined by commas, or Optuna's `StudyDirection`."""
    if isinstance(given, str):
        given = [word.strip() for word in given.split(",")]
    listed = given if isinstance(given, Sequence) else [given]
    words = [word.name.lower() if isinstance(word, Enum) else str(word) for word in listed]
    if not words:
        raise InputError("direction is empty. Give 'minimize' or 'maximize' for each objective.")
    refuse_unknown("direction", words, ["minimize", "maximize"])
    return words[0] if len(words) == 1 else tuple(words)


def each_direction(direction: Direction) -> tuple[str, ...]:
    return (direction,) if isinstance(direction, str) else direction


def signs_of(direction: Direction) -> tuple[int, ...]:
    """They multiply values into losses."""
    return tuple(-1 if word == "maximize" else 1 for word in each_direction(direction))

"""Flags, made from the keywords that `options.py` declares."""

import functools
import inspect
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from cyclopts import Parameter
from typing_extensions import is_typeddict

from hydrotune import options
from hydrotune._support.files import JsonObject
from hydrotune.errors import InputError
from hydrotune.options import Option, options_of

R = TypeVar("R")

#: The headings of `--help`, by the class that declares an option.
_GROUPS: dict[type, str] = {
    options.ReadKeywords: "Reading the data",
    options.JoinKeywords: "Reading the data",
    options.RunKeywords: "Tuning",
    options.IssueKeywords: "What to forecast",
    options.WorkerKeywords: "Workers and storage",
    options.StorageKeywords: "Workers and storage",
}


def _not_an_option(_: object, value: str | tuple[str, ...] | None) -> None:
    """Allowing "-" for standard input would also let a misspelt option through as a file's name."""
    for name in [value] if isinstance(value, str) else value or ():
        if name.startswith("-") and name != "-":
            raise InputError(f"{name} is not a known option here.")


_FILE_OR_DASH = Parameter(allow_leading_hyphen=True, validator=_not_an_option)
Data = Annotated[str, _FILE_OR_DASH, Parameter(help="A gauge record's file, - for standard input, or example.")]
OptionalData = Annotated[str | None, _FILE_OR_DASH]
Json = Annotated[bool, Parameter(help="Print one JSON document.")]
Set = Annotated[list[str] | None, Parameter(name="--set")]


def with_flags(*, without: Sequence[str] = ()) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """Each argument of a command whose type is a class of keywords becomes its flags, and gets those that were given.

    A keyword that two such arguments have goes to the first.
    """

    def decorate(command: Callable[..., R]) -> Callable[..., R]:
        signature = inspect.signature(command)
        groups = {name: options_of(kind) for name, kind in command.__annotations__.items() if is_typeddict(kind)}
        parameters: dict[str, inspect.Parameter] = {}
        for name, parameter in signature.parameters.items():
            flags = [_flag(key, option) for key, option in groups[name].items()] if name in groups else [parameter]
            parameters |= {flag.name: flag for flag in flags if flag.name not in (*without, "progress")}

        @functools.wraps(command)
        def gathering(*arguments: object, **flags: Any) -> R:
            gathered = {
                name: {key: _value(option, flags.pop(key)) for key, option in group.items() if key in flags}
                for name, group in groups.items()
            }
            return command(*arguments, **flags, **gathered)

        gathering.__dict__["__signature__"] = signature.replace(parameters=list(parameters.values()))
        return gathering

    return decorate


def _flag(name: str, option: Option) -> inspect.Parameter:
    flag = option.flag
    text = flag.help or re.sub(r"`(\w+)`", lambda found: _dashed(found[1]), option.help.partition("\n")[0])
    if flag.repeats:
        text += " May be repeated."
    if option.default is not None and option.hint is not bool:
        text += f" Default: {option.default}."
    names = (flag.names or _dashed(name)).split()
    parameter = Parameter(
        name=[each for each in names if not each.startswith("--no-")] or "",
        negative=[each for each in names if each.startswith("--no-")],
        help=text,
        group=_GROUPS.get(option.declared_in, "Parameters"),
        allow_repeating=flag.last_wins or None,
    )
    annotation = Annotated[_type_of_flag(name, option) | None, parameter]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _type_of_flag(name: str, option: Option) -> Any:
    """Whatever is not plainly a number, a switch or a path is passed on as text, which every such keyword takes."""
    if option.flag.repeats:
        return list[str]
    if name == "out":
        return Path
    return next((kind for kind in (bool, int, float) if option.hint in (kind, kind | None)), str)


def _value(option: Option, given: Any) -> object:
    if option.hint == options.Settings:
        return parse_assignments(option.flag.names, given)
    return _options_by_algo(given) if option.hint == options.SettingsByAlgo else given


def _dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(given: Mapping[str, object]) -> dict[str, object]:
    """By the names that the user typed."""
    return {_dashed("option" if name == "options" else name): value for name, value in given.items()}


def parse_assignments(flag: str, assignments: Sequence[str] | None) -> JsonObject:
    """KEY=VALUE pairs. A value is read as in TOML, and as text if it is not valid there."""
    parsed = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} takes KEY=VALUE, not {assignment!r}.")
        try:
            parsed[key] = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
        except tomllib.TOMLDecodeError:
            try:
                parsed[key] = float(text)  # such as .5
            except ValueError:
                parsed[key] = text
    return parsed


def _options_by_algo(assignments: Sequence[str]) -> dict[str, JsonObject]:
    """From --option ALGO.KEY=VALUE."""
    by_algo: dict[str, JsonObject] = {}
    for key, value in parse_assignments("--option", assignments).items():
        algo, dot, name = key.rpartition(".")
        if not dot:
            raise InputError(f"Say whose option {key} is, like --option sparrow.{key}={value}.")
        by_algo.setdefault(algo, {})[name] = value
    return by_algo

"""JSON and TOML documents, checked against a type and built into it.

The type is anything that pydantic's `TypeAdapter` takes: a dataclass, a `typing_extensions.TypedDict`, `list[...]`, with
limits from `annotated_types`. pydantic takes as long to import as NumPy, so it waits for the first document.
"""

import functools
import numbers
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from hydrotune._support.checks import unknown_name
from hydrotune.errors import InputError, StorageError

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails, SchemaValidator

T = TypeVar("T")

#: What completes "... must be", by the start of pydantic's name for the fault.
_WANTED = {
    "int_": "a whole number",
    "float_": "a finite number",
    "finite_number": "a finite number",
    "bool_": "true or false",
    "string_type": "text",
    "dict_type|mapping_type|dataclass_type": "a table",
    "list_type|tuple_type|sequence_str": "a list",
    "is_instance_of": "a {class}",
    "literal_error": "{expected}",
    "greater_than_equal": "at least {ge:g}",
    "greater_than": "above {gt:g}",
    "less_than_equal": "at most {le:g}",
    "less_than": "below {lt:g}",
}


def from_user(kind: type[T], document: object, source: object = "", *, noun: str = "key") -> T:
    """What a user wrote in the file `source`. Unknown keys are refused, and neither "3" nor true is a number."""
    try:
        return _built(kind, document, noun=noun)
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None


def from_stored(kind: type[T], document: object, file: object) -> T:
    """What we wrote to `file`. Keys that `kind` lacks are passed over, and "inf" is a number, as `to_jsonable` has it."""
    try:
        return _built(kind, document, noun=None)
    except InputError as error:
        raise damaged(file, error) from None


def damaged(file: object, cause: object) -> StorageError:
    reason = f"{cause} is missing" if isinstance(cause, KeyError) else " ".join(str(cause).split())
    return StorageError(f"{file} is damaged ({reason.removesuffix('.')[:160]}). Restore it from a copy.")


def _built(kind: Any, document: object, *, noun: str | None) -> Any:
    """`noun` is what users call a key, and None for a stored document."""
    from pydantic_core import ValidationError

    try:
        return _validator(kind, noun is not None).validate_python((document,))[0]
    except ValidationError as error:
        raise InputError(_sentence(error.errors(), document, noun or "key")) from None


@functools.cache
def _validator(kind: Any, is_users: bool) -> "SchemaValidator":
    from pydantic import TypeAdapter
    from pydantic_core import SchemaValidator

    # A dataclass takes its configuration only from a type around it.
    schema = TypeAdapter(tuple[kind], config={"arbitrary_types_allowed": True}).core_schema
    return SchemaValidator(_for_users(schema) if is_users else schema)


def _for_users(schema: Any) -> Any:
    """pydantic's own strict mode would also refuse a table for a dataclass, a list for a tuple, and 3.0 for 3."""
    from pydantic_core import PydanticCustomError, PydanticKnownError, core_schema

    if isinstance(schema, list):
        return [_for_users(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    is_default = schema.get("type") == "default"
    schema = {key: item if is_default and key == "default" else _for_users(item) for key, item in schema.items()}

    def number(value: object) -> object:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise PydanticKnownError("int_type" if schema["type"] == "int" else "float_type")
        return value

    def table(value: object) -> object:
        known = [field if isinstance(field, str) else field["name"] for field in schema["fields"]]
        for key in value if isinstance(value, Mapping) else ():
            if key not in known:
                raise PydanticCustomError("unknown_key", "", {"key": key, "known": known})
        return value

    match schema.get("type"):
        case "bool":
            return schema | {"strict": True}
        case "int":
            return core_schema.no_info_before_validator_function(number, schema)
        case "float":
            return core_schema.no_info_before_validator_function(number, {"allow_inf_nan": False} | schema)
        case "dataclass-args" | "typed-dict":
            return core_schema.no_info_before_validator_function(table, schema, ref=schema.pop("ref", None))
    return schema


def _sentence(faults: list["ErrorDetails"], document: object, noun: str) -> str:
    """The first fault in our words. A union has one for each of its types, of which the one that got furthest tells most."""
    paths = [_path(fault, document) for fault in faults]
    path = max((each for each in paths if each.startswith(paths[0])), key=len)
    faults = [fault for fault, each in zip(faults, paths, strict=True) if each == path]
    within = f"In {path}: " if path else ""
    for fault in faults:
        context = fault.get("ctx", {})
        match fault["type"]:
            case "missing":
                return f"{path} is missing."
            case "unknown_key":
                return within + str(unknown_name(noun, context["key"], context["known"]))
            case "value_error":
                return within + str(context["error"])
            case "literal_error" if len(faults) == 1 and context["expected"].startswith("'"):
                choices = re.findall(r"'(.*?)'", context["expected"])
                return str(unknown_name(path or "value", fault["input"], choices))
    wanted = [_wanted(fault) for fault in faults]
    if not all(wanted):
        return f"{within}{faults[0]['msg']}."
    return f"{path or 'It'} must be {' or '.join(dict.fromkeys(wanted))}, not {faults[0]['input']!r:.60}."


def _wanted(fault: "ErrorDetails") -> str:
    if named := re.match(r"Predicate '?is_(\w+)", fault["msg"]):  # such as `is_a_date`
        return named[1].replace("_", " ")
    words = next((words for start, words in _WANTED.items() if re.match(start, fault["type"])), "")
    return words.format_map(fault.get("ctx", {})).replace("a Sequence", "a list")


def _path(fault: "ErrorDetails", document: Any) -> str:
    """Such as "stages[0].budget". pydantic's location also names the types of a union, which are no part of the document."""
    path = ""
    for step in fault["loc"][1:]:
        if isinstance(document, Mapping) and step in document:
            path, document = f"{path}.{step}", document[step]
        elif isinstance(document, list | tuple) and isinstance(step, int) and step < len(document):
            path, document = f"{path}[{step}]", document[step]
    return (f"{path}.{fault['loc'][-1]}" if fault["type"] == "missing" else path).removeprefix(".")

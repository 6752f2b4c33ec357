"""The values that a choice may hold: how they are compared, named and stored."""

import math
import re
from collections.abc import Hashable

import numpy as np


class ObjectName(str):
    """Stands for an object that storage holds only by name."""


def plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def same(a: object, b: object) -> bool:
    """Equal, and of one type throughout, so that 1, 1.0 and True differ."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, float) and isinstance(b, float) and math.isnan(a):
        return math.isnan(b)
    return not isinstance(a, ObjectName | np.ndarray) and (a == b) is True


def bucket(value: object) -> Hashable:
    """Equal for values that are the `same`, so that only a few need comparing."""
    if isinstance(value, list | tuple):
        return tuple(map(bucket, value))
    if isinstance(value, dict):
        return frozenset((key, bucket(item)) for key, item in value.items())
    try:
        return None if isinstance(value, float) and math.isnan(value) else hash(value)
    except TypeError:
        return type(value).__name__


def label(value: object) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def pack(value: object) -> object:
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.generic):
        return pack(value.item())
    if type(value) is tuple or type(value) is list:
        return {type(value).__name__: [pack(item) for item in value]}
    if type(value) is dict:
        return {"dict": [[pack(key), pack(item)] for key, item in value.items()]}
    return {"object": label(value)}


def unpack(packed: object) -> object:
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind == "object":
        return ObjectName(content)
    if kind == "dict":
        return {unpack(key): unpack(item) for key, item in content}
    items = [unpack(item) for item in content]
    return tuple(items) if kind == "tuple" else items

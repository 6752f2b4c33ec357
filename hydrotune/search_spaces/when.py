"""A parameter's own condition, as it was declared. `conditions` checks it against the space."""

from collections.abc import Mapping

from hydrotune.errors import InputError

#: By the name of another parameter, the value that it must have, or a list of them.
When = Mapping[str, object]


def checked_when(when: object) -> When | None:
    if when is not None and not isinstance(when, Mapping):
        raise InputError(f"when takes a dict of other parameters' values, such as {{'model': 'svm'}}, not {when!r}.")
    return dict(when) if when else None


def shown_when(when: When | None) -> str:
    """For a parameter's `repr`."""
    return f", when={when!r}" if when else ""

"""The optimizer that a comparison measures the others against."""

from collections.abc import Mapping
from contextlib import suppress

from hydrotune._support.checks import unknown_name
from hydrotune.errors import InputError
from hydrotune.optimizers.registry import resolve


def control_label(control: object, names: Mapping[str, str]) -> str | None:
    """`names` has each optimizer's name by its label. The control is a label, or a name that only one of them has."""
    if control is None:
        return None
    if not isinstance(control, str):
        raise InputError(f"control takes the name or label of one optimizer, not {control!r}.")
    if control in names:
        return control
    name = control
    with suppress(InputError):
        name = resolve(control).name  # it may be an alias, or in capitals
    labels = [label for label, own in names.items() if own == name]
    if len(labels) > 1:
        raise InputError(f"The control {control!r} could be any of {', '.join(labels)}. Give one of these labels.")
    if not labels:
        raise InputError(
            f"The control must be one of the optimizers compared. {unknown_name('control', control, names)}"
        )
    return labels[0]

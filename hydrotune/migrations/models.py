"""Saved models of every earlier format, as today's document and arrays.

An update saved an old model under a newer format, but with the arrays that it had. So what older arrays lack is filled
in by the last step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, checksum_of, nest, unnest

#: From a driver's name, values and step, and whether it is a flow: its quantity, and whether it looks like a mean depth.
QuantityJudge = Callable[[str, Array, str, bool], tuple[JsonObject, bool]]

_KEYS_OF_FORMAT_1 = ["format", "hydrotune", "about", "levels", "members", "intervals", "history", "log", "arrays"]


@dataclass(frozen=True, kw_only=True)
class Judges:
    """What old files do not say, and only the packages above this one can tell."""

    quantity: QuantityJudge
    #: Of a model with one member: how far its errors are from those that it stored. Near 0 if its arrays are its own.
    misfit: Callable[[JsonObject, State], float]


def upgraded_model(document: JsonObject, arrays: State, judges: Judges) -> tuple[JsonObject, State]:
    document, arrays = dict(document), dict(arrays)
    for version, step in _STEPS.items():
        if document["format"] <= version:
            step(document, arrays, judges)
    return document, arrays


def upgraded_record(described: JsonObject, rows: Sequence[Array] | Array, judge: QuantityJudge) -> JsonObject:
    """A model's or a run's, with the flow and then each driver in `rows`.

    Before format 5, drivers had no stored quantities, and depths of shorter steps were averaged.
    """
    if "quantities" in described:
        return described
    read, flows, quantities = described["read_options"], described.get("flow_drivers", ()), {}
    for name, values in zip(described["drivers"], np.array(rows, dtype=float)[1:], strict=True):
        quantity, looks_averaged = judge(name, values, described["step"], name in flows)
        may_be_averaged = "resample" in read or name in read.get("joined", ())
        quantities[name] = quantity | {"is_averaged": looks_averaged and may_be_averaged}
    return described | {"quantities": quantities}


def _from_1(document: JsonObject, arrays: State, judges: Judges) -> None:
    """Format 2 lists the members in the order of their arrays. Its joint errors can only come from a refit.

    Before that, the order of the keys is all that there is, unless a tool has sorted them.
    """
    names = list(document["members"])
    could_be = np.array([[_suits(document["members"][name], arrays, k) for name in names] for k in range(len(names))])
    is_as_written = list(document) == _KEYS_OF_FORMAT_1 and could_be.diagonal().all()
    if len(names) > 1 and not is_as_written:
        names = _order_by_fit(document, arrays, could_be, judges)
    document["member_order"] = names


def _from_3(document: JsonObject, arrays: State, judges: Judges) -> None:
    """Format 4 added held rows and undoing."""
    document.update(held=[], undo=[])


def _from_4(document: JsonObject, arrays: State, judges: Judges) -> None:
    """Format 5 added the drivers' quantities, and held rows that a recession can release."""
    document["history"] = upgraded_record(document["history"], arrays["history/values"], judges.quantity)
    document["held"] = [{"batch": 0, "may_be_flood": False} | row for row in document["held"]]


def _from_5(document: JsonObject, arrays: State, judges: Judges) -> None:
    """Format 6 names each member's kind and each part's version, and holds pretrained weights by their checksum."""
    members = dict(document["members"])
    for position, name in enumerate(document["member_order"]):
        members[name] = _with_its_kind(members[name], arrays, f"member-{position}")
    document.update(members=members, intervals=document["intervals"] | {"state_version": 1})
    for prefix in ("intervals", "intervals/fallback"):
        if state := unnest(prefix, arrays):
            # Without its errors, which a plugin need not keep, no tail is known to be extrapolated.
            arrays.setdefault(f"{prefix}/count", np.array(len(state.get("0/errors", ())) or math.inf))
        if "prior_shares" in state:
            arrays[f"{prefix}/pooled_shares"] = arrays.pop(f"{prefix}/prior_shares")
    about = document["about"]
    if about.get("follows_break") is None:  # a break within its tuning may have been ignored on purpose
        tuned_until = about.get("data", {}).get("training_end", "")
        document["about"] = about | {"follows_break": True, "ignores_breaks_until": tuned_until}


#: Format 3 only added what a model may lack: the river prior, screening and the chance of no flow.
_STEPS = {1: _from_1, 3: _from_3, 4: _from_4, 5: _from_5}


def _with_its_kind(settings: JsonObject, arrays: State, prefix: str) -> JsonObject:
    """A member's settings. Its arrays are brought up to date in place."""
    if settings.get("kind") == "river-prior":
        weights = {key: arrays.pop(f"{prefix}/{key}") for key in unnest(prefix, arrays)}
        arrays.update(nest(f"pretrained/{checksum_of(weights)}", weights))
        return settings | {"state_version": 1, "weights": checksum_of(weights)}
    if f"{prefix}/preparation/runoff/forcing/precip" in arrays:
        arrays.setdefault(f"{prefix}/preparation/runoff/forcing/to_mm", np.ones(2))
    steps = {step: table | {"state_version": 1} for step, table in settings.items() if step != "components"}
    return {"kind": "pipeline"} | settings | steps


def _suits(settings: JsonObject, arrays: State, position: int) -> bool:
    """Whether the lags and the power in the arrays at `position` could have come from these settings."""
    lags, power = (arrays[f"member-{position}/preparation/{key}"] for key in ("lags", "transform/power"))
    most, strongest = settings["inputs"]["lags"], settings["inputs"]["strongest_lags"]
    has_its_lags = lags.shape[-1] == min(strongest or most, most) and lags.max() < most
    return bool(has_its_lags and power in (1, settings["transform"]["power"]))


def _order_by_fit(document: JsonObject, arrays: State, could_be: Array, judges: Judges) -> list[str]:
    """A member stores the size of its own training errors, which only its own settings reproduce."""
    from scipy.optimize import linear_sum_assignment

    names, misfits = list(document["members"]), np.full(could_be.shape, math.inf)
    common = {key: array for key, array in arrays.items() if not key.startswith("member-")}
    for position, index in np.argwhere(could_be):
        alone = document | {"members": {names[index]: document["members"][names[index]]}}
        own = nest("member-0", unnest(f"member-{position}", arrays)) | {"weights": arrays["weights"][:1]}
        misfits[position, index] = judges.misfit(alone, common | own)
    try:
        return [names[index] for index in linear_sum_assignment(np.where(np.isnan(misfits), math.inf, misfits))[1]]
    except ValueError:
        raise ValueError("its members do not match its arrays") from None

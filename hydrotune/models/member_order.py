"""Which arrays of a saved model belong to which member.

Arrays are stored by a member's position. JSON objects have no order, so model.json lists it as `member_order`. The
first release did not, and then the order of its keys is all that there is, unless a tool has sorted them.
"""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, unnest
from hydrotune.forecasting.members.base import Member
from hydrotune.forecasting.members.pipeline_member import PipelineMember
from hydrotune.forecasting.river_prior.member import RIVER_PRIOR, RiverPrior
from hydrotune.models.integrity import MISMATCH_ERRORS
from hydrotune.series import Record

_KEYS_AS_WRITTEN = ["format", "hydrotune", "about", "levels", "members", "intervals", "history", "log", "arrays"]


def member_prefix(position: int) -> str:
    return f"member-{position}"


def stored_members(document: JsonObject, arrays: State, training: Record) -> Mapping[str, Member]:
    """In the order of the blend's weights. `training` is what they were trained on."""
    settings = document["members"]
    count, lead = arrays["weights"].shape
    if len(settings) != count:
        raise ValueError(f"it describes {len(settings)} members, but its arrays hold {count}")

    def member(name: str, position: int) -> PipelineMember:
        return PipelineMember.from_stored(settings[name], lead, unnest(member_prefix(position), arrays))

    def in_order(names: list[str]) -> dict[str, PipelineMember]:
        return {name: member(name, position) for position, name in enumerate(names)}

    def of_its_kind(name: str, position: int) -> Member:
        if settings[name].get("kind") == RIVER_PRIOR:
            return RiverPrior(lead, unnest(member_prefix(position), arrays))
        return member(name, position)

    if "member_order" in document:
        if sorted(document["member_order"]) != sorted(settings):
            raise ValueError("member_order does not list its members")
        return {name: of_its_kind(name, position) for position, name in enumerate(document["member_order"])}
    members = in_order(list(settings))
    is_as_written = count == 1 or list(document) == _KEYS_AS_WRITTEN
    if is_as_written and all(each.features.suit_their_pipeline() for each in members.values()):
        return members
    pairings = {name: [member(name, position) for position in range(count)] for name in settings}
    return in_order(_order_by_fit(pairings, training))


def _order_by_fit(pairings: dict[str, list[PipelineMember]], training: Record) -> list[str]:
    """A member stores the size of its own training errors, which only its own settings reproduce."""
    from scipy.optimize import linear_sum_assignment

    misfits = np.array([[_misfit(member, training) for member in members] for members in pairings.values()])
    try:
        _, rows = linear_sum_assignment(misfits.T)
    except ValueError:
        raise ValueError("its members do not match its arrays") from None
    names = list(pairings)
    return [names[row] for row in rows]


def _misfit(member: PipelineMember, training: Record) -> float:
    with suppress(*MISMATCH_ERRORS), np.errstate(all="ignore"):
        if member.features.suit_their_pipeline():  # spares most pairings a decomposition
            return float(np.nan_to_num(member.misfit(training), nan=math.inf, posinf=math.inf))
    return math.inf

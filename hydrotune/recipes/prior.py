"""A recipe's table `river-prior`: whether the prior joins its members on monthly records, and with what share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from hydrotune._support.checks import positive_number, real_number, refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune.forecasting.members.prior_member import RIVER_PRIOR

#: The prior's share before any evidence, by the number of monthly flows in the training period.
_FLOWS, _SHARES = (72, 120, 240, 480), (0.9, 0.85, 0.65, 0.45)
#: The key by which a user fixes that share.
SHARE_SETTING = f"{RIVER_PRIOR}/share"


@dataclass(frozen=True, kw_only=True)
class PriorRecipe:
    #: None leaves it to the length of the record.
    share: float | None = None
    #: By member, a weight that replaces its own beside the prior.
    weights: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.share is not None:
            object.__setattr__(self, "share", real_number(SHARE_SETTING, self.share, least=0, most=1))

    @classmethod
    def from_table(cls, table: JsonObject, members: Collection[str]) -> "PriorRecipe":
        refuse_unknown(f"key of {RIVER_PRIOR}", table, ["share", "weights"])
        weights = table.get("weights", {})
        refuse_unknown("member", weights, members)
        return cls(
            share=table.get("share"), weights={name: positive_number("weight", each) for name, each in weights.items()}
        )

    def beside(self, weights: Mapping[str, float], flows: int) -> dict[str, float]:
        """Everyone's share, from the other members' own `weights` and the number of flows to train on."""
        share = float(np.interp(flows, _FLOWS, _SHARES)) if self.share is None else self.share
        others = {name: self.weights.get(name, weight) for name, weight in weights.items()}
        rest = {name: (1 - share) * weight / sum(others.values()) for name, weight in others.items()}
        return rest | {RIVER_PRIOR: share}

"""A kind of member needs nothing but its own class, and what is saved has a version."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals.error_model import OwnDistribution
from hydrotune.forecasting.learners.linear import PeriodicAutoregression
from hydrotune.forecasting.members.base import KINDS, Pretrained
from tests.support import river

FLOW = river(700, "D")


@dataclass(frozen=True, eq=False)
class Recession(Pretrained, OwnDistribution):
    name: ClassVar[str] = "recession"
    title: ClassVar[str] = "the recession"
    short_record_hint: ClassVar[str] = "The recession needs 100."
    rarest_chance: ClassVar[float] = 0.01
    weights: dict = field(default_factory=lambda: {"rate": np.array(0.99)})

    @classmethod
    def suits(cls, record):
        return record.step == "daily"

    @classmethod
    def fewest_flows(cls, record, lead, *, scored=True):
        return 100

    @classmethod
    def starting_share(cls, flows):
        return 0.25

    @classmethod
    def donor_seen_from(cls, record, position):
        return ""

    def predict(self, record, origins):
        return record.latest_flows()[origins, None] * self.weights["rate"] ** np.arange(1, self.lead + 1)

    def quantiles(self, record, hindcast, h, levels):
        return np.outer(0.5 + np.asarray(levels), hindcast.forecast[:, h])


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS._entries, "recession", Recession)
    (tmp_path / "mine.toml").write_text("[recession]\n[river-prior]\n[members.linear]\npipeline.inputs.lags = 2")
    return tmp_path / "mine.toml"


def test_a_new_kind_joins_the_records_that_it_suits_and_stands_alone_on_a_short_one(recipe):
    def starting_weights(flow):
        members = ht.tune(flow, recipe=recipe, seed=0).summary["members"]
        return {row["member"]: row["starting_weight"] for row in members}

    assert starting_weights(FLOW) == {"linear": 0.75, "recession": 0.25}
    assert starting_weights(FLOW[:200]) == {"recession": 1}
    assert list(starting_weights(river(120))) == ["linear", "river-prior"]
    with pytest.raises(InputError, match=r"at least 365.*The recession needs 100"):
        ht.tune(FLOW[:200], recipe=recipe, params={"recession/share": 0})


def test_a_new_kind_is_saved_with_its_weights_and_gives_its_own_intervals(recipe, tmp_path):
    ht.tune(FLOW[:200], recipe=recipe, seed=0).model.save(tmp_path / "model")
    found = ht.load_model(tmp_path / "model").forecast().loc[0, ["lower_90", "forecast", "upper_90"]]
    assert list(found) == pytest.approx(0.99 * FLOW.iloc[199] * np.array([0.55, 1, 1.45]))


@pytest.mark.parametrize(("kind", "share"), [(Recession, 1), (PeriodicAutoregression, 0)])
def test_a_model_of_another_version_is_refused(recipe, kind, share, tmp_path, monkeypatch):
    ht.tune(FLOW, recipe=recipe, seed=0, params={"recession/share": share}).model.save(tmp_path / "model")
    monkeypatch.setattr(kind, "state_version", 2)
    with pytest.raises(InputError, match=f"{kind.name} was saved in its version 1, and version 2 is installed"):
        ht.load_model(tmp_path / "model")

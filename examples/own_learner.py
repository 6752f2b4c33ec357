"""Add a learner of your own, tune it, and reload its model.

python examples/own_learner.py
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import hydrotune as ht
from hydrotune.forecasting import Learner, register_learner


@register_learner("analogues")
@dataclass(frozen=True, kw_only=True)
class Analogues(Learner):
    """The mean of what followed the most similar moments of the past."""

    ranges: ClassVar = {"neighbours": {"type": "int", "low": 5, "high": 100, "log": True}}
    neighbours: int = 30

    def fit(self, samples, targets, *, seed, device):
        # Whatever is returned here is saved, so it must be a dict of arrays.
        return {"features": samples.flat(), "targets": targets}

    def predict(self, state, samples):
        distances = ((samples.flat()[:, None] - state["features"]) ** 2).sum(axis=2)
        return np.nanmean(state["targets"][distances.argsort(axis=1)[:, : self.neighbours]], axis=1)


if __name__ == "__main__":
    settings = {"learner.name": "analogues", "decomposition.name": "none", "lags": ht.Int(1, 4)}
    run = ht.tune("example", recipe="vmd-lstm", params=settings, budget=12, seed=0)
    run.model.save("runs/analogues")
    # A program that loads the model must have registered the learner too.
    assert ht.load_model("runs/analogues").forecast().equals(run.model.forecast())
    print(f"NSE {run.scores['nse'][0]:.3f} with {run.params}")

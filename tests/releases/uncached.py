"""The study in tests/fixtures/uncached-1: `surrogate` with the cache off, from before it repeated its leaders."""

import random

from tests.support import ROOT

UNCACHED = ROOT / "tests" / "fixtures" / "uncached-1"
SPACE = {"x": (-5.0, 5.0), "y": (-5.0, 5.0)}


def noisy_bowl(p, trial):
    return (p["x"] - 1.7) ** 2 + (p["y"] + 1.7) ** 2 + random.Random(trial.seed).gauss(0, 1)

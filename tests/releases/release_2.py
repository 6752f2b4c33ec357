"""What 0.2.0 was asked for when it wrote tests/fixtures/0.2.0. The rivers are invented."""

import random

from tests.shapes import BOX, everything, limited
from tests.support import ROOT

RELEASE_2 = ROOT / "tests" / "fixtures" / "0.2.0"
#: The command that wrote each folder in runs/. `updated` is `monthly`'s model, after an update from each `newer` file.
COMMANDS = {
    "monthly": "tune monthly.csv --recipe monthly.toml --lead 2",
    "daily": "tune daily.csv --recipe daily.toml --known precip,tmean --lead 2",
    "compare": "compare sphere,ackley --dimension 2 --algos woa --budget 8 --repeats 2",
}
CHOICES = [16, 0.5, False, None, "gru"]


def shaky(p, trial):
    return (p["x"] - 1.7) ** 2 + (p["y"] + 1.7) ** 2 + random.Random(trial.seed).gauss(0, 1)


def chosen(p):
    return p["x"] ** 2 + CHOICES.index(p["size"])


#: Each has 16 trials of its own. `inherited` began from `constrained`.
STUDIES = {
    "noisy": {"objective": shaky, "space": BOX, "cache": False},
    "constrained": {"objective": limited, "space": BOX, "algo": "assisted:woa"},
    "inherited": {"objective": limited, "space": {"x": (-9, 9), "y": (-9, 9)}, "algo": "iao"},
    "revealed": {"objective": everything, "direction": ["minimize", "minimize"], "algo": "random"},
    "choices": {
        "objective": chosen,
        "space": {"x": (-1, 1), "size": {"values": CHOICES}},
        "algo": "de",
        "asynchronous": True,
    },
}

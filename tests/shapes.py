"""A problem of each shape, as the arguments of `optimize`."""

import math

import optuna

import hydrotune as ht

BOX = {"x": (-5, 5), "y": (-5, 5)}
MODELS = {
    "degree": ht.Int(1, 5, when={"kernel": "poly"}),
    "model": ht.Choice(["svm", "forest", "mean"]),
    "C": ht.Float(1e-3, 1e3, log=True, when={"model": "svm"}),
    "kernel": ht.Choice(["rbf", "poly"], when={"model": "svm"}),
    "depth": ht.Int(2, 32, when={"model": ["forest"]}),
}


def model_error(p):
    if p["model"] == "svm":
        return (math.log10(p["C"]) - 1.3) ** 2 + (abs(p["degree"] - 2) if p["kernel"] == "poly" else 0.2)
    return 0.5 + abs(p["depth"] - 9) / 10 if p["model"] == "forest" else 3.0


def branching(trial):
    """Its optimum is 0, with two layers."""
    if trial.suggest_categorical("kind", ["net", "line"]) == "line":
        return 0.6 + (trial.suggest_float("slope", -5, 5) - 2) ** 2
    layers = trial.suggest_int("layers", 1, 3)
    sizes = [trial.suggest_float(f"size_{layer}", -5, 5) for layer in range(layers)]
    return 0.3 * abs(layers - 2) + sum((size - 1.7 * (-1) ** i) ** 2 for i, size in enumerate(sizes)) / 10


def learning(trial):
    loss = branching(trial)
    for step in range(9):
        trial.report(loss + 1 / (step + 1), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def limited(p, trial):
    """Its feasible optimum is 2, at (1, -2)."""
    trial.set_constraint("line", p["x"] - p["y"] - 3)
    return (p["x"] - 2) ** 2 + (p["y"] + 3) ** 2


def two_bowls(p):
    return (p["x"] - 1) ** 2 + (p["y"] + 2) ** 2, -((p["x"] - 3) ** 2) - (p["y"] - 1) ** 2


def everything(trial):
    loss = branching(trial)
    cost = trial.suggest_float("cost", 0, 1)
    trial.set_constraint("cheap", cost - 0.8)
    return loss + 1 - cost, cost


SHAPES = {
    "conditional": {"objective": model_error, "space": MODELS},
    "define-by-run": {"objective": branching},
    "pruned": {"objective": learning, "pruner": optuna.pruners.HyperbandPruner(max_resource=9)},
    "constrained": {"objective": limited, "space": BOX},
    "two-objectives": {"objective": two_bowls, "space": BOX, "direction": ["minimize", "maximize"]},
    "everything": {"objective": everything, "direction": ["minimize", "minimize"]},
}

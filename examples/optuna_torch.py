"""A network with a size for each layer, pruned by one of Optuna's pruners. The objective also runs under Optuna.

python examples/optuna_torch.py
hydrotune optimize examples/optuna_torch.py:objective --budget 30
"""

import optuna
import torch
from sklearn.datasets import load_digits
from torch import nn

images, labels = load_digits(return_X_y=True)
direction = "maximize"
pruner = optuna.pruners.MedianPruner(n_startup_trials=4, n_warmup_steps=2)


def build(trial):
    layers, width = [], 64
    for layer in range(trial.suggest_int("layers", 1, 3)):
        units = trial.suggest_int(f"units_{layer}", 8, 128, log=True)
        layers += [nn.Linear(width, units), nn.ReLU()]
        width = units
    return nn.Sequential(*layers, nn.Linear(width, 10))


def objective(trial):
    torch.manual_seed(trial.number)
    device = getattr(trial, "device", "cpu")  # hydrotune's trial names its worker's device
    x = torch.tensor(images / 16, dtype=torch.float32, device=device)
    y = torch.tensor(labels, device=device)
    network = build(trial).to(device)
    trial.set_user_attr("weights", sum(weights.numel() for weights in network.parameters()))
    optimizer = torch.optim.Adam(network.parameters(), lr=trial.suggest_float("rate", 1e-4, 1, log=True))
    for epoch in range(10):
        for rows in torch.randperm(1400).split(128):
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(x[rows]), y[rows]).backward()
            optimizer.step()
        with torch.no_grad():
            accuracy = (network(x[1400:]).argmax(dim=1) == y[1400:]).float().mean().item()
        trial.report(accuracy, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return accuracy


if __name__ == "__main__":
    import hydrotune as ht

    result = ht.optimize(objective, direction=direction, pruner=pruner, budget=30, seed=0)
    print(f"accuracy {result.best_value:.3f} at {result.best_params}, with {result.summary()['pruned']} trials pruned")

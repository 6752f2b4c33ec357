"""Tune a small torch network, with pruning and checkpoints. It trains on a GPU if there is one.

python examples/torch_mlp.py
"""

import torch
from sklearn.datasets import load_digits
from torch import nn

import hydrotune as ht

images, labels = load_digits(return_X_y=True)

space = {"rate": ht.Float(1e-4, 1, log=True), "units": ht.Int(8, 128, log=True), "dropout": ht.Float(0, 0.6)}


def build(params):
    units = params["units"]
    return nn.Sequential(nn.Linear(64, units), nn.ReLU(), nn.Dropout(params["dropout"]), nn.Linear(units, 10))


def validation_loss(params, trial):
    torch.manual_seed(trial.seed)
    x = torch.tensor(images / 16, dtype=torch.float32, device=trial.device)
    y = torch.tensor(labels, device=trial.device)
    network = build(params).to(trial.device)
    optimizer = torch.optim.Adam(network.parameters(), lr=params["rate"])
    for epoch in range(12):
        network.train()
        for rows in torch.randperm(1400).split(128):
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(x[rows]), y[rows]).backward()
            optimizer.step()
        with torch.no_grad():
            scores = network.eval()(x[1400:])
        loss = nn.functional.cross_entropy(scores, y[1400:]).item()
        trial.report(epoch, loss)
    trial.notes["accuracy"] = (scores.argmax(dim=1) == y[1400:]).float().mean().item()
    torch.save(network.cpu().state_dict(), trial.folder / "weights.pt")
    return loss


if __name__ == "__main__":
    result = ht.optimize(validation_loss, space, algo="tpe", budget=24, pruner="median", seed=0, out="runs/mlp")
    network = build(result.best_params)
    network.load_state_dict(torch.load(result.best_folder / "weights.pt"))
    print(f"accuracy {result.best_trial.notes['accuracy']:.3f} at {result.best_params}")

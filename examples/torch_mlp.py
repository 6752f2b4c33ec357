"""Tune a small torch network, with pruning and checkpoints. It trains on a GPU if there is one.

Stop it at any time, and run it again: the trial that was cut off goes on from its last epoch.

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
    checkpoint, losses = trial.folder / "checkpoint.pt", []
    if trial.resumed and checkpoint.exists():
        saved = torch.load(checkpoint, map_location=trial.device)
        network.load_state_dict(saved["network"])
        optimizer.load_state_dict(saved["optimizer"])
        losses = saved["losses"]
    for epoch, loss in enumerate(losses):
        trial.report(epoch, loss)
    for epoch in range(len(losses), 12):
        torch.manual_seed(trial.seed + 1 + epoch)  # so that a resumed training draws what it would have
        network.train()
        for rows in torch.randperm(1400).split(128):
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(x[rows]), y[rows]).backward()
            optimizer.step()
        with torch.no_grad():
            losses.append(nn.functional.cross_entropy(network.eval()(x[1400:]), y[1400:]).item())
        draft = checkpoint.with_suffix(".draft")
        torch.save({"network": network.state_dict(), "optimizer": optimizer.state_dict(), "losses": losses}, draft)
        draft.replace(checkpoint)  # in one step, so that a kill cannot leave half of it
        trial.report(epoch, losses[-1])
    trial.notes["accuracy"] = (network.eval()(x[1400:]).argmax(dim=1) == y[1400:]).float().mean().item()
    return losses[-1]


if __name__ == "__main__":
    result = ht.optimize(validation_loss, space, algo="tpe", budget=24, pruner="median", seed=0, out="runs/mlp")
    network = build(result.best_params)
    network.load_state_dict(torch.load(result.best_folder / "checkpoint.pt", map_location="cpu")["network"])
    print(f"accuracy {result.best_trial.notes['accuracy']:.3f} at {result.best_params}")

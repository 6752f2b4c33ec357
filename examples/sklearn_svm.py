"""Tune a support vector classifier on scikit-learn's digits.

python examples/sklearn_svm.py
hydrotune optimize examples/study.toml
"""

from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

import hydrotune as ht

images, labels = load_digits(return_X_y=True)

space = {
    "C": ht.Float(1e-2, 1e3, log=True),
    "gamma": ht.Float(1e-5, 1e-1, log=True),
    "kernel": ht.Choice(["rbf", "poly"]),
}
direction = "maximize"


def accuracy(params):
    return cross_val_score(SVC(**params), images[:600], labels[:600], cv=3).mean()


if __name__ == "__main__":
    result = ht.optimize(accuracy, space, direction=direction, algo="tpe", budget=24, jobs=2, seed=0)
    print(f"accuracy {result.best_value:.3f} at {result.best_params}")

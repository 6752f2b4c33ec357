"""The most accurate support vector machine that keeps at most 300 vectors. The objective also runs under Optuna.

python examples/optuna_constraint.py
hydrotune optimize examples/optuna_constraint.py:objective --budget 40
"""

from sklearn.datasets import load_digits
from sklearn.svm import SVC

images, labels = load_digits(return_X_y=True)
direction = "maximize"
MOST_VECTORS = 300


def objective(trial):
    model = SVC(
        C=trial.suggest_float("C", 1e-2, 1e3, log=True), gamma=trial.suggest_float("gamma", 1e-6, 1e-2, log=True)
    ).fit(images[:600], labels[:600])
    trial.set_constraint("vectors", len(model.support_) - MOST_VECTORS)
    return model.score(images[600:1000], labels[600:1000])


if __name__ == "__main__":
    import hydrotune as ht

    result = ht.optimize(objective, direction=direction, budget=40, seed=0)
    vectors = MOST_VECTORS + result.best_trial.constraints["vectors"]
    print(f"accuracy {result.best_value:.3f} with {vectors:.0f} vectors, at {result.best_params}")

"""Choose a model and its parameters. The objective also runs under Optuna.

python examples/optuna_sklearn.py
hydrotune optimize examples/optuna_sklearn.py:objective --budget 40
"""

from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

images, labels = load_digits(return_X_y=True)
direction = "maximize"


def objective(trial):
    kind = trial.suggest_categorical("model", ["svm", "tree", "neighbours"])
    if kind == "svm":
        model = SVC(C=trial.suggest_float("C", 1e-2, 1e3, log=True))
        model.set_params(kernel=trial.suggest_categorical("kernel", ["rbf", "poly"]))
        if model.kernel == "rbf":
            model.set_params(gamma=trial.suggest_float("gamma", 1e-5, 1e-1, log=True))
        else:
            model.set_params(degree=trial.suggest_int("degree", 1, 6))
    elif kind == "tree":
        model = DecisionTreeClassifier(max_depth=trial.suggest_int("depth", 2, 32, log=True), random_state=0)
    else:
        model = KNeighborsClassifier(trial.suggest_int("neighbours", 1, 50, log=True))
    return cross_val_score(model, images[:600], labels[:600], cv=3).mean()


if __name__ == "__main__":
    import hydrotune as ht

    result = ht.optimize(objective, direction=direction, budget=40, seed=0)
    print(f"accuracy {result.best_value:.3f} at {result.best_params}")
